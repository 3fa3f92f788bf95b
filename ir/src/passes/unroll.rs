//! Full unrolling of short inner loops that count from one constant to another.
//!
//! ```text
//!   head(0, s)                            head0(0, s)
//! head(i: int, sum: int):               head0(i0: int, sum0: int):
//!   more = lt i, 2                        ...
//!   if more -> body, done                 head1(j0, total0)
//! body:                                 head1(i1: int, sum1: int):
//!   ...                                   ...
//!   head(j, total)                        head2(j1, total1)
//!                                       head2 ... as the others, and then the loop itself
//! ```
//!
//! The trips are *peeled*: each copy keeps its tests, and the last leads to the original loop. So a wrong count could
//! cost only space. `remove_checks` then decides the tests, and with them drops the loop.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use super::rebind::bind_once;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::induction::Induction;
use crate::loop_nest::LoopNest;
use crate::ranges::Range;
use crate::{Cont, Fun, Op, Program, Stmt, Transfer, Value, Var};

/// The most statements and exits that a loop is unrolled to, counted before its checks are removed.
const LARGEST: usize = 1200;
/// The trips between two [`Op::Anchor`]s.
const ANCHOR_PERIOD: usize = 4;

struct Unrolling {
    header: Cont,
    /// The one continuation outside the loop that leads to it.
    entrance: Cont,
    /// The loop's own, and the cold ways out of it.
    conts: Vec<Cont>,
    /// How often the header is reached.
    trips: usize,
    /// The header's parameters that hold what the loop has computed so far.
    accumulators: Vec<Var>,
}

pub fn run(program: &mut Program) {
    // Code on terms is compiled in the order in which it is written.
    let needs_anchors = !program.runtime().has_terms();
    for id in Calls::new(program).funs() {
        let fun = &mut program.funs[id];
        let mut rebound = EntitySet::new();
        for unrolling in find(fun) {
            rebound.extend(unrolling.conts.iter().flat_map(|&cont| fun.conts[cont].bound()));
            peel(fun, &unrolling, needs_anchors);
        }
        bind_once(fun, &rebound);
    }
}

fn find(fun: &Fun) -> Vec<Unrolling> {
    let cfg = Cfg::new(fun);
    // A loop that is in no other runs too seldom to be worth the space.
    let Some(nest) = LoopNest::new(&cfg).filter(|nest| nest.headers.len() > 1) else { return Vec::new() };
    let mut has_inner = EntitySet::new();
    has_inner.extend(nest.headers.iter().filter_map(|&header| nest.parent[header]));
    let finder = Finder {
        fun,
        cfg: &cfg,
        induction: Induction::new(fun, &cfg),
        own: nest.own_conts(&cfg),
        nest: &nest,
    };
    let is_inner = |header: &&Cont| nest.parent[**header].is_some() && !has_inner.contains(**header);
    nest.headers.iter().filter(is_inner).filter_map(|&header| finder.unrolling(header)).collect()
}

struct Finder<'a> {
    fun: &'a Fun,
    cfg: &'a Cfg,
    nest: &'a LoopNest,
    own: SecondaryMap<Cont, Vec<Cont>>,
    induction: Induction<'a>,
}

impl Finder<'_> {
    fn unrolling(&self, header: Cont) -> Option<Unrolling> {
        let mut entrances =
            self.cfg.predecessors[header].iter().filter(|&&from| !self.cfg.is_back_edge(from, header));
        let (&entrance, None) = (entrances.next()?, entrances.next()) else { return None };
        if self.fun.conts[entrance].exit.transfer != Transfer::Jump {
            return None;
        }
        let (mut conts, mut size) = (self.own[header].clone(), 0);
        for def in self.own[header].iter().map(|&cont| &self.fun.conts[cont]) {
            if matches!(def.exit.transfer, Transfer::Call(_) | Transfer::Force | Transfer::Network(_)) {
                return None;
            }
            size += def.body.len() + usize::from(def.exit.transfer != Transfer::Jump);
            conts.extend(def.exit.conts.iter().copied().filter(|&next| self.is_cold_way_out(next, header)));
        }
        let most = LARGEST / size.max(1);
        let trips =
            self.own[header].iter().filter_map(|&test| self.trips(header, entrance, test, most)).min()?;
        let params = self.fun.conts[header].params.iter().enumerate();
        let accumulators = params.filter(|&(index, _)| self.induction.step(header, index).is_none());
        Some(Unrolling {
            header,
            entrance,
            conts,
            trips,
            accumulators: accumulators.map(|(_, &var)| var).collect(),
        })
    }

    /// Each copy gets its own, so that the variables it reports need not be passed on a hot edge.
    fn is_cold_way_out(&self, cont: Cont, header: Cont) -> bool {
        let def = &self.fun.conts[cont];
        let ends_plainly = matches!(def.exit.transfer, Transfer::Jump | Transfer::Fail(_));
        def.cold
            && ends_plainly
            && self.nest.innermost[cont] != Some(header)
            && self.cfg.predecessors[cont].len() == 1
    }

    /// On which trip, up to `most`, the exit of `test` leaves the loop, if it compares a counter with a constant.
    fn trips(&self, header: Cont, entrance: Cont, test: Cont, most: usize) -> Option<usize> {
        let def = &self.fun.conts[test];
        let comparison =
            def.body.last().filter(|stmt| stmt.result.map(Value::from).as_slice() == &def.exit.args[..]);
        let (Some(&Stmt { op: Op::Compare(op), ref args, .. }), Transfer::If) =
            (comparison, &def.exit.transfer)
        else {
            return None;
        };
        let (offset, limit) = (self.induction.offset(args[0])?, args[1].number()?);
        let index = self.fun.conts[header].params.iter().position(|&param| param == offset.base)?;
        let first = Range::exactly(self.fun.conts[entrance].exit.args[index].number()?).plus(offset.by);
        let (mut counter, step) = (first.constant()?, self.induction.step(header, index)?.constant()?);
        for trip in 1..=most {
            let next = def.exit.conts[usize::from(!op.holds(counter, limit))];
            if self.nest.innermost[next] != Some(header) {
                // A failed check is no end to count on.
                return (!self.fun.conts[next].cold).then_some(trip);
            }
            counter = counter.checked_add(step)?;
        }
        None
    }
}

/// The copies bind the loop's variables again under their old names.
fn peel(fun: &mut Fun, unrolling: &Unrolling, needs_anchors: bool) {
    let Unrolling { header, entrance, conts, trips, accumulators } = unrolling;
    let mut next_trip = *header;
    for trip in (0..*trips).rev() {
        let copies: FxHashMap<Cont, Cont> =
            conts.iter().map(|&cont| (cont, fun.conts.push(fun.conts[cont].clone()))).collect();
        for &copy in copies.values() {
            for next in &mut fun.conts[copy].exit.conts {
                *next = if next == header { next_trip } else { copies.get(next).copied().unwrap_or(*next) };
            }
        }
        next_trip = copies[header];
        if needs_anchors && trip % ANCHOR_PERIOD == 0 && trip > 0 && trip + 1 < *trips {
            let anchor = |&var: &Var| Stmt { result: None, op: Op::Anchor, args: [var.into()][..].into() };
            fun.conts[next_trip].body.splice(..0, accumulators.iter().map(anchor));
        }
    }
    fun.conts[*entrance].exit.conts[0] = next_trip;
}
