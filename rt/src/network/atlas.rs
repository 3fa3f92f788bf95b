//! Dense numbers for the frames in the heap, and for the channels inside them.
//!
//! A [census](super::census) notes a word or two about each of perhaps millions of frames, when the run may be
//! near its memory limit. A vector by these numbers takes a tenth of the room of a hash map by address.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use nagare_manifest::network::{Address, Unit};

use super::channel::Channel;
use super::frame::FrameRef;
use super::heap::Heap;

pub struct Atlas {
    /// In the order of their numbers.
    slabs: Vec<Slab>,
    by_address: Vec<Slab>,
    /// The two slabs of `by_address` that were last searched for. A frame and its parent mostly lie in those.
    last: Cell<[usize; 2]>,
    /// For each unit, the offsets of the channels that it declares, sorted.
    offsets: Vec<Vec<usize>>,
    /// Each is above every number of its kind. No frame has the number 0.
    pub frames: usize,
    pub channels: usize,
}

#[derive(Clone, Copy)]
struct Slab {
    start: *mut u64,
    unit: usize,
    frame_size: usize,
    count: usize,
    first_frame: usize,
    first_channel: usize,
}

impl Atlas {
    pub fn new(heap: &Heap, units: &[Unit]) -> Atlas {
        let declared = |unit: &Unit| {
            let own = unit.holds.iter().filter_map(|(address, _)| match *address {
                Address::Within(offset) => Some(offset as usize),
                Address::Through(_) => None,
            });
            Vec::from_iter(own.collect::<std::collections::BTreeSet<_>>())
        };
        let offsets: Vec<_> = units.iter().map(declared).collect();
        let (mut slabs, mut frames, mut channels) = (Vec::new(), 1, 0);
        heap.frame_slabs(|unit, start, frame_size, count| {
            slabs.push(Slab { start, unit, frame_size, count, first_frame: frames, first_channel: channels });
            frames += count;
            channels += count * offsets[unit].len();
        });
        let mut by_address = slabs.clone();
        by_address.sort_unstable_by_key(|slab| slab.start);
        Atlas { slabs, by_address, last: Cell::default(), offsets, frames, channels }
    }

    /// The slab that holds `address`, the index of the frame there, and the offset in that frame.
    fn locate(&self, address: usize) -> Option<(&Slab, usize, usize)> {
        let offset_in = |slab: &Slab| address.wrapping_sub(slab.start as usize);
        let holds = |slab: &&Slab| offset_in(slab) < slab.count * slab.frame_size;
        let last = self.last.get();
        let slab = last.iter().filter_map(|&at| self.by_address.get(at)).find(holds).or_else(|| {
            let at = self.by_address.partition_point(|slab| slab.start as usize <= address).checked_sub(1)?;
            self.last.set([at, last[0]]);
            Some(&self.by_address[at]).filter(holds)
        })?;
        Some((slab, offset_in(slab) / slab.frame_size, offset_in(slab) % slab.frame_size))
    }

    pub fn number(&self, frame: FrameRef) -> u32 {
        let (slab, index, _) = self.locate(frame.0.as_ptr() as usize).expect("a frame is in a slab");
        u32::try_from(slab.first_frame + index).expect("memory runs out before frame numbers do")
    }

    /// The frame with this number, or `None` for 0.
    pub fn frame(&self, number: u32) -> Option<FrameRef> {
        let number = number as usize;
        let slab = self.slabs[..self.slabs.partition_point(|slab| slab.first_frame <= number)].last()?;
        NonNull::new(slab.start.wrapping_byte_add((number - slab.first_frame) * slab.frame_size).cast())
            .map(FrameRef)
    }

    /// `None` for a channel of the program's interface, which is in no frame.
    pub fn channel(&self, channel: &Channel) -> Option<usize> {
        let (slab, index, offset) = self.locate(ptr::from_ref(channel) as usize)?;
        let offsets = &self.offsets[slab.unit];
        Some(slab.first_channel + index * offsets.len() + offsets.binary_search(&offset).ok()?)
    }
}
