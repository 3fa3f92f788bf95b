//! Generators of random programs, which the fuzzer uses too. Each makes all its decisions through [`Choices`].

mod choices;
pub mod clauses;
pub mod network;
pub mod rewriting;

pub use choices::{Choices, Part};
