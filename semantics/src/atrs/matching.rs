//! The paper's `match`, the equality that a repeated variable asks for, and the clash that `otherwise` waits for.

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

    /// Whether each rule clashes with the arguments, and so can match them in no later round either.
    #[inline(never)]
    pub fn all_clash(&mut self, rules: &[Rule], arguments: &[OnceCell<Term>]) -> Outcome<bool> {
        for rule in rules {
            if !self.clashes(rule, arguments)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A rule clashes if it has a symbol where the term has another, which is final; or if a variable that it repeats
    /// stands against two different normal forms.
    fn clashes(&mut self, rule: &Rule, arguments: &[OnceCell<Term>]) -> Outcome<bool> {
        let mut pending: SmallVec<[_; 8]> = rule.patterns.iter().zip(arguments.iter().map(filled)).collect();
        let mut values = SmallVec::<[(usize, &Term); 8]>::new();
        let is_linear = rule.is_linear();
        while let Some((pattern, term)) = pending.pop() {
            match (&pattern.kind, term.node()) {
                (&TermKind::Variable(_), _) if is_linear => {}
                (&TermKind::Variable(variable), _) => {
                    for &(_, other) in values.iter().filter(|&&(same, _)| same == variable) {
                        if self.is_normal(other)? && self.is_normal(term)? && !self.equal(other, term)? {
                            return Ok(true);
                        }
                    }
                    values.push((variable, term));
                }
                (TermKind::Integer(wanted), Node::Integer(found)) if wanted == found => {}
                (TermKind::Apply(symbol, patterns), Node::Apply(apply)) if *symbol == apply.symbol => {
                    pending.extend(patterns.iter().zip(term.arguments()));
                }
                (_, Node::Apply(apply)) if !self.is_constructor(apply.symbol) && !self.is_normal(term)? => {}
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Whether a term holds no redex. Where its arguments are normal, a rule that does not match clashes, so `otherwise`
    /// holds nothing up.
    fn is_normal(&mut self, term: &Term) -> Outcome<bool> {
        let Some(apply) = term.as_apply().filter(|_| !term.nf()) else { return Ok(true) };
        self.work(1)?;
        for argument in term.arguments() {
            if !self.deeper(|this| this.is_normal(argument))? {
                return Ok(false);
            }
        }
        let theta = self.theta();
        for rule in &self.system.symbols[apply.symbol].rules {
            if self.matches(rule, &apply.slots, theta)? {
                self.discard(theta);
                return Ok(false);
            }
        }
        apply.normal.set(true);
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
