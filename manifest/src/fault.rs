//! The run-time errors of a process network, worded once for every engine.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::data::Scalar;

/// The most elements of an array.
pub const MAX_LENGTH: i64 = i32::MAX as i64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    /// Also `trunc` of a real that no integer is near, such as NaN.
    Overflow,
    DivisionByZero,
    Index {
        index: i64,
        length: i64,
    },
    /// `chr` of a number that is no Unicode scalar.
    NoCharacter(i64),
    Outside(Bound, i64),
    UnequalLengths(i64, i64),
    NotUtf8,
    NoReturn,
    Assertion,
    SendOnClosed,
}

/// A use of an integer that only some are good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Bound {
    Fits(Scalar),
    Shift,
    Position,
    Count,
    Length,
    Decimals,
}

impl Bound {
    pub fn range(self) -> RangeInclusive<i64> {
        match self {
            Bound::Fits(scalar) => scalar.range(),
            Bound::Shift => 0..=63,
            Bound::Position | Bound::Count => 0..=i64::MAX,
            Bound::Length => 0..=MAX_LENGTH,
            Bound::Decimals => 0..=u16::MAX.into(),
        }
    }
}

impl Fault {
    /// The same fault with the numbers that a run has found.
    pub fn with_operands(self, first: i64, second: i64) -> Fault {
        match self {
            Fault::Index { .. } => Fault::Index { index: first, length: second },
            Fault::NoCharacter(_) => Fault::NoCharacter(first),
            Fault::Outside(bound, _) => Fault::Outside(bound, first),
            Fault::UnequalLengths(..) => Fault::UnequalLengths(first, second),
            other => other,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Fault::Overflow => f.write_str("integer overflow"),
            Fault::DivisionByZero => f.write_str("division by zero"),
            Fault::Index { index, length: 0 } => {
                write!(f, "index {index} is outside an empty array or string")
            }
            Fault::Index { index, length } => write!(f, "index {index} is outside 0..{}", length - 1),
            Fault::NoCharacter(code) => write!(f, "{code} is not the code of a character"),
            Fault::Outside(bound, number) => {
                let (low, high) = bound.range().into_inner();
                match bound {
                    Bound::Fits(scalar) => {
                        write!(f, "{number} does not fit in `{scalar}`, which holds {low}..{high}")
                    }
                    Bound::Shift => write!(f, "the count of a shift, {number}, is outside {low}..{high}"),
                    Bound::Position => write!(f, "the position {number} is negative"),
                    Bound::Count => write!(f, "the count {number} is negative"),
                    Bound::Length => write!(f, "the size of an array, {number}, is outside {low}..{high}"),
                    Bound::Decimals => write!(f, "the count of decimals, {number}, is outside {low}..{high}"),
                }
            }
            Fault::UnequalLengths(first, second) => {
                write!(f, "the arrays have unequal sizes, {first} and {second}")
            }
            Fault::NotUtf8 => f.write_str("a string that is not UTF-8 cannot be sent as chars"),
            Fault::NoReturn => f.write_str("the function has reached its end without `return`"),
            Fault::Assertion => f.write_str("assertion failed"),
            Fault::SendOnClosed => f.write_str("send on a closed channel"),
        }
    }
}
