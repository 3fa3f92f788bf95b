//! A-TRS: term rewriting with strategy annotations. REC is an eager A-TRS with conditions.
//!
//! A program goes through `lex` and `parse` to a `syntax` tree, and through `check` to a [`System`]. `rec` does the
//! same for REC, and `ari` for ARI. The interpreter runs the system as it is. The compiler has `classify` choose an evaluator for each
//! symbol and `matching` build its decision tree, and then `lower` writes the code.

pub mod ari;
pub mod built_ins;
mod calls;
mod check;
mod classify;
mod explain;
pub mod import;
mod left_sides;
pub mod lex;
mod lower;
mod matching;
mod overlap;
pub mod parse;
pub mod rec;
mod report;
pub mod syntax;
pub mod system;
#[cfg(test)]
mod tests;
mod unify;
mod warnings;

use crate::diagnostic::{Diagnostic, leading_dashes};
use crate::source::{FileId, Sources};
pub use explain::explain;
pub use lower::lower;
use report::Report;
use system::System;

/// The rules that every A-TRS program starts with.
pub const PRELUDE: &str = include_str!("prelude.atrs");
/// What messages call it.
pub const PRELUDE_NAME: &str = "<prelude>";

/// Reads and checks an A-TRS program. The terms in `eval` replace its queries.
///
/// Returns `None` if there were errors.
pub fn load(
    sources: &mut Sources,
    file: FileId,
    eval: Option<FileId>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<System> {
    load_together(sources, &[file], eval, diagnostics)
}

/// As [`load`], for a program that is the texts of `files` one after the other.
pub fn load_together(
    sources: &mut Sources,
    files: &[FileId],
    eval: Option<FileId>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<System> {
    let prelude = sources.add(PRELUDE_NAME, PRELUDE);
    let mut report = Report::default();
    let modules = import::modules(sources, files, &mut report);
    let files: Vec<_> = modules.iter().map(|module| module.file).chain(files.iter().copied()).collect();
    report.diagnostics.extend(leading_dashes::<lex::Token>(sources, files.iter().copied().chain(eval)));
    let mut prelude = parse::program(sources, prelude, &mut report.diagnostics);
    let mut program = parse::together(sources, &files, &mut report.diagnostics);
    prelude.items.extend(import::merge(&mut program, &modules, &mut report));
    let eval = eval.map(|eval| parse::eval(sources, eval, &mut report.diagnostics));
    let system = check::check(&program, &prelude, eval.as_deref(), &mut report);
    if !report.finish(diagnostics) {
        return None;
    }
    diagnostics.extend(warnings::about_overlap(&system));
    Some(system)
}

/// Whether a REC text has no heading, so that it can only be included. Its names are then another file's to declare.
pub fn is_rec_fragment(sources: &Sources, file: FileId) -> bool {
    let tokens = rec::include::tokens(sources, file, &mut Report::default());
    tokens.iter().all(|lexeme| lexeme.token != rec::lex::Token::RecSpec)
}

/// Reads and checks a REC specification with its imports and includes. The terms in `eval` replace its `EVAL` section.
///
/// Returns `None` if there were errors.
pub fn load_rec(
    sources: &mut Sources,
    file: FileId,
    eval: Option<FileId>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<System> {
    let mut report = Report::default();
    let system = rec::load(sources, file, eval, &mut report);
    let accepted = report.finish(diagnostics);
    system.filter(|_| accepted)
}
