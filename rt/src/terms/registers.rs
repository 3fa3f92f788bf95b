//! What compiled code on terms shares with the runtime.

use std::sync::atomic::AtomicBool;

use super::layout::Term;

/// The words that compiled code reads and writes. They live in the program's data, at a fixed address.
#[repr(C)]
pub struct Registers {
    /// Code that finds the heap pointer above this must collect before it allocates.
    pub heap_limit: usize,
    pub stack_limit: usize,
    /// Kept in a machine register while compiled code runs.
    pub heap_pointer: usize,
    /// The frame from which a routine that may collect was called, and the one that entered compiled code.
    pub innermost_frame: usize,
    pub outermost_frame: usize,
    /// Where the write barrier notes the next slot of an object that may be old, and the end of that buffer.
    pub written: *mut *mut Term,
    pub written_end: *mut *mut Term,
    pub machine: *mut (),
    /// The flag of [`crate::Run::interrupt`], for code that was compiled to poll it.
    pub interrupt: *const AtomicBool,
    /// The rest is for goals and races. The IR's `Register` describes each.
    pub fuel: i64,
    pub races: usize,
    pub woken: Term,
    pub priority: Term,
    pub suspended: *mut Term,
}
