//! Value range analysis: the interval in which each integer lies, wherever it is used.
//!
//! ```text
//!   head(0)
//! head(i: int):                    first [0, 0], then widened to [0, max], then narrowed to [0, 32]
//!   more = lt i, 32
//!   if more -> body, done
//! body:                            i is in [0, 31]
//!   checked add i, 1 -> next, overflow
//! next(j: int):                    j is in [1, 32], so `overflow` is not reached
//!   head(j)
//! done:                            i is 32
//! ```
//!
//! Each *round* walks down the dominator tree, and what a test shows holds in the subtree of its arm. A parameter gets the
//! union of what is passed to it. Back edges come too late for that, so a loop's header assumes that they add nothing.
//! Where they do, that end of the interval is dropped (Cousot and Cousot's widening) and the round is made again. A last round
//! takes what the back edges did pass (narrowing), and skips what cannot be reached.
//!
//! A term whose range is less than [`Range::SMALL`] is a small integer. With that whole range it may be anything.

mod interval;

use cranelift_entity::SecondaryMap;
pub use interval::Range;
use smallvec::SmallVec;

use crate::cfg::Cfg;
use crate::network::Narrow;
use crate::network::Op::LoadNarrow;
use crate::network::Transfer::Resume;
use crate::{Arith, Compare, Cont, Exit, Fun, Op, Stmt, Transfer, Type, Unary, Value, Var};

/// After this many rounds of widening, nothing is assumed of any loop. That keeps the time linear.
const ROUNDS: usize = 6;

pub struct Ranges {
    /// For each continuation that can be reached, the range of each of its [`crate::ContDef::operands`].
    pub operands: SecondaryMap<Cont, Option<Vec<Range>>>,
    /// Of each variable where it is bound.
    pub bound: SecondaryMap<Var, Option<Range>>,
}

impl Ranges {
    pub fn new(fun: &Fun, cfg: &Cfg) -> Ranges {
        let children = cfg.dominator_tree();
        let headers = cfg.order.iter().filter(|&&cont| cfg.is_loop_header(cont));
        let carried: Vec<Var> = headers.flat_map(|&header| &fun.conts[header].params).copied().collect();
        let mut assumed = SecondaryMap::<Var, Option<Range>>::new();
        for count in 1.. {
            if carried.is_empty() {
                break;
            }
            let round = Round::new(fun, cfg, &assumed, false).run(&children);
            let (bound, came_back) = (round.found.bound, round.came_back);
            let mut is_stable = true;
            for &param in &carried {
                let whole = Range::of_type(fun.vars[param].ty);
                let (before, after) = (bound[param].unwrap_or(whole), came_back[param].unwrap_or(whole));
                if !after.is_within(before) {
                    is_stable = false;
                    assumed[param] = Some(before.widened(after, whole));
                }
                if count == ROUNDS {
                    assumed[param] = Some(whole);
                }
            }
            if is_stable {
                assumed = came_back;
                break;
            }
        }
        Round::new(fun, cfg, &assumed, true).run(&children).found
    }
}

struct Round<'a> {
    fun: &'a Fun,
    cfg: &'a Cfg,
    /// What the back edges are taken to pass to each parameter.
    assumed: &'a SecondaryMap<Var, Option<Range>>,
    /// Before the last round every edge counts as taken. Otherwise each loop would hide all that follows it for a round.
    is_last: bool,
    found: Ranges,
    /// What the other edges, and what the back edges, have passed to each parameter.
    came_forward: SecondaryMap<Var, Option<Range>>,
    came_back: SecondaryMap<Var, Option<Range>>,
    is_reached: SecondaryMap<Cont, bool>,
    /// What the test before a continuation has shown, if that is the only way to it.
    shown: SecondaryMap<Cont, Shown>,
    /// The ranges here, and the ones to put back on the way up the tree.
    current: SecondaryMap<Var, Option<Range>>,
    trail: Vec<(Var, Option<Range>)>,
    comparisons: SecondaryMap<Var, Option<(Compare, Value, Value)>>,
    /// A frame that is resumed has new parameters, of which an earlier test says nothing.
    is_resumable: bool,
}

type Shown = SmallVec<[(Value, Range); 2]>;

impl<'a> Round<'a> {
    fn new(fun: &'a Fun, cfg: &'a Cfg, assumed: &'a SecondaryMap<Var, Option<Range>>, is_last: bool) -> Self {
        Round {
            fun,
            cfg,
            assumed,
            is_last,
            found: Ranges { operands: SecondaryMap::new(), bound: SecondaryMap::new() },
            came_forward: SecondaryMap::new(),
            came_back: SecondaryMap::new(),
            is_reached: SecondaryMap::new(),
            shown: SecondaryMap::new(),
            current: SecondaryMap::new(),
            trail: Vec::new(),
            comparisons: SecondaryMap::new(),
            is_resumable: fun.conts.values().any(|def| def.exit.transfer == Transfer::Network(Resume)),
        }
    }

    /// The children of each node are in order, so a join comes after all its edges but the back edges.
    fn run(mut self, children: &SecondaryMap<Cont, SmallVec<[Cont; 2]>>) -> Self {
        self.is_reached[Cont::ENTRY] = true;
        let mut pending = vec![(Cont::ENTRY, 0)];
        while let Some((cont, mark)) = pending.pop() {
            for (var, range) in self.trail.drain(mark..).rev() {
                self.current[var] = range;
            }
            // A loop with a second way in may be reached by a back edge alone.
            if self.is_reached[cont] || self.cfg.is_loop_header(cont) {
                self.cont(cont);
                pending.extend(children[cont].iter().rev().map(|&child| (child, self.trail.len())));
            }
        }
        self
    }

    fn range(&self, value: Value) -> Range {
        let known = match value {
            Value::Var(var) => self.current[var],
            _ => value.number().map(Range::exactly),
        };
        known.unwrap_or_else(|| Range::of_type(self.fun.type_of(value)))
    }

    fn bind(&mut self, var: Var, range: Option<Range>) {
        (self.current[var], self.found.bound[var]) = (range, range);
    }

    fn cont(&mut self, cont: Cont) {
        let def = &self.fun.conts[cont];
        for &param in &def.params {
            let passed = [self.came_forward[param], self.assumed[param]];
            self.bind(param, passed.into_iter().flatten().reduce(Range::union));
        }
        for (value, range) in std::mem::take(&mut self.shown[cont]) {
            if let Some(var) =
                value.var().filter(|var| !(self.is_resumable && self.fun.params().contains(var)))
            {
                self.trail.push((var, self.current[var].replace(range)));
            }
        }
        for stmt in &def.body {
            if let Some(result) = stmt.result {
                let whole = Range::of_type(self.fun.vars[result].ty);
                self.bind(result, self.result(stmt).filter(|range| range.is_within(whole)));
                if let Op::Compare(op) = stmt.op {
                    self.comparisons[result] = Some((op, stmt.args[0], stmt.args[1]));
                }
            }
        }
        if self.is_last {
            self.found.operands[cont] = Some(def.operands().map(|operand| self.range(operand)).collect());
        }
        self.exit(cont, &def.exit);
    }

    /// As if nothing wrapped.
    fn result(&self, stmt: &Stmt) -> Option<Range> {
        let operand = |index: usize| self.range(stmt.args[index]);
        let is_real = stmt.args.last().is_some_and(|&last| self.fun.type_of(last) == Type::Real);
        match stmt.op {
            Op::Compare(op) => {
                let is_possible = |holds| self.comparison(op, stmt.args[0], stmt.args[1], holds).is_some();
                Some(Range::new(
                    i64::from(!is_possible(false) && is_possible(true)),
                    is_possible(true).into(),
                ))
            }
            Op::HasMark(_) => Some(Range::new(0, 1)),
            Op::Network(LoadNarrow(Narrow::Byte)) => Some(Range::new(0, u8::MAX.into())),
            Op::Network(LoadNarrow(Narrow::Int16)) => Some(Range::new(i16::MIN.into(), i16::MAX.into())),
            Op::Network(LoadNarrow(Narrow::Int32)) => Some(Range::new(i32::MIN.into(), i32::MAX.into())),
            Op::Network(LoadNarrow(Narrow::Uint32)) => Some(Range::new(0, u32::MAX.into())),
            Op::Unary(Unary::PopCount) => Some(Range::new(0, u64::BITS.into())),
            _ if is_real => None,
            Op::Arith(op) => operand(0).apply(op, operand(1)),
            Op::Unary(Unary::IntAbs) => Some(Range { low: 0, high: operand(0).high.max(-operand(0).low) }),
            Op::Select => Some(operand(1).union(operand(2))),
            Op::Unary(Unary::SmallToInt | Unary::IntToSmall) => Some(operand(0)),
            _ => None,
        }
    }

    /// What it shows of `a` and `b` if `a op b` holds, or if it does not. `None` if that cannot be.
    fn comparison(&self, op: Compare, a: Value, b: Value, holds: bool) -> Option<Shown> {
        let (left, right) = (self.range(a), self.range(b));
        let op = match (self.fun.type_of(a), op) {
            (Type::Real, _) => return Some(Shown::new()),
            (Type::Term, Compare::Eq | Compare::Ne) if [left, right].contains(&Range::SMALL) => {
                // One of them may be no integer at all.
                if holds != (op == Compare::Eq) {
                    return Some(Shown::new());
                }
                Compare::Eq
            }
            (_, Compare::Below) if holds && right.low >= 0 => {
                let left = left.given(Compare::Ge, Range::exactly(0))?.given(Compare::Lt, right)?;
                return Some([(a, left)][..].into());
            }
            (_, Compare::Below) if left.low >= 0 && right.low >= 0 => Compare::Ge,
            (_, Compare::Below) => return Some(Shown::new()),
            _ if holds => op,
            _ => op.negated()?,
        };
        Some([(a, left.given(op, right)?), (b, right.given(op.mirrored()?, left)?)].into())
    }

    fn exit(&mut self, from: Cont, exit: &Exit) {
        let (args, conts) = (&exit.args, &exit.conts);
        match &exit.transfer {
            Transfer::Jump => {
                let passed: SmallVec<[Range; 4]> = args.iter().map(|&arg| self.range(arg)).collect();
                self.edge(from, conts[0], &passed, Some(Shown::new()));
            }
            Transfer::If => {
                for (arm, holds) in [(conts[0], true), (conts[1], false)] {
                    let (op, a, b) = match args[0].var().and_then(|var| self.comparisons[var]) {
                        Some(comparison) => comparison,
                        None => (Compare::Ne, args[0], Value::Int(0)),
                    };
                    self.edge(from, arm, &[], self.comparison(op, a, b, holds));
                }
            }
            Transfer::Switch(keys) => {
                let mut rest = Some(self.range(args[0]));
                for (&key, &arm) in keys.iter().zip(conts) {
                    let matched = self.range(args[0]).given(Compare::Eq, Range::exactly(key));
                    self.edge(from, arm, &[], matched.map(|range| [(args[0], range)][..].into()));
                    rest = rest.and_then(|rest| rest.given(Compare::Ne, Range::exactly(key)));
                }
                self.edge(from, conts[keys.len()], &[], rest.map(|range| [(args[0], range)][..].into()));
            }
            Transfer::Checked(op) => {
                let (a, b, whole) =
                    (self.range(args[0]), self.range(args[1]), Range::of_type(self.fun.type_of(args[0])));
                let result = a.apply(*op, b).map_or(whole, |exact| exact.meet(whole));
                self.edge(from, conts[0], &[result], Some(Shown::new()));
                self.edge(from, conts[1], &[], may_fail(*op, a, b, whole).then(Shown::new));
            }
            _ => {
                for &next in conts {
                    self.edge(from, next, &[], Some(Shown::new()));
                }
            }
        }
    }

    /// Nothing is known of the parameters that `passed` leaves out. `shown` is `None` if the edge cannot be taken.
    fn edge(&mut self, from: Cont, to: Cont, passed: &[Range], shown: Option<Shown>) {
        if to == Cont::RETURN || (shown.is_none() && self.is_last) {
            return;
        }
        self.is_reached[to] = true;
        if self.cfg.predecessors[to].len() == 1 {
            self.shown[to] = shown.unwrap_or_default();
        }
        let came = if self.cfg.is_back_edge(from, to) { &mut self.came_back } else { &mut self.came_forward };
        for (index, &param) in self.fun.conts[to].params.iter().enumerate() {
            let range = passed.get(index).copied().unwrap_or_else(|| Range::of_type(self.fun.vars[param].ty));
            came[param] = Some(came[param].map_or(range, |others| others.union(range)));
        }
    }
}

/// Whether a [`Transfer::Checked`] can take its second way. `whole` is the range of the operands' type.
pub fn may_fail(op: Arith, a: Range, b: Range, whole: Range) -> bool {
    match op {
        Arith::Div | Arith::Rem => b.contains(0) || b.contains(-1),
        _ => a.apply(op, b).is_none_or(|exact| !exact.is_within(whole)),
    }
}
