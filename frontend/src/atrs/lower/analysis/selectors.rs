//! Calls that only select a field, which the collector can make itself.
//!
//! ```text
//! more(*r) ▷ (fst(*r) . lines(snd(*r)))
//! ```
//!
//! A closure for `lines(snd(*r))` that held `*r` would keep the first line alive, however long that is. Where a rule
//! only takes a variable apart like this, each selector gets its closure at once, and other closures hold that one.

use nagare_manifest::Selector;
use rustc_hash::{FxHashMap, FxHashSet};

use super::SystemAnalysis;
use crate::atrs::system::{Right, Term};

fn is_plain_variable(term: &Term) -> bool {
    term.variable().is_some() && term.annotation.is_none()
}

impl<'s> SystemAnalysis<'s> {
    /// What a call such as `snd(*r)` selects, if its first rule is like `snd(p(*a, *b)) ▷ *b`.
    pub fn selector(&self, call: &Term) -> Option<Selector> {
        let rule = self.system.symbols[call.symbol()?].rules.first()?;
        let ([argument], [pattern], Right::Term(right)) = (call.arguments(), &rule.patterns[..], &rule.right)
        else {
            return None;
        };
        let constructor = pattern.symbol().filter(|&symbol| !self.system.is_defined(symbol))?;
        if !pattern.arguments().iter().chain([argument, right]).all(is_plain_variable) || !rule.is_linear() {
            return None;
        }
        // Variables are numbered from left to right.
        Some(Selector { shape: self.shapes.of[constructor].as_u32(), field: right.variable()? as u32 })
    }

    /// The selectors that a closure holds in place of their variables.
    pub(super) fn find_held_selectors(&self) -> FxHashSet<*const Term> {
        let mut held = FxHashSet::default();
        for rule in self.reached.iter().flat_map(|&symbol| &self.system.symbols[symbol].rules) {
            let Right::Term(right) = &rule.right else { continue };
            if right.annotation.is_some() || right.subterms().any(|term| self.classes.is_island(term)) {
                continue;
            }
            let mut selectors = FxHashMap::<usize, Vec<*const Term>>::default();
            let mut used_whole = FxHashSet::default();
            let is_open = |term: &Term| term.annotation.is_none() && self.selector(term).is_none();
            for term in right.walk(is_open).filter(|term| term.annotation.is_none()) {
                if self.selector(term).is_some() {
                    let variable = term.arguments()[0].variable().expect("a selector takes a variable");
                    selectors.entry(variable).or_default().push(term);
                }
                used_whole.extend(term.variable());
            }
            for (variable, calls) in selectors {
                if calls.len() > 1 && !used_whole.contains(&variable) {
                    held.extend(calls);
                }
            }
        }
        held
    }

    pub fn is_held_selector(&self, term: &Term) -> bool {
        self.held_selectors.contains(&std::ptr::from_ref(term))
    }
}
