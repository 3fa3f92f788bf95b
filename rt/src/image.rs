//! The one data object through which the runtime finds a compiled program.

use nagare_manifest::Manifest;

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
}

impl Image {
    pub fn manifest(&self) -> Manifest {
        // SAFETY: an image exists only as the code generator's output, which points at its manifest.
        Manifest::from_bytes(unsafe { std::slice::from_raw_parts(self.manifest, self.manifest_len) })
    }
}
