//! What is in registers at the point being emitted, and how control flow merges that.
//!
//! ```text
//! if c then x := 1 else skip        both edges are kept open, with x = 1 and x = v0;
//!                                   `join` gives the continuation after them a parameter for x
//! ```

use std::collections::BTreeMap;

use nagare_ir::{Cont, Op, Type, Value};
use nagare_manifest::network::{Address, End};

use super::Emitter;
use crate::dnnp::lower::plan::Slot;
use crate::dnnp::program::Scalar;

/// What a register can hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Fuel,
    Scalar(Slot),
    Cursor(Slot, End),
    Limit(Slot, End),
    /// Of the last send on a channel that is looped back. The address is 0 if that is not known.
    LastAddress(Slot),
    LastValue(Slot),
    /// The value of a condition or a receive, while the ways to it merge.
    Result,
    /// Of a message that goes a part at a time: the address of the rest, and its size.
    Pointer,
    Left,
    /// How many of the branches that a `par` has started still wait.
    Waiting,
}

#[derive(Clone, Default)]
pub struct State {
    pub registers: BTreeMap<Key, Value>,
    /// A channel whose cursor is known to be short of its limit, since `eof` has just said so.
    pub has_value: Option<Slot>,
}

/// The most values that wait in registers while others are computed.
const MOST_HELD: usize = 32;

/// A value that waits while others are computed.
pub enum Held {
    Register(Value),
    Frame(Address, Type),
}

/// A continuation whose exit is still open, and the state at its end.
pub struct Edge {
    pub cont: Cont,
    pub state: State,
}

pub fn zero(scalar: Scalar) -> Value {
    if scalar.reads_as() == Scalar::Real { Value::real(0.0) } else { Value::Int(0) }
}

impl Emitter<'_, '_> {
    pub fn get(&self, key: Key) -> Value {
        self.state.registers[&key]
    }

    pub fn set(&mut self, key: Key, value: Value) {
        self.state.registers.insert(key, value);
    }

    /// A long list or a deep nest of operands waits in the frame, so that few values are alive at once.
    pub fn hold(&mut self, value: Value) -> Held {
        self.held += 1;
        match value.var() {
            Some(var) if self.held > MOST_HELD => {
                Held::Frame(Address::Within(self.temporary(value)), self.b.fun.vars[var].ty)
            }
            _ => Held::Register(value),
        }
    }

    pub fn take_back(&mut self, held: Held) -> Value {
        self.held -= 1;
        match held {
            Held::Register(value) => value,
            Held::Frame(location, ty) => {
                let address = self.resolve(location);
                self.b.op(Op::Load(ty, 0), &[address])
            }
        }
    }

    pub fn edge(&self) -> Edge {
        Edge { cont: self.b.current(), state: self.state.clone() }
    }

    /// Branches on `condition`, and gives the edges on which it holds and does not.
    pub fn split(&mut self, condition: Value) -> [Edge; 2] {
        let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
        self.b.branch(condition, yes, no);
        [yes, no].map(|cont| Edge { cont, state: self.state.clone() })
    }

    /// Goes on from where the edges meet. With none, it goes on in code that cannot be reached, and says so.
    pub fn join(&mut self, mut edges: Vec<Edge>) -> bool {
        let Some(Edge { cont: last, state }) = edges.pop() else {
            let nowhere = self.b.cont(&[]);
            self.b.enter(nowhere);
            return false;
        };
        self.b.enter(last);
        self.state = state;
        if edges.is_empty() {
            return true;
        }
        let mut keys = Vec::new();
        for (key, value) in &self.state.registers {
            if edges.iter().any(|Edge { state, .. }| state.registers[key] != *value) {
                keys.push(*key);
            }
        }
        if edges.iter().any(|edge| edge.state.has_value != self.state.has_value) {
            self.state.has_value = None;
        }
        let merge = self.merge_point(&keys);
        for Edge { cont, state } in edges {
            self.b.enter(cont);
            self.b.jump(merge, &keys.iter().map(|key| state.registers[key]).collect::<Vec<_>>());
        }
        self.b.enter(merge);
        true
    }

    /// Goes on in a new continuation that has `keys` as its parameters, and that others may jump to.
    pub fn merge_point(&mut self, keys: &[Key]) -> Cont {
        let types: Vec<_> = keys.iter().map(|&key| self.b.fun.type_of(self.get(key))).collect();
        let merge = self.b.cont(&types);
        self.jump(merge, keys);
        self.b.enter(merge);
        for (&key, param) in keys.iter().zip(self.b.params(merge)) {
            self.set(key, param);
        }
        merge
    }

    pub fn jump(&mut self, to: Cont, keys: &[Key]) {
        let values: Vec<_> = keys.iter().map(|&key| self.get(key)).collect();
        self.b.jump(to, &values);
    }

    /// Emits `cont`, which must end in an exit, and then goes on from here as if nothing had happened.
    pub fn aside(&mut self, cont: Cont, emit: impl FnOnce(&mut Self)) {
        let Edge { cont: here, state } = self.edge();
        self.b.enter(cont);
        emit(self);
        self.b.enter(here);
        self.state = state;
    }
}
