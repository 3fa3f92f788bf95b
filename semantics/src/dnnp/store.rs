//! The state σ, which maps locations to values, and the environment ρ, which maps variables to locations.

use std::collections::VecDeque;
use std::ops::Range;

use cranelift_entity::EntityRef;
use nagare_common::deadlock;
use nagare_frontend::dnnp::memory::Memory;
use nagare_frontend::dnnp::program::{
    Argument, Data, End, Process, Scalar, Stmt, StmtKind, Type, Value, VarId,
};
pub use nagare_frontend::dnnp::sequential::Location;
use nagare_manifest::data::{string_message, text_of};
use slab::Slab;

/// The cells from this one on are the program's constants, which are in no state.
pub const FIRST_CONSTANT: usize = usize::MAX / 2;

/// The main block or a branch of a `//`, as the machine numbers them.
pub type BranchId = usize;

/// ρ, for one call of one process, or for one branch of a `par` in it.
pub struct Environment<'p> {
    pub process: &'p Process,
    /// Absent for the main block.
    pub call: Option<&'p Stmt>,
    pub locations: Box<[Location]>,
    /// After a tail call: the parameters whose locations it has taken over from the caller.
    pub inherited: Option<Box<[u32]>>,
}

impl<'p> Environment<'p> {
    pub fn location(&self, variable: VarId) -> Location {
        self.locations[variable.index()]
    }

    pub fn name(&self, variable: VarId) -> &'p str {
        &self.process.variables[variable].name
    }

    /// Each location, and whether it ends with this call, as opposed to being lent to it.
    pub fn ownership(&self) -> impl Iterator<Item = (Location, bool)> {
        let arguments = match self.call.map(|call| &call.kind) {
            Some(StmtKind::Call(_, arguments)) => &arguments[..],
            _ => &[],
        };
        let owns = |index| {
            !matches!(arguments.get(index), Some(Argument::Place(_)))
                || self.inherited.as_ref().is_some_and(|inherited| inherited.contains(&(index as u32)))
        };
        self.locations.iter().enumerate().map(move |(index, &location)| (location, owns(index)))
    }
}

/// A channel, as a statement names it.
#[derive(Clone, Copy)]
pub struct Channel {
    pub location: Location,
    pub variable: VarId,
    /// Whether the variable is an array.
    pub is_element: bool,
}

impl Channel {
    pub fn name(self, rho: &Environment) -> String {
        deadlock::element(rho.name(self.variable), self.is_element.then_some(self.location.offset as usize))
    }
}

/// The other end of a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    None,
    Linked(Location),
    Port(usize),
}

#[derive(Clone)]
pub struct Inpch {
    /// Whole messages, one after another.
    pub buff: VecDeque<u8>,
    /// The paper's `c.cont`, present exactly when its `c.wait` is true.
    pub(super) cont: Option<BranchId>,
    /// Whether the stream ends after `buff`.
    pub ended: bool,
    pub peer: Peer,
}

#[derive(Clone)]
pub struct Outch {
    pub buff: VecDeque<u8>,
    pub closed: bool,
    /// How many values have gone into `buff`. A large one counts as several.
    pub load: usize,
    /// The writer pauses at this load.
    pub burst: usize,
    pub(super) paused: Option<BranchId>,
    pub peer: Peer,
    /// Whether no one can ever read the values, so that `buff` stays empty.
    pub is_dropped: bool,
}

/// A single channel is kept as an array of one.
#[derive(Clone)]
pub enum Cell {
    Data(Memory),
    Inpch(Box<[Inpch]>),
    Outch(Box<[Outch]>),
}

/// σ. Its vacant cells are the paper's l₀.
#[derive(Clone)]
pub struct Store {
    cells: Slab<Cell>,
    /// The first [`Outch::burst`] of each channel.
    burst: usize,
}

impl Store {
    pub(super) fn new(burst: usize) -> Store {
        Store { cells: Slab::new(), burst }
    }

    /// Dec⟦var x: τ⟧, with zero for the paper's ⊥. An array that is to be allocated has no elements yet.
    pub(super) fn declare(&mut self, ty: &Type) -> Location {
        let length = usize::from(matches!(ty, Type::Data(_) | Type::Channel(..)));
        Location { cell: self.cells.insert(self.zeros(ty, length)), offset: 0 }
    }

    /// The paper's `getloc`: a vacant location, which now holds `value`.
    pub(super) fn getloc(&mut self, scalar: Scalar, value: Value) -> Location {
        let location = self.declare(&scalar.into());
        self.memory_mut(location.cell).set(0, scalar, value);
        location
    }

    pub(super) fn allocate(&mut self, array: Location, ty: &Type, length: usize) {
        self.cells[array.cell] = self.zeros(ty, length);
    }

    fn zeros(&self, ty: &Type, length: usize) -> Cell {
        let (buff, peer, burst) = (VecDeque::new(), Peer::None, self.burst);
        match ty.end() {
            None => Cell::Data(Memory::zeros(ty.data().size().saturating_mul(length as u64))),
            Some(End::Read) => {
                Cell::Inpch(vec![Inpch { buff, cont: None, ended: false, peer }; length].into())
            }
            Some(End::Write) => {
                let d = Outch { buff, closed: false, load: 0, burst, paused: None, peer, is_dropped: false };
                Cell::Outch(vec![d; length].into())
            }
        }
    }

    pub(super) fn free(&mut self, location: Location) {
        self.cells.remove(location.cell);
    }

    /// Gives back the locations of a call that has returned.
    pub(super) fn release(&mut self, rho: &Environment) {
        for (location, _) in rho.ownership().filter(|&(_, owned)| owned) {
            self.free(location);
        }
    }

    /// Gives back the locations of a call that ends in a tail call, but for those that it passes on to `callee`.
    pub(super) fn hand_over(&mut self, caller: &Environment, callee: &mut Environment) {
        let mut inherited = Vec::new();
        for (location, _) in caller.ownership().filter(|&(_, owned)| owned) {
            let mut is_kept = false;
            for (index, (_, parameter)) in callee.process.parameters().enumerate() {
                let argument = callee.locations[index];
                if argument.cell != location.cell {
                    continue;
                }
                // Nothing else refers to a scalar, so a copy will do. That also frees the rest of an element's array.
                if let Some(scalar) = parameter.ty.scalar() {
                    callee.locations[index] = self.getloc(scalar, self.get(argument, scalar));
                    inherited.push(index as u32);
                } else if !is_kept {
                    // Only the first parameter that refers to it may own it, or it would be released twice.
                    is_kept = true;
                    inherited.push(index as u32);
                }
            }
            if !is_kept {
                self.free(location);
            }
        }
        callee.inherited = Some(inherited.into());
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        let bytes = self.cells.iter().map(|(_, cell)| match cell {
            Cell::Inpch(all) => all.iter().map(|c| c.buff.len()).sum(),
            Cell::Outch(all) => all.iter().map(|d| d.buff.len()).sum(),
            Cell::Data(_) => 0,
        });
        bytes.sum()
    }

    pub fn cell(&self, location: Location) -> &Cell {
        &self.cells[location.cell]
    }

    #[inline]
    pub(super) fn memory(&self, cell: usize) -> &Memory {
        let Cell::Data(memory) = &self.cells[cell] else { unreachable!("a channel is not a value") };
        memory
    }

    #[inline]
    pub(super) fn memory_mut(&mut self, cell: usize) -> &mut Memory {
        let Cell::Data(memory) = &mut self.cells[cell] else { unreachable!("a channel is not a value") };
        memory
    }

    pub fn get(&self, location: Location, scalar: Scalar) -> Value {
        self.memory(location.cell).get(location.offset, scalar)
    }

    /// The value of a variable, as a message.
    pub fn message(&self, location: Location, data: &Data) -> Vec<u8> {
        message(self.memory(location.cell), location.offset, data)
    }

    /// The reverse of [`Store::message`].
    pub(super) fn deliver(&mut self, Location { cell, offset }: Location, data: &Data, message: &[u8]) {
        match data {
            Data::String => text_of(message).clone_into(self.memory_mut(cell).string_mut(offset)),
            _ => self.memory_mut(cell).write(offset, message),
        }
    }

    /// The channels that a variable of this type has.
    pub fn channels(&self, variable: Location, ty: &Type) -> impl Iterator<Item = Location> + use<> {
        self.offsets(variable, ty).map(move |offset| Location { offset, ..variable })
    }

    /// Those of its channels.
    pub(super) fn offsets(&self, variable: Location, ty: &Type) -> Range<u64> {
        let count = match (ty, self.cell(variable)) {
            (Type::Channels(..), Cell::Inpch(all)) => all.len(),
            (Type::Channels(..), Cell::Outch(all)) => all.len(),
            _ => usize::from(ty.end().is_some()),
        };
        variable.offset..variable.offset + count as u64
    }

    pub fn input(&self, c: Location) -> &Inpch {
        let Cell::Inpch(all) = self.cell(c) else { unreachable!("the checker admits only an inpch here") };
        &all[c.offset as usize]
    }

    pub fn output(&self, d: Location) -> &Outch {
        let Cell::Outch(all) = self.cell(d) else { unreachable!("the checker admits only an outch here") };
        &all[d.offset as usize]
    }

    pub(super) fn inpch(&mut self, c: Location) -> &mut Inpch {
        let Cell::Inpch(all) = &mut self.cells[c.cell] else {
            unreachable!("the checker admits only an inpch here")
        };
        &mut all[c.offset as usize]
    }

    pub(super) fn outch(&mut self, d: Location) -> &mut Outch {
        let Cell::Outch(all) = &mut self.cells[d.cell] else {
            unreachable!("the checker admits only an outch here")
        };
        &mut all[d.offset as usize]
    }

    /// connect(c ← d) = c.buff := append(c.buff, d); d := ε
    pub(super) fn connect(&mut self, c: Location, d: Location) {
        let Some((Cell::Inpch(inputs), Cell::Outch(outputs))) = self.cells.get2_mut(c.cell, d.cell) else {
            unreachable!("a link joins an inpch and an outch")
        };
        let (c, d) = (&mut inputs[c.offset as usize], &mut outputs[d.offset as usize]);
        if c.buff.is_empty() {
            std::mem::swap(&mut c.buff, &mut d.buff);
        } else {
            c.buff.append(&mut d.buff);
        }
        (c.ended, d.load) = (d.closed, 0);
    }
}

/// The value at `offset`, as a message.
pub(super) fn message(memory: &Memory, offset: u64, data: &Data) -> Vec<u8> {
    if *data == Data::String {
        return string_message(memory.string(offset));
    }
    let mut bytes = vec![0; data.size() as usize];
    memory.read(offset, &mut bytes);
    bytes
}
