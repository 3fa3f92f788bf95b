//! What is known at a point of a function, from the code that dominates it.
//!
//! A cell can change shape, and the collector can put its value in its place. So nothing is recorded about a term
//! that may be a cell, except that it has turned out not to be one.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::{FunId, Kinds, Op, Pattern, Value, Values, Var};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Op(Op),
    Call(FunId),
}

#[derive(Clone, Default)]
pub struct Fact {
    /// The variable is this value.
    pub equals: Option<Value>,
    pub is_no_cell: bool,
    /// If not empty, the term matches one of these.
    pub one_of: Vec<Pattern>,
    pub none_of: Vec<Pattern>,
    /// Numbers that it is not.
    pub unequal: Vec<i64>,
}

enum Undo {
    Fact(Var, Fact),
    Available((Operation, Values)),
}

#[derive(Default)]
pub struct Facts {
    facts: SecondaryMap<Var, Fact>,
    available: FxHashMap<(Operation, Values), Values>,
    trail: Vec<Undo>,
}

impl Facts {
    pub fn of(&self, var: Var) -> &Fact {
        &self.facts[var]
    }

    pub fn learn(&mut self, var: Var, change: impl FnOnce(&mut Fact)) {
        self.trail.push(Undo::Fact(var, self.facts[var].clone()));
        change(&mut self.facts[var]);
    }

    pub fn equate(&mut self, var: Value, value: Value) {
        if let Some(var) = var.var().filter(|_| var != value) {
            self.learn(var, |fact| fact.equals = Some(value));
        }
    }

    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(next) = value.var().and_then(|var| self.facts[var].equals) {
            value = next;
        }
        value
    }

    pub fn may_be_cell(&self, var: Var, kinds: Kinds) -> bool {
        kinds.meets(Kinds::CELL) && !self.facts[var].is_no_cell
    }

    /// The results of an operation that has been done already.
    pub fn results(&self, operation: Operation, args: &[Value]) -> Option<Values> {
        let results = self.available.get(&(operation, args.into()))?;
        Some(results.iter().map(|&result| self.resolve(result)).collect())
    }

    pub fn provide(&mut self, operation: Operation, args: &[Value], results: Values) {
        let key = (operation, Values::from(args));
        if !self.available.contains_key(&key) {
            self.available.insert(key.clone(), results);
            self.trail.push(Undo::Available(key));
        }
    }

    /// A point to come back to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for undo in self.trail.drain(mark..).rev() {
            match undo {
                Undo::Fact(var, fact) => self.facts[var] = fact,
                Undo::Available(key) => _ = self.available.remove(&key),
            }
        }
    }
}
