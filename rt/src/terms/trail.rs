//! Remembering where a walk over terms has been.

use std::hash::Hash;

use rustc_hash::FxHashSet;

/// Ends a walk over terms that may be cyclic or much shared, at little cost to one over a tree.
///
/// A short walk records nothing, and a long one every so many nodes. Each record is new and there are only so many
/// nodes, so a walk that skips what has been recorded ends.
pub struct Trail<K> {
    steps: usize,
    recorded: FxHashSet<K>,
}

impl<K: Hash + Eq> Trail<K> {
    const SHORT_WALK: usize = 1 << 12;
    const STRIDE: usize = 64;

    pub fn new() -> Self {
        Trail { steps: 0, recorded: FxHashSet::default() }
    }

    /// Whether the walk is known to have been at `node` before.
    #[inline]
    pub fn repeats(&mut self, node: K) -> bool {
        if self.steps >= Self::SHORT_WALK {
            if self.recorded.contains(&node) {
                return true;
            }
            if self.steps.is_multiple_of(Self::STRIDE) {
                self.recorded.insert(node);
            }
        }
        self.steps += 1;
        false
    }
}
