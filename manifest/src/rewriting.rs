//! What a rewrite system takes from outside, and the left sides that the runtime matches by itself.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rewriting {
    pub interface: Interface,
    /// The shape of each of [`Interface::symbols`].
    pub shapes: Vec<u32>,
    /// For each of [`Interface::variables`], the site to blame for an error in the terms that it is bound to.
    pub sites: Vec<u32>,
    /// Indexed by shape. Empty unless the program has rounds or races.
    pub left_sides: Vec<Vec<LeftSide>>,
}

/// All that is needed to bind a system's variables and to read its terms, on any engine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    pub spelling: Spelling,
    /// The variables of the queries, without their stars.
    pub variables: Vec<String>,
    /// Whether it takes `--queries`.
    pub is_open: bool,
    /// Indexed by the symbol's number. Empty if the program reads no terms.
    pub symbols: Vec<Declaration>,
    pub sorts: Vec<String>,
}

/// How terms are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spelling {
    /// `f(a, (1, 2))`.
    #[default]
    Atrs,
    /// `f(a,s(z))`.
    Rec,
    /// `(f a (s |0|))`.
    Ari,
}

impl Spelling {
    /// What prints between arguments.
    pub fn separator(self) -> &'static str {
        match self {
            Spelling::Atrs => ", ",
            Spelling::Rec => ",",
            Spelling::Ari => " ",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Declaration {
    /// `None` for a symbol that no text can name.
    pub name: Option<String>,
    pub arity: u32,
    /// The sorts of the arguments and then that of the result. Empty in a system without sorts.
    pub sorts: Vec<u32>,
}

/// The numbers of the symbols that every system starts with.
pub mod symbol {
    pub const NIL: u32 = 0;
    pub const PAIR: u32 = 1;
    pub const T: u32 = 2;
    /// The unread rest of an input.
    pub const INPUT: u32 = 3;
    /// A symbol that only an input has: see [`crate::Notation::Foreign`].
    pub const FOREIGN: u32 = 4;
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LeftSide {
    pub is_otherwise: bool,
    /// The arguments, each symbol before its own.
    pub patterns: Vec<Pattern>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pattern {
    Variable(u32),
    Small(i64),
    /// The digits start with the least significant.
    Big {
        is_negative: bool,
        digits: Vec<u64>,
    },
    /// The next `below` patterns are its arguments and all that they hold.
    Symbol {
        shape: u32,
        below: u32,
    },
}
