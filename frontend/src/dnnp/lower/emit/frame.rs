//! Where each slot is in the frame.
//!
//! ```text
//! header | a word for each argument | homes | channels, arrays, lent scalars and temporaries | what is saved
//! ```
//!
//! A *home* takes a copy of an argument that a tail call would otherwise leave behind in its caller's frame. The last
//! part is added by closure conversion.

use nagare_ir::routines::network as routines;
use nagare_ir::{Arith, Op, Type, Value};
use nagare_manifest::network::{Address, CHANNEL_SIZE, End, HEADER_SIZE};

use super::Emitter;
use super::state::Key;
use crate::dnnp::lower::plan::{Kind, Node, Parameter, Slot, Slots};

pub const WORD: u64 = 8;

pub fn argument_offset(index: usize) -> u64 {
    HEADER_SIZE + index as u64 * WORD
}

pub struct Homes {
    /// For each parameter, if it has one.
    pub offsets: Vec<Option<u64>>,
    pub end: u64,
}

impl Homes {
    pub fn new(parameters: &[Parameter], slots: &Slots) -> Homes {
        let mut homes = Homes { offsets: Vec::new(), end: argument_offset(parameters.len()) };
        for parameter in parameters {
            homes.offsets.push(parameter.has_home.then_some(homes.end));
            if parameter.has_home {
                homes.end += size(slots[parameter.slot]);
            }
        }
        homes
    }
}

fn size(kind: Kind) -> u64 {
    match kind {
        Kind::Scalar(_) => WORD,
        Kind::Array(_, length) => WORD * u64::from(length),
        Kind::Channel(_) => CHANNEL_SIZE,
    }
}

impl<'p> Emitter<'_, 'p> {
    pub fn location(&self, slot: Slot) -> Address {
        self.locations[&slot]
    }

    fn reserve(&mut self, bytes: u64) -> Address {
        let location = Address::Within(self.unit.size);
        self.unit.size += bytes;
        location
    }

    /// Stores `value` in a word of the frame that is for this alone.
    pub fn temporary(&mut self, value: Value) -> Address {
        let location = self.reserve(WORD);
        let address = self.resolve(location);
        self.b.effect(Op::Store(0), &[address, value]);
        location
    }

    pub fn address(&mut self, slot: Slot) -> Value {
        self.resolve(self.location(slot))
    }

    pub fn resolve(&mut self, address: Address) -> Value {
        match address {
            Address::Within(offset) => self.b.arith(Arith::Add, self.frame, Value::Int(offset as i64)),
            Address::Through(offset) => self.b.op(Op::Load(Type::Int, offset as i32), &[self.frame]),
        }
    }

    pub fn declare(&mut self, slots: &[Slot], body: &'p Node) {
        let slots: Vec<_> = slots.iter().copied().filter(|&slot| self.mentioned.contains(&slot)).collect();
        let outer_channels = self.channels.len();
        for &slot in &slots {
            let kind = self.slots[slot];
            let zero = if kind.ty() == Type::Real { Value::real(0.0) } else { Value::Int(0) };
            if let Kind::Scalar(_) = kind
                && !self.pinned.contains(&slot)
                && self.state.registers.len() < self.most_registers
            {
                self.set(Key::Scalar(slot), zero);
                continue;
            }
            let location = self.reserve(size(kind));
            self.locations.insert(slot, location);
            let address = self.address(slot);
            match kind {
                Kind::Scalar(_) => self.b.effect(Op::Store(0), &[address, zero]),
                Kind::Array(_, length) => {
                    self.b.effect(Op::Runtime(&routines::CLEAR), &[address, Value::Int(length.into())]);
                }
                Kind::Channel(_) => {
                    self.unit.holds.extend([End::Read, End::Write].map(|end| (location, end)));
                    self.b.effect(Op::Runtime(&routines::OPEN), &[address]);
                    self.channels.push(slot);
                }
            }
        }
        self.node(body);
        for slot in slots {
            self.state.registers.remove(&Key::Scalar(slot));
        }
        self.discard_channels(outer_channels);
        self.channels.truncate(outer_channels);
    }

    /// Frees the declared channels from the one at `first` on.
    pub fn discard_channels(&mut self, first: usize) {
        for index in first..self.channels.len() {
            let channel = self.address(self.channels[index]);
            self.b.effect(Op::Runtime(&routines::DISCARD), &[self.worker, channel]);
        }
    }
}
