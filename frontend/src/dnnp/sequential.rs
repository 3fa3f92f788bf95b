//! ℰ, the value of an expression, and the statements that only work on variables.
//!
//! The interpreter runs these, and so does the checker, for a constant. Expressions change nothing, and a statement here
//! evaluates all of its own before it stores. So when `eof` has to wait, the statement is simply tried again later.

use nagare_common::values;
use nagare_manifest::fault::Fault;

use super::memory::Memory;
use super::program::{Expr, ExprKind, For, OfText, Piece, Place, Root, Scalar, Step, Update, Value, VarId};
use crate::source::Span;

/// Arrays are copied this many bytes at a time.
const PART: u64 = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// The number of a variable's [`Memory`], or of a channel.
    pub cell: usize,
    pub offset: u64,
}

/// The state σ, as seen through an environment ρ.
pub trait State {
    /// Why a statement did not complete.
    type Halt;

    fn location(&self, root: Root) -> Location;

    fn memory(&self, cell: usize) -> &Memory;

    fn memory_mut(&mut self, cell: usize) -> &mut Memory;

    fn eof(&mut self, channel: &Place, span: Span) -> Result<bool, Self::Halt>;

    /// See [`Update::Allocate`].
    fn allocate(&mut self, array: VarId, length: u64) -> Result<(), Self::Halt>;

    /// Asks whether there is room for this many more bytes.
    fn reserve(&mut self, bytes: u64) -> Result<(), Self::Halt>;

    fn error(&self, message: String, span: Span) -> Self::Halt;

    #[cold]
    fn fault(&self, fault: Fault, span: Span) -> Self::Halt {
        self.error(fault.to_string(), span)
    }

    fn evaluate(&mut self, expr: &Expr) -> Result<Value, Self::Halt> {
        let value = match &expr.kind {
            ExprKind::Constant(value) => Ok(*value),
            ExprKind::Place(place) => {
                let Location { cell, offset } = self.locate(place)?;
                Ok(self.memory(cell).get(offset, scalar_of(place)))
            }
            ExprKind::Unary(operation, operand) => operation.apply(self.evaluate(operand)?),
            ExprKind::Binary(operation, left, right) => {
                operation.apply(self.evaluate(left)?, self.evaluate(right)?)
            }
            ExprKind::Function(function, arguments) => {
                let values = arguments.iter().map(|argument| self.evaluate(argument));
                Ok((function.apply)(&values.collect::<Result<Vec<_>, _>>()?))
            }
            ExprKind::And(left, right) => Ok(Value::Boolean(self.holds(left)? && self.holds(right)?)),
            ExprKind::Or(left, right) => Ok(Value::Boolean(self.holds(left)? || self.holds(right)?)),
            ExprKind::Eof(channel) => Ok(Value::Boolean(self.eof(channel, expr.span)?)),
            ExprKind::Text(of_text) => Ok(Value::Integer(self.of_text(of_text, expr.span)?)),
        };
        value.map_err(|fault| self.fault(fault, expr.span))
    }

    fn holds(&mut self, condition: &Expr) -> Result<bool, Self::Halt> {
        Ok(self.evaluate(condition)?.to_bits() != 0)
    }

    fn integer(&mut self, expr: &Expr) -> Result<i64, Self::Halt> {
        Ok(self.evaluate(expr)?.to_bits() as i64)
    }

    /// For an element of an array of channels, the offset is its index.
    #[inline]
    fn locate(&mut self, place: &Place) -> Result<Location, Self::Halt> {
        let mut location = self.location(place.root);
        for step in &place.steps {
            location.offset += match step {
                Step::Field { offset } => *offset,
                Step::Index { index, length, size, span } => {
                    let (index, length) = (self.integer(index)?, self.integer(length)?);
                    if !(0..length).contains(&index) {
                        return Err(self.fault(Fault::Index { index, length }, *span));
                    }
                    index as u64 * size
                }
            };
        }
        Ok(location)
    }

    fn string(&self, location: Location) -> &[u8] {
        self.memory(location.cell).string(location.offset)
    }

    fn set(&mut self, location: Location, scalar: Scalar, value: Value) {
        self.memory_mut(location.cell).set(location.offset, scalar, value);
    }

    fn of_text(&mut self, of_text: &OfText, span: Span) -> Result<i64, Self::Halt> {
        Ok(match of_text {
            OfText::Length(text) => {
                let text = self.locate(text)?;
                self.string(text).len() as i64
            }
            OfText::Byte(text, index) => {
                let (text, index) = (self.locate(text)?, self.integer(index)?);
                let (text, outside) = (self.string(text), |length| Fault::Index { index, length });
                (*text.get(index as usize).ok_or_else(|| self.fault(outside(text.len() as i64), span))?)
                    .into()
            }
            OfText::Compare(left, right) => {
                let (left, right) = (self.locate(left)?, self.locate(right)?);
                self.string(left).cmp(self.string(right)) as i64
            }
            OfText::Position(part, text, from) => {
                let (part, text, from) = (self.locate(part)?, self.locate(text)?, self.integer(from)?);
                values::position(self.string(part), self.string(text), from as usize)
            }
        })
    }

    fn assign(&mut self, places: &[Place], exprs: &[Expr]) -> Result<(), Self::Halt> {
        if let ([place], [expr]) = (places, exprs) {
            let (location, value) = (self.locate(place)?, self.evaluate(expr)?);
            self.set(location, scalar_of(place), value);
            return Ok(());
        }
        let locations = places.iter().map(|place| self.locate(place)).collect::<Result<Vec<_>, _>>()?;
        let values = exprs.iter().map(|expr| self.evaluate(expr)).collect::<Result<Vec<_>, _>>()?;
        for ((place, location), value) in places.iter().zip(locations).zip(values) {
            self.set(location, scalar_of(place), value);
        }
        Ok(())
    }

    /// Gives the counter of a `for` its first value or its next, and says whether there is one.
    fn count(&mut self, each: &For, is_first: bool) -> Result<bool, Self::Halt> {
        let counter = self.location(Root::Variable(each.counter));
        let next = if is_first {
            i128::from(self.integer(&each.first)?)
        } else {
            let present = self.memory(counter.cell).get(counter.offset, Scalar::Integer).to_bits() as i64;
            i128::from(present) + if each.is_down { -1 } else { 1 }
        };
        let last = i128::from(self.integer(&each.last)?);
        let goes_on = if each.is_down { next >= last } else { next <= last };
        if goes_on {
            self.set(counter, Scalar::Integer, Value::Integer(next as i64));
        }
        Ok(goes_on)
    }

    fn update(&mut self, update: &Update, span: Span) -> Result<(), Self::Halt> {
        match update {
            Update::Allocate(array, length) => {
                let length = self.integer(length)?;
                self.allocate(*array, length as u64)?;
            }
            Update::SameLength(first, second) => {
                let (first, second) = (self.integer(first)?, self.integer(second)?);
                if first != second {
                    return Err(self.fault(Fault::UnequalLengths(first, second), span));
                }
            }
            Update::Copy { to, from, count, size } => {
                let (to, from, size) =
                    (self.locate(to)?, self.locate(from)?, self.integer(count)? as u64 * size);
                let mut part = Vec::new();
                for done in (0..size).step_by(PART as usize) {
                    part.resize(PART.min(size - done) as usize, 0);
                    self.reserve(part.len() as u64)?;
                    self.memory(from.cell).read(from.offset + done, &mut part);
                    self.memory_mut(to.cell).write(to.offset + done, &part);
                }
            }
            Update::Clear(text) => {
                let Location { cell, offset } = self.locate(text)?;
                self.memory_mut(cell).string_mut(offset).clear();
            }
            Update::Append(text, piece) => {
                let (Location { cell, offset }, piece) = (self.locate(text)?, self.piece(piece)?);
                self.reserve(piece.len() as u64)?;
                self.memory_mut(cell).string_mut(offset).extend(piece);
            }
            Update::Parse(number, scalar, text) => {
                let text = self.locate(text)?;
                let word = values::number(*scalar, self.string(text))
                    .map_err(|message| self.error(message, span))?;
                self.set(self.location(Root::Variable(*number)), *scalar, Value::from_bits(*scalar, word));
            }
        }
        Ok(())
    }

    fn piece(&mut self, piece: &Piece) -> Result<Vec<u8>, Self::Halt> {
        let mut bytes = Vec::new();
        match piece {
            Piece::Whole(text) => {
                let text = self.locate(text)?;
                bytes.extend(self.string(text));
            }
            Piece::Part(text, from, count) => {
                let (text, from, count) = (self.locate(text)?, self.integer(from)?, self.integer(count)?);
                bytes.extend(values::part(self.string(text), from as usize, count as usize));
            }
            Piece::Shown(value) => values::print_plain(value.ty, self.evaluate(value)?.to_bits(), &mut bytes),
            Piece::Fixed(real, decimals) => {
                let (real, decimals) = (self.evaluate(real)?.to_bits(), self.integer(decimals)?);
                values::print_fixed(f64::from_bits(real), decimals as u16, &mut bytes);
            }
        }
        Ok(bytes)
    }
}

fn scalar_of(place: &Place) -> Scalar {
    place.ty.scalar().expect("the place is that of a scalar")
}
