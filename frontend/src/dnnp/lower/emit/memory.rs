//! Places and their addresses, loads and stores of each size, and copies.

use nagare_ir::network::Narrow;
use nagare_ir::network::Op::{Constants, LoadNarrow, StoreNarrow};
use nagare_ir::routines::network as routines;
use nagare_ir::{Arith, Compare, Op, Type, Value};
use nagare_manifest::data::STRING_LENGTH;
use nagare_manifest::fault::Fault;

use super::Emitter;
use super::frame::WORD;
use super::state::Key;
use crate::dnnp::lower::plan::{Expr, Path, Place, Slot, Step};
use crate::dnnp::program::Scalar;
use crate::source::Span;

/// Up to this many bytes are copied or cleared without a call.
pub const FEW_BYTES: i64 = 64;

/// A place, once its indices have been checked.
pub enum Target {
    Register(Slot),
    Memory(Value, Scalar),
}

fn narrow(scalar: Scalar) -> Option<Narrow> {
    match scalar {
        Scalar::Integer | Scalar::Real => None,
        Scalar::Boolean | Scalar::Byte => Some(Narrow::Byte),
        Scalar::Int16 => Some(Narrow::Int16),
        Scalar::Int32 => Some(Narrow::Int32),
        Scalar::Char | Scalar::Uint32 => Some(Narrow::Uint32),
        Scalar::Single => Some(Narrow::Single),
    }
}

impl Emitter<'_, '_> {
    /// That of a scalar, or the unit of a channel.
    pub fn scalar(&self, slot: Slot) -> Scalar {
        self.slots[slot].scalar().expect("it holds or carries scalars")
    }

    pub fn target(&mut self, place: &Place) -> Target {
        match place {
            Place::Variable(slot) if self.state.registers.contains_key(&Key::Scalar(*slot)) => {
                Target::Register(*slot)
            }
            Place::Variable(slot) => Target::Memory(self.address(*slot), self.scalar(*slot)),
            Place::Part(path, scalar) => Target::Memory(self.path(path), *scalar),
        }
    }

    pub fn store(&mut self, target: Target, value: Value) {
        match target {
            Target::Register(slot) => self.set(Key::Scalar(slot), value),
            Target::Memory(address, scalar) => self.store_at(address, 0, scalar, value),
        }
    }

    fn offset(&mut self, address: Value, offset: u64) -> Value {
        if offset == 0 { address } else { self.b.arith(Arith::Add, address, Value::Int(offset as i64)) }
    }

    pub fn load(&mut self, address: Value, offset: u64, scalar: Scalar) -> Value {
        let ty = if scalar == Scalar::Real { Type::Real } else { Type::Int };
        if let (None, Ok(offset)) = (narrow(scalar), i32::try_from(offset)) {
            return self.b.op(Op::Load(ty, offset), &[address]);
        }
        let address = self.offset(address, offset);
        self.b
            .op(narrow(scalar).map_or(Op::Load(ty, 0), |narrow| Op::Network(LoadNarrow(narrow))), &[address])
    }

    pub fn store_at(&mut self, address: Value, offset: u64, scalar: Scalar, value: Value) {
        if let (None, Ok(offset)) = (narrow(scalar), i32::try_from(offset)) {
            return self.b.effect(Op::Store(offset), &[address, value]);
        }
        let address = self.offset(address, offset);
        self.b.effect(
            narrow(scalar).map_or(Op::Store(0), |narrow| Op::Network(StoreNarrow(narrow))),
            &[address, value],
        );
    }

    fn root(&mut self, path: &Path) -> Value {
        match path.root {
            Some(slot) => self.address(slot),
            None => self.network(Constants, &[self.worker]),
        }
    }

    pub fn path(&mut self, path: &Path) -> Value {
        // The root is found as late as can be, so that it does not wait in a register while an index is computed.
        let mut address = None;
        for step in &path.steps {
            let held = address.map(|address| self.hold(address));
            let index = if let Step::Index { index, .. } | Step::Byte(index, _) = step {
                self.expr(index)
            } else {
                Value::Int(0)
            };
            if let Step::Index { length, span, .. } = step {
                let length = self.expr(length);
                self.check_index(index, length, *span);
            }
            let start = match held {
                Some(held) => self.take_back(held),
                None => self.root(path),
            };
            address = Some(match *step {
                Step::Offset(offset) => self.offset(start, offset),
                Step::Index { size, .. } => self.element(start, index, size),
                Step::Bytes => self.load(start, 0, Scalar::Integer),
                Step::Byte(_, span) => {
                    let length = self.load(start, STRING_LENGTH, Scalar::Integer);
                    self.check_index(index, length, span);
                    let bytes = self.load(start, 0, Scalar::Integer);
                    self.element(bytes, index, 1)
                }
            });
        }
        address.unwrap_or_else(|| self.root(path))
    }

    fn check_index(&mut self, index: Value, length: Value, span: Span) {
        let is_inside = self.b.compare(Compare::Below, index, length);
        self.check(is_inside, Fault::Index { index: 0, length: 0 }, &[index, length], span);
    }

    pub fn element(&mut self, array: Value, index: Value, size: u64) -> Value {
        let offset = match size {
            1 => index,
            _ if size.is_power_of_two() => {
                self.b.arith(Arith::ShiftLeft, index, Value::Int(size.ilog2().into()))
            }
            _ => self.b.arith(Arith::Mul, index, Value::Int(size as i64)),
        };
        self.b.arith(Arith::Add, array, offset)
    }

    pub fn clear(&mut self, address: Value, words: u64) {
        if words * WORD > FEW_BYTES as u64 {
            return self.b.effect(Op::Runtime(&routines::CLEAR), &[address, Value::Int(words as i64)]);
        }
        for word in 0..words {
            self.store_at(address, word * WORD, Scalar::Integer, Value::Int(0));
        }
    }

    pub fn copy(&mut self, to: Value, from: Value, bytes: Value) {
        let Value::Int(bytes @ ..=FEW_BYTES) = bytes else {
            return self.b.effect(Op::Runtime(&routines::COPY), &[to, from, bytes]);
        };
        let mut done = 0;
        for scalar in [Scalar::Integer, Scalar::Uint32, Scalar::Int16, Scalar::Byte] {
            while done + scalar.size() as u64 <= bytes as u64 {
                let value = self.load(from, done, scalar);
                self.store_at(to, done, scalar, value);
                done += scalar.size() as u64;
            }
        }
    }

    pub fn parse(&mut self, scalar: Scalar, text: &Path, span: Span) -> Value {
        let (text, site, word) = (self.path(text), Value::Int(self.site(span).into()), self.reserve(WORD));
        let routine = if scalar == Scalar::Real { &routines::PARSE_REAL } else { &routines::PARSE_INTEGER };
        let variable = self.offset(self.frame, word);
        self.attempt(routine, &[self.worker, variable, text, site]);
        self.load(variable, 0, scalar)
    }

    pub fn copy_between(&mut self, to: &Path, from: &Path, bytes: &Expr) {
        let to = self.path(to);
        let (to, from, bytes) = (self.hold(to), self.path(from), self.expr(bytes));
        let to = self.take_back(to);
        self.copy(to, from, bytes);
    }
}
