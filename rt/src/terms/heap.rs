//! The two generations of the heap, and when to collect which.
//!
//! Compiled code allocates in the nursery. A minor collection moves the nursery's survivors to the end of the old
//! generation; a major one moves everything to a fresh region.
//!
//! A lazy stream defeats minor collections: its last cell is promoted, dies, and is then resolved, which keeps
//! the whole next nursery of the stream alive. So the collection after an expensive minor one is major whenever
//! all that was alive at the last major one is less than what that minor one copied.
//!
//! For example, a loop walks `from(1)` and keeps only its place. A minor collection promotes that one cell. The loop
//! resolves it and moves on, so the next minor collection finds it in the remembered set and copies a whole nursery of
//! dead cells. A major collection then finds a few bytes alive, and from there on collections are major.

use std::ops::Range;

use super::collect::{Copier, Sharer};
use super::layout::{Layouts, Term, YOUNG_WINDOW};
use super::region::Region;
use crate::budget::refused;
use crate::{Budget, Failure};

/// The nursery starts within the second-level cache, and doubles while much of it survives.
const FIRST_NURSERY: usize = 512 << 10;
const LARGEST_NURSERY: usize = 4 << 20;
/// The old generation may reach this size before its first major collection.
const SMALLEST_THRESHOLD: usize = 6 << 20;
/// A region up to this size is kept for reuse, to spare frequent major collections their page faults.
const SPARE_REGION: usize = 8 << 20;
const WHAT: &str = "the heap";

pub struct Heap {
    /// Starts with [`YOUNG_WINDOW`] bytes that are never used.
    young: Region,
    nursery: usize,
    largest_nursery: usize,
    /// The last region has room from `free` on.
    old: Vec<Region>,
    spare: Option<Region>,
    free: usize,
    /// Bytes in the old generation. Each is counted twice against the budget, to leave room for its copy.
    old_bytes: usize,
    threshold: usize,
    /// What the last major collection had to visit, and what the last minor one copied.
    major_cost: usize,
    minor_cost: usize,
    /// Whether the last major collection freed little, so that the next one may well be wasted too.
    mostly_alive: bool,
    statics: Range<usize>,
    sharer: Sharer,
    /// Slots of old objects that may point to young ones.
    remembered: Vec<*mut Term>,
    pub minor_collections: u64,
    pub major_collections: u64,
    pub allocated: u64,
}

impl Heap {
    /// `nursery` fixes the size of the nursery. Compiled code may allocate `slack` bytes past its end.
    pub fn new(
        nursery: Option<usize>,
        slack: usize,
        statics: Range<usize>,
        budget: &Budget,
    ) -> Result<Heap, Failure> {
        let largest_nursery = nursery.unwrap_or(LARGEST_NURSERY).min(budget.limit() / 8);
        let young = Region::new(YOUNG_WINDOW + largest_nursery + slack).ok_or_else(|| refused(WHAT))?;
        budget.take(largest_nursery + slack, WHAT)?;
        Ok(Heap {
            young,
            nursery: nursery.unwrap_or(FIRST_NURSERY).min(largest_nursery),
            largest_nursery,
            old: Vec::new(),
            spare: None,
            free: 0,
            old_bytes: 0,
            threshold: nursery.map_or(SMALLEST_THRESHOLD, |size| size * 8).min(budget.available() / 4),
            major_cost: 0,
            minor_cost: 0,
            mostly_alive: false,
            statics,
            sharer: Sharer::default(),
            remembered: Vec::new(),
            minor_collections: 0,
            major_collections: 0,
            allocated: 0,
        })
    }

    pub fn nursery(&self) -> Range<usize> {
        let start = self.young.start() + YOUNG_WINDOW;
        start..start + self.nursery
    }

    /// No more than this is allocated between two collections.
    pub fn most_young_bytes(&self) -> usize {
        self.young.end() - self.nursery().start
    }

    pub fn live_bytes(&self) -> usize {
        self.major_cost
    }

    /// Notes the slots that hold young terms in old objects. Says whether it is time to collect.
    ///
    /// # Safety
    /// Each slot must be a field of an object, and no collection may have happened since it was written.
    pub unsafe fn remember(&mut self, slots: &[*mut Term]) -> bool {
        let young = self.young.start()..self.young.end();
        for &slot in slots {
            // SAFETY: the caller's promise.
            if !young.contains(&(slot as usize)) && young.contains(&(unsafe { *slot }.0 as usize)) {
                self.remembered.push(slot);
            }
        }
        self.remembered.len() > LARGEST_NURSERY / size_of::<usize>()
    }

    /// For when the nursery is abandoned with all that is in it.
    pub fn forget(&mut self) {
        self.remembered.clear();
    }

    /// Whether the next collection, with the nursery full up to `pointer`, should be major.
    pub fn wants_major(&self, pointer: usize, budget: &Budget) -> bool {
        let young_bytes = pointer - self.nursery().start;
        self.old_bytes + young_bytes > self.threshold
            || 2 * young_bytes > budget.available()
            || self.major_cost < self.minor_cost
    }

    /// Empties the nursery, which is full up to `pointer`.
    ///
    /// # Safety
    /// `roots` must forward every term outside the heap that will be used again, each of them once; in a minor
    /// collection, every young one.
    pub unsafe fn collect(
        &mut self,
        major: bool,
        pointer: usize,
        stack_bytes: usize,
        layouts: &Layouts,
        budget: &Budget,
        roots: impl FnOnce(&mut Copier),
    ) -> Result<(), Failure> {
        let young_bytes = pointer - self.nursery().start;
        self.allocated += young_bytes as u64;
        let from_space = if major { std::mem::take(&mut self.old) } else { Vec::new() };
        self.make_room(young_bytes + if major { self.old_bytes } else { 0 })?;

        // The range for a major collection wraps around, and so holds every address but those of the constants.
        let moving = if major { self.statics.end..self.statics.start } else { self.nursery().start..pointer };
        let sharer = self.sharer.if_active().filter(|_| !major);
        // SAFETY: there is room for all that can move, and the caller answers for the roots.
        let mut copier = unsafe { Copier::new(layouts, moving, self.free, sharer) };
        roots(&mut copier);
        if !major {
            for &slot in &self.remembered {
                // SAFETY: the slot is in an old object, which a minor collection leaves in place.
                copier.forward(unsafe { &mut *slot });
            }
        }
        self.remembered.clear();
        let start = std::mem::replace(&mut self.free, copier.finish());
        let copied = self.free - start;

        if major {
            self.major_collections += 1;
            self.sharer.forget();
            self.spare = from_space.into_iter().find(|region| region.end() - region.start() <= SPARE_REGION);
            self.mostly_alive = 4 * copied > 3 * self.old_bytes;
            budget.give_back(2 * std::mem::take(&mut self.old_bytes));
            self.major_cost = copied + stack_bytes;
        } else {
            self.minor_collections += 1;
            self.minor_cost = copied;
            self.sharer.review(copied, layouts.terms.frozen && copied > self.nursery / 16);
        }
        self.count(copied, budget)?;
        if major {
            self.set_threshold(budget)?;
        }
        if self.major_cost.min(self.minor_cost) > self.nursery / 16 && self.nursery < self.largest_nursery {
            self.nursery = (self.nursery * 2).min(self.largest_nursery);
            self.young.prefer_huge_pages(self.nursery().start, self.nursery().end);
        }
        Ok(())
    }

    /// Lets the old generation grow in proportion to the cost of collecting it, as far as the budget allows.
    fn set_threshold(&mut self, budget: &Budget) -> Result<(), Failure> {
        let growth = if self.mostly_alive { self.major_cost * 3 } else { self.major_cost * 3 / 2 };
        let wanted = growth.max(SMALLEST_THRESHOLD.min(self.largest_nursery * 8));
        let possible = budget.available() / 2;
        // With less room than this, the run would do little but collect.
        if possible < self.old_bytes / 8 {
            return Err(budget.exceeded(WHAT));
        }
        self.threshold = self.old_bytes + wanted.min(possible);
        Ok(())
    }

    /// Space in the old generation for an object without pointers.
    pub fn allocate_old(&mut self, bytes: usize, budget: &Budget) -> Result<usize, Failure> {
        self.count(bytes, budget)?;
        self.make_room(bytes)?;
        self.free += bytes;
        Ok(self.free - bytes)
    }

    fn count(&mut self, bytes: usize, budget: &Budget) -> Result<(), Failure> {
        budget.take(2 * bytes, WHAT)?;
        self.old_bytes += bytes;
        Ok(())
    }

    fn make_room(&mut self, bytes: usize) -> Result<(), Failure> {
        if self.old.last().is_none_or(|region| region.end() - self.free < bytes) {
            let spare = self.spare.take().filter(|region| region.end() - region.start() >= bytes);
            let region = spare.or_else(|| Region::new(bytes.max(SPARE_REGION).max(self.old_bytes / 2)));
            let region = region.or_else(|| Region::new(bytes)).ok_or_else(|| refused(WHAT))?;
            // A small heap stays on small pages, which are quicker to get and count for less.
            // Starting one byte in leaves out the region's first huge page.
            let skipped = if self.old_bytes < SMALLEST_THRESHOLD / 4 { 1 } else { 0 };
            region.prefer_huge_pages(region.start() + skipped, region.end());
            self.free = region.start();
            self.old.push(region);
        }
        Ok(())
    }
}
