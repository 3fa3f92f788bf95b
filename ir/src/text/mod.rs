//! The text form of a program. `--emit cps` prints it, and the tests of the passes are written in it.
//!
//! ```text
//! runtime rewriting              ; or `goals` or `network`, each with its part of the manifest as JSON
//! shape nil atom nil             ; name, kind, the arity unless it is 0, and what else is not the default
//! shape cons node 2 pair
//!
//! fun length(v0: term) -> k0(term)
//!   case v0: nil -> k1, cons -> k2
//! k1:
//!   k0(#0)
//! k2:
//!   v1 = field cons.1 v0
//!   call length(v1) -> k3
//! k3(v2: small):                 ; a term's kinds, where they are known, stand in place of `term`
//!   v3 = add v2, #1
//!   k0(v3)
//! ```
//!
//! | operand | is |
//! | --- | --- |
//! | `7`, `7.0`, `#7` | an `Int`, a `Real`, and a term that is an integer |
//! | `'nil`, `'cons(#1, 'nil)` | an atom, and a constant node |
//! | `['a:2, #0:3 \| ...]` | a table: the first value and the length of each axis, then the entries |
//! | `$0` | a large constant, declared by a line `const $0 = ...` |
//! | `&length` | the address of a function |
//!
//! The first function is the main one. A name that is not a plain word is quoted as in JSON, and `~2` tells a second
//! function or shape from the first of its name. The printer numbers variables and continuations in order of appearance,
//! so the text does not depend on what a pass has left behind. The parser takes any words for them.

mod cursor;
mod function;
mod parse;
mod print;
mod scope;

pub use cursor::ParseError;
pub use print::Code;

use crate::Kinds;

/// How the kinds of a term are spelt. Several are joined by `|`.
const KINDS: [(&str, Kinds); 4] =
    [("small", Kinds::SMALL), ("atom", Kinds::ATOM), ("node", Kinds::NODE), ("cell", Kinds::CELL)];

/// The characters of a name that needs no quotes.
fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '%' | '/')
}

#[cfg(test)]
mod tests;
