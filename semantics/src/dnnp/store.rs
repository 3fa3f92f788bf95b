//! The state σ, which maps locations to values, and the environment ρ, which maps variables to locations.

use std::collections::VecDeque;

use cranelift_entity::EntityRef;
use nagare_frontend::dnnp::program::{Argument, Process, Scalar, Stmt, StmtKind, Type, Value, VarId};
use slab::Slab;

use super::array::Array;

/// The main block or a branch of a `//`, as the machine numbers them.
pub type BranchId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    cell: u32,
    /// Which element, if the cell is an array.
    pub index: u32,
}

impl Location {
    /// Whether the two are one variable, or parts of one array.
    pub fn shares_cell(self, other: Location) -> bool {
        self.cell == other.cell
    }
}

/// ρ, for one call of one process.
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

/// The other end of a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    None,
    Linked(Location),
    Port(usize),
}

#[derive(Clone)]
pub struct Inpch {
    pub buff: VecDeque<u64>,
    /// The paper's `c.cont`, present exactly when its `c.wait` is true.
    pub(super) cont: Option<BranchId>,
    /// Whether the stream ends after `buff`.
    pub ended: bool,
    pub peer: Peer,
}

#[derive(Clone)]
pub struct Outch {
    pub buff: VecDeque<u64>,
    pub closed: bool,
    /// The writer pauses when `buff` is this long.
    pub burst: usize,
    pub(super) paused: Option<BranchId>,
    pub peer: Peer,
    /// If no one can ever read the values: how many there would be in `buff`, which stays empty.
    pub dropped: Option<usize>,
}

#[derive(Clone)]
pub enum Cell {
    Scalar(Value),
    Array(Scalar, Array),
    Inpch(Box<Inpch>),
    Outch(Box<Outch>),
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

    /// Dec⟦var x: τ⟧, with zero for the paper's ⊥.
    pub(super) fn declare(&mut self, ty: Type) -> Location {
        let (buff, peer) = (VecDeque::new(), Peer::None);
        self.getloc(match ty {
            Type::Scalar(scalar) => Cell::Scalar(Value::zero(scalar)),
            Type::Array(scalar, length) => Cell::Array(scalar, Array::zeros(length as usize)),
            Type::Inpch(_) => Cell::Inpch(Box::new(Inpch { buff, cont: None, ended: false, peer })),
            Type::Outch(_) => Cell::Outch(Box::new(Outch {
                buff,
                closed: false,
                burst: self.burst,
                paused: None,
                peer,
                dropped: None,
            })),
        })
    }

    /// The paper's `getloc`: a vacant location, which now holds `cell`.
    pub(super) fn getloc(&mut self, cell: Cell) -> Location {
        let cell = u32::try_from(self.cells.insert(cell)).expect("memory runs out before cell numbers do");
        Location { cell, index: 0 }
    }

    /// Gives back the locations of a call that has returned.
    pub(super) fn release(&mut self, rho: &Environment) {
        for (location, _) in rho.ownership().filter(|&(_, owned)| owned) {
            self.cells.remove(location.cell as usize);
        }
    }

    /// Gives back the locations of a call that ends in a tail call, but for those that it passes on to `callee`.
    pub(super) fn hand_over(&mut self, caller: &Environment, callee: &mut Environment) {
        let mut inherited = Vec::new();
        for (location, _) in caller.ownership().filter(|&(_, owned)| owned) {
            let mut is_kept = false;
            for (index, (_, parameter)) in callee.process.parameters().enumerate() {
                let argument = callee.locations[index];
                if !argument.shares_cell(location) {
                    continue;
                }
                // Nothing else refers to a scalar, so a copy will do. That also frees the rest of an element's array.
                if let Type::Scalar(_) = parameter.ty {
                    callee.locations[index] = self.getloc(Cell::Scalar(self.get(argument)));
                    inherited.push(index as u32);
                } else if !is_kept {
                    // Only the first parameter that refers to it may own it, or it would be released twice.
                    is_kept = true;
                    inherited.push(index as u32);
                }
            }
            if !is_kept {
                self.cells.remove(location.cell as usize);
            }
        }
        callee.inherited = Some(inherited.into());
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        let values = self.cells.iter().map(|(_, cell)| match cell {
            Cell::Inpch(c) => c.buff.len(),
            Cell::Outch(d) => d.buff.len(),
            Cell::Scalar(_) | Cell::Array(..) => 0,
        });
        values.sum::<usize>() * size_of::<u64>()
    }

    pub fn cell(&self, location: Location) -> &Cell {
        &self.cells[location.cell as usize]
    }

    pub fn get(&self, location: Location) -> Value {
        match self.cell(location) {
            Cell::Scalar(value) => *value,
            Cell::Array(scalar, words) => Value::from_bits(*scalar, words.get(location.index as usize)),
            _ => unreachable!("a channel is not a value"),
        }
    }

    pub(super) fn set(&mut self, location: Location, value: Value) {
        match &mut self.cells[location.cell as usize] {
            Cell::Scalar(old) => *old = value,
            Cell::Array(_, words) => words.set(location.index as usize, value.to_bits()),
            _ => unreachable!("a channel is not a value"),
        }
    }

    pub(super) fn inpch(&mut self, c: Location) -> &mut Inpch {
        match &mut self.cells[c.cell as usize] {
            Cell::Inpch(c) => c,
            _ => unreachable!("the checker admits only an inpch here"),
        }
    }

    pub(super) fn outch(&mut self, d: Location) -> &mut Outch {
        match &mut self.cells[d.cell as usize] {
            Cell::Outch(d) => d,
            _ => unreachable!("the checker admits only an outch here"),
        }
    }

    /// connect(c ← d) = c.buff := append(c.buff, d); d := ε
    pub(super) fn connect(&mut self, c: Location, d: Location) {
        let Some((Cell::Inpch(c), Cell::Outch(d))) = self.cells.get2_mut(c.cell as usize, d.cell as usize)
        else {
            unreachable!("a link joins an inpch and an outch")
        };
        if c.buff.is_empty() {
            std::mem::swap(&mut c.buff, &mut d.buff);
        } else {
            c.buff.append(&mut d.buff);
        }
        c.ended = d.closed;
    }
}
