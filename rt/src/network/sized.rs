//! The arrays that get their size at run time, and all arrays of channels.
//!
//! A variable holds the address of the first element, or 0 until it has been given a size. A [`Header`] lies before that.

use std::slice;

use super::channel::Channel;
use super::strings;
use super::worker::Worker;

#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Header {
    length: usize,
    /// The number of the elements' type in the manifest, or [`CHANNELS`].
    element: usize,
}

const CHANNELS: usize = usize::MAX;

/// # Safety
///
/// `array` is the address of the first element of an array that has not been freed.
unsafe fn header(array: *const u8) -> Header {
    // SAFETY: the caller's promise.
    unsafe { *array.cast::<Header>().sub(1) }
}

/// # Safety
///
/// `array` is 0, or an array of channels that outlasts the result.
pub(super) unsafe fn channels<'a>(array: *const u8) -> &'a [Channel] {
    // SAFETY: the caller's promise.
    if array.is_null() { &[] } else { unsafe { slice::from_raw_parts(array.cast(), header(array).length) } }
}

/// The array in a block from [`super::heap::Heap::channel_blocks`].
pub(super) fn array_in(block: usize) -> *const u8 {
    (block + size_of::<Header>()) as *const u8
}

fn block_size(length: usize, element_size: usize) -> usize {
    length.saturating_mul(element_size).saturating_add(size_of::<Header>())
}

/// Writes the header, and gives the array.
///
/// # Safety
///
/// `block` has room for both.
unsafe fn start(block: *mut u8, header: Header) -> *mut u8 {
    // SAFETY: the caller's promise. Every block is aligned to 16 bytes.
    unsafe {
        block.cast::<Header>().write(header);
        block.add(size_of::<Header>())
    }
}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn nagare_new_array(
    worker: &mut Worker,
    variable: &mut *mut u8,
    length: usize,
    element: usize,
    site: u64,
) -> u64 {
    // SAFETY: the variable owns what it holds.
    unsafe { nagare_free_array(worker, std::mem::take(variable)) };
    let size = block_size(length, worker.network.interface.types[element].size() as usize);
    let block = worker.cache.allocate(size, "arrays");
    let Some(block) = worker.attempt_at(block, site) else { return 0 };
    // SAFETY: it has just been made to fit.
    *variable = unsafe { start(block, Header { length, element }) };
    1
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_new_channels(
    worker: &mut Worker,
    variable: &mut *mut u8,
    length: usize,
    site: u64,
) -> u64 {
    let block =
        worker.network.heap.allocate_loose(block_size(length, size_of::<Channel>()), true, "channels");
    let Some(block) = worker.attempt_at(block, site) else { return 0 };
    // SAFETY: it has just been made to fit, and stays where it is until it is freed.
    unsafe {
        *variable = start(block, Header { length, element: CHANNELS });
        for index in 0..length {
            Channel::open(variable.cast::<Channel>().add(index));
        }
    }
    1
}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn nagare_free_array(worker: &mut Worker, array: *mut u8) {
    if array.is_null() {
        return;
    }
    // SAFETY: compiled code passes an array that it is done with, after all the branches that it has lent it to.
    unsafe {
        let (Header { length, element }, block) = (header(array), array.sub(size_of::<Header>()));
        if element == CHANNELS {
            for channel in channels(array) {
                channel.discard(&mut worker.cache);
            }
            return worker.network.heap.free_loose(block);
        }
        let element = &worker.network.interface.types[element];
        let size = element.size() as usize;
        if element.has_strings() {
            for index in 0..length {
                strings::free_all(array.add(index * size), element, &mut worker.cache);
            }
        }
        worker.cache.free(block, block_size(length, size));
    }
}
