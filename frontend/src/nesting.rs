//! How deep a source may nest.
//!
//! The stages after the parser recurse on the tree, so the limit belongs to the stack of the thread that runs them.

use std::cell::Cell;

use crate::source::MAX_NESTING;

thread_local! {
    static LIMIT: Cell<usize> = const { Cell::new(MAX_NESTING) };
    static DEEPEST: Cell<usize> = const { Cell::new(0) };
}

pub fn limit() -> usize {
    LIMIT.get()
}

/// For a thread whose stack does not fit [`MAX_NESTING`] levels.
pub fn lower_limit(levels: usize) {
    LIMIT.set(levels.min(MAX_NESTING));
}

/// Whether a parser that has reached `depth` must give up.
pub fn is_too_deep(depth: usize) -> bool {
    DEEPEST.set(DEEPEST.get().max(depth));
    depth > limit()
}

/// The most that any parser on this thread has reached.
pub fn deepest() -> usize {
    DEEPEST.get()
}
