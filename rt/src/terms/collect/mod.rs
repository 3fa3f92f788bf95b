//! Copying what is reachable, by Cheney's algorithm.
//!
//! The copies themselves are the queue: those between `scanned` and `free` may still point to objects that have not
//! moved. Here the root is `A`, which points to `B` and `C`, and `B` points to `C` too. A prime marks a copy.
//!
//! ```text
//!                     scanned              still to scan
//! forward the root                         A'(B, C)
//! scan A'             A'(B', C')           B'(C)  C'
//! scan B'             A'(B', C')  B'(C')   C'
//! ```
//!
//! The first word of a moved object is overwritten with its new address, which is how the second pointer to `C` finds
//! `C'`.

mod select;
mod share;

use std::ops::Range;

use nagare_manifest::reserved;

pub use self::share::Sharer;
use super::layout::{ATOM_TAG, CELL_TAG, FIRST_OWN_TAG, Layouts, TAG_MASK, Term, shape_in};

/// The first word of a copied object is its new address with these bits, which no term or header has.
const FORWARDED: u64 = 1 << 63 | ATOM_TAG;
const BIG: u64 = Term::atom(reserved::BIG).0;
const RESOLVED: u64 = Term::atom(reserved::RESOLVED).0;

pub struct Copier<'a> {
    layouts: &'a Layouts,
    /// The size of an object by its tag, where the tag tells.
    words: [usize; 8],
    /// The addresses that move, as a range that may wrap around: the nursery, or all but the constants.
    moving_start: u64,
    moving_len: u64,
    /// Where the copies start.
    start: *mut u64,
    scanned: *mut u64,
    free: *mut u64,
    sharer: Option<&'a mut Sharer>,
}

impl<'a> Copier<'a> {
    /// Copies the objects in `moving`, which wraps around if it ends before it starts, to `free` and on.
    ///
    /// # Safety
    /// There must be room at `free` for all of them, and each root that is given later must be a valid term. With
    /// a `sharer`, the heap must be as [`Sharer::forward`] needs it.
    pub unsafe fn new(
        layouts: &'a Layouts,
        moving: Range<usize>,
        free: usize,
        sharer: Option<&'a mut Sharer>,
    ) -> Copier<'a> {
        let words = std::array::from_fn(|tag| layouts.of(layouts.owner(tag as u64)).words);
        let free = free as *mut u64;
        let moving_len = moving.end.wrapping_sub(moving.start) as u64;
        Copier {
            layouts,
            words,
            moving_start: moving.start as u64,
            moving_len,
            start: free,
            scanned: free,
            free,
            sharer,
        }
    }

    /// Keeps what `root` leads to, and points it at the new place.
    #[inline(always)]
    pub fn forward(&mut self, root: &mut Term) {
        if self.moves(*root) {
            let Some(sharer) = self.sharer.take() else { return self.copy(root) };
            // SAFETY: promised to `new`.
            unsafe { sharer.forward(self, root) };
            self.sharer = Some(sharer);
            // The sharer copies children first, so it leaves nothing to scan.
            self.scanned = self.free;
        }
    }

    #[inline(always)]
    fn moves(&self, term: Term) -> bool {
        term.is_pointer() && term.0.wrapping_sub(self.moving_start) < self.moving_len
    }

    /// The words of the node that `slot` points to, or none for a big integer, if it has yet to move. If it has
    /// moved, updates the slot.
    ///
    /// # Safety
    /// The slot must hold a valid term that is no cell.
    #[inline(always)]
    unsafe fn uncopied<'w>(&self, slot: &mut Term) -> Option<&'w mut [Term]> {
        if !self.moves(*slot) {
            return None;
        }
        let (object, tag) = (slot.address(), slot.tag());
        // SAFETY: a valid term that moves points to an object, or to what a copy left of one.
        unsafe {
            let first = *object;
            if is_forwarded(first) {
                *slot = Term(first ^ FORWARDED | tag);
                return None;
            }
            Some(self.words_of(*slot))
        }
    }

    /// The words of a node, or none for a big integer.
    ///
    /// # Safety
    /// The node must be valid, and have yet to move.
    #[inline(always)]
    unsafe fn words_of<'w>(&self, node: Term) -> &'w mut [Term] {
        let (object, tag) = (node.address(), node.tag());
        // SAFETY: as promised.
        unsafe {
            let words = if tag < FIRST_OWN_TAG && *object == BIG { 0 } else { self.size(object, tag) };
            std::slice::from_raw_parts_mut(object.cast(), words)
        }
    }

    /// Records that the object in `slot` is now `copy`.
    ///
    /// # Safety
    /// The object must have yet to move.
    #[inline(always)]
    unsafe fn redirect(slot: &mut Term, copy: Term) {
        // SAFETY: as promised.
        unsafe { *slot.address() = copy.address() as u64 | FORWARDED };
        *slot = copy;
    }

    /// # Safety
    /// `object` must have this tag, and have yet to move.
    #[inline(always)]
    unsafe fn size(&self, object: *const u64, tag: u64) -> usize {
        // SAFETY: as promised.
        unsafe {
            if tag >= FIRST_OWN_TAG {
                return self.words[tag as usize];
            }
            match *object {
                BIG => big_size(object),
                header => self.layouts.of(shape_in(header)).words,
            }
        }
    }

    /// Points `root` at the copy of its object, or at the value of a cell that is resolved.
    #[inline(always)]
    fn copy(&mut self, root: &mut Term) {
        let mut term = *root;
        while self.moves(term) {
            let (object, tag) = (term.address(), term.tag());
            // SAFETY: the term is valid, so it points to an object or to what a copy left of one, and `new` was
            // promised room for the copy.
            unsafe {
                let first = *object;
                if is_forwarded(first) {
                    term = Term(first ^ FORWARDED | tag);
                    break;
                }
                if tag == CELL_TAG
                    && let Some(value) = self.stands_for(term, first)
                {
                    term = value;
                    if self.is_copy(term) {
                        break;
                    }
                    continue;
                }
                let words = self.size(object, tag);
                let copy = self.free;
                *copy = first;
                for index in 1..words {
                    // Volatile, to keep this loop of a word or two from becoming a call of `memcpy`.
                    copy.add(index).write_volatile(*object.add(index));
                }
                self.free = copy.add(words);
                Copier::redirect(&mut term, Term::pointer(copy, tag));
                break;
            }
        }
        *root = term;
    }

    /// The term that can take the place of a cell: its value, or what it selects.
    ///
    /// # Safety
    /// The cell must be valid, have this header, and have yet to move.
    #[inline(always)]
    unsafe fn stands_for(&self, cell: Term, header: u64) -> Option<Term> {
        // SAFETY: as promised.
        unsafe {
            if header == RESOLVED {
                return Some(Term(*cell.address().add(1)));
            }
            self.layouts.info(shape_in(header)).selector.and_then(|_| self.select(cell))
        }
    }

    /// Copies all that the roots lead to, and gives the address after the last copy.
    pub fn finish(mut self) -> usize {
        while self.scanned < self.free {
            // SAFETY: each word of the copies is a term or a header, but for the digits that are skipped here.
            unsafe {
                let slot = self.scanned;
                if Term(*slot).is_pointer() {
                    self.copy(&mut *slot.cast());
                } else if *slot == BIG {
                    self.scanned = slot.add(big_size(slot));
                    continue;
                }
                self.scanned = slot.add(1);
            }
        }
        self.free as usize
    }
}

fn is_forwarded(first_word: u64) -> bool {
    first_word & (1 << 63 | TAG_MASK) == FORWARDED
}

/// # Safety
/// `object` must be a big integer.
unsafe fn big_size(object: *const u64) -> usize {
    // SAFETY: its second word counts its digits.
    2 + (unsafe { *object.add(1) } as i64).unsigned_abs() as usize
}
