//! The outside of a process network.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Interface {
    pub parameters: Vec<Parameter>,
}

/// A parameter of the program.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    pub scalar: Scalar,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Input,
    Output,
    /// A scalar that the program cannot change.
    Argument,
    /// A scalar that it can change.
    Result,
}

/// How to read a word: as an `i64`, as 0 or 1, as the bits of an `f64`, or as a Unicode scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scalar {
    Integer,
    Boolean,
    Real,
    Char,
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Scalar::Integer => "integer",
            Scalar::Boolean => "boolean",
            Scalar::Real => "real",
            Scalar::Char => "char",
        })
    }
}
