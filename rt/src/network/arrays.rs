//! Clearing and copying the arrays in frames, so that a page which the program never touches stays unused.
//!
//! Reading such a page takes no memory, so a page is written only if it must change. A reused frame that was filled
//! is thus cleared at full speed. Where an array turns out to be mostly unused, the system takes back the rest.

/// In words. The system's pages are a multiple of this.
const PAGE: usize = 512;
/// Looking at more clean pages than this takes longer than a system call.
const CLEAN_PAGES: usize = 8;

fn is_zero(words: &[u64]) -> bool {
    static ZEROS: [u64; PAGE] = [0; PAGE];
    words == &ZEROS[..words.len()]
}

/// Fills `words` with zeros.
#[inline]
pub(super) fn clear(words: &mut [u64]) {
    if words.len() <= PAGE { words.fill(0) } else { clear_pages(words) }
}

fn clear_pages(mut words: &mut [u64]) {
    let mut clean = 0;
    while !words.is_empty() {
        let to_boundary = PAGE - words.as_ptr().addr() / size_of::<u64>() % PAGE;
        let (page, rest) = words.split_at_mut(to_boundary.min(words.len()));
        words = rest;
        if !is_zero(page) {
            page.fill(0);
            continue;
        }
        clean += 1;
        if clean % CLEAN_PAGES == 0 {
            let released = release(words);
            words = &mut words[released..];
        }
    }
}

/// Has the system zero the whole pages that `words` starts with, and gives how many words that has cleared.
fn release(words: &mut [u64]) -> usize {
    // Elsewhere the advice does not promise zeros.
    if !cfg!(target_os = "linux") {
        return 0;
    }
    // SAFETY: `sysconf` has no preconditions.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let bytes = size_of_val(words) / page * page;
    // SAFETY: the range is within `words`, which is private memory of the heap. A start that is not that of a page
    // is refused.
    let is_done = unsafe { libc::madvise(words.as_mut_ptr().cast(), bytes, libc::MADV_DONTNEED) } == 0;
    if is_done { bytes / size_of::<u64>() } else { 0 }
}

pub(super) fn copy(to: &mut [u8], from: &[u8]) {
    const BYTES: usize = PAGE * size_of::<u64>();
    if to.len() <= BYTES {
        return to.copy_from_slice(from);
    }
    for (to, from) in to.chunks_mut(BYTES).zip(from.chunks(BYTES)) {
        if to != from {
            to.copy_from_slice(from);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clears_all_of_an_array_and_nothing_beside_it() {
        for (start, length, stride) in [(3, 100, 1), (1, 40 * PAGE, 1), (77, 90 * PAGE + 5, 30 * PAGE + 1)] {
            let mut words = vec![7; start + length + PAGE];
            let array = &mut words[start..start + length];
            array.fill(0);
            array.iter_mut().step_by(stride).for_each(|word| *word = 1);
            array[length - 1] = 1;
            clear(array);
            assert!(words == [vec![7; start], vec![0; length], vec![7; PAGE]].concat(), "{length} words");
        }
    }
}
