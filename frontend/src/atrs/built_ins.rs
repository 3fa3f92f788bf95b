//! The table of Lisp's built-in functions and special forms. The parser, the checker, the compiler and the editor
//! support all read it.
//!
//! A built-in that can be spelt in the existing primitives needs only its row, as `ADD1` shows. A row that goes on
//! with `Name => code` also declares the variant `Primitive::Name`. To add `(EXPT base exponent)`:
//!
//! 1. Add the row `"EXPT", 2..=2, Apply(Expt), [], Expt => Code::Runtime(&EXPT);`.
//! 2. Write the runtime function `nagare_expt` in `rt/src/terms`. As with any routine, `rt/src/terms/mod.rs` lists it
//!    and `ir/src/routines/terms.rs` gives its signature, here `(Term, Term, Int) -> Term`.
//! 3. Add the arm for `Primitive::Expt` in `semantics/src/atrs/lisp.rs`, which does not compile without it.

use std::ops::RangeInclusive;

use nagare_ir::routines::Routine;
use nagare_ir::routines::terms::*;
use nagare_ir::{Arith, Compare};

use self::Meaning::*;
use self::Primitive::*;

/// The upper end of an arity that has none.
pub const ANY: usize = usize::MAX;

pub struct BuiltIn {
    pub name: &'static str,
    pub arity: RangeInclusive<usize>,
    pub meaning: Meaning,
    /// What later Lisps call it. These are not accepted, but an error that names one points to this built-in.
    pub other_names: &'static [&'static str],
}

/// What the checker turns a use of a built-in into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Defun,
    Cond,
    If,
    Let,
    And,
    Or,
    Not,
    Quote,
    List,
    /// The primitive, on the operands as they are. It must take at least one.
    Apply(Primitive),
    /// The primitive, with this integer as one more operand.
    ApplyWith(Primitive, u8),
    /// The primitive, folded over the operands from the left. If there are fewer than two, this integer goes first.
    Fold(Primitive, u8),
}

/// How a primitive is compiled.
#[derive(Clone, Copy)]
pub enum Code {
    /// A call of the routine with the operands, which are normal forms, and then the site to blame for an error.
    /// A routine that returns an `Int` is a predicate: 0 gives `()`, and 1 gives `T`.
    Runtime(&'static Routine),
    /// An instruction on two small integers. The routine takes any other operands, and results that overflow.
    Arithmetic(Arith, &'static Routine),
    /// A comparison of two integers.
    Comparison(Compare),
    /// Structural equality of any two terms.
    Equality,
    IsNumber,
    IsAtom,
    /// This field of a pair.
    Field(usize),
    Pair,
}

macro_rules! built_ins {
    ($($name:literal, $arity:expr, $meaning:expr, $other_names:expr
       $(, $(#[$doc:meta])* $primitive:ident => $code:expr)?;)*) => {
        const TABLE: &[BuiltIn] =
            &[$(BuiltIn { name: $name, arity: $arity, meaning: $meaning, other_names: &$other_names }),*];

        /// The names of the functions and special forms that Lisp starts with.
        pub const BUILT_INS: [&str; TABLE.len()] = [$($name),*];

        /// The operations that all built-ins are spelt in. A predicate gives `T` or `()`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive {
            $($($(#[$doc])* $primitive,)?)*
        }

        impl Primitive {
            pub fn code(self) -> Code {
                match self {
                    $($(Primitive::$primitive => $code,)?)*
                }
            }
        }
    };
}

built_ins! {
    // name       arity    meaning                   other names     the primitive that it declares, and its code
    "DEFUN",      0..=ANY, Defun,                    [];
    "COND",       0..=ANY, Cond,                     [];
    "IF",         2..=3,   If,                       [];
    "LET",        2..=ANY, Let,                      [];
    "AND",        0..=ANY, And,                      [];
    "OR",         0..=ANY, Or,                       [];
    "NOT",        1..=1,   Not,                      [];
    "QUOTE",      1..=1,   Quote,                    [];

    "PLUS",       0..=ANY, Fold(Plus, 0),            ["+"],          Plus => Code::Arithmetic(Arith::Add, &ADD);
    "MINUS",      1..=ANY, Fold(Difference, 0),      ["-"];
    "DIFFERENCE", 2..=ANY, Fold(Difference, 0),      [],             Difference => Code::Arithmetic(Arith::Sub, &SUBTRACT);
    "TIMES",      0..=ANY, Fold(Times, 1),           ["*"],          Times => Code::Arithmetic(Arith::Mul, &MULTIPLY);
    "QUOTIENT",   2..=ANY, Fold(Quotient, 1),        ["/"],          Quotient => Code::Arithmetic(Arith::Div, &QUOTIENT);
    "REMAINDER",  2..=2,   Apply(Remainder),         ["MOD", "REM"], Remainder => Code::Arithmetic(Arith::Rem, &REMAINDER);
    "ADD1",       1..=1,   ApplyWith(Plus, 1),       ["1+"];
    "SUB1",       1..=1,   ApplyWith(Difference, 1), ["1-"];

    "ZEROP",      1..=1,   ApplyWith(SameNumber, 0), [],             /// Equality of two integers; anything else is an error.
                                                                     SameNumber => Code::Comparison(Compare::Eq);
    "LESSP",      2..=2,   Apply(Lessp),             ["<"],          Lessp => Code::Comparison(Compare::Lt);
    "GREATERP",   2..=2,   Apply(Greaterp),          [">"],          Greaterp => Code::Comparison(Compare::Gt);
    "NUMBERP",    1..=1,   Apply(Numberp),           [],             Numberp => Code::IsNumber;
    "ATOM",       1..=1,   Apply(Atom),              [],             /// True of everything but a pair.
                                                                     Atom => Code::IsAtom;
    "NULL",       1..=1,   Not,                      [];
    // Terms have no identity, so `EQ` compares structure too.
    "EQ",         2..=2,   Apply(Equal),             [];
    "EQUAL",      2..=2,   Apply(Equal),             ["=="],         Equal => Code::Equality;

    // The `CAR` and `CDR` of `()` are `()`.
    "CAR",        1..=1,   Apply(Car),               ["FIRST"],      Car => Code::Field(0);
    "CDR",        1..=1,   Apply(Cdr),               ["REST"],       Cdr => Code::Field(1);
    "CONS",       2..=2,   Apply(Cons),              [],             Cons => Code::Pair;
    "LIST",       0..=ANY, List,                     [];
}

impl BuiltIn {
    /// `name` is in upper case.
    pub fn named(name: &str) -> Option<&'static BuiltIn> {
        TABLE.iter().find(|built_in| built_in.name == name)
    }

    /// The built-in that a later Lisp calls `name`.
    pub fn with_other_name(name: &str) -> Option<&'static BuiltIn> {
        TABLE.iter().find(|built_in| built_in.other_names.contains(&name))
    }
}
