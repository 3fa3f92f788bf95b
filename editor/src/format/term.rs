//! Applications, which look alike in every language.
//!
//! Arguments that do not fit on a line stand under the first. A chain, in which the last argument applies the
//! same symbol again, does not drift to the right:
//!
//! ```text
//! if(*x < 0, negative,
//! if(*x == 0, zero, positive))
//! ```

use super::layout::Layout;
use super::page::Gap;
use nagare_frontend::source::Span;

const FEW: usize = 5;

/// Sizes of a term, in tokens.
const SMALL: usize = 5;
const MODEST: usize = 12;

pub trait Term: Sized {
    fn span(&self) -> Span;

    fn write(&self, out: &mut Layout);

    /// Its arguments, if it applies the symbol that `outer` applies and so may continue a chain.
    fn link(&self, _outer: &Self, _out: &Layout) -> Option<&[Self]> {
        None
    }
}

/// Terms that are all small, or many and modest, are packed into lines. Others get a line each.
pub fn gap_between(out: &Layout, terms: &[impl Term]) -> Gap {
    let most = |place: usize| if terms.len() > FEW || place + 1 == terms.len() { MODEST } else { SMALL };
    let packs = terms.iter().enumerate().all(|(place, term)| out.tokens_of(term.span()).len() <= most(place));
    if packs { Gap::Fill } else { Gap::Line }
}

/// Writes an opening bracket, `terms` with commas between them, and the closing bracket.
pub fn bracketed(out: &mut Layout, terms: &[impl Term]) {
    let gap = gap_between(out, terms);
    out.token().aligned(0, |out| out.no_space().list(terms, gap, |out, term| term.write(out))).token();
}

/// Writes `term`, which is a name and its `arguments` in brackets.
pub fn application<'t, T: Term>(out: &mut Layout, mut term: &'t T, mut arguments: &'t [T]) {
    let end = term.span().end;
    out.aligned(0, |out| {
        while let [leading @ .., last] = arguments
            && !leading.is_empty()
            && let Some(inner) = last.link(term, out).filter(|inner| inner.len() == arguments.len())
        {
            let gap = gap_between(out, leading);
            out.token()
                .token()
                .aligned(0, |out| out.no_space().list(leading, gap, |out, term| term.write(out)));
            out.token().gap(if leading.len() == 1 { Gap::Fill } else { Gap::Line }).node(last.span());
            (term, arguments) = (last, inner);
        }
        bracketed(out.token(), arguments);
    });
    out.up_to(end);
}
