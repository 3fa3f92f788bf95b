//! Call by value: `Rat-Rli`, and all of REC. A subterm that occurs twice on one path is evaluated once.

use nagare_ir::{Arith, Cont, Pattern, Value};

use super::scope::{Computed, Env, Known};
use super::{FunctionWriter, Job, Mode};
use crate::atrs::system::{Dialect, Symbol, Term, TermKind};

impl<'s> FunctionWriter<'s, '_> {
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
        let values = match self.analysis.system.dialect {
            Dialect::Rec => self.in_any_order(arguments, |this, argument| this.eager(argument, env)),
            // The leftmost error is the one to report.
            Dialect::Atrs => arguments.iter().map(|argument| self.eager(argument, env)).collect(),
        };
        let values = self.with_site(term, values);
        self.once(Computed::Apply(symbol, values.clone()), |this| this.apply(symbol, &values))
    }

    /// Passes the normal form to `k`. A call at the root becomes a tail call later, in the `simplify` pass.
    pub(super) fn eager_then(&mut self, term: &'s Term, env: &Env<'s>, k: Cont) {
        let value = self.eager(term, env);
        self.b.jump(k, &[value]);
    }

    /// The normal form of a symbol applied to normal forms.
    pub(super) fn apply(&mut self, symbol: Symbol, values: &[Value]) -> Value {
        match (self.analysis.chain(symbol), values) {
            (Some(_), []) => Value::Small(0),
            (Some(_), [Value::Small(number)]) => Value::Small(number + 1),
            (Some(_), &[predecessor]) => self.result(|this, k| this.successor(symbol, predecessor, k)),
            _ if self.analysis.system.is_defined(symbol) => {
                self.call(Job::Symbol(symbol, Mode::Value), values)
            }
            _ => self.construct(symbol, values),
        }
    }

    /// Adds 1 to a chain that is held as an integer, and puts a node around any other term.
    fn successor(&mut self, symbol: Symbol, predecessor: Value, k: Cont) {
        let boxed = self.b.cont(&[]);
        self.b.expect(predecessor, Pattern::Small, boxed);
        // This cannot overflow: `counting` keeps a chain so far below the largest small integer that no run gets there.
        let number = self.b.arith(Arith::Add, predecessor, Value::Small(1));
        self.b.jump(k, &[number]);
        self.b.enter(boxed);
        let node = self.construct(symbol, &[predecessor]);
        self.b.jump(k, &[node]);
    }
}
