//! Call by value: `Rat-Rli`, and all of REC. A subterm that occurs twice on one path is evaluated once.

use nagare_ir::{Arith, Cont, Pattern, Value};

use super::scope::{Computed, Env, Known};
use super::{Function, Job, Mode};
use crate::atrs::system::{Dialect, Symbol, Term, TermKind};

impl<'s> Function<'s, '_> {
    pub(super) fn by_value(&mut self, symbol: Symbol, params: &[Value]) {
        let arguments: Vec<_> = params.iter().map(|&param| self.scope.slot(Known::Normal(param))).collect();
        self.select(symbol, Mode::Value, &arguments, Cont::RETURN, None);
    }

    /// The normal form of a term whose variables hold normal forms.
    pub(super) fn eager(&mut self, term: &'s Term, env: &Env<'s>) -> Value {
        if let Some(slot) = env.slot(term) {
            return self.scope.value(slot);
        }
        let (symbol, arguments) = match &term.kind {
            TermKind::Integer(number) => return self.integer(number),
            TermKind::Apply(symbol, arguments) => (*symbol, arguments),
            TermKind::Variable(_) => unreachable!("a variable has a slot"),
        };
        let values = match self.plan.system.dialect {
            Dialect::Rec => self.in_any_order(arguments, |this, argument| this.eager(argument, env)),
            // The leftmost error is the one to report.
            Dialect::Atrs => arguments.iter().map(|argument| self.eager(argument, env)).collect(),
        };
        let values = self.with_site(term, values);
        self.once(Computed::Apply(symbol, values.clone()), |this| this.apply(symbol, &values))
    }

    /// The simplifier turns a call whose result is only passed on into a tail call.
    pub(super) fn eager_then(&mut self, term: &'s Term, env: &Env<'s>, k: Cont) {
        let value = self.eager(term, env);
        self.b.jump(k, &[value]);
    }

    /// A symbol applied to normal forms.
    pub(super) fn apply(&mut self, symbol: Symbol, values: &[Value]) -> Value {
        match (self.plan.chain(symbol), values) {
            (Some(_), []) => Value::Small(0),
            (Some(_), [Value::Small(number)]) => Value::Small(number + 1),
            (Some(_), &[predecessor]) => self.result(|this, k| {
                let boxed = this.b.cont(&[]);
                this.b.expect(predecessor, Pattern::Small, boxed);
                // `counting` keeps a chain so far from the largest small integer that no run can count up to it.
                let number = this.b.arith(Arith::Add, predecessor, Value::Small(1));
                this.b.jump(k, &[number]);
                this.b.enter(boxed);
                let node = this.construct(symbol, values);
                this.b.jump(k, &[node]);
            }),
            _ if self.plan.system.is_defined(symbol) => self.call(Job::Symbol(symbol, Mode::Value), values),
            _ => self.construct(symbol, values),
        }
    }
}
