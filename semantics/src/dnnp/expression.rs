//! ℰ: the value of an expression.
//!
//! Expressions change nothing. So when `eof` has to wait, its whole statement is simply tried again later.

use nagare_frontend::dnnp::program::{Expr, ExprKind, Place, Type, Value, VarId};
use nagare_frontend::source::Span;
use nagare_manifest::fault::Fault;

use super::machine::Machine;
use super::store::{Environment, Location, Peer};
use crate::stop::Stop;

/// Why a statement did not complete. It has had no effect.
pub(super) enum Halt {
    /// The paper's `wait`: this input channel is empty.
    Wait(VarId, Span),
    /// This output channel holds a whole burst.
    Pause(VarId),
    Stop(Box<Stop>),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Stop(Box::new(stop))
    }
}

#[cold]
pub(super) fn fault(fault: Fault, span: Span) -> Halt {
    Stop::Error { message: fault.to_string(), span }.into()
}

impl<'p> Machine<'p> {
    pub(super) fn evaluate(&mut self, expr: &Expr, rho: &Environment) -> Result<Value, Halt> {
        let at_fault = |problem| fault(problem, expr.span);
        Ok(match &expr.kind {
            ExprKind::Constant(value) => *value,
            ExprKind::Place(place) => {
                let location = self.locate(place, rho)?;
                self.store.get(location)
            }
            ExprKind::Unary(operation, operand) => {
                operation.apply(self.evaluate(operand, rho)?).map_err(at_fault)?
            }
            ExprKind::Binary(operation, left, right) => {
                operation.apply(self.evaluate(left, rho)?, self.evaluate(right, rho)?).map_err(at_fault)?
            }
            ExprKind::Function(function, arguments) => {
                let mut values = smallvec::SmallVec::<[Value; 3]>::new();
                for argument in arguments {
                    values.push(self.evaluate(argument, rho)?);
                }
                (function.apply)(&values)
            }
            ExprKind::And(left, right) => Value::Boolean(self.holds(left, rho)? && self.holds(right, rho)?),
            ExprKind::Or(left, right) => Value::Boolean(self.holds(left, rho)? || self.holds(right, rho)?),
            ExprKind::Eof(channel) => {
                let c = rho.location(*channel);
                let empty = self.empty(c);
                if empty && !self.store.inpch(c).ended {
                    return Err(Halt::Wait(*channel, expr.span));
                }
                Value::Boolean(empty)
            }
        })
    }

    pub(super) fn holds(&mut self, condition: &Expr, rho: &Environment) -> Result<bool, Halt> {
        Ok(matches!(self.evaluate(condition, rho)?, Value::Boolean(true)))
    }

    #[inline]
    pub(super) fn locate(&mut self, place: &Place, rho: &Environment) -> Result<Location, Halt> {
        let mut location = rho.location(place.variable);
        if let Some(index) = &place.index {
            let ty = rho.process.variables[place.variable].ty;
            let (Value::Integer(index), Type::Array(_, length)) = (self.evaluate(index, rho)?, ty) else {
                unreachable!("an integer indexes an array")
            };
            let inside = u32::try_from(index).ok().filter(|&index| index < length);
            location.index = inside.ok_or_else(|| fault(Fault::Index { index, length }, place.span))?;
        }
        Ok(location)
    }

    /// empty(c), after taking whatever a link has ready. That spares the wait which θ₁ would undo at once.
    pub(super) fn empty(&mut self, c: Location) -> bool {
        let input = self.store.inpch(c);
        if input.buff.is_empty()
            && let Peer::Linked(d) = input.peer
        {
            self.store.connect(c, d);
            self.unpause(d);
        }
        self.store.inpch(c).buff.is_empty()
    }
}
