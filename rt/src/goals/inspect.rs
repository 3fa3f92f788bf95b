//! Taking a value apart, which needs the machine's table of shapes.

use nagare_manifest::goals::shape;
use nagare_text::kl1::{Shape, View};

use super::view::value;
use crate::terms::Machine;
use crate::terms::layout::{CELL_TAG, Term, shape_in};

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
