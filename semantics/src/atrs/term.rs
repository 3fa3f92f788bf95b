//! Ground terms: the paper's `Term0`.
//!
//! Terms are shared but never rewritten in place, so each copy of a redex is reduced by itself.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use dashu_int::IBig;
use nagare_frontend::atrs::system::Symbol;
use nagare_frontend::source::Span;
use smallvec::SmallVec;

#[derive(Clone)]
pub struct Term(Rc<Node>);

pub enum Node {
    Integer(IBig),
    Apply(Apply),
    Place(Place),
}

/// A place in the input of a variable. It counts as a normal form, and equals only itself.
pub struct Place {
    pub variable: usize,
    /// What `%input` makes of it, once it has been read.
    pub list: OnceCell<Term>,
}

pub struct Apply {
    pub symbol: Symbol,
    /// The term in the source that this is an instance of.
    pub origin: Option<Span>,
    /// Set once the term is known to be a normal form.
    pub normal: Cell<bool>,
    pub slots: Slots,
}

/// A term's arguments. A slot is empty only while it is a hole of a [`Context`](super::context::Context).
pub type Slots = SmallVec<[OnceCell<Term>; 3]>;

impl Term {
    pub fn integer(value: IBig) -> Term {
        Term(Rc::new(Node::Integer(value)))
    }

    pub fn apply(symbol: Symbol, slots: Slots, origin: Option<Span>, normal: bool) -> Term {
        Term(Rc::new(Node::Apply(Apply { symbol, origin, normal: Cell::new(normal), slots })))
    }

    pub fn place(variable: usize) -> Term {
        Term(Rc::new(Node::Place(Place { variable, list: OnceCell::new() })))
    }

    pub fn node(&self) -> &Node {
        &self.0
    }

    pub fn as_apply(&self) -> Option<&Apply> {
        match self.node() {
            Node::Apply(apply) => Some(apply),
            Node::Integer(_) | Node::Place(_) => None,
        }
    }

    /// The paper's `nf`, as far as it is known. A call that no rule matches is found out when it is tried.
    pub fn nf(&self) -> bool {
        self.as_apply().is_none_or(|apply| apply.normal.get())
    }

    pub fn has_root(&self, symbol: Symbol) -> bool {
        self.as_apply().is_some_and(|apply| apply.symbol == symbol)
    }

    pub fn slots(&self) -> &[OnceCell<Term>] {
        self.as_apply().map_or(&[], |apply| &apply.slots)
    }

    pub fn arguments(&self) -> impl DoubleEndedIterator<Item = &Term> + ExactSizeIterator {
        self.slots().iter().map(filled)
    }

    /// Tells this object from any other that is alive.
    pub fn address(&self) -> usize {
        Rc::as_ptr(&self.0) as usize
    }

    pub fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    /// Whether the two are one object, which implies that they are equal.
    pub fn is(&self, other: &Term) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

pub fn filled(slot: &OnceCell<Term>) -> &Term {
    slot.get().expect("only a context has holes")
}

/// Takes the term apart in a loop, since it may be deeper than any stack.
impl Drop for Apply {
    fn drop(&mut self) {
        let mut orphans: SmallVec<[Term; 8]> = SmallVec::new();
        release(&mut self.slots, &mut orphans);
        while let Some(mut orphan) = orphans.pop() {
            match Rc::get_mut(&mut orphan.0) {
                Some(Node::Apply(apply)) => release(&mut apply.slots, &mut orphans),
                Some(Node::Place(place)) => orphans.extend(place.list.take()),
                _ => {}
            }
        }
    }
}

fn release(slots: &mut Slots, orphans: &mut SmallVec<[Term; 8]>) {
    for argument in slots.iter_mut().filter_map(OnceCell::take) {
        let has_parts = !argument.slots().is_empty() || matches!(argument.node(), Node::Place(_));
        if Rc::strong_count(&argument.0) == 1 && has_parts {
            orphans.push(argument);
        }
    }
}
