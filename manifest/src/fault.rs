//! The run-time errors of a process network, worded once for every engine.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    /// Also `trunc` of a real that no integer is near, such as NaN.
    Overflow,
    DivisionByZero,
    Index {
        index: i64,
        length: u32,
    },
    /// `chr` of a number that is no Unicode scalar.
    NoCharacter(i64),
    Assertion,
    SendOnClosed,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Overflow => f.write_str("integer overflow"),
            Fault::DivisionByZero => f.write_str("division by zero"),
            Fault::Index { index, length } => write!(f, "index {index} is outside 0..{}", length - 1),
            Fault::NoCharacter(code) => write!(f, "{code} is not the code of a character"),
            Fault::Assertion => f.write_str("assertion failed"),
            Fault::SendOnClosed => f.write_str("send on a closed channel"),
        }
    }
}
