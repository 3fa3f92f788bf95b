//! Looking at terms that have logic variables. Every term here is valid, as compiled code hands it over.

use nagare_manifest::goals::shape;
use nagare_manifest::reserved;

use crate::terms::layout::{CELL_TAG, Term};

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
