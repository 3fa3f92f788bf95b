//! What a front end promises of any text.

use nagare_editor::format::Formatted;
use nagare_editor::index::Index;
use nagare_editor::prompt::Input;
use nagare_frontend::diagnostic::{self, Diagnostic, Severity};
use nagare_frontend::source::{FileId, Sources};

use crate::{deep, source};

/// The ways into one language's parser.
pub struct FrontEnd {
    /// Gives the report of `nagare check`, unless there are errors.
    pub check: fn(&mut Sources, FileId, &mut Vec<Diagnostic>) -> Option<String>,
    pub format: fn(&Sources, FileId) -> Formatted,
    pub index: fn(&mut Sources, FileId) -> Index,
    pub prompt: Option<fn(&str) -> Input>,
}

impl FrontEnd {
    /// Reads `text` in each way, and panics if one of them breaks a promise.
    pub fn read(&self, text: &str) {
        let Ok(text) = nagare_text::decode(text.as_bytes(), None) else { return };
        deep(|| self.read_decoded(&text));
    }

    fn read_decoded(&self, text: &str) {
        let accepted = self.accepts(text);
        let (mut sources, file) = source(text);
        match (self.format)(&sources, file) {
            Ok(formatted) if formatted == text => {}
            Ok(formatted) => assert_eq!(self.accepts(&formatted), accepted, "formatted as\n{formatted}"),
            Err(errors) => {
                let errors = diagnostic::render(&sources, &errors);
                assert!(!accepted || hangs_on_a_space(text), "a correct program was not formatted\n{errors}");
            }
        }
        // These promise only not to panic.
        (self.index)(&mut sources, file);
        if let Some(prompt) = self.prompt {
            prompt(text);
        }
    }

    fn accepts(&self, text: &str) -> bool {
        let (mut sources, file) = source(text);
        let mut diagnostics = Vec::new();
        let accepted = (self.check)(&mut sources, file, &mut diagnostics).is_some();
        let report = diagnostic::render(&sources, &diagnostics);
        let has_errors = diagnostics.iter().any(|found| found.severity != Severity::Warning);
        assert_eq!(accepted, !has_errors, "a program is refused exactly when it has errors\n{report}");
        for Diagnostic { span, .. } in diagnostics {
            assert!(sources.text(span.file).get(span.range()).is_some(), "{span:?} is no text\n{report}");
            sources.position(span);
        }
        accepted
    }
}

/// The formatter refuses `(CAR-1)`, since with its spaces that would be a call of Lisp.
fn hangs_on_a_space(text: &str) -> bool {
    text.split('(').skip(1).any(|after_bracket| {
        let from_name = after_bracket.trim_start();
        let after_name = from_name.trim_start_matches(char::is_alphanumeric);
        from_name.starts_with(char::is_uppercase)
            && after_name.starts_with(['+', '-', '*', '/', '<', '>', '=', ':', '×'])
    })
}
