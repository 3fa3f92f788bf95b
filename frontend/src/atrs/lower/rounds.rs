//! Rewriting in rounds: `Rat` and `Rat-one`, exactly, on raw terms in which calls are nodes.
//!
//! A round builds new nodes on the way to each redex and never changes a shared one, so copies of a term advance
//! separately. Two things keep its cost near to what it changes. A node found normal is marked, and never entered
//! again. And while all the work is deep down one path, the runtime moves the *focus* down that path, so that a round
//! starts there.
//!
//! Say that `f` is the root of an island, and that the only redex is `r`, under 20 nodes `g`:
//!
//! ```text
//! f(a, g(g(...g(r)...)))
//! ```
//!
//! The first round walks down to `r`, rewrites it, builds 21 new nodes on the way back, and reports depth 21. If no
//! left side looks more than 2 levels below its root, which is the *reach*, that rewrite can have made a redex only
//! of the 2 nodes above it. So the focus moves down 19 levels, and the nodes that it passes become the *context*:
//!
//! ```text
//! context  f(a, g(...g(□)...))      focus  g(g(r'))
//! ```
//!
//! Later rounds step only the focus. When one rewrites less than 2 levels below it, a node of the context may have
//! become a redex, and the focus moves back up. `rt/src/terms/rounds.rs` does the moving.

use nagare_ir::routines::terms::{IS_NORMAL, IS_TIMED, REFOCUS};
use nagare_ir::{Arith, Compare, Cont, Mark, Op, Pattern, Shape, Type, Value};

use super::scope::{Env, Known};
use super::support::Support;
use super::{FunctionWriter, Job, Mode, STEPPED};
use crate::atrs::system::{Symbol, Term, TermKind};

/// The depth for a normal form.
const NO_REDEX: Value = Value::Int(1 << 30);
/// The focus moves down only if it can move this far, which a small term is not worth.
const FAR: i64 = 8;
/// The context of a focus that is the whole term. Any other context is a pointer.
const NO_CONTEXT: Value = Value::Small(0);

/// The two entries of the loop that makes rounds.
#[derive(Clone, Copy)]
struct Loop {
    /// Takes the whole term, and decides whether it needs another round.
    at_root: Cont,
    /// Takes a focus and its context, and makes a round.
    round: Cont,
}

impl<'s> FunctionWriter<'s, '_> {
    /// Builds a term as it stands, with its calls as nodes.
    pub(super) fn raw(&mut self, term: &'s Term, env: &Env<'s>) -> Value {
        if let Some(slot) = env.slot(term) {
            return self.scope.value(slot);
        }
        let (symbol, arguments) = match &term.kind {
            TermKind::Integer(number) => return self.integer(number),
            TermKind::Apply(symbol, arguments) => (*symbol, arguments),
            TermKind::Variable(_) => unreachable!("a variable has a slot"),
        };
        let fields = self.in_any_order(arguments, |this, argument| this.raw(argument, env));
        let is_normal = !self.analysis.system.is_defined(symbol)
            && arguments
                .iter()
                .zip(&fields)
                .all(|(argument, &field)| self.is_known_normal(argument, field, env));
        let fields = self.with_site(term, fields);
        let node = self.construct(symbol, &fields);
        // Marking it now saves the next round a visit to find this out.
        if is_normal && node.var().is_some() {
            self.b.effect(Op::SetMark(Mark::Normal), &[node]);
            self.marked.insert(node);
        }
        node
    }

    /// Whether `value`, which [`Self::raw`] gave for `term`, is sure to be a normal form.
    fn is_known_normal(&self, term: &'s Term, value: Value, env: &Env<'s>) -> bool {
        match env.slot(term) {
            Some(slot) => matches!(self.scope.known(slot), Known::Normal(_)),
            None => matches!(value, Value::Small(_) | Value::Atom(_)) || self.marked.contains(&value),
        }
    }

    /// Goes on only if a raw term is known to be normal.
    pub(super) fn require_normal(&mut self, term: Value, otherwise: Cont) {
        let (normal, node) = (self.b.cont(&[]), self.b.cont(&[]));
        self.branch_if_immediate(term, normal, node);
        self.b.enter(node);
        let is_marked = self.b.op(Op::HasMark(Mark::Normal), &[term]);
        self.b.branch(is_marked, normal, otherwise);
        self.b.enter(normal);
    }

    /// `Rat-one`, for a node with this symbol.
    pub(super) fn step_of(&mut self, symbol: Symbol, node: Value) {
        let mut fields = self.fields(symbol, node);
        let arguments: Vec<_> = fields.iter().map(|&field| self.scope.slot(Known::Raw(field))).collect();
        let no_match = self.b.cont(&[]);
        self.path(self.b.current(), |this| {
            this.select(symbol, Mode::Step, &arguments, Cont::RETURN, Some(no_match))
        });

        // The root is no redex, so the round goes on in each argument.
        self.b.enter(no_match);
        let mut shallowest = NO_REDEX;
        for field in &mut fields[..self.analysis.system.symbols[symbol].arity] {
            let (pending, stepped) = (self.b.cont(&[]), self.b.cont(STEPPED));
            self.require_normal(*field, pending);
            self.b.jump(stepped, &[*field, NO_REDEX]);
            self.b.enter(pending);
            self.call_then(Job::Support(Support::Step), &[*field], stepped);
            *field = self.b.receive(stepped);
            shallowest = self.b.arith(Arith::Min, shallowest, self.b.param(stepped, 1));
        }
        let (changed, unchanged) = (self.b.compare(Compare::Ne, shallowest, NO_REDEX), self.b.cont(&[]));
        self.b.require(changed, unchanged);
        let rebuilt = self.construct(symbol, &fields);
        let depth = self.b.arith(Arith::Add, shallowest, Value::Int(1));
        self.b.jump(Cont::RETURN, &[rebuilt, depth]);
        self.b.enter(unchanged);
        self.b.effect(Op::SetMark(Mark::Normal), &[node]);
        self.b.jump(Cont::RETURN, &[node, NO_REDEX]);
    }

    /// `Rat-one`, for any term.
    pub(super) fn step(&mut self, term: Value) {
        let step =
            |this: &mut Self, symbol| this.call_then(Job::Symbol(symbol, Mode::Step), &[term], Cont::RETURN);
        self.on_any_symbol(term, step);
        self.b.jump(Cont::RETURN, &[term, NO_REDEX]);
    }

    /// How far below its root any left side looks.
    fn reach(&self) -> i64 {
        fn depth(term: &Term) -> i64 {
            if term.variable().is_some() {
                0
            } else {
                1 + term.arguments().iter().map(depth).max().unwrap_or(0)
            }
        }
        let rules =
            self.analysis.reached.iter().flat_map(|&symbol| &self.analysis.system.symbols[symbol].rules);
        rules.flat_map(|rule| &rule.patterns).map(depth).max().unwrap_or(0)
    }

    /// Rounds, until the term is normal, or has at its root a constructor or a call that is no island.
    pub(super) fn rounds(&mut self, term: Value) {
        let entries = Loop { at_root: self.b.cont(&[Type::Term]), round: self.b.cont(&[Type::Term; 2]) };
        self.b.jump(entries.at_root, &[term]);
        self.decide_at_root(entries);
        self.round(entries);
    }

    /// Writes [`Loop::at_root`].
    fn decide_at_root(&mut self, entries: Loop) {
        let analysis = self.analysis;
        let term = self.b.receive(entries.at_root);
        let (island, settled) = (self.b.cont(&[]), self.b.cont(&[]));
        let may_be_island = |symbol: Symbol| {
            let class = &analysis.classes.of[symbol];
            class.is_conditional() || class.is_eager
        };
        self.on_symbols(term, may_be_island, |this, symbol| {
            this.branch_if_island(symbol, term, island, settled)
        });
        self.b.jump(settled, &[]);
        self.b.enter(settled);
        self.b.jump(Cont::RETURN, &[term]);
        self.b.enter(island);
        self.b.jump(entries.round, &[term, NO_CONTEXT]);
    }

    /// Tests a raw call as `classify` tests one in the source.
    fn branch_if_island(&mut self, symbol: Symbol, call: Value, yes: Cont, no: Cont) {
        let class = &self.analysis.classes.of[symbol];
        if class.timed_by.is_some() {
            return self.b.jump(yes, &[]);
        }
        for (required, field) in class.required.iter().zip(self.fields(symbol, call)) {
            let (unknown, next) = (self.b.cont(&[]), self.b.cont(&[]));
            if required.is_none() && !class.is_eager {
                continue;
            }
            self.require_normal(field, unknown);
            self.b.jump(next, &[]);
            self.b.enter(unknown);
            if required.is_some() {
                let is_normal = self.b.op(Op::Runtime(&IS_NORMAL), &[field]);
                self.b.branch(is_normal, next, yes);
            } else {
                let holds_island = self.b.op(Op::Runtime(&IS_TIMED), &[field]);
                self.b.branch(holds_island, yes, next);
            }
            self.b.enter(next);
        }
        self.b.jump(no, &[]);
    }

    /// Writes [`Loop::round`]: steps the focus, and keeps it where it is unless the work was too deep or too shallow.
    fn round(&mut self, entries: Loop) {
        let reach = self.reach();
        let focus = self.b.receive(entries.round);
        let context = self.b.param(entries.round, 1);
        let stepped = self.b.cont(STEPPED);
        self.call_then(Job::Support(Support::Step), &[focus], stepped);

        let focus = self.b.receive(stepped);
        let depth = self.b.param(stepped, 1);
        let (refocus, inside) = (self.b.cold_cont(&[]), self.b.cont(&[]));
        let is_near = self.b.compare(Compare::Lt, depth, Value::Int(reach + FAR));
        self.b.require(is_near, refocus);
        self.b.expect(context, Pattern::Small, inside);
        self.b.jump(entries.at_root, &[focus]);

        // A rewrite within reach of the context may have made a redex there.
        self.b.enter(inside);
        let is_out_of_reach = self.b.compare(Compare::Ge, depth, Value::Int(reach));
        self.b.require(is_out_of_reach, refocus);
        self.b.jump(entries.round, &[focus, context]);

        self.b.enter(refocus);
        self.move_focus(entries, focus, context, depth, reach);
    }

    /// Moves the focus, down or up, to `reach` levels above a redex that was at `depth`, and goes on with the loop.
    fn move_focus(&mut self, entries: Loop, focus: Value, context: Value, depth: Value, reach: i64) {
        let is_active = self.b.compare(Compare::Ne, depth, NO_REDEX);
        let normal = self.b.cont(&[]);
        self.b.require(is_active, normal);
        let levels = self.b.arith(Arith::Sub, depth, Value::Int(reach));
        let (new_focus, new_context) = self.refocus(focus, context, levels);
        let inside = self.b.cont(&[]);
        self.b.expect(new_context, Pattern::Small, inside);
        self.b.jump(entries.at_root, &[new_focus]);
        self.b.enter(inside);
        self.b.jump(entries.round, &[new_focus, new_context]);

        // The focus is normal. A context holds nothing to reduce, so the whole is normal too. One more round marks it.
        self.b.enter(normal);
        let climb = self.b.cont(&[]);
        self.b.expect(context, Pattern::Small, climb);
        self.b.jump(Cont::RETURN, &[focus]);
        self.b.enter(climb);
        let (whole, _) = self.refocus(focus, context, Value::Int(-i64::MAX));
        self.b.jump(entries.round, &[whole, NO_CONTEXT]);
    }

    /// The focus and context after moving down by at most `levels`, or up if that is negative.
    fn refocus(&mut self, focus: Value, context: Value, levels: Value) -> (Value, Value) {
        let triple = self.b.op(Op::Runtime(&REFOCUS), &[focus, context, levels]);
        let focus = self.b.op(Op::Field(Shape::TRIPLE, 0), &[triple]);
        let context = self.b.op(Op::Field(Shape::TRIPLE, 1), &[triple]);
        (focus, context)
    }

    /// `Rat`: the normal form of a raw term.
    pub(super) fn rat(&mut self, term: Value) {
        let analysis = self.analysis;
        self.return_if_normal(term);

        // One step finishes an operator, which is quicker than closures for its operands.
        let is_operator = |symbol| analysis.has_rounds && analysis.operators[symbol].is_some();
        self.on_symbols(term, is_operator, |this, symbol| {
            let stepped = this.b.cont(STEPPED);
            this.call_then(Job::Symbol(symbol, Mode::Step), &[term], stepped);
            let normal = this.b.receive(stepped);
            this.b.jump(Cont::RETURN, &[normal]);
        });

        let head = self.call(Job::Support(Support::RawHead), &[term]);
        self.normalise_then(head, Cont::RETURN);
    }

    pub(super) fn return_if_normal(&mut self, term: Value) {
        let pending = self.b.cont(&[]);
        self.require_normal(term, pending);
        self.b.jump(Cont::RETURN, &[term]);
        self.b.enter(pending);
    }
}
