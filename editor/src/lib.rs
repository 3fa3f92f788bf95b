//! What `nagare fmt`, `nagare lsp` and `nagare repl` know of each language.
//!
//! All of it works on the syntax trees of the front ends, so a program need not pass the checks. Executables link
//! none of it.

#![forbid(unsafe_code)]

pub mod format;
pub mod index;
pub mod prompt;
