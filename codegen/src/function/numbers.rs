//! Arithmetic on integers, reals and small terms. A small term is its number shifted left by the tag.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use nagare_ir::{Arith, Compare, Type, Unary, Value};
use nagare_rt::terms::layout::TAG_BITS;

use super::Translator;
use crate::data;

impl Translator<'_, '_> {
    fn untagged(&mut self, small: Value) -> clif::Value {
        match small {
            Value::Small(number) => self.b.ins().iconst(I64, number),
            _ => self.unary(Unary::SmallToInt, small),
        }
    }

    /// The operands for the machine's instruction. One factor of a product of terms loses its tag.
    fn operands(&mut self, op: Arith, a: Value, b: Value) -> (clif::Value, clif::Value) {
        let untag = op == Arith::Mul && self.fun.type_of(a) == Type::Term;
        (self.value(a), if untag { self.untagged(b) } else { self.value(b) })
    }

    pub(super) fn arith(&mut self, op: Arith, a: Value, b: Value) -> clif::Value {
        let ty = self.fun.type_of(a);
        let (x, y) = self.operands(op, a, b);
        let ins = self.b.ins();
        match (op, ty) {
            (Arith::Add, Type::Real) => ins.fadd(x, y),
            (Arith::Sub, Type::Real) => ins.fsub(x, y),
            (Arith::Mul, Type::Real) => ins.fmul(x, y),
            (Arith::Div, Type::Real) => ins.fdiv(x, y),
            (_, Type::Real) => unreachable!("{op:?} is not for reals"),
            (Arith::Add, _) => ins.iadd(x, y),
            (Arith::Sub, _) => ins.isub(x, y),
            (Arith::Mul, _) => ins.imul(x, y),
            (Arith::Div, Type::Int) => ins.sdiv(x, y),
            (Arith::Div, Type::Term) => {
                let quotient = ins.sdiv(x, y);
                self.b.ins().ishl_imm_u(quotient, i64::from(TAG_BITS))
            }
            (Arith::Rem, _) => ins.srem(x, y),
            (Arith::Min, _) => ins.smin(x, y),
            (Arith::Max, _) => ins.smax(x, y),
            (Arith::And, _) => ins.band(x, y),
            (Arith::Or, _) => ins.bor(x, y),
            (Arith::Xor, _) => ins.bxor(x, y),
            (Arith::ShiftLeft, _) => ins.ishl(x, y),
            (Arith::ShiftRight, _) => ins.sshr(x, y),
            (Arith::RotateRight32, _) => {
                let low = ins.ireduce(I32, x);
                let rotated = self.b.ins().rotr(low, y);
                self.b.ins().uextend(I64, rotated)
            }
        }
    }

    /// Whether an `Int` is neither 0 nor -1. One unsigned comparison rules out both.
    pub(super) fn is_safe_divisor(&mut self, divisor: Value) -> clif::Value {
        let divisor = self.value(divisor);
        let successor = self.b.ins().iadd_imm_s(divisor, 1);
        self.b.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, successor, 1)
    }

    /// The result, and whether it overflowed.
    pub(super) fn checked(&mut self, op: Arith, a: Value, b: Value) -> (clif::Value, clif::Value) {
        let (x, y) = self.operands(op, a, b);
        match (op, data::bits(b)) {
            // With a constant, comparing the result with the operand shows a wrap. Cranelift fuses that comparison with the
            // branch, which it does not do for the overflow flag.
            (Arith::Add | Arith::Sub, Some(constant)) => {
                let result = if op == Arith::Add { self.b.ins().iadd(x, y) } else { self.b.ins().isub(x, y) };
                let grows = (op == Arith::Add) == (constant as i64 >= 0);
                let wrapped = if grows { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                (result, self.b.ins().icmp(wrapped, result, x))
            }
            (Arith::Add, _) => self.b.ins().sadd_overflow(x, y),
            (Arith::Sub, _) => self.b.ins().ssub_overflow(x, y),
            (Arith::Mul, _) => self.b.ins().smul_overflow(x, y),
            _ => unreachable!("{op:?} has no checked form"),
        }
    }

    pub(super) fn compare(&mut self, op: Compare, a: Value, b: Value) -> clif::Value {
        self.test(op, a, b, true)
    }

    /// Whether the comparison comes out as `wanted`.
    pub(super) fn test(&mut self, op: Compare, a: Value, b: Value, wanted: bool) -> clif::Value {
        let (for_integers, for_reals) = match op {
            Compare::Eq => (IntCC::Equal, FloatCC::Equal),
            Compare::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
            Compare::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
            Compare::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Compare::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Compare::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            Compare::Below => (IntCC::UnsignedLessThan, FloatCC::LessThan),
        };
        let (for_integers, for_reals) = if wanted {
            (for_integers, for_reals)
        } else {
            (for_integers.complement(), for_reals.complement())
        };
        let (x, y) = (self.value(a), self.value(b));
        let holds = match self.fun.type_of(a) {
            Type::Real => self.b.ins().fcmp(for_reals, x, y),
            _ => self.b.ins().icmp(for_integers, x, y),
        };
        self.b.ins().uextend(I64, holds)
    }

    pub(super) fn unary(&mut self, op: Unary, a: Value) -> clif::Value {
        let x = self.value(a);
        let ins = self.b.ins();
        match op {
            Unary::Neg => ins.fneg(x),
            Unary::Abs => ins.fabs(x),
            Unary::IntAbs => ins.iabs(x),
            Unary::PopCount => ins.popcnt(x),
            Unary::Sqrt => ins.sqrt(x),
            Unary::ToSingle => {
                let single = ins.fdemote(clif::types::F32, x);
                self.b.ins().fpromote(clif::types::F64, single)
            }
            Unary::IntToReal => ins.fcvt_from_sint(F64, x),
            Unary::RealToInt => ins.fcvt_to_sint_sat(I64, x),
            Unary::SmallToInt => ins.sshr_imm_u(x, i64::from(TAG_BITS)),
            Unary::IntToSmall => ins.ishl_imm_u(x, i64::from(TAG_BITS)),
        }
    }
}
