//! What is known, on the path being written, about each variable of the rules being compiled.
//!
//! A variable names a [`Slot`]. Once the code has evaluated a slot, later uses on that path take the result. The arms
//! of a branch must not see each other's values, so each is written inside `path`, which undoes what was learnt in
//! it.

use std::rc::Rc;

use nagare_ir::{Cont, Value};
use rustc_hash::FxHashMap;

use super::FunctionWriter;
use crate::atrs::system::{Symbol, Term};

/// A term of the source, compared by identity.
#[derive(Clone, Copy)]
pub struct ByAddress<'s>(pub &'s Term);

impl PartialEq for ByAddress<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for ByAddress<'_> {}

impl std::hash::Hash for ByAddress<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}

/// Holds one term, and learns more about it as the code evaluates it.
#[derive(Clone, Copy)]
pub struct Slot(usize);

#[derive(Clone)]
pub enum Known<'s> {
    /// No code has been written for it yet. At most one place on each path asks for it.
    Delayed(&'s Term, Rc<Env<'s>>),
    /// It may be a closure.
    Lazy(Value),
    /// A head normal form.
    Head(Value),
    Normal(Value),
    /// A plain term, in which calls are nodes.
    Raw(Value),
}

/// What has a value already in a rule that has fired.
#[derive(Clone, Default)]
pub struct Env<'s> {
    pub variables: FxHashMap<usize, Slot>,
    /// The annotated terms of its right side, and in a closure the selectors that it holds.
    pub parts: FxHashMap<ByAddress<'s>, Slot>,
}

impl<'s> Env<'s> {
    /// The slot of a term that needs no code of its own.
    pub fn slot(&self, term: &'s Term) -> Option<Slot> {
        if let Some(&slot) = self.parts.get(&ByAddress(term)) {
            return Some(slot);
        }
        self.variables.get(&term.variable()?).copied()
    }

    /// Gives a slot to a variable or another part.
    pub fn bind(&mut self, term: &'s Term, slot: Slot) {
        if let Some(variable) = term.variable()
            && term.annotation.is_none()
        {
            self.variables.insert(variable, slot);
        } else {
            self.parts.insert(ByAddress(term), slot);
        }
    }
}

/// Something that has been matched, or that call by value has computed, and need not compute again.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Computed {
    Apply(Symbol, Vec<Value>),
    /// An integer less a constant.
    Below(Value, i64),
    Equal(Value, Value),
}

/// How to take back one change to a scope.
enum Undo<'s> {
    Slot(Slot, Known<'s>),
    Computed(Computed),
}

#[derive(Default)]
pub struct Scope<'s> {
    slots: Vec<Known<'s>>,
    computed: FxHashMap<Computed, Value>,
    trail: Vec<Undo<'s>>,
}

impl<'s> Scope<'s> {
    pub fn slot(&mut self, known: Known<'s>) -> Slot {
        self.slots.push(known);
        Slot(self.slots.len() - 1)
    }

    pub fn known(&self, slot: Slot) -> Known<'s> {
        self.slots[slot.0].clone()
    }

    pub fn learn(&mut self, slot: Slot, known: Known<'s>) {
        let before = std::mem::replace(&mut self.slots[slot.0], known);
        self.trail.push(Undo::Slot(slot, before));
    }

    /// The term in a slot that is not delayed.
    pub fn value(&self, slot: Slot) -> Value {
        match self.slots[slot.0] {
            Known::Lazy(value) | Known::Head(value) | Known::Normal(value) | Known::Raw(value) => value,
            Known::Delayed(..) => unreachable!("only call by need delays a term"),
        }
    }

    pub fn note(&mut self, computed: Computed, value: Value) {
        if self.computed.insert(computed.clone(), value).is_none() {
            self.trail.push(Undo::Computed(computed));
        }
    }

    pub fn recall(&self, computed: &Computed) -> Option<Value> {
        self.computed.get(computed).copied()
    }
}

impl FunctionWriter<'_, '_> {
    /// Writes one of several paths from `start`. What is learnt on it is forgotten afterwards.
    pub(super) fn path(&mut self, start: Cont, code: impl FnOnce(&mut Self)) {
        let length = self.scope.trail.len();
        self.b.enter(start);
        code(self);
        for undo in self.scope.trail.drain(length..).rev() {
            match undo {
                Undo::Slot(slot, known) => self.scope.slots[slot.0] = known,
                Undo::Computed(computed) => {
                    self.scope.computed.remove(&computed);
                }
            }
        }
    }

    /// Computes something unless this path has it already.
    pub(super) fn once(&mut self, computed: Computed, code: impl FnOnce(&mut Self) -> Value) -> Value {
        if let Some(value) = self.scope.recall(&computed) {
            return value;
        }
        let value = code(self);
        self.scope.note(computed, value);
        value
    }
}
