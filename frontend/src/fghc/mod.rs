//! Flat GHC, in the syntax of KL1. The tokens and the grammar of terms are in [`nagare_text::kl1`], since
//! programs read terms too.

mod check;
mod lower;
pub mod parse;
pub mod program;
#[cfg(test)]
mod tests;

use nagare_text::kl1::lex::Token;

use crate::diagnostic::{Diagnostic, Report, leading_dashes};
use crate::source::{FileId, Sources};
pub use lower::{explain, lower};
use program::{Program, Query};

/// Reads and checks the modules in `files`. The goal clause in `eval` replaces `main`.
///
/// Returns `None` if there were errors.
pub fn load(
    sources: &Sources,
    files: &[FileId],
    eval: Option<FileId>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program> {
    let (mut program, mut queries) = load_with_goals(sources, files, eval.as_slice(), diagnostics)?;
    program.query = queries.pop().or(program.query);
    Some(program)
}

/// Reads and checks the modules in `files`, and beside them the goal clause in each of `goals`.
pub fn load_with_goals(
    sources: &Sources,
    files: &[FileId],
    goals: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Program, Vec<Query>)> {
    let mut report = Report::default();
    report.diagnostics = leading_dashes::<Token>(sources, files.iter().chain(goals).copied());
    let files: Vec<_> =
        files.iter().map(|&file| parse::file(sources, file, &mut report.diagnostics)).collect();
    let goals: Vec<_> =
        goals.iter().flat_map(|&goal| parse::goal(sources, goal, &mut report.diagnostics)).collect();
    let checked = check::check(&files, &goals, &mut report);
    report.finish(diagnostics).then_some(checked)
}
