//! What the interpreters and the runtime must do alike, to the byte, and so do with the same code.

#![forbid(unsafe_code)]

pub mod choice;
pub mod deadlock;
pub mod terms;
pub mod values;
