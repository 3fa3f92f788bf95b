//! Reasoning about the patterns of a case.

use cranelift_entity::PrimaryMap;
use nagare_manifest::{ShapeInfo, ShapeKind};

use crate::{Exit, Kinds, Pattern, Shape, Static, Statics, Transfer, Value};

pub type Shapes = PrimaryMap<Shape, ShapeInfo>;

/// The narrowest pattern that a constant term matches.
pub fn pattern_of(value: Value, statics: &Statics) -> Option<Pattern> {
    match value {
        Value::Small(_) => Some(Pattern::Small),
        Value::Atom(shape) => Some(Pattern::Shape(shape)),
        Value::Static(id) => match statics[id] {
            Static::Node(shape, _) => Some(Pattern::Shape(shape)),
            _ => Some(Pattern::Shape(Shape::BIG)),
        },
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

/// Whether one of `outer` covers `inner`.
pub fn any_covers(outer: &[Pattern], inner: Pattern, shapes: &Shapes) -> bool {
    outer.iter().any(|&pattern| covers(pattern, inner, shapes))
}

/// Whether some term matches both `pattern` and one of `others`. Two patterns are either nested or disjoint.
pub fn any_overlaps(others: &[Pattern], pattern: Pattern, shapes: &Shapes) -> bool {
    others.iter().any(|&other| covers(other, pattern, shapes) || covers(pattern, other, shapes))
}

pub fn kinds_of(pattern: Pattern, shapes: &Shapes) -> Kinds {
    match pattern {
        Pattern::Small => Kinds::SMALL,
        Pattern::Atom => Kinds::ATOM,
        Pattern::Cell => Kinds::CELL,
        Pattern::Shape(shape) => Kinds::of(shapes[shape].kind),
    }
}

/// The case `exit`, whose patterns are `patterns`, without the arms that cannot be taken.
pub fn prune_case(
    exit: &Exit,
    patterns: &[Pattern],
    may_match: impl Fn(Pattern) -> bool,
    may_match_none: bool,
) -> Exit {
    let mut kept = Vec::new();
    let mut conts = Vec::new();
    for (&pattern, &arm) in patterns.iter().zip(&exit.conts) {
        if may_match(pattern) {
            kept.push(pattern);
            conts.push(arm);
        }
    }
    if may_match_none && let Some(&default) = exit.conts.get(patterns.len()) {
        conts.push(default);
    }
    match conts[..] {
        [] => Exit::unreachable(),
        [only] => Exit::jump(only, &[]),
        _ => Exit::new(Transfer::Case(kept), &exit.args, &conts),
    }
}
