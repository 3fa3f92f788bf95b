//! Shortening selector closures, after Wadler's "Fixing some space leaks with a garbage collector".
//!
//! ```text
//! glue(*x, *r) ▷ p((*x . fst(*r)), snd(*r))
//! ```
//!
//! The closure for `snd(*r)` holds all of `*r`. While a loop walks the first half of such a pair, the unused second half
//! becomes a chain of these closures, each of which holds on to one element of the first:
//!
//! ```text
//! snd(p(1 ..., snd(p(2 ..., snd(r)))))
//! ```
//!
//! Where the argument of a selector has been evaluated, the collector keeps the field and drops the closure. Here it
//! goes down the whole chain, and keeps `snd(r)` alone.

use super::{Copier, FORWARDED, RESOLVED, is_forwarded};
use crate::terms::layout::{CELL_TAG, Term, shape_in};

impl Copier<'_> {
    /// Whether the term points to what this collection has copied.
    #[inline(always)]
    pub(super) fn is_copy(&self, term: Term) -> bool {
        term.is_pointer() && (self.start..self.free).contains(&term.address())
    }

    /// What a chain of selectors that starts at `cell` comes to, unless that is the cell itself.
    ///
    /// # Safety
    /// The cell must be valid, and have yet to move.
    #[inline(never)]
    pub(super) unsafe fn select(&self, cell: Term) -> Option<Term> {
        // Each link is made to lead back to the cell, and that to the end, so nothing goes down the chain again. They
        // are garbage from here on, so it does not matter that a resolved cell then holds a closure.
        // SAFETY: each term here is the cell or was reached from it.
        unsafe {
            let resolve = |link: Term, to: Term| link.address().cast::<[u64; 2]>().write([RESOLVED, to.0]);
            let mut last = self.selected(cell)?;
            // A constant can select from itself.
            while last != cell {
                let Some(next) = self.selected(last) else {
                    resolve(cell, last);
                    return Some(last);
                };
                resolve(last, cell);
                last = if next == last { cell } else { next };
            }
            None
        }
    }

    /// The field that `term` selects, if it is a selector that has yet to move, and its argument is evaluated.
    ///
    /// # Safety
    /// The term must be valid.
    #[inline(always)]
    unsafe fn selected(&self, term: Term) -> Option<Term> {
        if term.tag() != CELL_TAG || !self.moves(term) || self.is_copy(term) {
            return None;
        }
        // SAFETY: a valid term points to an object, or to what a copy left of one. A selector captures one term.
        unsafe {
            let header = *term.address();
            // With a mark in its header, it is running.
            if header != Term::atom(shape_in(header)).0 {
                return None;
            }
            let selector = self.layouts.info(shape_in(header)).selector?;
            let argument = self.current(Term(*term.address().add(2)));
            let node = Some(argument).filter(|node| node.is_pointer()).map(|node| self.layouts.open(node))?;
            (node.shape == selector.shape).then(|| self.current(node.fields()[selector.field as usize]))
        }
    }

    /// The term past any resolved cells, and where it is now.
    ///
    /// # Safety
    /// The term must be valid.
    #[inline(always)]
    unsafe fn current(&self, mut term: Term) -> Term {
        // SAFETY: as in `selected`.
        unsafe {
            while term.tag() == CELL_TAG && *term.address() == RESOLVED {
                term = Term(*term.address().add(1));
            }
            if self.moves(term) && is_forwarded(*term.address()) {
                term = Term(*term.address() ^ FORWARDED | term.tag());
            }
        }
        term
    }
}
