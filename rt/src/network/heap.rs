//! Memory for frames, chunks, strings, and the arrays that get their size at run time.
//!
//! Blocks come in a few kinds: one for the frames of each unit, and one for each class of chunk. A worker has
//! a free list for each kind, which compiled code pops and pushes inline. Behind the lists are slabs, which
//! count against the budget, stay until the run ends, and can be walked to find every frame.
//!
//! A block may be freed by another worker than took it, so workers hand their lists back from time to time.
//!
//! A small string or array takes a chunk. Any other, and each array of channels, is a *loose* block from the system.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::frame::{Frame, FrameRef};
use crate::{Budget, Failure};

/// A chunk of class `k` has `2 ^ k` words.
const LARGEST_CLASS: u8 = 10;
/// Chunks this large are worth carrying to another thread. They grow further only in a network that is `ROOMY`.
pub(super) const BUSY_CLASS: u8 = 8;

const LARGEST_CHUNK: usize = size_of::<u64>() << LARGEST_CLASS;
const SLAB_SIZE: usize = 64 << 10;
/// Leaves room for a chunk's class in the low bits of its address.
const ALIGNMENT: usize = 16;
/// How many more chunks a worker may free than it takes before it hands them back.
const SURPLUS: i32 = 64;
/// Up to this many bytes, all buffers fit in a cache even with the largest chunks.
const ROOMY: usize = 3 << 20;
/// From this many bytes on, the size of an idle channel matters more than its speed.
const CROWDED: usize = 16 << 20;

/// The first word of a free block is the next one.
type Block = *mut u64;

pub struct Heap {
    budget: Arc<Budget>,
    /// The first `units` kinds are frames, and the rest are chunks, by class.
    units: usize,
    /// The bytes in all slabs.
    total: AtomicUsize,
    kinds: Mutex<Vec<Kind>>,
    /// By address. Those that are left when the run ends are freed then.
    loose: Mutex<FxHashMap<usize, Loose>>,
}

#[derive(Clone, Copy)]
struct Loose {
    size: usize,
    holds_channels: bool,
}

/// The blocks of one kind.
struct Kind {
    size: usize,
    /// Each with its number of blocks.
    slabs: Vec<(Block, usize)>,
    /// The free lists that workers have handed back.
    returned: Vec<Block>,
}

/// An array of frames of one unit, some of which may be free.
#[derive(Clone, Copy)]
pub struct FrameSlab {
    pub unit: usize,
    pub start: Block,
    pub frame_size: usize,
    pub count: usize,
}

impl FrameSlab {
    /// `index` is below `count`.
    pub fn frame(&self, index: usize) -> FrameRef {
        let block = self.start.wrapping_byte_add(index * self.frame_size);
        FrameRef(NonNull::new(block.cast()).expect("a slab has an address"))
    }
}

// SAFETY: the blocks in `returned` belong to no thread, and the slabs are walked only while none runs.
unsafe impl Send for Kind {}

impl Heap {
    pub fn new(frame_sizes: impl ExactSizeIterator<Item = usize>, budget: Arc<Budget>) -> Heap {
        let units = frame_sizes.len();
        let sizes = frame_sizes.chain((0..=LARGEST_CLASS).map(|class| size_of::<u64>() << class));
        let kinds = sizes.map(|size| Kind { size, slabs: Vec::new(), returned: Vec::new() }).collect();
        Heap { budget, units, total: AtomicUsize::new(0), kinds: Mutex::new(kinds), loose: Mutex::default() }
    }

    fn kinds(&self) -> MutexGuard<'_, Vec<Kind>> {
        self.kinds.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A free list that is not empty.
    #[cold]
    fn list(&self, index: usize) -> Result<Block, Failure> {
        let mut kinds = self.kinds();
        let kind = &mut kinds[index];
        if let Some(list) = kind.returned.pop() {
            return Ok(list);
        }
        let is_frame = index < self.units;
        let what = if is_frame { "processes and their calls" } else { "channel buffers" };
        let size = kind.size;
        // The first slabs of a kind are small and double, since most kinds need few blocks.
        let count = (SLAB_SIZE / size).clamp(1, 2 << kind.slabs.len().min(16));
        self.budget.take(size * count, what)?;
        self.total.fetch_add(size * count, Relaxed);
        // SAFETY: the size is not zero.
        let slab = unsafe { alloc::alloc(layout(size, count)) }.cast::<u64>();
        if slab.is_null() {
            return Err(self.budget.exceeded(what));
        }
        for at in 0..count {
            // SAFETY: the block is within the slab, and one that is a frame has room for a header.
            unsafe {
                let block = slab.byte_add(at * size);
                if is_frame {
                    block.cast::<Frame>().write(Frame::new(None, Frame::FREE));
                }
                let next = if at + 1 < count { block.byte_add(size) } else { ptr::null_mut() };
                block.cast::<Block>().write(next);
            }
        }
        kind.slabs.push((slab, count));
        Ok(slab)
    }

    fn loose(&self) -> MutexGuard<'_, FxHashMap<usize, Loose>> {
        self.loose.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A loose block of zeros. `size` is not 0.
    pub fn allocate_loose(&self, size: usize, holds_channels: bool, what: &str) -> Result<*mut u8, Failure> {
        self.budget.take(size, what)?;
        // SAFETY: the size is not zero.
        let block = unsafe { alloc::alloc_zeroed(layout(size, 1)) };
        if block.is_null() {
            self.budget.give_back(size);
            return Err(self.budget.exceeded(what));
        }
        self.loose().insert(block as usize, Loose { size, holds_channels });
        Ok(block)
    }

    /// # Safety
    ///
    /// The block is loose, and is no longer used.
    pub unsafe fn free_loose(&self, block: *mut u8) {
        let Loose { size, .. } = self.loose().remove(&(block as usize)).expect("the block is loose");
        self.budget.give_back(size);
        // SAFETY: it was allocated so.
        unsafe { alloc::dealloc(block, layout(size, 1)) };
    }

    /// The blocks that hold channels, in order of address.
    pub fn channel_blocks(&self) -> Vec<usize> {
        let mut blocks: Vec<_> =
            self.loose().iter().filter(|(_, it)| it.holds_channels).map(|(&at, _)| at).collect();
        blocks.sort_unstable();
        blocks
    }

    pub fn frame_slabs(&self) -> Vec<FrameSlab> {
        let mut slabs = Vec::new();
        for (unit, kind) in self.kinds()[..self.units].iter().enumerate() {
            for &(start, count) in &kind.slabs {
                slabs.push(FrameSlab { unit, start, frame_size: kind.size, count });
            }
        }
        slabs
    }

    /// Every frame that is in use.
    ///
    /// # Safety
    ///
    /// No worker runs until the iterator is dropped.
    pub unsafe fn frames(&self) -> impl Iterator<Item = FrameRef> {
        let frames_of = |slab: FrameSlab| (0..slab.count).map(move |index| slab.frame(index));
        self.frame_slabs().into_iter().flat_map(frames_of).filter(|frame| frame.point.get() != Frame::FREE)
    }
}

fn layout(size: usize, count: usize) -> Layout {
    Layout::from_size_align(size * count, ALIGNMENT).expect("the budget has allowed it")
}

impl Drop for Heap {
    fn drop(&mut self) {
        for kind in self.kinds().iter() {
            for &(slab, count) in &kind.slabs {
                // SAFETY: it was allocated so, and the workers, which borrow the heap, are gone.
                unsafe { alloc::dealloc(slab.cast(), layout(kind.size, count)) };
            }
        }
        self.budget.give_back(self.total.load(Relaxed));
        let loose: Vec<_> = self.loose().keys().copied().collect();
        for block in loose {
            // SAFETY: as above.
            unsafe { self.free_loose(block as *mut u8) };
        }
    }
}

/// The class of chunk for a block of this size, unless it is too large for any.
fn class_for(size: usize) -> Option<u8> {
    (size <= LARGEST_CHUNK).then(|| size.div_ceil(size_of::<u64>()).next_power_of_two().ilog2().max(2) as u8)
}

/// One worker's free lists.
pub struct Cache<'a> {
    heap: &'a Heap,
    /// The first free block of each kind.
    lists: Vec<Block>,
    /// For each class, how many more chunks have been freed here than taken.
    surplus: [i32; LARGEST_CLASS as usize + 1],
}

impl<'a> Cache<'a> {
    pub fn new(heap: &'a Heap) -> Cache<'a> {
        Cache { heap, lists: vec![ptr::null_mut(); heap.kinds().len()], surplus: Default::default() }
    }

    /// The first free frame of each unit, for compiled code.
    pub fn lists(&mut self) -> *mut Block {
        self.lists.as_mut_ptr()
    }

    pub fn is_crowded(&self) -> bool {
        self.heap.total.load(Relaxed) > CROWDED
    }

    /// That of the chunks that a channel may take now.
    pub fn largest_class(&self) -> u8 {
        let total = self.heap.total.load(Relaxed);
        if total < ROOMY.min(self.heap.budget.limit() / 16) { LARGEST_CLASS } else { BUSY_CLASS }
    }

    /// The first free block of a kind, which stays in its list.
    #[inline]
    pub fn peek(&mut self, kind: usize) -> Result<Block, Failure> {
        if self.lists[kind].is_null() {
            self.lists[kind] = self.heap.list(kind)?;
        }
        Ok(self.lists[kind])
    }

    #[inline]
    fn take(&mut self, kind: usize) -> Result<Block, Failure> {
        let block = self.peek(kind)?;
        // SAFETY: a free block starts with the next.
        self.lists[kind] = unsafe { *block.cast() };
        Ok(block)
    }

    /// A frame of `unit` that has no parent and starts at `point`.
    pub fn frame(&mut self, unit: usize, point: u32) -> Result<FrameRef, Failure> {
        let frame = FrameRef(NonNull::new(self.take(unit)?.cast()).expect("a block has an address"));
        frame.parent.set(None);
        frame.point.set(point);
        Ok(frame)
    }

    /// A block of `2 ^ class` words.
    #[inline]
    pub fn chunk(&mut self, class: u8) -> Result<Block, Failure> {
        let surplus = &mut self.surplus[usize::from(class)];
        *surplus = (*surplus - 1).max(0);
        self.take(self.heap.units + usize::from(class))
    }

    /// # Safety
    ///
    /// `chunk` came from [`Cache::chunk`] with this class, and is no longer used.
    #[inline]
    pub unsafe fn free_chunk(&mut self, chunk: Block, class: u8) {
        let kind = self.heap.units + usize::from(class);
        // SAFETY: the caller gives the block up.
        unsafe { chunk.cast::<Block>().write(self.lists[kind]) };
        self.lists[kind] = chunk;
        self.surplus[usize::from(class)] += 1;
        if self.surplus[usize::from(class)] == SURPLUS >> class.saturating_sub(BUSY_CLASS) {
            let count = std::mem::take(&mut self.surplus[usize::from(class)]);
            self.hand_back_chunks(kind, count);
        }
    }

    /// Only the surplus goes, or this worker would take the whole list again before the one that lacks chunks could.
    #[cold]
    fn hand_back_chunks(&mut self, kind: usize, count: i32) {
        let (first, mut last) = (self.lists[kind], self.lists[kind]);
        // SAFETY: the list has at least the surplus, and each free block starts with the next.
        unsafe {
            for _ in 1..count {
                last = *last.cast();
            }
            self.lists[kind] = last.cast::<Block>().replace(ptr::null_mut());
        }
        self.heap.kinds()[kind].returned.push(first);
    }

    /// A block of zeros for a string or an array. `what` names it if memory runs out.
    pub fn allocate(&mut self, size: usize, what: &str) -> Result<*mut u8, Failure> {
        let Some(class) = class_for(size) else { return self.heap.allocate_loose(size, false, what) };
        let block = self.chunk(class).map_err(|_| self.heap.budget.exceeded(what))?.cast::<u8>();
        // SAFETY: the chunk is at least this large.
        unsafe { block.write_bytes(0, size) };
        Ok(block)
    }

    /// # Safety
    ///
    /// `block` came from [`Cache::allocate`] with this size, and is no longer used.
    pub unsafe fn free(&mut self, block: *mut u8, size: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            match class_for(size) {
                Some(class) => self.free_chunk(block.cast(), class),
                None => self.heap.free_loose(block),
            }
        }
    }

    /// Lets other workers use the frames that are free here.
    pub fn hand_back_frames(&mut self) {
        for (list, kind) in self.lists[..self.heap.units].iter_mut().zip(&mut *self.heap.kinds()) {
            if !list.is_null() {
                kind.returned.push(std::mem::replace(list, ptr::null_mut()));
            }
        }
    }
}
