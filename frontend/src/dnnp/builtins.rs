//! The built-in functions.
//!
//! Most are one row of [`BUILTINS`], which names a routine of the runtime and the function that the interpreter and
//! constant folding call. The rest are operators under a name, and have code of their own in the lowering.

use nagare_ir::routines::{Routine, network as routines};

use super::value::Scalar::{self, Real};
use super::value::{Binary, Unary, Value};

#[derive(Clone, Copy)]
pub enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Function(&'static Function),
    Eof,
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
    ("ord", Builtin::Unary(Unary::Ord)),
    ("chr", Builtin::Unary(Unary::Chr)),
    ("eof", Builtin::Eof),
];

impl Builtin {
    pub fn named(name: &str) -> Option<Builtin> {
        BUILTINS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, builtin)| builtin)
    }

    pub fn arity(self) -> usize {
        match self {
            Builtin::Unary(_) | Builtin::Eof => 1,
            Builtin::Binary(_) => 2,
            Builtin::Function(function) => function.parameters.len(),
        }
    }
}

fn of_real(arguments: &[Value], function: fn(f64) -> f64) -> Value {
    let &[Value::Real(x)] = arguments else { unreachable!("the checker admits no {arguments:?}") };
    Value::Real(function(x))
}
