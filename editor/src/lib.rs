//! What `nagare fmt`, `nagare lsp` and `nagare repl` know of each language.
//!
//! All of it works on the syntax trees of the front ends, so a program need not pass the checks. Executables link
//! none of it.

#![forbid(unsafe_code)]

mod atrs_names;
pub mod format;
pub mod index;
pub mod prompt;

use nagare_frontend::source::Span;

/// One occurrence of a function symbol or a predicate.
struct Symbol {
    /// Where its name stands.
    span: Span,
    /// As messages call it, with its arity: `append/3`.
    name: String,
}
