//! Matching left sides that are data. Compiled code does all other matching, and asks for this only where it must know
//! more than which rule matches first: whether a term is normal, whether rules *clash* with it, or what they wait for.
//!
//! With the left side `f(a, b)`, and where `g` has a rule for `g(1)`:
//!
//! | term | fit |
//! | --- | --- |
//! | `f(a, b)` | it matches |
//! | `f(g(1), b)` | it waits, since a round may yet turn `g(1)` into `a` |
//! | `f(g(1), c)`, `f(g(2), b)` | it clashes, for good |

use nagare_manifest::rewriting::{LeftSide, Pattern};
use nagare_manifest::{Mark, Rules, reserved};

use super::Machine;
use super::equal::nagare_equal;
use super::layout::{CELL_TAG, Term};
use super::rounds::active;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Matches,
    Waits,
    Clashes,
}

/// How to read the arguments of a call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// A node that is a call may yet be rewritten.
    Raw,
    /// Only a closure may. Terms that a repeated variable compares hold none.
    ByNeed,
}

impl Machine<'_> {
    /// The first rule that can fire on a call by need. If there is none, `wanted` has the closures that rules wait for.
    pub(super) fn rule_that_fires(&mut self, call: Term, wanted: &mut Vec<Term>) -> Option<usize> {
        let left_sides = self.left_sides.clone();
        let mut all_clash = true;
        for (number, side) in left_sides[self.shape(call) as usize].iter().enumerate() {
            let before = wanted.len();
            match self.fit(side, call, Reading::ByNeed, wanted) {
                Fit::Matches if all_clash || !side.is_otherwise => return Some(number),
                Fit::Matches | Fit::Waits => all_clash = false,
                Fit::Clashes => wanted.truncate(before),
            }
        }
        None
    }

    /// Adds to `closures` those at which the left side has a symbol.
    fn fit(&mut self, side: &LeftSide, call: Term, reading: Reading, closures: &mut Vec<Term>) -> Fit {
        let mut fit = Fit::Matches;
        let mut values = Vec::new();
        let mut pending: Vec<_> = self.arguments(call).iter().rev().copied().collect();
        let mut next = 0;
        while let Some(term) = pending.pop() {
            let (pattern, term) = (&side.patterns[next], self.resolved(term));
            next += 1;
            let is_final = match *pattern {
                Pattern::Variable(variable) => {
                    values.resize(values.len().max(variable as usize + 1), None);
                    let first = *values[variable as usize].get_or_insert(term);
                    // SAFETY: both are valid, and hold no cells unless they are the same term.
                    if first == term || unsafe { nagare_equal(self, first, term) } != 0 {
                        continue;
                    }
                    reading == Reading::ByNeed || self.is_normal(first) && self.is_normal(term)
                }
                _ if term.tag() == CELL_TAG => {
                    closures.push(term);
                    false
                }
                _ if self.has_head(term, pattern) => {
                    if term.is_pointer() {
                        pending.extend(self.arguments(term).iter().rev());
                    }
                    continue;
                }
                _ => reading == Reading::ByNeed || !self.is_call(term) || self.is_normal(term),
            };
            if is_final {
                return Fit::Clashes;
            }
            fit = Fit::Waits;
            if let Pattern::Symbol { below, .. } = *pattern {
                next += below as usize;
            }
        }
        fit
    }

    /// The fields of a node, without its site.
    fn arguments(&self, node: Term) -> &[Term] {
        let fields = self.fields(node);
        &fields[..fields.len() - usize::from(self.layouts.info(self.shape(node)).has_site)]
    }

    fn resolved(&self, term: Term) -> Term {
        if term.tag() == CELL_TAG && self.shape(term) == reserved::RESOLVED {
            self.fields(term)[0]
        } else {
            term
        }
    }

    fn is_call(&self, term: Term) -> bool {
        term.is_pointer() && self.layouts.info(self.shape(term)).rules != Rules::None
    }

    fn has_head(&self, term: Term, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Variable(_) => true,
            Pattern::Small(number) => term.as_small() == Some(*number),
            Pattern::Big { is_negative, digits } => self.big(term) == Some(((*is_negative).into(), digits)),
            Pattern::Symbol { shape, .. } if term.is_pointer() => self.shape(term) == *shape,
            Pattern::Symbol { shape, .. } => term == Term::atom(*shape),
        }
    }

    /// Searches depth first for a redex. Marks record the answer for each node, so no node is searched twice.
    fn is_normal(&mut self, term: Term) -> bool {
        let mut path = Vec::from_iter(active(&self.layouts, term).map(|object| (term, object, 0)));
        while let Some((term, object, next)) = path.last_mut() {
            let is_reducible = match object.fields().get(*next) {
                _ if object.has(Mark::Reducible) => true,
                Some(&field) => {
                    *next += 1;
                    path.extend(active(&self.layouts, field).map(|object| (field, object, 0)));
                    continue;
                }
                // Its arguments are normal, so a rule that does not match clashes, and `otherwise` holds nothing up.
                None => self.is_call(*term) && self.rule_that_fires(*term, &mut Vec::new()).is_some(),
            };
            if is_reducible {
                for (_, ancestor, _) in path {
                    ancestor.set(Mark::Reducible);
                }
                return false;
            }
            object.set(Mark::Normal);
            path.pop();
        }
        true
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_is_normal(machine: &mut Machine, term: Term) -> u64 {
    machine.is_normal(term).into()
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_earlier_rules_clash(machine: &mut Machine, call: Term, rule: usize) -> u64 {
    let left_sides = machine.left_sides.clone();
    let mut earlier = left_sides[machine.shape(call) as usize][..rule].iter();
    earlier.all(|side| machine.fit(side, call, Reading::Raw, &mut Vec::new()) == Fit::Clashes).into()
}
