//! What is known, on the path being written, about each variable of the rules in hand.

use std::rc::Rc;

use nagare_ir::{Cont, Value};
use rustc_hash::FxHashMap;

use super::Function;
use crate::atrs::system::{Symbol, Term};

/// A term of the source, compared by identity.
#[derive(Clone, Copy)]
pub struct Key<'s>(pub &'s Term);

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Key<'_> {}

impl std::hash::Hash for Key<'_> {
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

/// The variables of a rule that has fired, and the normal forms of the annotated terms of its right side.
#[derive(Clone, Default)]
pub struct Env<'s> {
    pub variables: FxHashMap<usize, Slot>,
    pub annotated: FxHashMap<Key<'s>, Slot>,
}

impl<'s> Env<'s> {
    /// The slot of a term that needs no code of its own.
    pub fn slot(&self, term: &'s Term) -> Option<Slot> {
        let annotated = term.annotation.and_then(|_| self.annotated.get(&Key(term)));
        annotated.or_else(|| self.variables.get(&term.variable()?)).copied()
    }

    pub fn bind(&mut self, term: &'s Term, slot: Slot) {
        match term.variable().filter(|_| term.annotation.is_none()) {
            Some(variable) => self.variables.insert(variable, slot),
            None => self.annotated.insert(Key(term), slot),
        };
    }
}

/// Something that call by value has computed, and need not compute again.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Computed {
    Apply(Symbol, Vec<Value>),
    /// An integer less a constant.
    Below(Value, i64),
    Equal(Value, Value),
}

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
        self.trail.push(Undo::Slot(slot, std::mem::replace(&mut self.slots[slot.0], known)));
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

impl Function<'_, '_> {
    /// Writes one of several paths from `start`. What is learnt on it is forgotten afterwards.
    pub(super) fn path(&mut self, start: Cont, code: impl FnOnce(&mut Self)) {
        let length = self.scope.trail.len();
        self.b.enter(start);
        code(self);
        for undo in self.scope.trail.drain(length..).rev() {
            match undo {
                Undo::Slot(slot, known) => self.scope.slots[slot.0] = known,
                Undo::Computed(computed) => _ = self.scope.computed.remove(&computed),
            }
        }
    }

    /// Computes something unless this path has it already.
    pub(super) fn once(&mut self, computed: Computed, code: impl FnOnce(&mut Self) -> Value) -> Value {
        self.scope.recall(&computed).unwrap_or_else(|| {
            let value = code(self);
            self.scope.note(computed, value);
            value
        })
    }
}
