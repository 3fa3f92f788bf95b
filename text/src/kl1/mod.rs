//! KL1 terms as text. Sources and `gett` share the reader, and every engine shares the writer.
//!
//! Nothing here recurses on the depth of a term.

mod input;
pub mod klicio;
pub mod lex;
pub mod operators;
pub mod parse;
pub mod report;
#[cfg(test)]
mod tests;
mod view;
mod write;

pub use input::{Input, InputError, Lines};
pub use view::{Shape, Survey, View, survey};
pub use write::{Writer, quoted_atom};

/// The integers, which leave three bits of a word for tags.
pub const INTEGERS: std::ops::RangeInclusive<i64> = -(1 << 60)..=(1 << 60) - 1;
