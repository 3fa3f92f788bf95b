//! ℰ: σ and ρ, as the front end's [`State`] needs them to find the value of an expression.
//!
//! Expressions change nothing. So when `eof` has to wait, its whole statement is simply tried again later.

use cranelift_entity::EntityRef;
use nagare_frontend::dnnp::memory::Memory;
use nagare_frontend::dnnp::program::{ConstantId, Place, Root, VarId};
use nagare_frontend::dnnp::sequential::State;
use nagare_frontend::source::Span;

use super::World;
use super::machine::Machine;
use super::store::{BranchId, Channel, Environment, FIRST_CONSTANT, Location, Outch};
use crate::stop::Stop;

/// The world hears of new memory each time that it comes to this many bytes.
const RESERVED_AT_ONCE: u64 = 1 << 20;

/// Why a statement did not complete. It has had no effect.
pub(super) enum Halt {
    /// The paper's `wait`: this input channel is empty.
    Wait(Box<(Channel, Span)>),
    /// This output channel holds a whole burst.
    Pause(Box<Channel>),
    Stop(Box<Stop>),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Stop(Box::new(stop))
    }
}

/// A branch in the middle of a step.
pub(super) struct Running<'a, 'p> {
    pub machine: &'a mut Machine<'p>,
    pub id: BranchId,
    pub rho: &'a Environment<'p>,
    pub world: &'a mut dyn World,
}

impl Running<'_, '_> {
    pub fn channel(&mut self, place: &Place) -> Result<Channel, Halt> {
        let variable = place.variable().expect("a channel is a variable");
        Ok(Channel { location: self.locate(place)?, variable, is_element: !place.steps.is_empty() })
    }

    #[inline]
    pub fn trace(&mut self, span: Span, what: impl Fn(&Environment) -> String) {
        if self.machine.traces {
            let (position, number) =
                (self.machine.sources.position(span), self.machine.branches[self.id].number);
            self.world.trace(&format!("{position}: {}#{number} {}", self.rho.process.name, what(self.rho)));
        }
    }
}

impl State for Running<'_, '_> {
    type Halt = Halt;

    #[inline]
    fn location(&self, root: Root) -> Location {
        match root {
            Root::Variable(variable) => self.rho.location(variable),
            Root::Constant(constant) => Location { cell: FIRST_CONSTANT + constant.index(), offset: 0 },
        }
    }

    #[inline]
    fn memory(&self, cell: usize) -> &Memory {
        match cell.checked_sub(FIRST_CONSTANT) {
            Some(constant) => &self.machine.program.constants[ConstantId::new(constant)].memory,
            None => self.machine.store.memory(cell),
        }
    }

    #[inline]
    fn memory_mut(&mut self, cell: usize) -> &mut Memory {
        self.machine.store.memory_mut(cell)
    }

    fn eof(&mut self, channel: &Place, span: Span) -> Result<bool, Halt> {
        let c = self.channel(channel)?;
        let empty = self.machine.empty(c.location);
        if empty && !self.machine.store.input(c.location).ended {
            return Err(Halt::Wait(Box::new((c, span))));
        }
        Ok(empty)
    }

    fn allocate(&mut self, array: VarId, length: u64) -> Result<(), Halt> {
        let ty = &self.rho.process.variables[array].ty;
        let size = if ty.end().is_some() { size_of::<Outch>() as u64 } else { ty.data().size() };
        self.reserve(size.saturating_mul(length))?;
        self.machine.store.allocate(self.rho.location(array), ty, length as usize);
        Ok(())
    }

    fn reserve(&mut self, bytes: u64) -> Result<(), Halt> {
        self.machine.unreserved = self.machine.unreserved.saturating_add(bytes);
        if self.machine.unreserved >= RESERVED_AT_ONCE {
            self.machine.unreserved = 0;
            self.world.reserve(bytes)?;
        }
        Ok(())
    }

    fn error(&self, message: String, span: Span) -> Halt {
        Stop::Error { message, span }.into()
    }
}
