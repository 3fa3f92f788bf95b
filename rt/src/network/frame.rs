//! The header of a frame, which is all that the scheduler knows of a process.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use nagare_manifest::network::HEADER_SIZE;

use super::sync::Concurrency;

#[repr(C)]
pub struct Frame {
    /// Who waits for it to finish. In a free frame, the next free one.
    pub parent: Cell<Option<FrameRef>>,
    /// Where it goes on, or [`Frame::FREE`]. Stale while it runs.
    pub point: Cell<u32>,
    /// How many of its callees or branches have not finished.
    pending: AtomicU32,
}

const _: () = assert!(size_of::<Frame>() == HEADER_SIZE as usize);

impl Frame {
    pub const FREE: u32 = u32::MAX;

    pub(super) fn new(parent: Option<FrameRef>, point: u32) -> Frame {
        Frame { parent: Cell::new(parent), point: Cell::new(point), pending: AtomicU32::new(0) }
    }

    pub(super) fn await_children(&self, count: u32) {
        self.pending.store(count, Relaxed);
    }

    /// Counts one child as finished, and says whether it was the last. Branches write their variables in
    /// place, so the ordering here is the whole of the paper's merge of states.
    pub(super) fn child_finished(&self, concurrency: Concurrency) -> bool {
        if concurrency == Concurrency::Shared {
            return self.pending.fetch_sub(1, AcqRel) == 1;
        }
        let pending = self.pending.load(Relaxed);
        self.pending.store(pending.wrapping_sub(1), Relaxed);
        pending == 1
    }
}

/// A frame in the run's heap. To have a suspended one in a queue or a wait set is to own it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct FrameRef(pub(super) NonNull<Frame>);

// SAFETY: a frame has one owner at a time, and changes hands through a queue or an atomic flag. Its children
// touch only `pending`, and the variables and channel ends that it has lent them.
unsafe impl Send for FrameRef {}

impl std::ops::Deref for FrameRef {
    type Target = Frame;

    fn deref(&self) -> &Frame {
        // SAFETY: the heap keeps its slabs until the workers have stopped.
        unsafe { self.0.as_ref() }
    }
}

impl FrameRef {
    /// The word that is `offset` bytes into the frame.
    pub(super) fn word(self, offset: u64) -> *mut u64 {
        self.0.as_ptr().wrapping_byte_add(offset as usize).cast()
    }
}
