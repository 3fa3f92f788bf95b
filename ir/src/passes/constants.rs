//! What operators and tests do with constants.

use cranelift_entity::PrimaryMap;
use nagare_manifest::{ShapeInfo, ShapeKind};

use crate::{Arith, Compare, Exit, Op, Pattern, SMALL, Shape, Static, Statics, Transfer, Unary, Value};

pub type Shapes = PrimaryMap<Shape, ShapeInfo>;

/// A number of the same type as the constant `like`, if it fits that.
pub fn number_like(like: Value, number: i64) -> Option<Value> {
    if let Value::Small(_) = like {
        SMALL.contains(&number).then_some(Value::Small(number))
    } else {
        Some(Value::Int(number))
    }
}

/// The result of an operator, if its operands settle it.
pub fn apply(op: Op, args: &[Value], statics: &mut Statics) -> Option<Value> {
    let is_term = |value: &Value| matches!(value, Value::Small(_) | Value::Atom(_) | Value::Static(_));
    match (op, args) {
        (Op::Arith(op), &[a, b]) => number_like(a, op.apply(a.number()?, b.number()?)?),
        (Op::Compare(op @ (Compare::Eq | Compare::Ne)), [a, b]) if is_term(a) && is_term(b) => {
            Some(Value::Int(((a == b) == (op == Compare::Eq)).into()))
        }
        (Op::Compare(op), &[a, b]) => Some(Value::Int(op.holds(a.number()?, b.number()?).into())),
        (Op::Unary(Unary::SmallToInt), &[Value::Small(number)]) => Some(Value::Int(number)),
        (Op::Unary(Unary::IntToSmall), &[Value::Int(number)]) => number_like(Value::Small(0), number),
        (Op::Select, &[Value::Int(condition), a, b]) => Some(if condition != 0 { a } else { b }),
        (Op::Construct(shape), fields) if fields.iter().all(is_term) => {
            Some(Value::Static(statics.intern(Static::Node(shape, fields.to_vec()))))
        }
        (Op::Field(wanted, index), &[Value::Static(id)]) => match &statics[id] {
            Static::Node(shape, fields) if *shape == wanted => Some(fields[index as usize]),
            _ => None,
        },
        (Op::Lookup(table), operands) => {
            let Static::Table(axes, entries) = &statics[table] else { return None };
            let index = axes.iter().zip(operands).try_fold(0, |index, (axis, &operand)| {
                Some(index * axis.len + (0..axis.len).find(|&at| axis.get(at) == operand)?)
            });
            Some(entries[index?])
        }
        _ => None,
    }
}

/// The jump that a test or a checked operation comes to, if its operands are constants.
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
            let (x, y) = (a.number()?, b.number()?);
            let exact = match op {
                Arith::Add => x.checked_add(y),
                Arith::Sub => x.checked_sub(y),
                Arith::Mul => x.checked_mul(y),
                _ if y == 0 || y == -1 => None,
                _ => op.apply(x, y),
            };
            match exact.and_then(|exact| number_like(a, exact)) {
                Some(result) => return Some(Exit::jump(exit.conts[0], &[result])),
                None => 1,
            }
        }
        _ => return None,
    };
    Some(exit.conts.get(arm).map_or_else(Exit::unreachable, |&cont| Exit::jump(cont, &[])))
}

/// The narrowest pattern that a constant term matches.
pub fn pattern_of(value: Value, statics: &Statics) -> Option<Pattern> {
    match value {
        Value::Small(_) => Some(Pattern::Small),
        Value::Atom(shape) => Some(Pattern::Shape(shape)),
        Value::Static(id) => {
            Some(Pattern::Shape(if let Static::Node(shape, _) = statics[id] { shape } else { Shape::BIG }))
        }
        _ => None,
    }
}

/// Whether every term that matches `inner` matches `outer`.
pub fn covers(outer: Pattern, inner: Pattern, shapes: &Shapes) -> bool {
    match (outer, inner) {
        (Pattern::Atom, Pattern::Shape(shape)) => shapes[shape].kind == ShapeKind::Atom,
        (Pattern::Cell, Pattern::Shape(shape)) => shapes[shape].kind == ShapeKind::Cell,
        _ => outer == inner,
    }
}

pub fn overlap(a: Pattern, b: Pattern, shapes: &Shapes) -> bool {
    covers(a, b, shapes) || covers(b, a, shapes)
}

pub fn kinds_of(pattern: Pattern, shapes: &Shapes) -> crate::Kinds {
    match pattern {
        Pattern::Small => crate::Kinds::SMALL,
        Pattern::Atom => crate::Kinds::ATOM,
        Pattern::Cell => crate::Kinds::CELL,
        Pattern::Shape(shape) => crate::Kinds::of(shapes[shape].kind),
    }
}

/// A case with only the arms that are `possible`, and its default only if that is.
pub fn narrowed(
    exit: &Exit,
    patterns: &[Pattern],
    possible: impl Fn(Pattern) -> bool,
    default: bool,
) -> Exit {
    let arms = patterns.iter().copied().zip(exit.conts.iter().copied());
    let (kept, mut conts): (Vec<_>, Vec<_>) = arms.filter(|&(pattern, _)| possible(pattern)).unzip();
    conts.extend(exit.conts.get(patterns.len()).filter(|_| default));
    match conts[..] {
        [] => Exit::unreachable(),
        [only] => Exit::jump(only, &[]),
        _ => Exit::new(Transfer::Case(kept), &exit.args, &conts),
    }
}
