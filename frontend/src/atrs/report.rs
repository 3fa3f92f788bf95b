//! The wording that A-TRS and REC share.

use crate::diagnostic::Diagnostic;
pub use crate::diagnostic::Report;
use crate::source::Span;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::too_deep(span)
        .hint("each element of a list and each infix symbol is a level too; build the term with rules")
}

pub fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}
