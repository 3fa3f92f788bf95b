//! Finding the terms on the native stack.
//!
//! Compiled code keeps frame pointers, and at each call stores the terms that it needs afterwards in its frame.
//! A table says where, for each return address. It is a sequence of `u32`s:
//!
//! ```text
//! function, offset of the return address in it, mark, number of roots, root...
//! ```
//!
//! The mark and the roots are distances below the frame pointer; a mark of 0 means none.
//!
//! The mark keeps a deep stack from being scanned again and again. A recursive function clears it before its
//! first call. The collector sets it, and a minor collection stops at the first mark that is still set: the
//! frames above have not run since they were scanned, so they hold no young terms.

use rustc_hash::FxHashMap;

use super::layout::Term;
use crate::Image;

/// The roots of one call site, as the code generator reports them.
pub struct CallSite {
    pub return_offset: u32,
    pub mark: Option<u32>,
    pub roots: Vec<u32>,
}

impl CallSite {
    pub fn encode(&self, function: u32, table: &mut Vec<u32>) {
        table.extend([function, self.return_offset, self.mark.unwrap_or(0), self.roots.len() as u32]);
        table.extend(&self.roots);
    }
}

#[derive(Clone, Copy, Default)]
struct Frame<'a> {
    mark: u32,
    roots: &'a [u32],
}

pub struct Frames<'a>(FxHashMap<usize, Frame<'a>>);

/// What a frame pointer points to, on each target that Cranelift has.
#[repr(C)]
struct Link {
    caller: usize,
    return_address: usize,
}

impl<'a> Frames<'a> {
    pub fn new(image: &'a Image) -> Frames<'a> {
        // SAFETY: the code generator wrote a table of this length.
        let mut table = unsafe { std::slice::from_raw_parts(image.frames, image.frames_len) };
        let mut frames = FxHashMap::default();
        while let [function, offset, mark, count, rest @ ..] = table {
            let (roots, later) = rest.split_at(*count as usize);
            table = later;
            // SAFETY: and it listed each function that the table mentions.
            let start = unsafe { *image.functions.add(*function as usize) };
            frames.insert(start + *offset as usize, Frame { mark: *mark, roots });
        }
        Frames(frames)
    }

    /// Shows `inspect` each root of the frames between `innermost` and `outermost`, and leaves their marks alone.
    ///
    /// # Safety
    /// As for [`Frames::visit`].
    pub unsafe fn inspect(&self, innermost: usize, outermost: usize, mut inspect: impl FnMut(Term)) {
        let mut pointer = innermost;
        while pointer != outermost {
            // SAFETY: each frame between the two starts with a link, and has the slots that the table lists.
            unsafe {
                let link = &*(pointer as *const Link);
                pointer = link.caller;
                for &root in self.0.get(&link.return_address).copied().unwrap_or_default().roots {
                    inspect(*((pointer - root as usize) as *const Term));
                }
            }
        }
    }

    /// Visits the roots of the frames between `innermost` and `outermost`: all of them, or only those that may be
    /// young.
    ///
    /// # Safety
    /// Both must be frame pointers of the compiled code that is waiting for the runtime.
    pub unsafe fn visit(
        &self,
        innermost: usize,
        outermost: usize,
        all: bool,
        mut visit: impl FnMut(&mut Term),
    ) {
        let mut pointer = innermost;
        // A deep recursion returns to one address again and again, so the last look-up is kept.
        let mut return_address = 0;
        let mut frame = Frame::default();
        while pointer != outermost {
            // SAFETY: each frame between the two starts with a link, and has the slots that the table lists.
            unsafe {
                let link = &*(pointer as *const Link);
                if link.return_address != return_address {
                    return_address = link.return_address;
                    frame = self.0.get(&return_address).copied().unwrap_or_default();
                }
                pointer = link.caller;
                for &root in frame.roots {
                    visit(&mut *((pointer - root as usize) as *mut Term));
                }
                if frame.mark != 0 {
                    let mark = (pointer - frame.mark as usize) as *mut u32;
                    let was_scanned = mark.replace(1) != 0;
                    if was_scanned && !all {
                        return;
                    }
                }
            }
        }
    }
}
