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

use layout::Layout;
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::{FileId, Sources, Span};

/// The text in its new layout, or else its syntax errors.
pub type Formatted = Result<String, Vec<Diagnostic>>;

/// `None` means that there were syntax errors, which the vector has gained.
type Walk = for<'s> fn(&'s Sources, FileId, &mut Vec<Diagnostic>) -> Option<Layout<'s>>;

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
const ROUNDS: usize = 8;

fn format(walk: Walk, sources: &Sources, file: FileId) -> Formatted {
    let mut errors = Vec::new();
    let original = walk(sources, file, &mut errors).ok_or(errors)?;
    let mut text = original.print();
    if text == sources.text(file) {
        return Ok(text);
    }
    for _ in 0..ROUNDS {
        let mut draft = Sources::default();
        let copy = draft.add("", &text);
        match walk(&draft, copy, &mut Vec::new()).filter(|layout| layout.says_the_same(&original)) {
            Some(layout) => match layout.print() {
                again if again == text => return Ok(text),
                again => text = again,
            },
            None => break,
        }
    }
    let error =
        Diagnostic::error(Span::new(file, 0..0), "no layout was found that reads back as this program");
    Err(vec![error.hint("its meaning may hang on a space, as with `(CAR-1)` and `(CAR - 1)`")])
}
