//! The paper's `match`, and the equality that a repeated variable asks for.

use std::cell::OnceCell;

use nagare_frontend::atrs::system::{self, Rule, TermKind};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::Outcome;
use super::reducer::{Reducer, Theta};
use super::term::{Node, Term, filled};

/// After this many pairs, a comparison starts to remember the shared ones, which it could meet on exponentially many
/// paths.
const SHORT_COMPARISON: usize = 256;

impl Reducer<'_> {
    /// Whether the rule's left side matches, leaving the substitution in `theta` if it does.
    #[inline(never)]
    pub fn matches(&mut self, rule: &Rule, arguments: &[OnceCell<Term>], theta: Theta) -> Outcome<bool> {
        let matched = self.match_all(&rule.patterns, arguments, theta)?;
        if !matched {
            self.discard(theta);
        }
        Ok(matched)
    }

    fn match_all(
        &mut self,
        patterns: &[system::Term],
        terms: &[OnceCell<Term>],
        theta: Theta,
    ) -> Outcome<bool> {
        for (pattern, term) in patterns.iter().zip(terms.iter().map(filled)) {
            let matched = match (&pattern.kind, term.node()) {
                // Variables are numbered in the order in which they are met.
                (&TermKind::Variable(variable), _) if theta.0 + variable == self.bindings.len() => {
                    self.bindings.push(Some(term.clone()));
                    true
                }
                (&TermKind::Variable(variable), _) => self.equal(&self.value(theta, variable), term)?,
                (TermKind::Integer(wanted), Node::Integer(found)) => wanted == found,
                (TermKind::Apply(symbol, patterns), Node::Apply(apply)) if *symbol == apply.symbol => {
                    patterns.is_empty()
                        || self.deeper(|this| this.match_all(patterns, &apply.slots, theta))?
                }
                _ => false,
            };
            if !matched {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the two are written the same. Nothing is reduced.
    #[inline(never)]
    pub fn equal(&mut self, left: &Term, right: &Term) -> Outcome<bool> {
        let mut pending: SmallVec<[_; 8]> = smallvec![(left, right)];
        let mut compared = 0;
        let mut seen = FxHashSet::default();
        while let Some((left, right)) = pending.pop() {
            self.work(1)?;
            compared += 1;
            let may_recur = compared > SHORT_COMPARISON && (left.is_shared() || right.is_shared());
            match (left.node(), right.node()) {
                _ if left.is(right) => {}
                (Node::Integer(a), Node::Integer(b)) if a == b => {}
                (Node::Apply(a), Node::Apply(b)) if a.symbol == b.symbol => {
                    if !may_recur || seen.insert((left.address(), right.address())) {
                        pending.extend(left.arguments().zip(right.arguments()).rev());
                    }
                }
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}
