//! Errors and warnings about source text.

mod hints;
mod render;
mod report;

pub use hints::{as_typed, did_you_mean, leading_dashes, stray_character};
pub use render::{render, render_coloured, render_json};
pub use report::Report;

use crate::nesting;
use crate::source::{MAX_NESTING, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Warning,
    Error,
    /// The source may be right, but it is past a stated limit.
    Limit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    /// Other places that explain the message.
    pub labels: Vec<(Span, String)>,
    pub hint: Option<String>,
}

impl Diagnostic {
    pub fn new(severity: Severity, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity, message: message.into(), span, labels: Vec::new(), hint: None }
    }

    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, span, message)
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, span, message)
    }

    /// For a parser that finds itself past [`nesting::limit`].
    pub fn too_deep(span: Span) -> Diagnostic {
        let limit = nesting::limit();
        let cause =
            if limit < MAX_NESTING { ", which the system's memory limit sets (see `ulimit -v`)" } else { "" };
        Diagnostic::new(Severity::Limit, span, format!("this is past the nesting limit of {limit}{cause}"))
    }

    /// Adds a hint if one of `candidates` is close to the unknown `name`.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Diagnostic {
        match did_you_mean(name, candidates) {
            Some(near) => self.hint(format!("did you mean `{near}`?")),
            None => self,
        }
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.labels.push((span, text.into()));
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Diagnostic {
        self.hint = Some(text.into());
        self
    }
}
