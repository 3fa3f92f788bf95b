//! The addresses of a stack, which cost nothing until the stack grows into them.
//!
//! ```text
//! lowest            mapped                usable                 top
//!   │ left free ...   │ no access: the guard │ read and write      │
//! ```
//!
//! Only the usable part counts as committed, which matters under `vm.overcommit_memory=2`. The rest is normally mapped
//! down to `lowest` from the start, to keep other mappings out. But `ulimit -v` counts every mapping, and would leave
//! nothing for the heap. There the stack lies far below all else, and maps only one piece more than it uses.

use std::ffi::c_int;
use std::ptr;

use super::region::HUGE_PAGE;
use crate::memory;

/// The stack becomes usable in pieces of this size, and at least one piece is its guard.
const PIECE: usize = HUGE_PAGE;
/// How many places to try for a stack that lies apart. The others may hold the stacks of other runs.
const PLACES: usize = 1024;

pub struct Reservation {
    lowest: usize,
    mapped: usize,
    usable: usize,
    top: usize,
    lies_apart: bool,
}

impl Reservation {
    /// Room for a stack of `bytes`, of which none is usable yet.
    pub fn new(bytes: usize) -> Option<Reservation> {
        // One piece is the guard, and one lets the top be aligned.
        let bytes = bytes.checked_next_multiple_of(PIECE)? + 2 * PIECE;
        let apart = memory::address_limit().and_then(|limit| Reservation::apart(bytes, limit));
        apart.or_else(|| {
            let lowest = map(0, bytes, 0)?;
            let top = (lowest + bytes) / PIECE * PIECE;
            unmap(top, lowest + bytes);
            Some(Reservation { lowest, mapped: lowest, usable: top, top, lies_apart: false })
        })
    }

    /// The system hands out addresses downwards, and all that the process maps fits in `limit` bytes. So nothing will
    /// come to lie several times that far below.
    fn apart(bytes: usize, limit: usize) -> Option<Reservation> {
        let spacing = limit.checked_next_power_of_two()?.checked_mul(2)?;
        let probe = map(0, PIECE, 0)?;
        unmap(probe, probe + PIECE);
        for place in 3..PLACES {
            let top = (probe / spacing).checked_sub(place).filter(|&slot| slot > 1)? * spacing;
            if map_exactly(top - PIECE, top) {
                let lowest = top - bytes.min(spacing / 2);
                return Some(Reservation { lowest, mapped: top - PIECE, usable: top, top, lies_apart: true });
            }
        }
        None
    }

    pub fn top(&self) -> usize {
        self.top
    }

    pub fn lowest(&self) -> usize {
        self.lowest
    }

    /// Makes everything from `address` up usable, and says whether there was room for that.
    pub fn extend_to(&mut self, address: usize) -> bool {
        let usable = address / PIECE * PIECE;
        if usable >= self.usable {
            return true;
        }
        if usable < self.lowest + PIECE {
            return false;
        }
        if usable - PIECE < self.mapped {
            if !map_exactly(usable - PIECE, self.mapped) {
                return false;
            }
            self.mapped = usable - PIECE;
        }
        // SAFETY: the range is within this mapping. Advice that is refused does no harm.
        unsafe {
            if libc::mprotect(usable as *mut _, self.usable - usable, libc::PROT_READ | libc::PROT_WRITE) != 0
            {
                return false;
            }
            // A shallow stack stays on small pages, which are quicker to get and count for less.
            #[cfg(target_os = "linux")]
            libc::madvise(usable as *mut _, self.usable.min(self.top - PIECE) - usable, libc::MADV_HUGEPAGE);
        }
        self.usable = usable;
        true
    }

    /// Gives back what lies below `address`. Its contents are lost.
    pub fn shrink_to(&mut self, address: usize) {
        let usable = address / PIECE * PIECE;
        if usable <= self.usable || map(self.usable, usable - self.usable, libc::MAP_FIXED).is_none() {
            return;
        }
        self.usable = usable;
        if self.lies_apart {
            unmap(self.mapped, usable - PIECE);
            self.mapped = usable - PIECE;
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        unmap(self.mapped, self.top);
    }
}

/// Maps addresses that cannot be read or written, at `hint` if that is free.
fn map(hint: usize, bytes: usize, flags: c_int) -> Option<usize> {
    let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: a fresh mapping aliases nothing, and a fixed one replaces only an unused part of a reservation.
    let start =
        unsafe { libc::mmap(ptr::without_provenance_mut(hint), bytes, libc::PROT_NONE, flags, -1, 0) };
    (start != libc::MAP_FAILED).then_some(start as usize)
}

fn map_exactly(from: usize, to: usize) -> bool {
    let Some(start) = map(from, to - from, 0) else { return false };
    if start != from {
        unmap(start, start + (to - from));
    }
    start == from
}

fn unmap(from: usize, to: usize) {
    if from < to {
        // SAFETY: each caller has mapped this range, and has no further use for it.
        unsafe { libc::munmap(from as *mut _, to - from) };
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    /// The permissions of the mapping at `address`, as the system lists them.
    fn access(address: usize) -> Option<String> {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        maps.lines().find_map(|line| {
            let (range, rest) = line.split_once(' ')?;
            let [from, to] =
                <[_; 2]>::from(range.split_once('-')?).map(|hex| usize::from_str_radix(hex, 16).unwrap());
            (from..to).contains(&address).then(|| rest[..2].to_owned())
        })
    }

    #[test]
    fn only_what_is_used_is_writable_and_a_guard_lies_below_it() {
        for stack in [Reservation::new(64 * PIECE), Reservation::apart(66 * PIECE, 1 << 32)] {
            let mut stack = stack.unwrap();
            let top = stack.top();
            let edge = |pieces: usize| [0, 1].map(|below| access(top - pieces * PIECE - below).unwrap());
            assert!(stack.extend_to(top - 10 * PIECE + 1));
            assert_eq!(edge(10), ["rw", "--"]);
            stack.shrink_to(top - 2 * PIECE);
            assert_eq!(edge(2), ["rw", "--"]);
            assert_eq!(access(top - 9 * PIECE).is_none(), stack.lies_apart);
            assert!(stack.extend_to(top - 64 * PIECE));
            assert_eq!(edge(64), ["rw", "--"]);
            assert!(!stack.extend_to(top - 66 * PIECE));
        }
    }

    #[test]
    fn stacks_that_lie_apart_do_not_meet() {
        let [first, second] = [(); 2].map(|()| Reservation::apart(1 << 40, 1 << 34).unwrap());
        assert!(second.top() < first.lowest());
    }
}
