//! Copying what is reachable, by Cheney's algorithm.

use std::ops::Range;

use nagare_manifest::reserved;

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
    moving: (u64, u64),
    scanned: *mut u64,
    free: *mut u64,
}

impl<'a> Copier<'a> {
    /// Copies the objects in `moving`, which wraps around if it ends before it starts, to `free` and on.
    ///
    /// # Safety
    /// There must be room at `free` for all of them, and each root that is given later must be a valid term.
    pub unsafe fn new(layouts: &'a Layouts, moving: Range<usize>, free: usize) -> Copier<'a> {
        let words = std::array::from_fn(|tag| layouts.of(layouts.owner(tag as u64)).words);
        let moving = (moving.start as u64, moving.end.wrapping_sub(moving.start) as u64);
        Copier { layouts, words, moving, scanned: free as *mut u64, free: free as *mut u64 }
    }

    /// Points `root` at the copy of its object, or at the value of a cell that is resolved.
    #[inline(always)]
    pub fn forward(&mut self, root: &mut Term) {
        let mut term = *root;
        while term.is_pointer() && term.0.wrapping_sub(self.moving.0) < self.moving.1 {
            let (object, tag) = (term.address(), term.tag());
            // SAFETY: the term is valid, so it points to an object or to what a copy left of one, and `new` was
            // promised room for the copy.
            unsafe {
                let first = *object;
                if first & (1 << 63 | TAG_MASK) == FORWARDED {
                    term = Term(first ^ FORWARDED | tag);
                    break;
                }
                if tag == CELL_TAG && first == RESOLVED {
                    term = Term(*object.add(1));
                    continue;
                }
                let words = match first {
                    _ if tag >= FIRST_OWN_TAG => self.words[tag as usize],
                    BIG => big_size(object),
                    header => self.layouts.of(shape_in(header)).words,
                };
                let copy = self.free;
                *copy = first;
                for index in 1..words {
                    // Volatile, to keep this loop of a word or two from becoming a call of `memcpy`.
                    copy.add(index).write_volatile(*object.add(index));
                }
                self.free = copy.add(words);
                *object = copy as u64 | FORWARDED;
                term = Term::pointer(copy, tag);
                break;
            }
        }
        *root = term;
    }

    /// Copies all that the roots lead to, and gives the address after the last copy.
    pub fn finish(mut self) -> usize {
        while self.scanned < self.free {
            // SAFETY: each word of the copies is a term or a header, but for the digits that are skipped here.
            unsafe {
                let slot = self.scanned;
                if Term(*slot).is_pointer() {
                    self.forward(&mut *slot.cast());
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

/// # Safety
/// `object` must be a big integer.
unsafe fn big_size(object: *const u64) -> usize {
    // SAFETY: its second word counts its digits.
    2 + (unsafe { *object.add(1) } as i64).unsigned_abs() as usize
}
