//! Where each slot is in the frame.
//!
//! ```text
//! header | a word for each argument | homes | channels, arrays, lent scalars and temporaries | what is saved
//! ```
//!
//! A *home* takes a copy of an argument that a tail call would otherwise leave behind in its caller's frame. The last
//! part is added by closure conversion. An array of channels, or one without a constant size, has only its address here.

use nagare_ir::routines::network as routines;
use nagare_ir::{Arith, Op, Value};
use nagare_manifest::network::{Address, CHANNEL_SIZE, Channels, End, HEADER_SIZE};

use super::Emitter;
use super::state::{Key, zero};
use crate::dnnp::lower::plan::{Binding, Expr, Kind, Node, Parameter, Slot, Slots};
use crate::dnnp::program::Scalar;
use crate::source::Span;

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
                homes.end += size(&slots[parameter.slot]);
            }
        }
        homes
    }
}

fn size(kind: &Kind) -> u64 {
    match kind {
        Kind::Scalar(_) | Kind::Sized(_) | Kind::Channels(_) => WORD,
        Kind::Block(data) => data.size().next_multiple_of(WORD),
        Kind::Channel(_) => CHANNEL_SIZE,
    }
}

impl<'p> Emitter<'_, 'p> {
    pub fn location(&self, slot: Slot) -> Address {
        self.locations[&slot]
    }

    /// The channels of which it has this end through `slot`.
    pub fn channels(&self, slot: Slot, end: End) -> Vec<Channels> {
        match self.slots[slot] {
            Kind::Channels(_) => self.portions.get(&(slot, end)).cloned().unwrap_or_default(),
            _ => vec![Channels::One(self.location(slot))],
        }
    }

    /// Gives the offset.
    pub fn reserve(&mut self, bytes: u64) -> u64 {
        self.unit.size += bytes;
        self.unit.size - bytes
    }

    /// Stores `value` in a word of the frame that is for this alone, and gives the offset.
    pub fn temporary(&mut self, value: Value) -> u64 {
        let offset = self.reserve(WORD);
        self.store_at(self.frame, offset, Scalar::Integer, value);
        offset
    }

    pub fn address(&mut self, slot: Slot) -> Value {
        self.resolve(self.location(slot))
    }

    pub fn resolve(&mut self, address: Address) -> Value {
        match address {
            Address::Within(offset) => self.b.arith(Arith::Add, self.frame, Value::Int(offset as i64)),
            Address::Through(offset) => self.load(self.frame, offset, Scalar::Integer),
        }
    }

    pub fn bind(&mut self, Binding { slot, path, end }: &Binding) {
        let address = self.path(path);
        let word = self.temporary(address);
        self.locations.insert(*slot, Address::Through(word));
        if let Some(array) = path.root.filter(|_| end.is_some()) {
            self.arrays.insert(*slot, array);
        }
    }

    pub fn declare(&mut self, slots: &[Slot], body: &'p Node) {
        let slots: Vec<_> = slots.iter().copied().filter(|&slot| self.mentioned.contains(&slot)).collect();
        let outer = self.owned.len();
        for &slot in &slots {
            match self.slots[slot] {
                Kind::Scalar(scalar)
                    if !self.pinned.contains(&slot) && self.state.registers.len() < self.most_registers =>
                {
                    self.set(Key::Scalar(slot), zero(scalar));
                }
                _ => self.declare_in_frame(slot),
            }
        }
        self.node(body);
        for slot in slots {
            self.state.registers.remove(&Key::Scalar(slot));
        }
        self.free_owned(outer);
        self.owned.truncate(outer);
    }

    fn declare_in_frame(&mut self, slot: Slot) {
        let kind = &self.slots[slot];
        let offset = self.reserve(size(kind));
        let (location, is_owned) = match kind {
            Kind::Scalar(_) => (Address::Within(offset), false),
            Kind::Block(data) => (Address::Within(offset), data.has_strings()),
            Kind::Channel(_) => (Address::Within(offset), true),
            Kind::Sized(_) | Kind::Channels(_) => (Address::Through(offset), true),
        };
        self.locations.insert(slot, location);
        self.owned.extend(is_owned.then_some(slot));
        let address = self.resolve(Address::Within(offset));
        match kind {
            Kind::Channel(_) => self.b.effect(Op::Runtime(&routines::OPEN), &[address]),
            _ => self.clear(address, size(kind) / WORD),
        }
        if let Kind::Channel(_) | Kind::Channels(_) = kind {
            for end in [End::Read, End::Write] {
                self.portions
                    .insert((slot, end), vec![Channels::All { array: location, since: self.next_point() }]);
                self.unit.holds.extend(self.channels(slot, end).into_iter().map(|channels| (channels, end)));
            }
        }
    }

    pub fn allocate(&mut self, array: Slot, length: &Expr, span: Span) {
        let Address::Through(offset) = self.location(array) else { unreachable!("it is outside the frame") };
        let (length, site) = (self.expr(length), Value::Int(self.site(span).into()));
        let variable = self.resolve(Address::Within(offset));
        if let Kind::Sized(element) = &self.slots[array] {
            let element = Value::Int(self.lowering.type_number(element) as i64);
            self.attempt(&routines::NEW_ARRAY, &[self.worker, variable, length, element, site]);
        } else {
            self.attempt(&routines::NEW_CHANNELS, &[self.worker, variable, length, site]);
        }
    }

    /// Frees what it owns, from the slot at `first` on.
    pub fn free_owned(&mut self, first: usize) {
        for index in first..self.owned.len() {
            let slot = self.owned[index];
            let address = self.address(slot);
            match &self.slots[slot] {
                Kind::Channel(_) => self.b.effect(Op::Runtime(&routines::DISCARD), &[self.worker, address]),
                Kind::Block(data) => {
                    let data = Value::Int(self.lowering.type_number(data) as i64);
                    self.b.effect(Op::Runtime(&routines::FREE_STRINGS), &[self.worker, address, data]);
                }
                _ => self.b.effect(Op::Runtime(&routines::FREE_ARRAY), &[self.worker, address]),
            }
        }
    }
}
