//! Call by need where no argument is needed first.
//!
//! ```text
//! or(true, *y) ▷ true
//! or(*x, true) ▷ true
//! or(false, false) ▷ false
//! ```
//!
//! The decision tree inspects the first argument, though the second rule can fire while that loops. So if it is a
//! closure, the runtime runs it as a *race*: should it take long or fail, the other arguments get a share of the time.
//! `rt/src/terms/race` does that. Compiled code has three duties, and only in a program that has races.
//!
//! - It hands over the call with the closure, and fires the *winner* if the runtime names one.
//! - It spends fuel at each call, so that the runtime gets its turn in any loop.
//! - It leaves a closure whole if its evaluation may yet be abandoned, so that it can start again.

use nagare_ir::routines::terms::{END_SLICE, RACE};
use nagare_ir::{Arith, Compare, Cont, Mark, Op, Pattern, Register, Shape, Transfer, Value};

use super::scope::{Env, Known, Slot};
use super::select::Attempt;
use super::support::Support;
use super::{FunctionWriter, Job, Mode};
use crate::atrs::system::{Symbol, Term};

impl<'s> FunctionWriter<'s, '_> {
    /// Goes on once the term in `slot` can be forced at no cost, unless a rule has fired without it.
    pub(super) fn race(&mut self, slot: Slot, attempt: &Attempt) {
        let Known::Lazy(term) = self.scope.known(slot) else { return };
        let (cell, closure, ready) = (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[]));
        self.case(term, [(Pattern::Cell, cell)], ready);
        self.b.enter(cell);
        self.case(term, [(Pattern::Shape(Shape::RESOLVED), ready)], closure);

        self.b.enter(closure);
        let arguments = self.arguments(attempt);
        let call = self.construct(attempt.symbol, &arguments);
        let rule = self.b.op(Op::Runtime(&RACE), &[term, call]);
        let (is_resolved, won) = (self.b.compare(Compare::Lt, rule, Value::Int(0)), self.b.cold_cont(&[]));
        self.b.branch(is_resolved, ready, won);
        self.b.enter(won);
        let arguments = self.fields(attempt.symbol, call);
        self.call_then(
            Job::Winner(attempt.symbol, attempt.mode),
            &[&[rule], &arguments[..]].concat(),
            attempt.k,
        );
        self.b.enter(ready);
    }

    /// Fires the rule with this number, which is known to match.
    pub(super) fn winner(&mut self, symbol: Symbol, mode: Mode, number: Value, params: &[Value]) {
        let arguments = self.parameters(symbol, params);
        let attempt = self.attempt(symbol, mode, &arguments, Cont::RETURN, None);
        self.choose(number, self.analysis.system.symbols[symbol].rules.iter(), |this, rule| {
            let mut env = Env::default();
            for (pattern, &slot) in rule.patterns.iter().zip(&arguments) {
                this.take_apart(pattern, slot, &mut env);
            }
            this.fire(rule, env, &attempt);
        });
    }

    /// Binds the variables of a pattern that the term in `slot` matches.
    fn take_apart(&mut self, pattern: &Term, slot: Slot, env: &mut Env<'s>) {
        if let Some(variable) = pattern.variable() {
            env.variables.insert(variable, slot);
        }
        let Some(symbol) = pattern.symbol().filter(|_| !pattern.arguments().is_empty()) else { return };
        let (node, impossible) = (self.head_of(slot), self.b.cont(&[]));
        // This tells the passes what the runtime has found.
        self.b.expect(node, Pattern::Shape(self.analysis.shapes.of[symbol]), impossible);
        for (pattern, field) in pattern.arguments().iter().zip(self.fields(symbol, node)) {
            let slot = self.scope.slot(Known::Lazy(field));
            self.take_apart(pattern, slot, env);
        }
    }

    pub(super) fn spend_fuel(&mut self) {
        if !self.analysis.has_races {
            return;
        }
        let fuel = self.b.op(Op::Get(Register::Fuel), &[]);
        let left = self.b.arith(Arith::Sub, fuel, Value::Int(1));
        self.b.effect(Op::Set(Register::Fuel), &[left]);
        let (spent, next) = (self.b.cold_cont(&[]), self.b.cont(&[]));
        let is_spent = self.b.compare(Compare::Lt, left, Value::Int(0));
        self.b.branch(is_spent, spent, next);
        self.b.enter(spent);
        let reentered = Value::Fun(self.fun(Job::Support(Support::NeedsItself)));
        self.b.effect(Op::Runtime(&END_SLICE), &[reentered]);
        self.b.jump(next, &[]);
        self.b.enter(next);
    }

    /// Notes that the code of a closure has started.
    pub(super) fn enter_cell(&mut self, cell: Value) {
        if !self.analysis.has_races {
            return self.make_busy(cell);
        }
        let (in_race, for_good, next) = (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[]));
        let races = self.b.op(Op::Get(Register::Races), &[]);
        self.b.exit(Transfer::If, &[races], &[in_race, for_good]);
        self.b.enter(in_race);
        self.b.effect(Op::SetMark(Mark::Entered), &[cell]);
        self.b.jump(next, &[]);
        self.b.enter(for_good);
        self.make_busy(cell);
        self.b.jump(next, &[]);
        self.b.enter(next);
    }

    pub(super) fn resolve_cell(&mut self, cell: Value, value: Value) {
        let resolved = self.b.cont(&[]);
        if self.analysis.has_races {
            // Another argument of a race may have resolved it meanwhile, and the collector put the value in its place.
            self.b.expect(cell, Pattern::Cell, resolved);
        }
        self.b.effect(Op::Become(Shape::RESOLVED), &[cell, value]);
        self.b.jump(resolved, &[]);
        self.b.enter(resolved);
    }
}
