//! Address space from the operating system. A page costs nothing until it is touched.

use std::ptr;

pub const HUGE_PAGE: usize = 2 << 20;

pub struct Region {
    start: usize,
    len: usize,
}

impl Region {
    /// At least `bytes` of zeros, or `None` if the address space is exhausted.
    pub fn new(bytes: usize) -> Option<Region> {
        // Linux aligns a mapping of whole huge pages to one.
        let len = bytes.checked_next_multiple_of(HUGE_PAGE)?;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a fresh anonymous mapping aliases nothing.
        let start =
            unsafe { libc::mmap(ptr::null_mut(), len, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Region { start: start as usize, len })
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn end(&self) -> usize {
        self.start + self.len
    }

    /// Asks for huge pages between two addresses, which saves most of the time spent in page faults.
    pub fn prefer_huge_pages(&self, from: usize, to: usize) {
        let from = from.max(self.start).next_multiple_of(HUGE_PAGE);
        let to = to.min(self.end()) / HUGE_PAGE * HUGE_PAGE;
        #[cfg(target_os = "linux")]
        if from < to {
            // SAFETY: the range is within this mapping. Advice that is refused does no harm.
            unsafe { libc::madvise(from as *mut _, to - from, libc::MADV_HUGEPAGE) };
        }
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: the mapping is this region's own.
        unsafe { libc::munmap(self.start as *mut _, self.len) };
    }
}
