//! Applications and infix operators, which look alike in every language.
//!
//! Arguments that do not fit on a line stand under the first. A chain, in which the last argument applies the
//! same symbol again, does not drift to the right:
//!
//! ```text
//! if(*x < 0, negative,
//! if(*x == 0, zero, positive))
//! ```

use nagare_frontend::source::Span;

use super::layout::Layout;
use super::page::Gap;

/// A list of more terms than this is long.
const SHORT_LIST: usize = 5;

/// Sizes of a term, in tokens.
const SMALL: usize = 5;
const MEDIUM: usize = 12;

/// A node of a language's syntax tree that can be an argument or an operand.
pub trait Term: Sized {
    fn span(&self) -> Span;

    fn write(&self, out: &mut Layout);

    /// Its arguments, if it applies the symbol that `outer` applies and so may continue a chain.
    fn chained_arguments(&self, _outer: &Self, _out: &Layout) -> Option<&[Self]> {
        None
    }
}

/// Terms are packed into lines if all are small, and otherwise get a line each. The last term may be of medium size,
/// and so may any term of a long list.
fn gap_between(out: &Layout, terms: &[impl Term]) -> Gap {
    for (index, term) in terms.iter().enumerate() {
        let is_last = index + 1 == terms.len();
        let limit = if is_last || terms.len() > SHORT_LIST { MEDIUM } else { SMALL };
        if out.tokens_of(term.span()).len() > limit {
            return Gap::Line;
        }
    }
    Gap::Fill
}

/// Writes `terms` with commas between them.
pub fn comma_separated(out: &mut Layout, terms: &[impl Term]) {
    let gap = gap_between(out, terms);
    out.list(terms, gap, |out, term| term.write(out));
}

/// Writes an opening bracket, `terms` with commas between them, and the closing bracket.
pub fn bracketed(out: &mut Layout, terms: &[impl Term]) {
    open_bracket_and(out, terms);
    out.token();
}

fn open_bracket_and(out: &mut Layout, terms: &[impl Term]) {
    out.token();
    out.aligned(|out| {
        out.no_space();
        comma_separated(out, terms);
    });
}

/// Writes `left operator right`. If that does not fit, the operator starts a line.
pub fn infix<T: Term>(out: &mut Layout, left: &T, right: &T) {
    out.aligned(|out| {
        left.write(out);
        out.gap(Gap::Fill).token().space();
        right.write(out);
    });
}

/// Writes `term`, which is a name and its `arguments` in brackets.
pub fn application<'t, T: Term>(out: &mut Layout, mut term: &'t T, mut arguments: &'t [T]) {
    let end = term.span().end;
    out.aligned(|out| {
        while let [leading @ .., last] = arguments
            && !leading.is_empty()
            && let Some(inner) = last.chained_arguments(term, out)
            && inner.len() == arguments.len()
        {
            out.token(); // The name.
            open_bracket_and(out, leading);
            out.token(); // The comma before `last`.
            out.gap(if leading.len() == 1 { Gap::Fill } else { Gap::Line });
            out.node(last.span());
            term = last;
            arguments = inner;
        }
        out.token(); // The name.
        bracketed(out, arguments);
    });
    // The closing brackets of the chain.
    out.up_to(end);
}
