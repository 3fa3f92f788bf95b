//! What is known at a point of a function, from the code that dominates it.
//!
//! A cell can change shape, and the collector can put its value in its place. So nothing is recorded about a term
//! that may be a cell, except that it has turned out not to be one.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::{FunId, Op, Pattern, Value, Values, Var};

/// No more exclusions than this are kept for a variable, so that a long chain of tests takes linear time.
const MOST_EXCLUSIONS: usize = 32;

/// Something pure, whose results may be used again.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Op(Op),
    Call(FunId),
}

/// An operation with its operands.
type Expression = (Operation, Values);

/// What is known of one variable.
#[derive(Clone, Default)]
pub struct Fact {
    equals: Option<Value>,
    pub is_no_cell: bool,
    /// If not empty, the term matches one of these.
    pub one_of: Vec<Pattern>,
    pub none_of: Vec<Pattern>,
    /// Numbers that it is not.
    pub unequal: Vec<i64>,
}

enum Undo {
    Restore(Var, Fact),
    Forget(Expression),
}

/// A state of [`Facts`] to come back to.
#[derive(Clone, Copy)]
pub struct Checkpoint(usize);

#[derive(Default)]
pub struct Facts {
    facts: SecondaryMap<Var, Fact>,
    /// The results of what has been computed already.
    available: FxHashMap<Expression, Values>,
    trail: Vec<Undo>,
}

impl Facts {
    pub fn of(&self, var: Var) -> &Fact {
        &self.facts[var]
    }

    /// The fact, for a change that can be rolled back.
    fn edit(&mut self, var: Var) -> &mut Fact {
        self.trail.push(Undo::Restore(var, self.facts[var].clone()));
        &mut self.facts[var]
    }

    /// From here on, `new` is used in place of `old`, if that is a variable.
    pub fn equate(&mut self, old: Value, new: Value) {
        if let Value::Var(var) = old
            && old != new
        {
            self.edit(var).equals = Some(new);
        }
    }

    pub fn learn_no_cell(&mut self, var: Var) {
        self.edit(var).is_no_cell = true;
    }

    /// None of the patterns may be for cells.
    pub fn learn_one_of(&mut self, var: Var, patterns: Vec<Pattern>) {
        let fact = self.edit(var);
        fact.is_no_cell = true;
        fact.one_of = patterns;
    }

    /// The term must be no cell.
    pub fn learn_none_of(&mut self, var: Var, patterns: &[Pattern]) {
        let fact = self.edit(var);
        fact.is_no_cell = true;
        exclude(&mut fact.none_of, patterns);
    }

    pub fn learn_unequal(&mut self, var: Var, numbers: &[i64]) {
        exclude(&mut self.edit(var).unequal, numbers);
    }

    /// What to use in place of `value`.
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(next) = value.var().and_then(|var| self.facts[var].equals) {
            value = next;
        }
        value
    }

    pub fn resolve_all(&self, values: &[Value]) -> Values {
        values.iter().map(|&value| self.resolve(value)).collect()
    }

    /// The results of the operation, if it has been done already.
    pub fn available(&self, operation: Operation, args: &[Value]) -> Option<Values> {
        let results = self.available.get(&(operation, args.into()))?;
        Some(self.resolve_all(results))
    }

    pub fn make_available(&mut self, operation: Operation, args: &[Value], results: Values) {
        let expression = (operation, Values::from(args));
        if !self.available.contains_key(&expression) {
            self.available.insert(expression.clone(), results);
            self.trail.push(Undo::Forget(expression));
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.trail.len())
    }

    pub fn roll_back(&mut self, Checkpoint(length): Checkpoint) {
        for undo in self.trail.drain(length..).rev() {
            match undo {
                Undo::Restore(var, fact) => self.facts[var] = fact,
                Undo::Forget(expression) => {
                    self.available.remove(&expression);
                }
            }
        }
    }
}

fn exclude<T: Copy>(excluded: &mut Vec<T>, more: &[T]) {
    let room = MOST_EXCLUSIONS.saturating_sub(excluded.len());
    excluded.extend(more.iter().take(room));
}
