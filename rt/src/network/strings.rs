//! The strings of compiled code. A variable owns its bytes, and the frame that declares it frees them.

use std::slice;

use nagare_common::values;
use nagare_manifest::data::{Data, STRING_SIZE, Scalar};

use super::heap::Cache;
use super::worker::Worker;
use crate::{Failure, Status};

const LEAST_ROOM: usize = 32;

/// A string variable. All zeros is an empty one.
#[repr(C, packed)]
pub struct Text {
    start: *mut u8,
    length: usize,
    /// 0 if it does not own its bytes, as with a constant.
    room: usize,
}

const _: () = assert!(size_of::<Text>() == STRING_SIZE as usize);

impl Text {
    /// `bytes` must outlast it.
    pub(super) fn borrowing(bytes: &[u8]) -> Text {
        Text { start: bytes.as_ptr().cast_mut(), length: bytes.len(), room: 0 }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        // SAFETY: a string that is not empty points to that many bytes.
        if self.length == 0 { &[] } else { unsafe { slice::from_raw_parts(self.start, self.length) } }
    }

    /// Makes room for `length` bytes, and keeps those that it has. The room doubles, so that appending takes linear time.
    #[inline]
    fn reserve(&mut self, length: usize, cache: &mut Cache) -> Result<(), Failure> {
        if length <= self.room { Ok(()) } else { self.grow(length, cache) }
    }

    #[cold]
    fn grow(&mut self, length: usize, cache: &mut Cache) -> Result<(), Failure> {
        let mut allocate = |room: usize| Ok::<_, Failure>((cache.allocate(room, "strings")?, room));
        let (start, room) =
            allocate(length.max(2 * self.room).max(LEAST_ROOM)).or_else(|_| allocate(length))?;
        let kept = &self.bytes()[..length.min(self.length)];
        // SAFETY: the new block has room for them.
        unsafe { start.copy_from_nonoverlapping(kept.as_ptr(), kept.len()) };
        self.free(cache);
        (self.start, self.room) = (start, room);
        Ok(())
    }

    #[inline]
    fn append(&mut self, bytes: &[u8], cache: &mut Cache) -> Result<(), Failure> {
        if !bytes.is_empty() {
            self.reserve(self.length + bytes.len(), cache)?;
            // SAFETY: there is room, and the front end never appends a string to itself.
            unsafe { self.start.add(self.length).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
            self.length += bytes.len();
        }
        Ok(())
    }

    fn free(&mut self, cache: &mut Cache) {
        if self.room > 0 {
            // SAFETY: it owns the block, which has this size.
            unsafe { cache.free(self.start, self.room) };
        }
    }
}

/// # Safety
///
/// `address` is that of a variable of this type, which is not used again.
pub(super) unsafe fn free_all(address: *mut u8, data: &Data, cache: &mut Cache) {
    // SAFETY: the type has a string at each of these offsets.
    data.each_string(0, &mut |offset| unsafe { (*address.add(offset as usize).cast::<Text>()).free(cache) });
}

fn append_printed(worker: &mut Worker, text: &mut Text, site: u64, print: impl FnOnce(&mut Vec<u8>)) -> u64 {
    worker.printed.clear();
    print(&mut worker.printed);
    let appended = text.append(&worker.printed, &mut worker.cache);
    worker.attempt_at(appended, site).is_some().into()
}

fn parse(worker: &mut Worker, scalar: Scalar, variable: &mut u64, text: &Text, site: u64) -> u64 {
    match values::number(scalar, text.bytes()) {
        Ok(word) => *variable = word,
        Err(message) => {
            worker.fail(Failure::new(Status::Error, message), site as u32);
            return 0;
        }
    }
    1
}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn nagare_free_strings(worker: &mut Worker, address: *mut u8, data: usize) {
    // SAFETY: compiled code passes a variable whose block has ended.
    unsafe { free_all(address, &worker.network.interface.types[data], &mut worker.cache) };
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_set_length(
    worker: &mut Worker,
    text: &mut Text,
    length: usize,
    site: u64,
) -> u64 {
    text.length = 0;
    let reserved = text.reserve(length, &mut worker.cache).map(|()| text.length = length);
    worker.attempt_at(reserved, site).is_some().into()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_append(
    worker: &mut Worker,
    text: &mut Text,
    other: &Text,
    from: usize,
    count: usize,
    site: u64,
) -> u64 {
    let appended = text.append(values::part(other.bytes(), from, count), &mut worker.cache);
    worker.attempt_at(appended, site).is_some().into()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_append_integer(
    worker: &mut Worker,
    text: &mut Text,
    word: u64,
    site: u64,
) -> u64 {
    append_printed(worker, text, site, |printed| values::print_plain(Scalar::Integer, word, printed))
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_append_boolean(
    worker: &mut Worker,
    text: &mut Text,
    word: u64,
    site: u64,
) -> u64 {
    append_printed(worker, text, site, |printed| values::print_plain(Scalar::Boolean, word, printed))
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_append_char(
    worker: &mut Worker,
    text: &mut Text,
    word: u64,
    site: u64,
) -> u64 {
    append_printed(worker, text, site, |printed| values::print_plain(Scalar::Char, word, printed))
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_append_real(
    worker: &mut Worker,
    text: &mut Text,
    real: f64,
    site: u64,
) -> u64 {
    append_printed(worker, text, site, |printed| values::print_plain(Scalar::Real, real.to_bits(), printed))
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_append_fixed(
    worker: &mut Worker,
    text: &mut Text,
    real: f64,
    decimals: u64,
    site: u64,
) -> u64 {
    append_printed(worker, text, site, |printed| values::print_fixed(real, decimals as u16, printed))
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_parse_integer(
    worker: &mut Worker,
    variable: &mut u64,
    text: &Text,
    site: u64,
) -> u64 {
    parse(worker, Scalar::Integer, variable, text, site)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_parse_real(
    worker: &mut Worker,
    variable: &mut u64,
    text: &Text,
    site: u64,
) -> u64 {
    parse(worker, Scalar::Real, variable, text, site)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_compare_strings(left: &Text, right: &Text) -> i64 {
    left.bytes().cmp(right.bytes()) as i64
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_position(part: &Text, text: &Text, from: usize) -> i64 {
    values::position(part.bytes(), text.bytes(), from)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_is_utf8(text: &Text) -> u64 {
    str::from_utf8(text.bytes()).is_ok().into()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_char_at(text: &Text, position: usize) -> u64 {
    let start = values::part(text.bytes(), position, char::MAX.len_utf8()).utf8_chunks().next();
    start.and_then(|chunk| chunk.valid().chars().next()).map_or(0, u64::from)
}
