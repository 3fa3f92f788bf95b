//! Lays a source out anew, changing only its white space.
//!
//! A language's file here walks the syntax tree, and tells a [`Layout`] what may stand between the tokens.
//! The tokens and comments are copied from the source, so a spelling such as `▷` stays the author's. The
//! [`page`] then decides where lines end. No result is given until it has been read back as the same program.

mod atrs;
mod dnnp;
mod fghc;
mod layout;
mod page;
mod rec;
mod term;
#[cfg(test)]
mod tests;

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::{FileId, Sources, Span};

use layout::Layout;

/// The text in its new layout, or else its syntax errors.
pub type Formatted = Result<String, Vec<Diagnostic>>;

/// Parses a file and walks its tree. `None` means that there were syntax errors, which the vector has gained.
type LayOut = for<'s> fn(&'s Sources, FileId, &mut Vec<Diagnostic>) -> Option<Layout<'s>>;

pub fn atrs(sources: &Sources, file: FileId) -> Formatted {
    format(atrs::lay_out, sources, file)
}

pub fn dnnp(sources: &Sources, file: FileId) -> Formatted {
    format(dnnp::lay_out, sources, file)
}

pub fn fghc(sources: &Sources, file: FileId) -> Formatted {
    format(fghc::lay_out, sources, file)
}

pub fn rec(sources: &Sources, file: FileId) -> Formatted {
    format(rec::lay_out, sources, file)
}

/// A layout keeps some line breaks, so those of one round can move others in the next. They soon settle.
const MAX_ROUNDS: usize = 8;

/// Lays the text out again and again until it no longer changes, so that formatting the result would change nothing.
fn format(lay_out: LayOut, sources: &Sources, file: FileId) -> Formatted {
    let mut errors = Vec::new();
    let original = lay_out(sources, file, &mut errors).ok_or(errors)?;
    let mut text = original.print();
    if text == sources.text(file) {
        return Ok(text);
    }
    for _ in 0..MAX_ROUNDS {
        let mut draft = Sources::default();
        let draft_file = draft.add("", &text);
        let Some(layout) = lay_out(&draft, draft_file, &mut Vec::new()) else { break };
        if !layout.is_same_program(&original) {
            break;
        }
        let again = layout.print();
        if again == text {
            return Ok(text);
        }
        text = again;
    }
    let error =
        Diagnostic::error(Span::new(file, 0..0), "no layout was found that reads back as this program");
    Err(vec![error.hint("its meaning may hang on a space, as with `(CAR-1)` and `(CAR - 1)`")])
}
