//! Integer expressions.

use nagare_frontend::fghc::program::{Comparison, Expr, ExprKind, Operator, Var};
use nagare_frontend::source::Span;
use nagare_text::kl1::INTEGERS;
use nagare_text::kl1::report::Fault;

use super::term::Term;

/// Why an operation has no result, and where it is.
pub type Undefined = (Fault<'static, Term>, Span);

/// `operand` is asked for each occurrence of a variable, from left to right.
pub fn evaluate(expr: &Expr, operand: &mut impl FnMut(Var) -> i64) -> Result<i64, Undefined> {
    match &expr.kind {
        ExprKind::Var(var) => Ok(operand(*var)),
        ExprKind::Integer(integer) => Ok(*integer),
        ExprKind::Binary(operator, pair) => {
            let (left, right) = (evaluate(&pair[0], operand)?, evaluate(&pair[1], operand)?);
            apply(*operator, left, right).map_err(|fault| (fault, expr.span))
        }
    }
}

/// The operands have 61 bits, so a sum fits in a word, and a product that saturates is out of range anyway.
fn apply(operator: Operator, a: i64, b: i64) -> Result<i64, Fault<'static, Term>> {
    let result = match operator {
        Operator::Divide | Operator::Modulo if b == 0 => return Err(Fault::DivisionByZero),
        Operator::ShiftLeft | Operator::ShiftRight if b < 0 => return Err(Fault::NegativeShift),
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a.saturating_mul(b),
        Operator::Divide => a / b,
        Operator::Modulo => a % b,
        Operator::And => a & b,
        Operator::Or => a | b,
        Operator::Xor => a ^ b,
        Operator::ShiftLeft => a.saturating_mul(1 << b.min(62)),
        Operator::ShiftRight => a >> b.min(63),
    };
    if INTEGERS.contains(&result) { Ok(result) } else { Err(Fault::Overflow) }
}

pub fn holds(comparison: Comparison, a: i64, b: i64) -> bool {
    match comparison {
        Comparison::Less => a < b,
        Comparison::LessOrEqual => a <= b,
        Comparison::Greater => a > b,
        Comparison::GreaterOrEqual => a >= b,
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
    }
}
