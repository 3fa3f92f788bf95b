//! What a compiled program tells its runtime about itself.
//!
//! A front end fills in a [`Manifest`], the code generator stores its bytes beside the code, and the
//! runtime reads them back. The encoding never outlives the executable, so it needs no version.

#![forbid(unsafe_code)]

pub mod data;
pub mod fault;
pub mod goals;
pub mod network;
pub mod rewriting;
mod terms;

use serde::{Deserialize, Serialize};
pub use terms::*;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub driver: Driver,
    /// The places that a run-time message can name, indexed by site number.
    pub sites: Vec<Position>,
    pub terms: Terms,
}

/// The part of the runtime that starts the program, and what it needs to know.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Driver {
    /// Calls the entry function once, with a heap and a deep stack.
    Rewriting(rewriting::Rewriting),
    /// Schedules processes that talk over channels.
    Network(network::Interface),
    /// Calls the entry function once, with a heap, and schedules the goals that it makes.
    Goals(goals::Goals),
}

/// A place in the source, as a person counts: lines and characters from 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Position {
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// The source line. Of a long one, the part around the column, with `…` at each cut.
    pub text: String,
}

impl Position {
    /// The most characters that `text` has before the column.
    pub const LEAD: usize = 100;

    /// The place between two parts of a line. `characters` is how many the first part has.
    pub fn within(file: &str, line: u32, characters: usize, before: &str, after: &str) -> Position {
        let mut text = String::new();
        match before.char_indices().nth_back(Position::LEAD - 2) {
            Some((cut, _)) if characters > Position::LEAD => text.extend(["…", &before[cut..]]),
            _ => text.push_str(before),
        }
        let mut after = after.chars();
        text.extend(after.by_ref().take(Position::LEAD));
        text.extend(after.next().map(|_| '…'));
        Position { file: file.to_owned(), line, column: characters as u32 + 1, text }
    }
}

impl std::fmt::Display for Position {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Manifest {
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("a manifest holds only plain data")
    }

    pub fn from_bytes(bytes: &[u8]) -> Manifest {
        postcard::from_bytes(bytes).expect("the compiler that wrote this manifest carries this runtime")
    }
}
