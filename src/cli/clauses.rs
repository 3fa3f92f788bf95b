//! What the subcommands share that print something made from a Flat GHC program.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::Program;
use nagare_rt::Failure;

use super::source::{Modules, Source, SourceEncoding, WRONG_SOURCE};
use super::{Exit, MessageFormat, print, usage};
use crate::pipeline::Unit;

#[derive(clap::Args)]
pub struct Clauses {
    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    text: SourceEncoding,
}

impl Clauses {
    /// Prints what `tool` makes. It fails if the call is wrong, and gives a diagnostic if the program is.
    pub fn show(
        self,
        more: Modules,
        format: MessageFormat,
        tool: impl FnOnce(&Program) -> Result<Result<String, Diagnostic>, Failure> + Send,
    ) -> Result<(), Exit> {
        let source = Source { modules: more.modules, ..self.source };
        source.with(self.text.encoding, format, |unit| {
            let program =
                unit.checked.clauses().ok_or_else(|| usage("this command is for Flat GHC programs"))?;
            print(tool(program)?.map_err(|error| refuse(unit, error, format))?)
        })
    }
}

/// Tells the user why a program that has passed the checks does not suit a tool.
pub fn refuse(unit: Unit, error: Diagnostic, format: MessageFormat) -> Exit {
    format.diagnostics(unit.sources, &[error]);
    Exit::Told(WRONG_SOURCE)
}
