//! A minor collection that keeps one copy of equal terms, after Appel and Gonçalves's "Hash-consing Garbage
//! Collection".
//!
//! Rewriting often builds a large tree out of a few distinct subtrees. Copying children before their parents lets
//! each node be looked up among the recent copies, and the tree then takes the room of its distinct subtrees. It costs
//! more for each node than Cheney's scan, so it is tried now and then, and kept up only while it pays.

use nagare_manifest::reserved;

use super::collect::Copier;
use super::layout::Term;

/// The table of recent copies forgets an entry when another takes its place.
const TABLE_BITS: u32 = 14;
/// At most this many collections pass between two trials.
const LONGEST_PAUSE: u32 = 256;
/// Stands in a field that is still to be filled. Such a node equals no other.
const HOLE: Term = Term::atom(reserved::BUSY);

#[derive(Default)]
pub struct Sharer {
    recent: Vec<Term>,
    /// Slots to forward, each with whether the fields of its node have been.
    pending: Vec<(*mut Term, bool)>,
    saved_bytes: usize,
    /// The collections that are worth a trial but are still to be passed over, and how many were last time.
    pause: u32,
    last_pause: u32,
    active: bool,
}

impl Sharer {
    /// Itself, if the next minor collection is to share.
    pub fn if_active(&mut self) -> Option<&mut Sharer> {
        self.active.then_some(self)
    }

    /// Hears what a minor collection has copied, and whether that is much.
    pub fn review(&mut self, copied_bytes: usize, is_much: bool) {
        if self.active && std::mem::take(&mut self.saved_bytes) < copied_bytes {
            self.last_pause = (self.last_pause * 4).clamp(1, LONGEST_PAUSE);
            (self.active, self.pause) = (false, self.last_pause);
        } else if !self.active && is_much {
            self.active = self.pause == 0;
            self.pause = self.pause.saturating_sub(1);
            self.recent.resize(1 << TABLE_BITS, Term::ZERO);
        }
    }

    /// For when the old generation has moved.
    pub fn forget(&mut self) {
        self.recent.fill(Term::ZERO);
    }

    /// Forwards a root and all that it leads to.
    ///
    /// # Safety
    /// The root must be valid, and the heap must have no cycles and no node that will change but for a [`HOLE`].
    pub unsafe fn forward(&mut self, copier: &mut Copier, root: &mut Term) {
        self.pending.push((root, false));
        while let Some((slot, has_old_fields)) = self.pending.pop() {
            // SAFETY: a slot is the root or a field of a node that is not copied yet, since its turn comes later.
            unsafe {
                let Some(words) = copier.uncopied(&mut *slot) else { continue };
                if !has_old_fields && !words.is_empty() {
                    let length = self.pending.len();
                    self.pending.push((slot, true));
                    let young = words.iter_mut().filter(|word| copier.moves(**word));
                    self.pending.extend(young.map(|field| (std::ptr::from_mut(field), false)));
                    if self.pending.len() > length + 1 {
                        continue;
                    }
                    self.pending.pop();
                }
                self.copy_once(copier, &mut *slot, words);
            }
        }
    }

    /// # Safety
    /// `words` are those of the node in `slot`, or none if it is a big integer.
    unsafe fn copy_once(&mut self, copier: &mut Copier, slot: &mut Term, words: &[Term]) {
        if words.is_empty() || words.contains(&HOLE) {
            return copier.copy(slot);
        }
        let mix =
            |hash: u64, word: &Term| (hash.rotate_left(26) ^ word.0).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let recent = &mut self.recent[(words.iter().fold(slot.tag(), mix) >> (64 - TABLE_BITS)) as usize];
        // SAFETY: an entry is an old node. The first word or the tag tells if it is as long as this one, before
        // a word past its end is read.
        let is_same = |(index, word): (usize, &Term)| unsafe { *recent.address().add(index) } == word.0;
        if recent.tag() == slot.tag() && words.iter().enumerate().all(is_same) {
            self.saved_bytes += size_of_val(words);
            // SAFETY: the node is not copied yet, and the entry equals it.
            unsafe { Copier::redirect(slot, *recent) };
        } else {
            copier.copy(slot);
            *recent = *slot;
        }
    }
}
