//! The last resort when the system has less memory to give than the run's limit allows.

use std::alloc::{GlobalAlloc, Layout, System};

use crate::exit::exit_at_limit;

/// The system's allocator, except that a refusal ends the process with a message and exit code 5 where
/// Rust would abort. It is for a process that is nagare's own, and never installed in a library's host.
pub struct Allocator;

#[inline]
fn exit_if_null(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        exit_at_limit("reached the system's memory limit (see `ulimit -v` and --max-memory)");
    }
    block
}

// SAFETY: every block is `System`'s, and every call goes to it unchanged.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        exit_if_null(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        exit_if_null(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        exit_if_null(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

/// glibc reserves 64 MB of addresses for each thread that allocates, which `ulimit -v` cannot spare.
pub fn spare_address_space() {
    #[cfg(target_env = "gnu")]
    if crate::memory::address_space().is_some() {
        // SAFETY: the call only sets a parameter of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}
