//! The header of a frame, which is all that the scheduler knows of a process.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use nagare_manifest::network::{Address, HEADER_SIZE};

use super::channel::Channel;
use super::sync::Company;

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
    pub(super) fn child_finished(&self, company: Company) -> bool {
        if company == Company::Others {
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
    pub(super) fn word(self, offset: u64) -> *mut u64 {
        self.0.as_ptr().wrapping_byte_add(offset as usize).cast()
    }

    /// # Safety
    ///
    /// The frame is in use, and `address` is that of a channel in the manifest of its unit.
    pub(super) unsafe fn channel<'a>(self, address: Address) -> &'a Channel {
        // SAFETY: a channel lives in this frame, in an ancestor or in a port, and those outlast it.
        unsafe {
            match address {
                Address::Within(offset) => &*self.word(offset).cast(),
                Address::Through(offset) => *self.word(offset).cast(),
            }
        }
    }
}
