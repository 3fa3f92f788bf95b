//! From which points a unit may still read each channel, so that the runtime can drop what no one ever will.
//!
//! Points are numbered as the code is emitted, and only a loop leads back to a lower one. So a read can be reached
//! from all earlier points, except those in the other arms of the branchings that it is in:
//!
//! ```text
//! a?x;                           point 1     `a` is live at 0 and 1
//! if x > 0 then
//!   while x > 0 do (b?x; d!x)    2, 3        `b` at 0 to 3, since 3 leads back to 2
//! else (d!x; Sum(c))             4, 5        `c` at 0, 1 and 4: by 5 the callee speaks for it
//! ```

use std::collections::BTreeMap;
use std::ops::Range;

use nagare_manifest::network::{Channels, End, Lifetime};

use super::Emitter;
use crate::dnnp::lower::plan::{Slot, Use};

/// Arms past this many are taken to lead to the present one, which keeps a long `else if` chain linear.
const MOST_ARMS: usize = 16;

#[derive(Default)]
pub struct Liveness {
    lifetimes: BTreeMap<Slot, Lifetime>,
    /// The points of the earlier arms of each branching that is being emitted.
    other_arms: Vec<Range<u32>>,
    /// In a loop, the channels that the outermost one has read so far.
    in_loop: Option<Vec<Slot>>,
}

impl Emitter<'_, '_> {
    pub fn next_point(&self) -> u32 {
        self.lowering.interface.points.len() as u32
    }

    /// Notes that the code being emitted may read `channel`.
    pub fn note_read(&mut self, channel: Slot) {
        let channel = self.arrays.get(&channel).copied().unwrap_or(channel);
        if let Some(channels) = &mut self.liveness.in_loop {
            return channels.push(channel);
        }
        let end = self.next_point();
        let lifetime = self.liveness.lifetimes.entry(channel).or_default();
        let mut was_dead = std::mem::take(&mut lifetime.gaps);
        was_dead.push(lifetime.end..end);
        for arm in self.liveness.other_arms.iter().take(MOST_ARMS) {
            let overlaps = was_dead.iter().map(|dead| dead.start.max(arm.start)..dead.end.min(arm.end));
            lifetime.gaps.extend(overlaps.filter(|gap| !gap.is_empty()).take(MOST_ARMS));
        }
        lifetime.end = end;
    }

    /// For what a callee or a branch is given.
    pub fn note_lent(&mut self, slot: Slot, how: Use) {
        if how.end() == Some(End::Read) {
            self.note_read(slot);
        }
    }

    /// Emits an arm of an `if` or a `[]`, whose first arm started at the point `first`.
    pub fn arm(&mut self, first: u32, emit: impl FnOnce(&mut Self)) {
        let (outer, earlier) = (self.liveness.other_arms.len(), first..self.next_point());
        if !earlier.is_empty() {
            self.liveness.other_arms.push(earlier);
        }
        emit(self);
        self.liveness.other_arms.truncate(outer);
    }

    /// Emits a loop.
    pub fn looping(&mut self, emit: impl FnOnce(&mut Self)) {
        if self.liveness.in_loop.is_some() {
            return emit(self);
        }
        self.liveness.in_loop = Some(Vec::new());
        emit(self);
        for channel in self.liveness.in_loop.take().unwrap_or_default() {
            self.note_read(channel);
        }
    }

    pub fn reads(&self) -> Vec<(Channels, Lifetime)> {
        let mut reads = Vec::new();
        for (&slot, lifetime) in &self.liveness.lifetimes {
            reads.extend(
                self.channels(slot, End::Read).into_iter().map(|channels| (channels, lifetime.clone())),
            );
        }
        reads
    }
}
