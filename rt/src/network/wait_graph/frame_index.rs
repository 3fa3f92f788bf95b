//! Dense numbers for the frames in the heap, and for the channels inside them.
//!
//! The wait graph notes a word or two about each of perhaps millions of frames, when the run may be near its memory
//! limit. A vector by these numbers takes a tenth of the room of a hash map by address.
//!
//! Frames are numbered slab by slab, free ones included. So a number follows from an address by finding its slab and
//! dividing by the size of a frame.

use std::cell::Cell;
use std::ops::Range;
use std::ptr;

use nagare_manifest::network::{Address, Channels, Unit};

use crate::network::channel::Channel;
use crate::network::frame::FrameRef;
use crate::network::heap::{FrameSlab, Heap};
use crate::network::sized;

pub struct FrameIndex {
    by_number: Vec<NumberedSlab>,
    by_address: Vec<NumberedSlab>,
    /// The two slabs of `by_address` that were last searched for. A frame and its parent mostly lie in those.
    recent: Cell<[usize; 2]>,
    /// For each unit, the offsets of the channels that it declares, sorted.
    channel_offsets: Vec<Vec<usize>>,
    /// The arrays of channels in order of address, each with the number of its first element.
    arrays: Vec<(Range<usize>, usize)>,
    /// Above the number of every frame. No frame has the number 0.
    pub frame_limit: usize,
    /// Above the number of every channel.
    pub channel_limit: usize,
}

#[derive(Clone, Copy)]
struct NumberedSlab {
    slab: FrameSlab,
    first_frame: usize,
    first_channel: usize,
}

/// Where an address lies.
struct Location<'a> {
    within: &'a NumberedSlab,
    /// The index of the frame in the slab.
    frame: usize,
    /// In bytes, from the start of that frame.
    offset: usize,
}

impl NumberedSlab {
    fn locate(&self, address: usize) -> Option<Location<'_>> {
        let FrameSlab { start, frame_size, count, .. } = self.slab;
        let offset = address.checked_sub(start as usize)?;
        (offset < count * frame_size).then(|| Location {
            within: self,
            frame: offset / frame_size,
            offset: offset % frame_size,
        })
    }
}

fn declared_channels(unit: &Unit) -> Vec<usize> {
    let mut offsets = Vec::new();
    for (channels, _) in &unit.holds {
        if let Channels::One(Address::Within(offset)) = *channels {
            offsets.push(offset as usize);
        }
    }
    offsets.sort_unstable();
    offsets.dedup();
    offsets
}

impl FrameIndex {
    pub fn new(heap: &Heap, units: &[Unit]) -> FrameIndex {
        let channel_offsets: Vec<_> = units.iter().map(declared_channels).collect();
        let mut by_number = Vec::new();
        let mut frame_limit = 1;
        let mut channel_limit = 0;
        for slab in heap.frame_slabs() {
            by_number.push(NumberedSlab { slab, first_frame: frame_limit, first_channel: channel_limit });
            frame_limit += slab.count;
            channel_limit += slab.count * channel_offsets[slab.unit].len();
        }
        let mut arrays = Vec::new();
        for block in heap.channel_blocks() {
            // SAFETY: the block holds an array of channels.
            let channels = unsafe { sized::channels(sized::array_in(block)) };
            let Range { start, end } = channels.as_ptr_range();
            arrays.push((start as usize..end as usize, channel_limit));
            channel_limit += channels.len();
        }
        let mut by_address = by_number.clone();
        by_address.sort_unstable_by_key(|numbered| numbered.slab.start);
        FrameIndex {
            by_number,
            by_address,
            recent: Cell::default(),
            channel_offsets,
            arrays,
            frame_limit,
            channel_limit,
        }
    }

    fn locate(&self, address: usize) -> Option<Location<'_>> {
        let recent = self.recent.get();
        if let Some(location) = recent.iter().find_map(|&at| self.by_address.get(at)?.locate(address)) {
            return Some(location);
        }
        let after = self.by_address.partition_point(|numbered| numbered.slab.start as usize <= address);
        let at = after.checked_sub(1)?;
        self.recent.set([at, recent[0]]);
        self.by_address[at].locate(address)
    }

    pub fn number(&self, frame: FrameRef) -> u32 {
        let Location { within, frame, .. } =
            self.locate(frame.0.as_ptr() as usize).expect("a frame is in a slab");
        u32::try_from(within.first_frame + frame).expect("memory runs out before frame numbers do")
    }

    /// The frame with this number, or `None` for 0.
    pub fn frame(&self, number: u32) -> Option<FrameRef> {
        let number = number as usize;
        let after = self.by_number.partition_point(|numbered| numbered.first_frame <= number);
        let within = &self.by_number[after.checked_sub(1)?];
        Some(within.slab.frame(number - within.first_frame))
    }

    /// The number of a channel. One of the program's interface is in no frame, and has none.
    pub fn channel(&self, channel: &Channel) -> Option<usize> {
        let address = ptr::from_ref(channel) as usize;
        let Some(Location { within, frame, offset }) = self.locate(address) else {
            let (array, first) =
                self.arrays.get(self.arrays.partition_point(|(array, _)| array.end <= address))?;
            return Some(first + address.checked_sub(array.start)? / size_of::<Channel>());
        };
        let offsets = &self.channel_offsets[within.slab.unit];
        Some(within.first_channel + frame * offsets.len() + offsets.binary_search(&offset).ok()?)
    }
}
