//! Unification, active and passive, of terms that may be deep or cyclic. Neither allocates.

use nagare_manifest::goals::Likeness;
use nagare_text::kl1::report::Fault;

use super::view::{UNKNOWN, is_unbound, value};
use crate::Failure;
use crate::terms::Machine;
use crate::terms::layout::Term;
use crate::terms::trail::Trail;

impl Machine<'_> {
    /// Walks two terms side by side, and calls `open` on each pair of different terms that has an unbound or
    /// unknown one. Gives the first pair that clashes.
    #[inline]
    fn walk(
        &mut self,
        a: Term,
        b: Term,
        mut open: impl FnMut(&mut Self, Term, Term),
    ) -> Option<(Term, Term)> {
        let mut trail = Trail::new();
        self.pairs.clear();
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            let (a, b) = (value(a), value(b));
            if a == UNKNOWN || b == UNKNOWN || a != b && (is_unbound(a) || is_unbound(b)) {
                open(self, a, b);
            } else if a != b {
                let arity = self.subterms(a).len();
                if arity == 0 || a.tag() != b.tag() || self.shape(a) != self.shape(b) {
                    return Some((a, b));
                }
                // A pair that has been met before is taken to be equal, which ends the walk on cyclic terms.
                if !trail.repeats((a.0, b.0)) {
                    for index in (0..arity).rev() {
                        let pair = (self.fields(a)[index], self.fields(b)[index]);
                        self.pairs.push(pair);
                    }
                }
            }
            next = self.pairs.pop();
        }
        None
    }

    /// Binds whichever of two different terms is unbound. Of two variables it prefers one without hooks, which
    /// wakes nothing: a goal that waits for them to be equal is hooked on both.
    #[inline]
    fn bind(&mut self, a: Term, b: Term) {
        let binds_a = !is_unbound(b) || is_unbound(a) && self.fields(a)[0] == Term::ZERO;
        let (variable, term) = if binds_a { (a, b) } else { (b, a) };
        let hooks = self.fields(variable)[0];
        self.resolve(variable, term);
        if hooks != Term::ZERO {
            self.wake(hooks);
        }
    }

    pub(super) fn unify(&mut self, a: Term, b: Term, site: usize) -> Result<(), Failure> {
        let (a, b) = (value(a), value(b));
        if a != b && (is_unbound(a) || is_unbound(b)) {
            self.bind(a, b);
            return Ok(());
        }
        match self.walk(a, b, Self::bind) {
            Some((a, b)) => Err(self.fault(Fault::Unify(&a, &b), site)),
            None => Ok(()),
        }
    }

    /// Passive unification. It may `note` the variables that leave it undecided.
    fn likeness(&mut self, a: Term, b: Term, note: bool) -> Likeness {
        let mut likeness = Likeness::Same;
        let clash = self.walk(a, b, |machine, a, b| {
            likeness = Likeness::Undecided;
            if note {
                machine.goals.noted.variables.extend([a, b].into_iter().filter(|&term| is_unbound(term)));
            }
        });
        if clash.is_some() { Likeness::Different } else { likeness }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_unify(machine: &mut Machine, a: Term, b: Term, site: usize) {
    machine.or_stop(|machine| machine.unify(a, b, site));
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_likeness(machine: &mut Machine, a: Term, b: Term) -> u64 {
    machine.likeness(a, b, false) as u64
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_note_likeness(machine: &mut Machine, a: Term, b: Term) -> u64 {
    machine.likeness(a, b, true) as u64
}
