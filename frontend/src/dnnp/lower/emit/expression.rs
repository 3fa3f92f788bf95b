//! Expressions and conditions. Every check is emitted, and the pass `remove_checks` drops those that cannot fail.

use nagare_ir::routines::network as routines;
use nagare_ir::{self as ir, Arith, Compare, Op, Type, Value};
use nagare_manifest::fault::Fault;

use super::Emitter;
use super::memory::Target;
use super::state::{Edge, Key};
use crate::dnnp::lower::plan::Expr;
use crate::dnnp::program::{self as source, Binary, Unary};
use crate::source::Span;

const SURROGATES: std::ops::Range<i64> = 0xD800..0xE000;

fn comparison(op: Binary) -> Option<Compare> {
    match op {
        Binary::Equal => Some(Compare::Eq),
        Binary::NotEqual => Some(Compare::Ne),
        Binary::Less => Some(Compare::Lt),
        Binary::LessOrEqual => Some(Compare::Le),
        Binary::Greater => Some(Compare::Gt),
        Binary::GreaterOrEqual => Some(Compare::Ge),
        _ => None,
    }
}

/// Whether it is such as `i + 1`.
fn is_step(expr: &Expr) -> bool {
    matches!(expr, Expr::Binary(Binary::Add, _, right, _) if matches!(**right, Expr::Constant(source::Value::Integer(1))))
}

impl Emitter<'_, '_> {
    pub fn check(&mut self, condition: Value, fault: Fault, operands: &[Value], span: Span) {
        let otherwise = self.fault(fault, operands, span);
        self.b.require(condition, otherwise);
    }

    fn is_real(&self, value: Value) -> bool {
        self.b.fun.type_of(value) == Type::Real
    }

    pub fn expr(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Constant(source::Value::Real(number)) => Value::real(*number),
            Expr::Constant(value) => Value::Int(value.to_bits() as i64),
            Expr::Place(place) => match self.target(place) {
                Target::Register(slot) => self.state.registers[&Key::Scalar(slot)],
                Target::Memory(address, scalar) => self.load(address, 0, scalar),
            },
            Expr::Unary(op, operand, span) => {
                let operand = self.expr(operand);
                self.unary(*op, operand, *span)
            }
            Expr::Binary(op, left, right, span) => {
                let (a, b) = self.operands(left, right);
                match comparison(*op) {
                    Some(op) => self.b.compare(op, a, b),
                    None if self.is_real(a) => self.real_arithmetic(*op, a, b, *span),
                    None if *op == Binary::Mod && is_step(left) && b.var().is_some() => {
                        self.wrap_round(a, b, *span)
                    }
                    None => self.arithmetic(*op, a, b, *span),
                }
            }
            Expr::Routine(routine, arguments) => {
                let values = self.values(arguments);
                self.b.op(Op::Runtime(routine), &values)
            }
            Expr::And(..) | Expr::Or(..) | Expr::Eof(..) => {
                let [yes, no] = self.condition(expr);
                self.truth(yes, no)
            }
            Expr::Split(generator) => {
                let generator = self.address(*generator);
                self.b.op(Op::Runtime(&routines::SPLIT), &[generator])
            }
            Expr::Address(path) => self.path(path),
            Expr::Parse(scalar, text, span) => self.parse(*scalar, text, *span),
        }
    }

    pub fn values(&mut self, exprs: &[Expr]) -> Vec<Value> {
        let mut held = Vec::new();
        for expr in exprs {
            let value = self.expr(expr);
            held.push(self.hold(value));
        }
        held.into_iter().map(|held| self.take_back(held)).collect()
    }

    fn operands(&mut self, left: &Expr, right: &Expr) -> (Value, Value) {
        let a = self.expr(left);
        let (held, b) = (self.hold(a), self.expr(right));
        (self.take_back(held), b)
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
                // The right side is reached where the left of an `and` holds, or that of an `or` does not.
                let undecided = if matches!(expr, Expr::And(..)) { 0 } else { 1 };
                if self.join(std::mem::take(&mut edges[undecided])) {
                    let [yes, no] = self.condition(right);
                    edges[0].extend(yes);
                    edges[1].extend(no);
                }
                edges
            }
            Expr::Eof(reading, binding) => {
                if let Some(binding) = binding {
                    self.bind(binding);
                }
                self.eof(reading).map(|edge| vec![edge])
            }
            _ => {
                let truth = self.expr(expr);
                self.outcomes(truth)
            }
        }
    }

    /// Merges the outcomes of a condition into its value.
    pub fn truth(&mut self, yes: Vec<Edge>, no: Vec<Edge>) -> Value {
        let mut edges = Vec::new();
        for (outcome, truth) in [(yes, 1), (no, 0)] {
            for mut edge in outcome {
                edge.state.registers.insert(Key::Result, Value::Int(truth));
                edges.push(edge);
            }
        }
        self.join(edges);
        self.state.registers.remove(&Key::Result).unwrap_or(Value::Int(0))
    }

    fn outcomes(&mut self, truth: Value) -> [Vec<Edge>; 2] {
        match truth {
            Value::Int(0) => [Vec::new(), vec![self.edge()]],
            Value::Int(_) => [vec![self.edge()], Vec::new()],
            _ => self.split(truth).map(|edge| vec![edge]),
        }
    }

    fn unary(&mut self, op: Unary, x: Value, span: Span) -> Value {
        let zero = Value::Int(0);
        let op = match op {
            Unary::Ord => return x,
            Unary::Not => return self.b.arith(Arith::Xor, x, Value::Int(1)),
            Unary::Negate if !self.is_real(x) => return self.arithmetic(Binary::Subtract, zero, x, span),
            Unary::Abs if !self.is_real(x) => {
                let has_opposite = self.b.compare(Compare::Ne, x, Value::Int(i64::MIN));
                self.check(has_opposite, Fault::Overflow, &[], span);
                Op::Unary(ir::Unary::IntAbs)
            }
            Unary::Chr => {
                let is_in_range = self.b.compare(Compare::Below, x, Value::Int(char::MAX as i64 + 1));
                self.check(is_in_range, Fault::NoCharacter(0), &[x], span);
                let offset = self.b.arith(Arith::Sub, x, Value::Int(SURROGATES.start));
                let last = Value::Int(SURROGATES.end - SURROGATES.start - 1);
                let is_no_surrogate = self.b.compare(Compare::Below, last, offset);
                self.check(is_no_surrogate, Fault::NoCharacter(0), &[x], span);
                return x;
            }
            Unary::Trunc => {
                for (op, bound) in [(Compare::Ge, i64::MIN as f64), (Compare::Lt, -(i64::MIN as f64))] {
                    let fits = self.b.compare(op, x, Value::real(bound));
                    self.check(fits, Fault::Overflow, &[], span);
                }
                Op::Unary(ir::Unary::RealToInt)
            }
            Unary::Check(bound) => {
                let (low, high) = bound.range().into_inner();
                for (op, limit) in [(Compare::Ge, low), (Compare::Le, high)] {
                    let fits = self.b.compare(op, x, Value::Int(limit));
                    self.check(fits, Fault::Outside(bound, 0), &[x], span);
                }
                return x;
            }
            Unary::Complement => return self.b.arith(Arith::Xor, x, Value::Int(-1)),
            Unary::Floor | Unary::Ceil | Unary::Round => return self.round(op, x, span),
            Unary::PopCount => Op::Unary(ir::Unary::PopCount),
            Unary::Single => Op::Unary(ir::Unary::ToSingle),
            Unary::Negate => Op::Unary(ir::Unary::Neg),
            Unary::Abs => Op::Unary(ir::Unary::Abs),
            Unary::Real => Op::Unary(ir::Unary::IntToReal),
            Unary::Sqrt => Op::Unary(ir::Unary::Sqrt),
        };
        self.b.op(op, &[x])
    }

    /// Truncates, and then adds or takes 1 by what was cut off, which is exact.
    fn round(&mut self, op: Unary, x: Value, span: Span) -> Value {
        let mut whole = self.unary(Unary::Trunc, x, span);
        let kept = self.b.op(Op::Unary(ir::Unary::IntToReal), &[whole]);
        let rest = self.b.arith(Arith::Sub, x, kept);
        let steps: &[_] = match op {
            Unary::Floor => &[(Compare::Lt, 0.0, Arith::Sub)],
            Unary::Ceil => &[(Compare::Gt, 0.0, Arith::Add)],
            _ => &[(Compare::Ge, 0.5, Arith::Add), (Compare::Le, -0.5, Arith::Sub)],
        };
        for &(test, bound, step) in steps {
            let is_due = self.b.compare(test, rest, Value::real(bound));
            whole = self.b.arith(step, whole, is_due);
        }
        whole
    }

    fn real_arithmetic(&mut self, op: Binary, a: Value, b: Value, span: Span) -> Value {
        let op = match op {
            Binary::Add => Arith::Add,
            Binary::Subtract => Arith::Sub,
            Binary::Multiply => Arith::Mul,
            Binary::Divide => {
                if !matches!(b, Value::Real(bits) if f64::from_bits(bits) != 0.0) {
                    let is_divisor = self.b.compare(Compare::Ne, b, Value::real(0.0));
                    self.check(is_divisor, Fault::DivisionByZero, &[], span);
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

    fn arithmetic(&mut self, op: Binary, a: Value, b: Value, span: Span) -> Value {
        let op = match op {
            Binary::Add => Arith::Add,
            Binary::Subtract => Arith::Sub,
            Binary::Multiply => Arith::Mul,
            Binary::Min => return self.b.arith(Arith::Min, a, b),
            Binary::Max => return self.b.arith(Arith::Max, a, b),
            Binary::Mod => return self.divide(Arith::Rem, a, b, span),
            Binary::Div => return self.divide(Arith::Div, a, b, span),
            _ => return self.on_bits(op, a, b),
        };
        let overflow = self.fault(Fault::Overflow, &[], span);
        self.b.checked(op, a, b, overflow)
    }

    /// The operations that cannot fail.
    fn on_bits(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let op = match op {
            Binary::BitAnd => Arith::And,
            Binary::BitOr => Arith::Or,
            Binary::BitXor => Arith::Xor,
            Binary::ShiftLeft => Arith::ShiftLeft,
            Binary::ShiftRight => Arith::ShiftRight,
            Binary::WrapAdd => Arith::Add,
            Binary::WrapSubtract => Arith::Sub,
            Binary::WrapMultiply => Arith::Mul,
            Binary::ShiftRightLogical => {
                let shifted = self.b.arith(Arith::ShiftRight, a, b);
                let signs = self.b.arith(Arith::ShiftRight, Value::Int(i64::MIN), b);
                let new_bits = self.b.arith(Arith::ShiftLeft, signs, Value::Int(1));
                let old_bits = self.b.arith(Arith::Xor, new_bits, Value::Int(-1));
                return self.b.arith(Arith::And, shifted, old_bits);
            }
            Binary::RotateRight => Arith::RotateRight32,
            _ => {
                let count = self.b.arith(Arith::Sub, Value::Int(0), b);
                return self.b.arith(Arith::RotateRight32, a, count);
            }
        };
        self.b.arith(op, a, b)
    }

    /// `(i + 1) mod n`, as a ring of `n` is gone round. It needs no division while `i` is from 0 to `n - 1`.
    fn wrap_round(&mut self, next: Value, size: Value, span: Span) -> Value {
        let (zero, outside, result) = (Value::Int(0), self.b.cont(&[]), self.b.cont(&[Type::Int]));
        for (op, bound) in [(Compare::Gt, zero), (Compare::Le, size)] {
            let holds = self.b.compare(op, next, bound);
            self.b.require(holds, outside);
        }
        let is_round = self.b.compare(Compare::Eq, next, size);
        let inside = self.b.op(Op::Select, &[is_round, zero, next]);
        self.b.jump(result, &[inside]);
        self.b.enter(outside);
        let remainder = self.divide(Arith::Rem, next, size, span);
        self.b.jump(result, &[remainder]);
        self.b.receive(result)
    }

    fn divide(&mut self, op: Arith, a: Value, b: Value, span: Span) -> Value {
        if matches!(b, Value::Int(1..)) {
            return self.b.arith(op, a, b);
        }
        let (by_zero_or_minus_one, result) = (self.b.cold_cont(&[]), self.b.cont(&[Type::Int]));
        let plain = self.b.checked(op, a, b, by_zero_or_minus_one);
        self.b.jump(result, &[plain]);

        self.b.enter(by_zero_or_minus_one);
        let zero = Value::Int(0);
        self.check(b, Fault::DivisionByZero, &[], span);
        let by_minus_one =
            if op == Arith::Rem { zero } else { self.arithmetic(Binary::Subtract, zero, a, span) };
        self.b.jump(result, &[by_minus_one]);
        self.b.receive(result)
    }
}
