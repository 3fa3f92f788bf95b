//! Rewriting in rounds: `Rat` and `Rat-one`, exactly, on raw terms in which calls are nodes.
//!
//! A round builds new nodes on the way to each redex and never changes a shared one, so copies of a term advance
//! separately. Two things keep its cost near to what it changes. A node found normal is marked, and never entered
//! again. And while all the work is deep down one path, the runtime moves the *focus* down that path, so that a round
//! starts there.

use nagare_ir::routines::terms::{IS_TIMED, REFOCUS};
use nagare_ir::{Arith, Compare, Cont, Mark, Op, Pattern, Shape, Type, Value};

use super::scope::{Env, Known};
use super::support::Support;
use super::{Function, Job, Mode};
use crate::atrs::system::{Symbol, Term, TermKind};

/// A step gives the new term, and the depth of the shallowest redex that it rewrote.
pub const STEPPED: &[Type] = &[Type::Term, Type::Int];
/// The depth for a normal form.
const NO_REDEX: Value = Value::Int(1 << 30);
/// The focus moves down only if it can move this far, which a small term is not worth.
const FAR: i64 = 8;

impl<'s> Function<'s, '_> {
    /// A term as it stands.
    pub(super) fn raw(&mut self, term: &'s Term, env: &Env<'s>) -> Value {
        match (env.slot(term), &term.kind) {
            (Some(slot), _) => self.scope.value(slot),
            (None, TermKind::Integer(number)) => self.integer(number),
            (None, _) => {
                let fields = self.in_any_order(term.arguments(), |this, argument| this.raw(argument, env));
                let symbol = term.symbol().expect("a variable has a slot");
                let is_normal = |this: &Self, (argument, field): (&'s Term, &Value)| match env.slot(argument)
                {
                    Some(slot) => matches!(this.scope.known(slot), Known::Normal(_)),
                    None => matches!(field, Value::Small(_) | Value::Atom(_)) || this.marked.contains(field),
                };
                let is_normal = term.arguments().iter().zip(&fields).all(|pair| is_normal(self, pair));
                let fields = self.with_site(term, fields);
                let node = self.construct(symbol, &fields);
                // Spares the next round the visit that would find this out.
                if is_normal && !self.plan.system.is_defined(symbol) && node.var().is_some() {
                    self.b.effect(Op::SetMark(Mark::Normal), &[node]);
                    self.marked.insert(node);
                }
                node
            }
        }
    }

    /// Goes on only if a raw term is known to be normal.
    pub(super) fn require_normal(&mut self, term: Value, otherwise: Cont) {
        let (normal, node) = (self.b.cont(&[]), self.b.cont(&[]));
        self.case(term, [(Pattern::Small, normal), (Pattern::Atom, normal)], node);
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
        self.path(Cont::ENTRY, |this| {
            this.select(symbol, Mode::Step, &arguments, Cont::RETURN, Some(no_match))
        });

        self.b.enter(no_match);
        let mut shallowest = NO_REDEX;
        for field in &mut fields[..self.plan.system.symbols[symbol].arity] {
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
        let (rebuilt, depth) =
            (self.construct(symbol, &fields), self.b.arith(Arith::Add, shallowest, Value::Int(1)));
        self.b.jump(Cont::RETURN, &[rebuilt, depth]);
        self.b.enter(unchanged);
        self.b.effect(Op::SetMark(Mark::Normal), &[node]);
        self.b.jump(Cont::RETURN, &[node, NO_REDEX]);
    }

    /// `Rat-one`.
    pub(super) fn step(&mut self, term: Value) {
        let step =
            |this: &mut Self, symbol| this.call_then(Job::Symbol(symbol, Mode::Step), &[term], Cont::RETURN);
        self.on_symbols(term, |_| true, step);
        self.b.jump(Cont::RETURN, &[term, NO_REDEX]);
    }

    /// How far below its root a left side looks.
    fn reach(&self) -> i64 {
        fn depth(term: &Term) -> i64 {
            if term.variable().is_some() {
                0
            } else {
                1 + term.arguments().iter().map(depth).max().unwrap_or(0)
            }
        }
        let rules = self.plan.reached.iter().flat_map(|&symbol| &self.plan.system.symbols[symbol].rules);
        rules.flat_map(|rule| &rule.patterns).map(depth).max().unwrap_or(0)
    }

    /// Rounds, until the term is normal or has a constructor at its root. As soon as nothing in it is timed, the
    /// result is a closure that finishes it by need.
    pub(super) fn rounds(&mut self, term: Value) {
        let (plan, reach, none) = (self.plan, self.reach(), Value::Small(0));
        let (at_root, round) = (self.b.cont(&[Type::Term]), self.b.cont(&[Type::Term; 2]));
        self.b.jump(at_root, &[term]);

        let term = self.b.receive(at_root);
        let (timed, untimed, settled) = (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[]));
        let calls = plan.reached.iter().filter(|&&symbol| plan.system.is_defined(symbol));
        // An operator is finished by one step, which is quicker than a closure.
        let next = |symbol| {
            if plan.is_by_need(symbol) && plan.operators[symbol].is_none() { untimed } else { timed }
        };
        let arms = calls.map(|&symbol| (Pattern::Shape(plan.shapes.of[symbol]), next(symbol)));
        self.case(term, arms, settled);
        self.b.enter(settled);
        self.b.jump(Cont::RETURN, &[term]);
        self.b.enter(untimed);
        let (holds_timed, by_need) = (self.b.op(Op::Runtime(&IS_TIMED), &[term]), self.b.cont(&[]));
        self.b.branch(holds_timed, timed, by_need);
        self.b.enter(by_need);
        let closure = self.closure(Job::Support(Support::RawThunk), &[term]);
        self.b.jump(Cont::RETURN, &[closure]);
        self.b.enter(timed);
        self.b.jump(round, &[term, none]);

        let (focus, context, stepped) = (self.b.receive(round), self.b.param(round, 1), self.b.cont(STEPPED));
        self.call_then(Job::Support(Support::Step), &[focus], stepped);
        let (focus, depth) = (self.b.receive(stepped), self.b.param(stepped, 1));
        let (refocus, inside) = (self.b.cold_cont(&[]), self.b.cont(&[]));
        let is_near = self.b.compare(Compare::Lt, depth, Value::Int(reach + FAR));
        self.b.require(is_near, refocus);
        self.b.expect(context, Pattern::Small, inside);
        self.b.jump(at_root, &[focus]);
        // A rewrite within reach of the context may have made a redex there.
        self.b.enter(inside);
        let is_out_of_reach = self.b.compare(Compare::Ge, depth, Value::Int(reach));
        self.b.require(is_out_of_reach, refocus);
        self.b.jump(round, &[focus, context]);

        self.b.enter(refocus);
        let (is_active, normal) = (self.b.compare(Compare::Ne, depth, NO_REDEX), self.b.cont(&[]));
        self.b.require(is_active, normal);
        let levels = self.b.arith(Arith::Sub, depth, Value::Int(reach));
        let [moved, rest] = self.refocus(focus, context, levels);
        let deeper = self.b.cont(&[]);
        self.b.expect(rest, Pattern::Small, deeper);
        self.b.jump(at_root, &[moved]);
        self.b.enter(deeper);
        self.b.jump(round, &[moved, rest]);

        // A context holds no redex and nothing else to reduce, so the whole is normal too. One more round marks it.
        self.b.enter(normal);
        let climb = self.b.cont(&[]);
        self.b.expect(context, Pattern::Small, climb);
        self.b.jump(Cont::RETURN, &[focus]);
        self.b.enter(climb);
        let [whole, _] = self.refocus(focus, context, Value::Int(-i64::MAX));
        self.b.jump(round, &[whole, none]);
    }

    fn refocus(&mut self, focus: Value, context: Value, levels: Value) -> [Value; 2] {
        let triple = self.b.op(Op::Runtime(&REFOCUS), &[focus, context, levels]);
        [0, 1].map(|field| self.b.op(Op::Field(Shape::TRIPLE, field), &[triple]))
    }

    /// `Rat`. One step finishes an operator. Under a constructor the arguments cannot affect each other, so each is finished in turn.
    pub(super) fn rat(&mut self, term: Value) {
        self.return_if_normal(term);
        let plan = self.plan;
        self.on_symbols(
            term,
            |symbol| plan.operators[symbol].is_some(),
            |this, symbol| {
                let stepped = this.b.cont(STEPPED);
                this.call_then(Job::Symbol(symbol, Mode::Step), &[term], stepped);
                let normal = this.b.receive(stepped);
                this.b.jump(Cont::RETURN, &[normal]);
            },
        );
        let head = self.call(Job::Support(Support::Rounds), &[term]);
        let (closure, raw) = (self.b.cont(&[]), self.b.cont(&[]));
        self.case(head, [(Pattern::Cell, closure)], raw);
        self.b.enter(closure);
        self.call_then(Job::Support(Support::Normalise), &[head], Cont::RETURN);
        self.b.enter(raw);
        self.return_if_normal(head);
        let system = self.plan.system;
        self.on_symbols(
            head,
            |symbol| !system.is_defined(symbol),
            |this, symbol| {
                let fields = this.map_fields(symbol, head, Support::Rat);
                let node = this.construct(symbol, &fields);
                this.b.effect(Op::SetMark(Mark::Normal), &[node]);
                this.b.jump(Cont::RETURN, &[node]);
            },
        );
        self.b.jump(Cont::RETURN, &[head]);
    }

    pub(super) fn return_if_normal(&mut self, term: Value) {
        let pending = self.b.cont(&[]);
        self.require_normal(term, pending);
        self.b.jump(Cont::RETURN, &[term]);
        self.b.enter(pending);
    }
}
