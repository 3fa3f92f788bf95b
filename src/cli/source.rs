//! The arguments that name a program, and loading it.

use std::path::PathBuf;

use clap::ValueHint;
use nagare_frontend::diagnostic::Severity;
use nagare_frontend::source::{Encoding, Sources};
use nagare_rt::Status;

use super::{Exit, MessageFormat, usage};
use crate::error::unreadable;
use crate::language::{Files, Language};
use crate::pipeline::{self, Unit};
use crate::stack;

const WRONG_SOURCE: u8 = 1;

#[derive(clap::Args)]
pub struct Source {
    /// The program: a .dnnp, .atrs or .rec file
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,

    /// The language, whatever the file's extension says
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    pub lang: Option<Language>,

    /// The term to reduce, in place of the file's own queries
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub eval: Option<String>,
}

/// `--encoding`, for the subcommands that do not have it among the options of a run.
#[derive(clap::Args)]
pub struct SourceEncoding {
    /// The encoding of a source that does not tell its own, such as shift_jis, euc-jp or latin1
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
}

impl Source {
    /// Loads the program and shows its diagnostics. If it has no errors, `job` gets it on a deep stack.
    pub fn with<T: Send>(
        &self,
        encoding: Option<Encoding>,
        format: MessageFormat,
        job: impl FnOnce(Unit) -> Result<T, Exit> + Send,
    ) -> Result<T, Exit> {
        let name = self.file.display();
        let language = self.lang.or_else(|| Language::of(&self.file)).ok_or_else(|| {
            usage(format!(
                "cannot tell the language of {name}: end it in .dnnp, .atrs or .rec, or pass --lang"
            ))
        })?;
        let mut sources = Sources::new(encoding);
        let paths = vec![sources.load(&self.file).map_err(|error| unreadable(&name, &error))?];
        let eval = self.eval.as_ref().map(|text| sources.read("--eval", text.as_bytes()));
        let files = Files { paths, eval: eval.transpose().map_err(|error| unreadable("--eval", &error))? };

        stack::deep(language.size(&sources, &files), || {
            let mut diagnostics = Vec::new();
            let checked = pipeline::load(language, &mut sources, &files, &mut diagnostics)?;
            format.diagnostics(&sources, &diagnostics);
            match checked {
                Some(checked) => job(Unit { checked: &*checked, sources: &sources }),
                None if diagnostics.iter().any(|found| found.severity == Severity::Limit) => {
                    Err(Exit::Told(Status::Limit as u8))
                }
                None => Err(Exit::Told(WRONG_SOURCE)),
            }
        })?
    }
}
