//! The front ends: source text to checked syntax to CPS.
//!
//! Each language is a module with the same stages: `lex`, `parse`, `check` and `lower`.

#![forbid(unsafe_code)]

pub mod atrs;
pub mod diagnostic;
pub mod dnnp;
pub mod fghc;
mod modules;
pub mod nesting;
pub mod source;
