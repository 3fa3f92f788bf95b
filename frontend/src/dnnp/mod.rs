//! DNNP: Kahn networks with process creation and choice.
//!
//! [`lex`] makes tokens, [`parse`] makes the [`syntax`] tree, and the checker turns that into a [`program`].

mod builtins;
mod check;
pub mod import;
pub mod lex;
mod lower;
pub mod memory;
pub mod mentions;
pub mod parse;
pub mod program;
pub mod sequential;
pub mod syntax;
pub mod tail_calls;
#[cfg(test)]
mod tests;
mod value;

use crate::diagnostic::{Diagnostic, leading_dashes};
use crate::source::{FileId, Sources};
pub use lower::{explain, lower, show_plans};
pub use program::Program;

/// Past this many errors in one stage, more would only bury the first.
const MAX_ERRORS: usize = 100;

/// Parses and checks `file` and what it imports. `None` means that `diagnostics` has gained at least one error.
pub fn load(sources: &mut Sources, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Option<Program> {
    let before = diagnostics.len();
    let files = import::files(sources, file, diagnostics);
    let parsed: Vec<_> = files.iter().filter_map(|&file| parse::parse(sources, file, diagnostics)).collect();
    let program =
        if diagnostics.len() == before { check::check(sources, &parsed, diagnostics) } else { None };
    diagnostics.extend(leading_dashes::<lex::Token>(sources, files));
    program
}
