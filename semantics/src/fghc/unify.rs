//! Active and passive unification, on terms that may be cyclic.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::term::{Hook, State, Term, Variable};

/// After this many pairs of structures, a walk starts to remember them, which ends it on cyclic terms and keeps it
/// short on shared ones.
const REMEMBER_AFTER: usize = 256;

/// Hears what guards read and what unifications write.
pub trait Observer {
    /// The binding of `variable` was read.
    fn crossed(&mut self, _variable: &Rc<Variable>) {}

    fn bound(&mut self, _variable: &Rc<Variable>) {}

    fn resolve(&mut self, term: &Term) -> Term {
        term.follow(|variable| self.crossed(variable))
    }
}

impl Observer for () {}

/// The pairs of subterms that a unification has yet to look at.
struct Pairs {
    rest: SmallVec<[(Term, Term); 4]>,
    /// How many pairs of structures have been opened.
    opened: usize,
    /// The addresses of those past [`REMEMBER_AFTER`].
    seen: FxHashSet<(usize, usize)>,
}

impl Pairs {
    fn new(left: Term, right: Term) -> Pairs {
        Pairs { rest: smallvec![(left, right)], opened: 0, seen: FxHashSet::default() }
    }

    /// Whether this pair has not been opened before, as far as that is remembered.
    fn is_new(&mut self, left: &Term, right: &Term) -> bool {
        self.opened < REMEMBER_AFTER || self.seen.insert((left.address(), right.address()))
    }

    /// Whether two bound terms have the same functor. If so, their arguments are next.
    fn open(&mut self, left: &Term, right: &Term) -> bool {
        match (left, right) {
            (Term::Integer(a), Term::Integer(b)) => a == b,
            (Term::Atom(a), Term::Atom(b)) => a == b,
            (Term::String(a), Term::String(b)) => a == b,
            (Term::Shared(a), Term::Shared(b)) => Rc::ptr_eq(a, b),
            (Term::Compound(a), Term::Compound(b))
                if a.name == b.name && a.arguments.len() == b.arguments.len() =>
            {
                self.opened += 1;
                if !Rc::ptr_eq(a, b) && self.is_new(left, right) {
                    self.rest.extend(a.arguments.iter().cloned().zip(b.arguments.iter().cloned()).rev());
                }
                true
            }
            _ => false,
        }
    }
}

/// Makes two terms equal, and adds the hooks of the variables that it binds to `woken`. The error is two parts that
/// differ.
pub fn unify(
    left: Term,
    right: Term,
    woken: &mut Vec<Hook>,
    observer: &mut impl Observer,
) -> Result<(), [Term; 2]> {
    let mut pairs = Pairs::new(left, right);
    while let Some((left, right)) = pairs.rest.pop() {
        let (a, b) = (left.resolve(), right.resolve());
        let (variable, value) = match (&a, &b) {
            (Term::Variable(x), Term::Variable(y)) if Rc::ptr_eq(x, y) => continue,
            (Term::Variable(variable), value) | (value, Term::Variable(variable)) => (variable, value),
            _ if pairs.open(&a, &b) => continue,
            _ => return Err([a, b]),
        };
        if let State::Unbound(hooks) = variable.state.replace(State::Bound(value.clone())) {
            woken.extend(hooks);
        }
        observer.bound(variable);
    }
    Ok(())
}

/// Passive unification. `None` if the terms differ, and otherwise each unbound variable that keeps them from being
/// equal, with the term across from it.
pub fn compare(left: Term, right: Term, observer: &mut impl Observer) -> Option<Vec<(Rc<Variable>, Term)>> {
    let mut pairs = Pairs::new(left, right);
    let mut undecided = Vec::new();
    while let Some((left, right)) = pairs.rest.pop() {
        let (a, b) = (observer.resolve(&left), observer.resolve(&right));
        match (&a, &b) {
            (Term::Variable(x), Term::Variable(y)) if Rc::ptr_eq(x, y) => {}
            (Term::Variable(x), Term::Variable(y)) => {
                undecided.extend([(x.clone(), b.clone()), (y.clone(), a.clone())])
            }
            (Term::Variable(variable), other) | (other, Term::Variable(variable)) => {
                undecided.push((variable.clone(), other.clone()))
            }
            _ if pairs.open(&a, &b) => {}
            _ => return None,
        }
    }
    Some(undecided)
}
