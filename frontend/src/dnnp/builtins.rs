//! The built-in functions.
//!
//! Most are one row of [`BUILTINS`], which names a routine of the runtime and the function that the interpreter and
//! constant folding call. The rest are operators under a name, or work on strings, and have code of their own.

use std::ops::RangeInclusive;

use nagare_ir::routines::{Routine, network as routines};

use super::value::Scalar::{self, Real};
use super::value::{Binary, Unary, Value};

#[derive(Clone, Copy)]
pub enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Function(&'static Function),
    Eof,
    Length,
    Copy,
    Position,
    Str,
    /// `integer(s)`. Of a string, `real` does the like.
    Integer,
}

/// A function that compiled code calls. It neither waits nor fails.
#[derive(Debug)]
pub struct Function {
    pub parameters: &'static [Scalar],
    pub result: Scalar,
    pub routine: &'static Routine,
    pub apply: fn(&[Value]) -> Value,
}

/// Names take any letter case.
#[rustfmt::skip]
pub static BUILTINS: &[(&str, Builtin)] = &[
    ("abs", Builtin::Unary(Unary::Abs)),
    ("min", Builtin::Binary(Binary::Min)),
    ("max", Builtin::Binary(Binary::Max)),
    ("real", Builtin::Unary(Unary::Real)),
    ("trunc", Builtin::Unary(Unary::Trunc)),
    ("sqrt", Builtin::Unary(Unary::Sqrt)),
    ("sin", Builtin::Function(&Function { parameters: &[Real], result: Real, routine: &routines::SIN, apply: |x| of_real(x, f64::sin) })),
    ("cos", Builtin::Function(&Function { parameters: &[Real], result: Real, routine: &routines::COS, apply: |x| of_real(x, f64::cos) })),
    ("exp", Builtin::Function(&Function { parameters: &[Real], result: Real, routine: &routines::EXP, apply: |x| of_real(x, f64::exp) })),
    ("ln", Builtin::Function(&Function { parameters: &[Real], result: Real, routine: &routines::LN, apply: |x| of_real(x, f64::ln) })),
    ("tan", Builtin::Function(&Function { parameters: &[Real], result: Real, routine: &routines::TAN, apply: |x| of_real(x, f64::tan) })),
    ("atan", Builtin::Function(&Function { parameters: &[Real], result: Real, routine: &routines::ATAN, apply: |x| of_real(x, f64::atan) })),
    ("atan2", Builtin::Function(&Function { parameters: &[Real, Real], result: Real, routine: &routines::ATAN2, apply: |x| of_reals(x, f64::atan2) })),
    ("pow", Builtin::Function(&Function { parameters: &[Real, Real], result: Real, routine: &routines::POW, apply: |x| of_reals(x, f64::powf) })),
    ("floor", Builtin::Unary(Unary::Floor)),
    ("ceil", Builtin::Unary(Unary::Ceil)),
    ("round", Builtin::Unary(Unary::Round)),
    ("popcount", Builtin::Unary(Unary::PopCount)),
    ("wrapadd", Builtin::Binary(Binary::WrapAdd)),
    ("wrapsub", Builtin::Binary(Binary::WrapSubtract)),
    ("wrapmul", Builtin::Binary(Binary::WrapMultiply)),
    ("lsr", Builtin::Binary(Binary::ShiftRightLogical)),
    ("rotl32", Builtin::Binary(Binary::RotateLeft)),
    ("rotr32", Builtin::Binary(Binary::RotateRight)),
    ("length", Builtin::Length),
    ("copy", Builtin::Copy),
    ("pos", Builtin::Position),
    ("str", Builtin::Str),
    ("integer", Builtin::Integer),
    ("ord", Builtin::Unary(Unary::Ord)),
    ("chr", Builtin::Unary(Unary::Chr)),
    ("eof", Builtin::Eof),
];

impl Builtin {
    pub fn named(name: &str) -> Option<Builtin> {
        BUILTINS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, builtin)| builtin)
    }

    /// How many arguments it takes.
    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Builtin::Unary(_) | Builtin::Eof | Builtin::Length | Builtin::Integer => 1..=1,
            Builtin::Binary(_) => 2..=2,
            Builtin::Function(function) => function.parameters.len()..=function.parameters.len(),
            Builtin::Copy => 3..=3,
            Builtin::Position => 2..=3,
            Builtin::Str => 1..=2,
        }
    }
}

fn of_real(arguments: &[Value], function: fn(f64) -> f64) -> Value {
    let &[Value::Real(x)] = arguments else { unreachable!("the checker admits no {arguments:?}") };
    Value::Real(function(x))
}

fn of_reals(arguments: &[Value], function: fn(f64, f64) -> f64) -> Value {
    let &[Value::Real(x), Value::Real(y)] = arguments else {
        unreachable!("the checker admits no {arguments:?}")
    };
    Value::Real(function(x, y))
}
