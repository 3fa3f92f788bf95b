//! What the subcommands share that print something made from a Flat GHC program.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::Program;
use nagare_rt::Failure;

use super::source::{Modules, Source, SourceEncoding, WRONG_SOURCE};
use super::{Exit, print, usage};
use crate::pipeline::CheckedProgram;

#[derive(clap::Args)]
pub struct Clauses {
    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    text: SourceEncoding,
}

/// Why a tool has made nothing.
pub enum Refusal {
    WrongCall(Failure),
    UnsuitableProgram(Diagnostic),
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Refusal {
        Refusal::WrongCall(failure)
    }
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Refusal {
        Refusal::UnsuitableProgram(error)
    }
}

impl Clauses {
    /// Prints what `tool` makes.
    pub fn show(
        self,
        more: Modules,
        tool: impl FnOnce(&Program) -> Result<String, Refusal> + Send,
    ) -> Result<(), Exit> {
        let source = Source { modules: more.modules, ..self.source };
        source.with_program(self.text.encoding, |unit| {
            let program =
                unit.checked.clauses().ok_or_else(|| usage("this command is for Flat GHC programs"))?;
            match tool(program) {
                Ok(text) => print(text),
                Err(Refusal::WrongCall(failure)) => Err(failure.into()),
                Err(Refusal::UnsuitableProgram(error)) => Err(refuse(unit, error)),
            }
        })
    }
}

/// Tells the user why a program that has passed the checks does not suit a tool.
pub fn refuse(unit: CheckedProgram, error: Diagnostic) -> Exit {
    crate::cli::messages::show_diagnostics(unit.sources, &[error]);
    Exit::Told(WRONG_SOURCE)
}
