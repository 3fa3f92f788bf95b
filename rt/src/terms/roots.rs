//! Terms that the runtime holds across collections.

use super::layout::Term;

/// A stack of roots. A minor collection visits only what was pushed since the collection before.
#[derive(Default)]
pub struct Roots {
    terms: Vec<Term>,
    /// The terms below this index are old.
    old: usize,
}

impl Roots {
    pub fn push(&mut self, term: Term) {
        self.terms.push(term);
    }

    pub fn pop(&mut self) -> Term {
        let term = self.terms.pop().expect("each pop has its push");
        self.old = self.old.min(self.terms.len());
        term
    }

    pub fn truncate(&mut self, len: usize) {
        self.terms.truncate(len);
        self.old = self.old.min(len);
    }

    pub fn visit(&mut self, all: bool, mut visit: impl FnMut(&mut Term)) {
        let from = if all { 0 } else { self.old };
        for term in &mut self.terms[from..] {
            visit(term);
        }
        self.old = self.terms.len();
    }
}
