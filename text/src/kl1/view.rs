//! How an engine shows its terms to the code that it shares with the others.

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape<'a> {
    Unbound,
    /// A variable that prints as this name.
    Named(&'a str),
    Integer(i64),
    Atom(&'a str),
    String(&'a str),
    Cons,
    /// A name, and a number of arguments that is at least 1.
    Struct(&'a str, usize),
    /// A shared cell or port.
    Shared,
}

/// Terms that do not change or move while they are looked at. A `Term` is never a bound variable: whoever
/// hands one over, [`View::argument`] included, follows the bindings first.
pub trait View {
    type Term: Clone;

    fn shape<'a>(&'a self, term: &'a Self::Term) -> Shape<'a>;

    /// Of a list cell or a structure.
    fn argument(&self, term: &Self::Term, index: usize) -> Self::Term;

    /// Tells apart unbound variables, list cells and structures, as an address does.
    fn identity(&self, term: &Self::Term) -> usize;
}

/// What may keep a term from being printed.
pub struct Survey<T> {
    /// Each once.
    pub unbound: Vec<T>,
    /// Whether a part of the term contains itself.
    pub is_cyclic: bool,
}

/// The time is linear in the cells of `term`, however often they are shared.
pub fn survey<V: View>(view: &V, term: &V::Term) -> Survey<V::Term> {
    enum Visit<T> {
        Enter(T),
        Leave(usize),
    }
    let (mut unbound, mut is_cyclic) = (Vec::new(), false);
    // Whether each term that has been entered is on the path from the root.
    let mut on_path = FxHashMap::default();
    let mut visits = vec![Visit::Enter(term.clone())];
    while let Some(visit) = visits.pop() {
        let term = match visit {
            Visit::Enter(term) => term,
            Visit::Leave(identity) => {
                on_path.insert(identity, false);
                continue;
            }
        };
        let arity = match view.shape(&term) {
            Shape::Unbound => 0,
            Shape::Cons => 2,
            Shape::Struct(_, arity) => arity,
            _ => continue,
        };
        let identity = view.identity(&term);
        if let Some(&is_above) = on_path.get(&identity) {
            is_cyclic |= is_above;
            continue;
        }
        on_path.insert(identity, true);
        visits.push(Visit::Leave(identity));
        visits.extend((0..arity).rev().map(|index| Visit::Enter(view.argument(&term, index))));
        if arity == 0 {
            unbound.push(term);
        }
    }
    Survey { unbound, is_cyclic }
}
