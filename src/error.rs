//! What can be wrong, as values.

use std::fmt;

use nagare_frontend::diagnostic::{self, Severity};
use nagare_frontend::source::{FileId, Sources};
use nagare_manifest::Position;
use nagare_rt::{Failure, Status};

/// Why there is no program. It prints as the `nagare` command prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The source is wrong, or nests too deep.
    Source(Report),
    /// The source could not be read, or a limit was reached.
    Failure(Failure),
}

/// The errors and warnings about a source. It prints them with their source lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    text: String,
}

/// An error or a warning about one place in a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it is a warning, an error or a limit.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Where it is wrong.
    pub position: Position,
    /// The fix, where one is known.
    pub hint: Option<String>,
}

impl Error {
    /// The errors and warnings, if it is the source that is wrong.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Error::Source(report) => report.diagnostics(),
            Error::Failure(_) => &[],
        }
    }
}

impl Report {
    pub(crate) fn new(sources: &Sources, found: &[diagnostic::Diagnostic]) -> Report {
        let resolve = |found: &diagnostic::Diagnostic| Diagnostic {
            severity: found.severity,
            message: found.message.clone(),
            position: sources.position(found.span),
            hint: found.hint.clone(),
        };
        Report { diagnostics: found.iter().map(resolve).collect(), text: diagnostic::render(sources, found) }
    }

    /// All of them, of which printing shows only the first few.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// The failure for a source that cannot be read, decoded or held.
pub(crate) fn unreadable(name: impl fmt::Display, error: &std::io::Error) -> Failure {
    let status = if error.kind() == std::io::ErrorKind::FileTooLarge { Status::Limit } else { Status::Usage };
    Failure::io(status, format_args!("cannot read {name}"), error)
}

/// Decodes a text that is in memory, and adds it to `sources`. Messages call it `name`.
pub(crate) fn read_text(sources: &mut Sources, name: &str, text: &[u8]) -> Result<FileId, Failure> {
    sources.read(name, text).map_err(|error| unreadable(name, &error))
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        Error::Failure(failure)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text.trim_end())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Source(report) => report.fmt(f),
            Error::Failure(failure) => failure.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
