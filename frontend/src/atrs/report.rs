//! The diagnostics of one load, and the wording that A-TRS and REC share.

use crate::diagnostic::{Diagnostic, Severity};
use crate::source::Span;

/// A suggestion searches every name, so only this many are made: the work stays linear in the source.
const MAX_SUGGESTIONS: usize = 20;

#[derive(Default)]
pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
    suggestions: usize,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Adds `diagnostic`, with the nearest of the `known` names as its hint if one is close to `name`.
    pub fn unknown<'a>(
        &mut self,
        diagnostic: Diagnostic,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) {
        self.suggestions += 1;
        self.add(if self.suggestions <= MAX_SUGGESTIONS {
            diagnostic.suggest(name, known)
        } else {
            diagnostic
        });
    }

    pub fn is_clean(&self) -> bool {
        self.diagnostics.iter().all(|diagnostic| diagnostic.severity == Severity::Warning)
    }

    /// Hands the diagnostics over in text order, and says whether all are warnings.
    pub fn finish(mut self, diagnostics: &mut Vec<Diagnostic>) -> bool {
        let clean = self.is_clean();
        self.diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
        diagnostics.append(&mut self.diagnostics);
        clean
    }
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::too_deep(span)
        .hint("each element of a list and each infix symbol is a level too; build the term with rules")
}

pub fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}
