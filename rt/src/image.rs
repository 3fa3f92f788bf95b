//! The one data object through which the runtime finds a compiled program.

use nagare_manifest::Manifest;

use crate::terms::Registers;

/// Calls the compiled function `code` with `argument`, and returns its result.
pub type Entry = unsafe extern "C" fn(code: usize, argument: usize) -> usize;

/// The code generator writes this under the symbol `nagare_image`.
#[repr(C)]
pub struct Image {
    /// The only way into compiled code, which has its own calling convention.
    pub enter: Entry,
    /// The program's entry function, of one integer to one integer.
    pub main: usize,
    pub manifest: *const u8,
    pub manifest_len: usize,
    /// The rest is for programs with terms.
    pub registers: *mut Registers,
    /// The constant terms, which the collector leaves where they are.
    pub statics: *const u64,
    pub statics_len: usize,
    /// The address of each function that `frames` mentions.
    pub functions: *const usize,
    /// Where the roots are at each call: see [`crate::terms::frames`].
    pub frames: *const u32,
    pub frames_len: usize,
    /// How many bytes the code may allocate after one check of the heap limit.
    pub heap_slack: usize,
    /// How many bytes of stack it may use after one check of the stack limit.
    pub stack_slack: usize,
}

impl Image {
    pub fn manifest(&self) -> Manifest {
        // SAFETY: an image exists only as the code generator's output, which points at its manifest.
        Manifest::from_bytes(unsafe { std::slice::from_raw_parts(self.manifest, self.manifest_len) })
    }
}
