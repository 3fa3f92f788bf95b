//! What operators and tests do with constants.

use super::patterns::{Shapes, covers, pattern_of};
use crate::{Arith, Compare, Exit, Op, SMALL, Static, Statics, Transfer, Unary, Value};

/// A number of the same type as the constant `like`, if it fits that type.
pub fn number_like(like: Value, number: i64) -> Option<Value> {
    if let Value::Small(_) = like { small(number) } else { Some(Value::Int(number)) }
}

fn small(number: i64) -> Option<Value> {
    SMALL.contains(&number).then_some(Value::Small(number))
}

/// The `Int` 1 or 0.
pub fn truth(holds: bool) -> Value {
    Value::Int(holds.into())
}

pub fn is_constant_term(value: Value) -> bool {
    matches!(value, Value::Small(_) | Value::Atom(_) | Value::Static(_))
}

/// The result of an operator, if its operands settle it.
pub fn apply(op: Op, args: &[Value], statics: &mut Statics) -> Option<Value> {
    match (op, args) {
        (Op::Arith(op), &[a, b]) => number_like(a, op.apply(a.number()?, b.number()?)?),
        // Each constant is held once, so equal terms are the same value.
        (Op::Compare(Compare::Eq), &[a, b]) if is_constant_term(a) && is_constant_term(b) => {
            Some(truth(a == b))
        }
        (Op::Compare(Compare::Ne), &[a, b]) if is_constant_term(a) && is_constant_term(b) => {
            Some(truth(a != b))
        }
        (Op::Compare(op), &[a, b]) => Some(truth(op.holds(a.number()?, b.number()?))),
        (Op::Unary(Unary::SmallToInt), &[Value::Small(number)]) => Some(Value::Int(number)),
        (Op::Unary(Unary::IntToSmall), &[Value::Int(number)]) => small(number),
        (Op::Select, &[Value::Int(condition), a, b]) => Some(if condition != 0 { a } else { b }),
        (Op::Construct(shape), fields) if fields.iter().copied().all(is_constant_term) => {
            Some(Value::Static(statics.intern(Static::Node(shape, fields.to_vec()))))
        }
        (Op::Field(wanted, index), &[Value::Static(id)]) => match &statics[id] {
            Static::Node(shape, fields) if *shape == wanted => Some(fields[index as usize]),
            _ => None,
        },
        (Op::Lookup(table), operands) => {
            let Static::Table(axes, entries) = &statics[table] else { return None };
            let mut index = 0;
            for (axis, &operand) in axes.iter().zip(operands) {
                let position = (0..axis.len).find(|&position| axis.get(position) == operand)?;
                index = index * axis.len + position;
            }
            Some(entries[index])
        }
        _ => None,
    }
}

/// The jump that a test or a checked operation comes to, if `args`, which stand for its operands, are constants.
pub fn decide(exit: &Exit, args: &[Value], shapes: &Shapes, statics: &Statics) -> Option<Exit> {
    let arm = match (&exit.transfer, args) {
        (Transfer::If, &[Value::Int(condition)]) => usize::from(condition == 0),
        (Transfer::Switch(keys), &[value]) => {
            let number = value.number()?;
            keys.iter().position(|&key| key == number).unwrap_or(keys.len())
        }
        (Transfer::Case(patterns), &[value]) => {
            let exact = pattern_of(value, statics)?;
            patterns.iter().position(|&pattern| covers(pattern, exact, shapes)).unwrap_or(patterns.len())
        }
        (Transfer::Checked(op), &[a, b]) => {
            let result = checked(*op, a.number()?, b.number()?).and_then(|exact| number_like(a, exact));
            return Some(match result {
                Some(result) => Exit::jump(exit.conts[0], &[result]),
                None => Exit::jump(exit.conts[1], &[]),
            });
        }
        _ => return None,
    };
    Some(match exit.conts.get(arm) {
        Some(&cont) => Exit::jump(cont, &[]),
        None => Exit::unreachable(),
    })
}

/// [`Transfer::Checked`] on `Int`s.
fn checked(op: Arith, a: i64, b: i64) -> Option<i64> {
    match op {
        Arith::Add => a.checked_add(b),
        Arith::Sub => a.checked_sub(b),
        Arith::Mul => a.checked_mul(b),
        _ if b == 0 || b == -1 => None,
        _ => op.apply(a, b),
    }
}
