//! Expressions, conditions and places.

use nagare_ir::routines::network as routines;
use nagare_ir::{self as ir, Arith, Compare, Op, Type, Value};
use nagare_manifest::fault::Fault;

use super::plan::{Expr, Kind, Place, Slot};
use super::range::Range;
use super::state::{Edge, Key, Known, State};
use super::unit::{Emitter, WORD};
use crate::dnnp::program::{self as source, Binary, Unary};
use crate::source::Span;

const SURROGATES: std::ops::Range<i64> = 0xD800..0xE000;

/// A place, once its index has been checked.
pub enum Target {
    Register(Slot),
    Memory(Value, Type),
}

/// The comparison and, for integers, its negation.
fn comparisons(op: Binary) -> Option<[Compare; 2]> {
    use Compare::*;
    Some(match op {
        Binary::Equal => [Eq, Ne],
        Binary::NotEqual => [Ne, Eq],
        Binary::Less => [Lt, Ge],
        Binary::LessOrEqual => [Le, Gt],
        Binary::Greater => [Gt, Le],
        Binary::GreaterOrEqual => [Ge, Lt],
        _ => return None,
    })
}

/// The comparison that holds with the operands swapped.
fn mirrored(op: Compare) -> Compare {
    match op {
        Compare::Lt => Compare::Gt,
        Compare::Le => Compare::Ge,
        Compare::Gt => Compare::Lt,
        Compare::Ge => Compare::Le,
        other => other,
    }
}

impl State {
    /// Notes that `expr` is within `range`, if it is a variable in a register.
    fn narrow(&mut self, expr: &Expr, range: Range) {
        if let Some(known) = expr.variable().and_then(|slot| self.registers.get_mut(&Key::Scalar(slot))) {
            known.range = known.range.meet(range);
        }
    }
}

impl Emitter<'_, '_> {
    pub fn target(&mut self, place: &Place) -> Target {
        let (slot, kind) = (place.slot, self.slots[place.slot]);
        let (Some((expr, span)), Kind::Array(_, length)) = (&place.index, kind) else {
            if self.state.registers.contains_key(&Key::Scalar(slot)) {
                return Target::Register(slot);
            }
            return Target::Memory(self.address(slot), kind.ty());
        };
        let (index, bounds) = (self.expr(expr), Range::new(0, i64::from(length) - 1));
        if !index.range.is_within(bounds) {
            let is_inside = self.b.compare(Compare::Below, index.value, Value::Int(length.into()));
            self.check(is_inside, Fault::Index { index: 0, length }, index.value, *span);
            self.state.narrow(expr, bounds);
        }
        let array = self.address(slot);
        let offset = self.b.arith(Arith::ShiftLeft, index.value, Value::Int(WORD.ilog2().into()));
        Target::Memory(self.b.arith(Arith::Add, array, offset), kind.ty())
    }

    pub fn store(&mut self, target: Target, known: Known) {
        match target {
            Target::Register(slot) => self.set(Key::Scalar(slot), known),
            Target::Memory(address, _) => self.b.effect(Op::Store(0), &[address, known.value]),
        }
    }

    fn check(&mut self, condition: Value, fault: Fault, operand: Value, span: Span) {
        let otherwise = self.fault(fault, operand, span);
        self.b.require(condition, otherwise);
    }

    fn is_real(&self, known: Known) -> bool {
        self.b.fun.type_of(known.value) == Type::Real
    }

    pub fn expr(&mut self, expr: &Expr) -> Known {
        match expr {
            Expr::Constant(source::Value::Real(number)) => Value::real(*number).into(),
            Expr::Constant(value) => Known::integer(value.to_bits() as i64),
            Expr::Place(place) => match self.target(place) {
                Target::Register(slot) => self.state.registers[&Key::Scalar(slot)],
                Target::Memory(address, ty) => self.b.op(Op::Load(ty, 0), &[address]).into(),
            },
            Expr::Unary(op, operand, span) => {
                let operand = self.expr(operand);
                self.unary(*op, operand, *span)
            }
            Expr::Binary(op, left, right, span) => {
                let (a, b) = self.operands(left, right);
                match comparisons(*op) {
                    Some([op, _]) => Known::new(self.b.compare(op, a.value, b.value), Range::TRUTH),
                    None if self.is_real(a) => self.real_arithmetic(*op, a.value, b.value, *span).into(),
                    None => self.arithmetic(*op, a, b, *span),
                }
            }
            Expr::And(..) | Expr::Or(..) | Expr::Eof(_) => {
                let [yes, no] = self.condition(expr);
                self.truth(yes, no)
            }
            Expr::Split(generator) => {
                let generator = self.address(*generator);
                self.b.op(Op::Runtime(&routines::SPLIT), &[generator]).into()
            }
            Expr::Letter(index) => {
                let index = self.expr(&Expr::slot(*index)).value;
                self.b.op(Op::Runtime(&routines::LETTER), &[self.worker, index]).into()
            }
        }
    }

    fn operands(&mut self, left: &Expr, right: &Expr) -> (Known, Known) {
        let a = self.expr(left);
        let (held, b) = (self.hold(a.value), self.expr(right));
        (Known { value: self.take_back(held), ..a }, b)
    }

    /// The edges on which it holds, and those on which it does not.
    pub fn condition(&mut self, expr: &Expr) -> [Vec<Edge>; 2] {
        match expr {
            Expr::Unary(Unary::Not, operand, _) => {
                let [yes, no] = self.condition(operand);
                [no, yes]
            }
            Expr::And(left, right) | Expr::Or(left, right) => {
                let mut edges = self.condition(left);
                if self.join(std::mem::take(&mut edges[usize::from(matches!(expr, Expr::Or(..)))])) {
                    edges.iter_mut().zip(self.condition(right)).for_each(|(edges, more)| edges.extend(more));
                }
                edges
            }
            Expr::Eof(reading) => self.eof(reading).map(|edge| vec![edge]),
            Expr::Binary(op, left, right, _) if let Some([holds, fails]) = comparisons(*op) => {
                let (a, b) = self.operands(left, right);
                if self.is_real(a) {
                    let truth = self.b.compare(holds, a.value, b.value);
                    return self.outcomes(truth);
                }
                let narrowed =
                    |op| Some((a.range.given(op, b.range)?, b.range.given(mirrored(op), a.range)?));
                let ranges = [narrowed(holds), narrowed(fails)];
                let truth = match ranges {
                    [Some(_), Some(_)] => self.b.compare(holds, a.value, b.value),
                    [yes, _] => Value::Int(yes.is_some().into()),
                };
                let mut edges = self.outcomes(truth);
                for (edges, ranges) in edges.iter_mut().zip(ranges) {
                    if let ([Edge(_, state)], Some((a, b))) = (&mut edges[..], ranges) {
                        state.narrow(left, a);
                        state.narrow(right, b);
                    }
                }
                edges
            }
            _ => {
                let truth = self.expr(expr).value;
                self.outcomes(truth)
            }
        }
    }

    fn outcomes(&mut self, truth: Value) -> [Vec<Edge>; 2] {
        match truth {
            Value::Int(0) => [Vec::new(), vec![self.edge()]],
            Value::Int(_) => [vec![self.edge()], Vec::new()],
            _ => self.split(truth).map(|edge| vec![edge]),
        }
    }

    fn unary(&mut self, op: Unary, operand: Known, span: Span) -> Known {
        let (x, zero) = (operand.value, Value::Int(0));
        let op = match op {
            Unary::Ord => return operand,
            Unary::Not => return Known::new(self.b.arith(Arith::Xor, x, Value::Int(1)), Range::TRUTH),
            Unary::Negate if !self.is_real(operand) => {
                return self.arithmetic(Binary::Subtract, Known::integer(0), operand, span);
            }
            Unary::Abs if !self.is_real(operand) => {
                let negated = self.arithmetic(Binary::Subtract, Known::integer(0), operand, span);
                let larger = self.arithmetic(Binary::Max, operand, negated, span);
                return Known::new(larger.value, larger.range.meet(Range::new(0, i64::MAX)));
            }
            Unary::Chr => {
                let is_in_range = self.b.compare(Compare::Below, x, Value::Int(char::MAX as i64 + 1));
                self.check(is_in_range, Fault::NoCharacter(0), x, span);
                let offset = self.b.arith(Arith::Sub, x, Value::Int(SURROGATES.start));
                let last = Value::Int(SURROGATES.end - SURROGATES.start - 1);
                let is_no_surrogate = self.b.compare(Compare::Below, last, offset);
                self.check(is_no_surrogate, Fault::NoCharacter(0), x, span);
                return Known::new(x, operand.range.meet(Range::new(0, char::MAX as i64)));
            }
            Unary::Trunc => {
                for (op, bound) in [(Compare::Ge, i64::MIN as f64), (Compare::Lt, -(i64::MIN as f64))] {
                    let fits = self.b.compare(op, x, Value::real(bound));
                    self.check(fits, Fault::Overflow, zero, span);
                }
                Op::Unary(ir::Unary::RealToInt)
            }
            Unary::Negate => Op::Unary(ir::Unary::Neg),
            Unary::Abs => Op::Unary(ir::Unary::Abs),
            Unary::Real => Op::Unary(ir::Unary::IntToReal),
            Unary::Sqrt => Op::Unary(ir::Unary::Sqrt),
            Unary::Sin => Op::Runtime(&routines::SIN),
            Unary::Cos => Op::Runtime(&routines::COS),
            Unary::Exp => Op::Runtime(&routines::EXP),
            Unary::Ln => Op::Runtime(&routines::LN),
        };
        self.b.op(op, &[x]).into()
    }

    fn real_arithmetic(&mut self, op: Binary, a: Value, b: Value, span: Span) -> Value {
        let op = match op {
            Binary::Add => Arith::Add,
            Binary::Subtract => Arith::Sub,
            Binary::Multiply => Arith::Mul,
            Binary::Divide => {
                if !matches!(b, Value::Real(bits) if f64::from_bits(bits) != 0.0) {
                    let is_divisor = self.b.compare(Compare::Ne, b, Value::real(0.0));
                    self.check(is_divisor, Fault::DivisionByZero, Value::Int(0), span);
                }
                Arith::Div
            }
            _ => {
                let takes_right =
                    self.b.compare(if op == Binary::Min { Compare::Lt } else { Compare::Gt }, b, a);
                return self.b.op(Op::Select, &[takes_right, b, a]);
            }
        };
        self.b.arith(op, a, b)
    }

    fn arithmetic(&mut self, op: Binary, a: Known, b: Known, span: Span) -> Known {
        let (x, y) = (a.range, b.range);
        let (op, range) = match op {
            Binary::Add => (Arith::Add, x.plus(y)),
            Binary::Subtract => (Arith::Sub, x.minus(y)),
            Binary::Multiply => (Arith::Mul, x.times(y)),
            Binary::Min => (Arith::Min, Range { low: x.low.min(y.low), high: x.high.min(y.high) }),
            Binary::Max => (Arith::Max, Range { low: x.low.max(y.low), high: x.high.max(y.high) }),
            _ => return self.divide(op == Binary::Mod, a, b, span),
        };
        if range.is_within(Range::ANY) {
            return Known::new(self.b.arith(op, a.value, b.value), range);
        }
        let overflow = self.fault(Fault::Overflow, Value::Int(0), span);
        Known::new(self.b.checked(op, a.value, b.value, overflow), range.meet(Range::ANY))
    }

    fn divide(&mut self, is_mod: bool, a: Known, b: Known, span: Span) -> Known {
        let range =
            if is_mod { a.range.remainder(b.range) } else { a.range.quotient(b.range).meet(Range::ANY) };
        let power = b.range.constant().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1);
        let op = if is_mod { Arith::Rem } else { Arith::Div };
        let value = match power.filter(|_| a.range.low >= 0) {
            Some(power) if is_mod => self.b.arith(Arith::And, a.value, Value::Int(power - 1)),
            Some(power) => self.b.arith(Arith::ShiftRight, a.value, Value::Int(power.ilog2().into())),
            None if let Some((factor, shift)) =
                b.range.constant().and_then(|divisor| a.range.reciprocal(divisor)) =>
            {
                let scaled = self.b.arith(Arith::Mul, a.value, Value::Int(factor));
                let quotient = self.b.arith(Arith::ShiftRight, scaled, Value::Int(shift));
                let multiple = self.b.arith(Arith::Mul, quotient, b.value);
                if is_mod { self.b.arith(Arith::Sub, a.value, multiple) } else { quotient }
            }
            None if !b.range.contains(0) && !b.range.contains(-1) => self.b.arith(op, a.value, b.value),
            None => {
                // One test sends both 0 and -1 out of line.
                let (awkward, result) = (self.b.cold_cont(&[]), self.b.cont(&[Type::Int]));
                let successor = self.b.arith(Arith::Add, b.value, Value::Int(1));
                let is_plain = self.b.compare(Compare::Below, Value::Int(1), successor);
                self.b.require(is_plain, awkward);
                let plain = self.b.arith(op, a.value, b.value);
                self.b.jump(result, &[plain]);
                self.b.enter(awkward);
                self.check(b.value, Fault::DivisionByZero, Value::Int(0), span);
                let zero = Known::integer(0);
                let by_minus_one =
                    if is_mod { zero } else { self.arithmetic(Binary::Subtract, zero, a, span) };
                self.b.jump(result, &[by_minus_one.value]);
                self.b.receive(result)
            }
        };
        Known::new(value, range)
    }
}
