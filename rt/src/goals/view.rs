//! Looking at terms that have logic variables. Every term here is valid, as compiled code hands it over.

use nagare_manifest::goals::shape;
use nagare_manifest::reserved;
use nagare_text::kl1::{Shape, View};

use crate::terms::Machine;
use crate::terms::layout::{CELL_TAG, Term, shape_in};

pub const NIL: Term = Term::atom(shape::NIL);
pub const UNKNOWN: Term = Term::atom(shape::UNKNOWN);

pub fn small(number: i64) -> Term {
    Term::small(number).expect("the number is one of the language's")
}

pub fn number(term: Term) -> i64 {
    term.as_small().expect("the term is an integer")
}

/// Follows bindings, to a value or an unbound variable.
#[inline]
pub fn value(mut term: Term) -> Term {
    // SAFETY: a cell starts with a header, and a resolved one has its value next.
    unsafe {
        while term.tag() == CELL_TAG && *term.address() == Term::atom(reserved::RESOLVED).0 {
            term = Term(*term.address().add(1));
        }
    }
    term
}

/// For the result of [`value`].
pub fn is_unbound(term: Term) -> bool {
    term.tag() == CELL_TAG
}

/// Whether what stands in a goal's place is one that has yet to be resumed.
#[inline]
pub fn is_goal(term: Term) -> bool {
    value(term).tag() == CELL_TAG
}

impl Machine<'_> {
    #[inline]
    pub(super) fn fields_if(&self, term: Term, shape: u32) -> Option<&[Term]> {
        (term.is_pointer() && self.shape(term) == shape).then(|| self.fields(term))
    }

    /// The subterms of a value.
    #[inline]
    pub(super) fn subterms(&self, term: Term) -> &[Term] {
        if term.tag() > CELL_TAG && self.shape(term) != shape::SHARED { self.fields(term) } else { &[] }
    }
}

impl View for Machine<'_> {
    type Term = Term;

    fn shape<'a>(&'a self, &term: &'a Term) -> Shape<'a> {
        let name = |shape: u32| &*self.layouts.info(shape).name;
        if !term.is_pointer() {
            return term.as_small().map_or_else(|| Shape::Atom(name(shape_in(term.0))), Shape::Integer);
        }
        match Machine::shape(self, term) {
            shape::VARIABLE => Shape::Unbound,
            shape::SHARED => Shape::Shared,
            shape::STRING => Shape::String(name(shape_in(self.fields(term)[0].0))),
            shape::CONS => Shape::Cons,
            other => Shape::Struct(name(other), self.fields(term).len()),
        }
    }

    fn argument(&self, &term: &Term, index: usize) -> Term {
        value(self.fields(term)[index])
    }

    fn identity(&self, term: &Term) -> usize {
        term.0 as usize
    }
}
