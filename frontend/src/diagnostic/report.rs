//! The diagnostics of one load.

use super::{Diagnostic, Severity};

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
        let diagnostic = if self.may_suggest() { diagnostic.suggest(name, known) } else { diagnostic };
        self.add(diagnostic);
    }

    /// Counts a search for a suggestion, and says whether to make it.
    pub fn may_suggest(&mut self) -> bool {
        self.suggestions += 1;
        self.suggestions <= MAX_SUGGESTIONS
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
