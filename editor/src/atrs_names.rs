//! Reading names off A-TRS syntax, which the index and the prompt must do alike.

use nagare_frontend::atrs::syntax::{Sexp, SexpKind, Term, TermKind};
use nagare_frontend::source::{Sources, Span};

use crate::Symbol;

/// The symbol at the root of a term, inside any brackets.
pub(crate) fn root_symbol(sources: &Sources, term: &Term) -> Option<Symbol> {
    match &term.kind {
        TermKind::Apply(name, _, arguments) => {
            let span = Span { end: term.span.start + name.len() as u32, ..term.span };
            Some(Symbol { span, name: format!("{name}/{}", arguments.len()) })
        }
        TermKind::Infix(infix, operands) => {
            // The tree has no span for the operator, so it is what stands between the operands.
            let between = Span { start: operands[0].span.end, end: operands[1].span.start, ..term.span };
            let text = sources.slice(between);
            let start = between.end - text.trim_start().len() as u32;
            let span = Span { start, end: start + text.trim().len() as u32, ..between };
            Some(Symbol { span, name: format!("{}/2", infix.name()) })
        }
        TermKind::Group(inner) | TermKind::Annotated(_, inner) => root_symbol(sources, inner),
        TermKind::Variable(_) | TermKind::Integer(_) | TermKind::Text(_) | TermKind::List(..) => None,
    }
}

/// The name of a Lisp atom in upper case, since it may be written in any.
pub fn atom(form: &Sexp) -> Option<String> {
    match form.kind {
        SexpKind::Atom(name) => Some(name.to_uppercase()),
        _ => None,
    }
}

/// The elements of a Lisp list. Any other form has none.
pub fn elements<'a, 's>(form: &'a Sexp<'s>) -> &'a [Sexp<'s>] {
    match &form.kind {
        SexpKind::List(elements, _) => elements,
        _ => &[],
    }
}
