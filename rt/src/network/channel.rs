//! A channel: a queue of chunks with one writer and one reader.
//!
//! ```text
//!    read      read_end                       published     write_end
//!     ▼           ▼                               ▼             ▼
//! [ .  3  4  5  next ] ─► [ 6  7  8 ... next ] ─► [ 40 41  42  .  next ]
//! ```
//!
//! Compiled code holds a cursor and a limit in registers, so a send or a receive is a comparison, a move and a
//! bump. It comes here at a chunk's edge, and to *publish* its cursor before it is suspended. Until then the
//! reader does not see the new values (42, above), and the two ends share no memory that changes.
//!
//! Each way of waiting is a flag in the word that the other end must change anyway, so a wake-up cannot be
//! lost: a reader waits by flagging `state`, and a writer that is too far ahead by flagging `backlog`. Say that a
//! reader has found the channel empty at address `p`, just as the writer publishes one value:
//!
//! ```text
//! the reader is first                                the writer is first
//!
//! reader: state  p -> p | WAITING,  and suspends     writer: swaps in p + 8, finds p
//! writer: swaps in p + 8, finds p | WAITING,         reader: state is no longer p, so the exchange fails,
//!         and wakes the reader                               and it reads on
//! ```
//!
//! A channel holds bytes. The room in a chunk is a number of words, so no scalar is split between two. An array, a record or
//! a string may be. The first chunk is part of the channel and holds one word. Later ones grow as the traffic does.
//!
//! A *port*, which leads to or from the outside, has no chunks. An input points into the batch that has been read, and an output
//! has one large buffer, which starts afresh whenever its writer asks for room.
//!
//! A channel that no one can read any more is *abandoned*: its writer fills one chunk over and over. Each filling
//! still counts in `backlog`, so that an endless writer is paused just as often as if its values were kept.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ops::Range;

use nagare_manifest::network::Address;

use super::frame::FrameRef;
use super::heap::{BUSY_CLASS, Cache};
use super::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use super::sync::atomic::{AtomicU32, AtomicUsize};
use super::sync::{Concurrency, IS_MODEL};
use crate::Failure;

/// A chunk of class `k` has `2 ^ k` words. This is the class of the one inside the channel.
const FIRST_CLASS: u8 = 1;
/// The last word of a chunk is the address of the next, with that one's class in these bits.
const CLASS_BITS: usize = 15;
/// How many chunks a writer may be ahead before it is paused, until Parks's rule doubles that.
const CAPACITY: u32 = if IS_MODEL { 2 } else { 24 };
/// With more doublings, the capacity would not fit beside `PAUSED`.
const MOST_DOUBLINGS: u8 = 26;
/// The flag in `backlog` of a writer that waits for room.
const PAUSED: u32 = 1 << 31;
/// What `growth` holds in a channel to or from the outside, which never grows.
const PORT: u8 = u8::MAX;

#[repr(C)]
pub struct Channel {
    /// The next value to read, or null if the channel is abandoned.
    pub read: Cell<*mut u8>,
    /// The last word of the reader's chunk. In an output, the start of the buffer.
    pub read_end: Cell<*mut u8>,
    /// Where the published values end, shifted left by `FLAG_BITS`, plus the flags `WAITING` and `CLOSED`.
    pub state: AtomicUsize,
    /// The last word of the writer's chunk.
    pub write_end: Cell<*mut u8>,
    /// The wait set: the paper's `c.cont`, while `WAITING` is its `c.wait`.
    reader: Cell<Option<FrameRef>>,
    writer: Cell<Option<FrameRef>>,
    /// How many chunks the writer is ahead, plus the flag `PAUSED`.
    backlog: AtomicU32,
    read_class: Cell<u8>,
    write_class: Cell<u8>,
    /// How many words were published last, up to 255.
    burst: Cell<u8>,
    /// How often the capacity has doubled.
    growth: Cell<u8>,
    first: [Cell<MaybeUninit<u64>>; 1 << FIRST_CLASS],
}

const _: () = assert!(IS_MODEL || size_of::<Channel>() == nagare_manifest::network::CHANNEL_SIZE as usize);

const WORD: usize = size_of::<u64>();

/// The bytes that a chunk of this class has for values.
fn room(class: u8) -> usize {
    (WORD << class) - WORD
}

/// The state, without flags, of a channel whose published values end at `cursor`.
fn state_at(cursor: *mut u8) -> usize {
    (cursor as usize) << Channel::FLAG_BITS
}

/// What a reader finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    Values,
    Empty,
    Ended,
}

impl Channel {
    const WAITING: usize = 1;
    pub const CLOSED: usize = 2;
    pub const FLAG_BITS: u32 = 2;

    /// Makes an empty channel.
    ///
    /// # Safety
    ///
    /// `place` has room for one, which does not move while it is used. Each end has one user at a time.
    #[inline]
    pub(super) unsafe fn open<'a>(place: *mut Channel) -> &'a Channel {
        // SAFETY: the caller's promise.
        unsafe {
            let first = (&raw mut (*place).first).cast::<u8>();
            place.write(Channel {
                read: Cell::new(first),
                read_end: Cell::new(first.add(WORD)),
                state: AtomicUsize::new(state_at(first)),
                write_end: Cell::new(first.add(WORD)),
                reader: Cell::new(None),
                writer: Cell::new(None),
                backlog: AtomicU32::new(0),
                read_class: Cell::new(FIRST_CLASS),
                write_class: Cell::new(FIRST_CLASS),
                burst: Cell::new(0),
                growth: Cell::new(0),
                first: [const { Cell::new(MaybeUninit::uninit()) }; _],
            });
            &*place
        }
    }

    /// The channel that `frame` has at `address`.
    ///
    /// # Safety
    ///
    /// The frame is in use, and `address` is that of a channel in the manifest of its unit.
    pub(super) unsafe fn at<'a>(frame: FrameRef, address: Address) -> &'a Channel {
        // SAFETY: a channel lives in this frame, in an ancestor or in a port, and those outlast it.
        unsafe {
            match address {
                Address::Within(offset) => &*frame.word(offset).cast(),
                Address::Through(offset) => *frame.word(offset).cast(),
            }
        }
    }

    /// Marks a channel whose other end is the world outside.
    pub(super) fn make_port(&self) {
        self.growth.set(PORT);
    }

    /// For an input that is open.
    pub(super) fn read_from(&self, batch: Range<*mut u8>) {
        self.read.set(batch.start);
        self.read_end.set(batch.end);
        self.state.store(state_at(batch.end), Relaxed);
    }

    /// For an output that has had nothing yet. The buffer is a number of words, and outlasts it.
    pub(super) fn write_to(&self, buffer: Range<*mut u8>) {
        self.read_end.set(buffer.start);
        self.write_end.set(buffer.end);
        self.restart_output();
    }

    /// For an open output whose values have all been taken. Its writer must load its cursor again.
    pub(super) fn restart_output(&self) {
        self.read.set(self.read_end.get());
        self.state.store(state_at(self.read_end.get()), Relaxed);
    }

    /// Takes what has been published on an output, which lasts until that restarts. The writer's cursor stays valid.
    pub(super) fn take_output(&self) -> &[u8] {
        let end = self.published();
        let start = self.read.replace(end);
        // SAFETY: these are published values in the buffer.
        unsafe { std::slice::from_raw_parts(start, end.offset_from_unsigned(start)) }
    }

    #[inline]
    pub(super) fn is_port(&self) -> bool {
        self.growth.get() == PORT
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.state.load(Relaxed) & Channel::CLOSED != 0
    }

    #[inline]
    pub(super) fn published(&self) -> *mut u8 {
        (self.state.load(Acquire) >> Channel::FLAG_BITS) as *mut u8
    }

    #[inline]
    pub(super) fn is_abandoned(&self) -> bool {
        self.read.get().is_null()
    }

    fn capacity(&self) -> u32 {
        CAPACITY << self.growth.get().min(MOST_DOUBLINGS)
    }
}

/// The writer's end. A method that gives a frame has taken that reader from the wait set.
impl Channel {
    #[inline]
    fn set_state(&self, state: usize, concurrency: Concurrency) -> Option<FrameRef> {
        let old = match concurrency {
            Concurrency::Shared => self.state.swap(state, AcqRel),
            Concurrency::Alone => {
                let old = self.state.load(Relaxed);
                self.state.store(state, Relaxed);
                old
            }
        };
        if old & Channel::WAITING != 0 { self.reader.get() } else { None }
    }

    /// Shows the reader the values before `cursor`, and counts in `messages` one for each `2 ^ shift` bytes.
    #[inline]
    pub(super) fn publish(
        &self,
        cursor: *mut u8,
        shift: u32,
        messages: &mut u64,
        concurrency: Concurrency,
    ) -> Option<FrameRef> {
        let bytes = cursor as usize - self.published() as usize;
        *messages += (bytes >> shift) as u64;
        self.burst.set(bytes.div_ceil(WORD).min(255) as u8);
        self.set_state(state_at(cursor), concurrency)
    }

    pub(super) fn set_closed(&self, closed: bool, concurrency: Concurrency) -> Option<FrameRef> {
        if closed == self.is_closed() {
            return None;
        }
        let flag = if closed { Channel::CLOSED } else { 0 };
        self.set_state(state_at(self.published()) | flag, concurrency)
    }

    /// Whether the writer's chunk has room for another value.
    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.published() != self.write_end.get()
    }

    /// Whether the writer is as many chunks ahead as it may be.
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.backlog.load(Relaxed) >= self.capacity()
    }

    /// Starts a new chunk. The present one is full and published, and the channel is open.
    #[inline]
    pub(super) fn extend(
        &self,
        cache: &mut Cache,
        concurrency: Concurrency,
    ) -> Result<Option<FrameRef>, Failure> {
        let (class, backlog) = (self.write_class.get(), self.backlog.load(Relaxed));
        // Chunks grow up to class `least` whatever the traffic. Past it they grow while values come in bursts or the
        // reader lags, and shrink while values come singly and the reader keeps up.
        let least = if cache.is_crowded() || IS_MODEL { 2 } else { 5 };
        let class = match self.burst.get() {
            burst if burst >= 3 || backlog >= 2 || class < least => (class + 1).min(cache.largest_class()),
            1 if backlog == 0 && class > least => class - 1,
            _ => class,
        };
        let chunk = cache.chunk(class)?.cast::<u8>();
        // SAFETY: the last word of the writer's chunk is its own until the state moves past it.
        unsafe { self.write_end.get().cast::<u64>().write(chunk as u64 | u64::from(class)) };
        self.write_end.set(chunk.wrapping_add(room(class)));
        self.write_class.set(class);
        match concurrency {
            Concurrency::Shared => {
                self.backlog.fetch_add(1, Relaxed);
            }
            Concurrency::Alone => self.backlog.store(backlog + 1, Relaxed),
        }
        Ok(self.set_state(state_at(chunk), concurrency))
    }

    /// Starts the present chunk afresh, in place of [`Channel::extend`]. The channel is abandoned.
    #[cold]
    pub(super) fn rewind(&self) {
        let chunk = self.write_end.get().wrapping_sub(room(self.write_class.get()));
        self.state.store(state_at(chunk), Relaxed);
        self.backlog.fetch_add(1, Relaxed);
    }

    /// Whether the traffic is heavy enough to be worth carrying to another thread.
    pub(super) fn is_busy(&self) -> bool {
        self.write_class.get() >= BUSY_CLASS
    }

    /// Appends values to an open channel whose reader does not wait, however full it is.
    pub(super) fn append(&self, mut values: &[u8], cache: &mut Cache) -> Result<(), Failure> {
        while !values.is_empty() {
            if !self.has_room() {
                self.extend(cache, Concurrency::Alone)?;
            }
            let cursor = self.published();
            // SAFETY: the bytes from the cursor to `write_end` are in the writer's chunk, and unused.
            let count = unsafe {
                let count = values.len().min(self.write_end.get().offset_from_unsigned(cursor));
                cursor.copy_from_nonoverlapping(values.as_ptr(), count);
                count
            };
            self.publish(cursor.wrapping_add(count), 0, &mut 0, Concurrency::Alone);
            values = &values[count..];
        }
        Ok(())
    }

    /// Leaves `writer` here until there is room, or gives `false` if there is room by now.
    pub(super) fn pause(&self, writer: FrameRef) -> bool {
        self.writer.set(Some(writer));
        let capacity = self.capacity();
        let pause = |backlog| (backlog >= capacity).then_some(backlog | PAUSED);
        self.backlog.fetch_update(Release, Relaxed, pause).is_ok()
    }
}

/// The reader's end.
impl Channel {
    /// Moves on to the next value, if there is one. Gives `wake` a writer that has room again.
    #[inline]
    pub(super) fn advance(
        &self,
        cache: &mut Cache,
        concurrency: Concurrency,
        mut wake: impl FnMut(FrameRef),
    ) -> Supply {
        loop {
            let (state, read) = (self.state.load(Acquire), self.read.get());
            if state >> Channel::FLAG_BITS == read as usize {
                return if state & Channel::CLOSED == 0 { Supply::Empty } else { Supply::Ended };
            }
            if read != self.read_end.get() {
                return Supply::Values;
            }
            self.next_chunk(cache);
            let backlog = match concurrency {
                Concurrency::Shared => self.backlog.fetch_sub(1, Acquire),
                Concurrency::Alone => {
                    let backlog = self.backlog.load(Relaxed);
                    self.backlog.store(backlog - 1, Relaxed);
                    backlog
                }
            };
            // The writer stays paused until half the buffer is free, so that it then has a long run.
            if backlog & PAUSED != 0 && (backlog & !PAUSED) - 1 <= self.capacity() / 2 {
                wake(self.resume_writer());
            }
        }
    }

    /// Frees the reader's chunk, which the writer has left, and moves to the next.
    #[inline]
    fn next_chunk(&self, cache: &mut Cache) {
        // SAFETY: the writer has filled in the last word, and will not come back.
        let next = unsafe {
            let next = self.read_end.get().cast::<usize>().read();
            self.free_chunk(cache);
            next
        };
        let (chunk, class) = ((next & !CLASS_BITS) as *mut u8, (next & CLASS_BITS) as u8);
        self.read.set(chunk);
        self.read_end.set(chunk.wrapping_add(room(class)));
        self.read_class.set(class);
    }

    /// # Safety
    ///
    /// Neither end will use the reader's chunk again.
    #[inline]
    unsafe fn free_chunk(&self, cache: &mut Cache) {
        let class = self.read_class.get();
        if class != FIRST_CLASS {
            // SAFETY: each chunk but the first came from a cache.
            unsafe { cache.free_chunk(self.read_end.get().sub(room(class)).cast(), class) };
        }
    }

    /// [`Channel::is_busy`], when the reader's chunk was made.
    pub(super) fn was_busy(&self) -> bool {
        self.read_class.get() >= BUSY_CLASS
    }

    fn resume_writer(&self) -> FrameRef {
        self.backlog.fetch_and(!PAUSED, Relaxed);
        self.writer.get().expect("the flag is set after the writer")
    }

    /// Leaves `reader` in the wait set, or gives `false` if the channel is no longer empty and open.
    #[inline]
    pub(super) fn wait(&self, reader: FrameRef, concurrency: Concurrency) -> bool {
        self.reader.set(Some(reader));
        let empty = state_at(self.read.get());
        if concurrency == Concurrency::Shared {
            return self.state.compare_exchange(empty, empty | Channel::WAITING, Release, Relaxed).is_ok();
        }
        let waits = self.state.load(Relaxed) == empty;
        if waits {
            self.state.store(empty | Channel::WAITING, Relaxed);
        }
        waits
    }

    /// Marks a reader at the end of the stream as waiting. Nothing will wake it.
    pub(super) fn wait_for_good(&self) {
        self.state.fetch_or(Channel::WAITING, Relaxed);
    }

    /// Reads the values that are next in the reader's chunk. They last until it advances.
    pub(super) fn take_run(&self) -> &[u8] {
        let (read, end) = (self.read.get(), self.read_end.get());
        let published = self.published();
        let end = if (read..end).contains(&published) { published } else { end };
        self.read.set(end);
        // SAFETY: these are published values in the reader's chunk, which only `advance` frees.
        unsafe { std::slice::from_raw_parts(read, end.offset_from_unsigned(read)) }
    }

    /// Hands all the values to `take`, a run at a time. The caller holds both ends.
    pub(super) fn drain(
        &self,
        cache: &mut Cache,
        mut take: impl FnMut(&[u8], &mut Cache) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        while self.advance(cache, Concurrency::Alone, drop) == Supply::Values {
            take(self.take_run(), cache)?;
        }
        Ok(())
    }

    /// Frees the chunks.
    ///
    /// # Safety
    ///
    /// Neither end is used again.
    #[inline]
    pub(super) unsafe fn discard(&self, cache: &mut Cache) {
        while self.read_end.get() != self.write_end.get() {
            self.next_chunk(cache);
        }
        // SAFETY: the caller's promise.
        unsafe { self.free_chunk(cache) };
    }
}

/// For when no worker runs.
impl Channel {
    pub(super) fn reader_waits(&self) -> bool {
        self.state.load(Relaxed) & Channel::WAITING != 0
    }

    pub(super) fn writer_is_paused(&self) -> bool {
        self.backlog.load(Relaxed) & PAUSED != 0
    }

    pub(super) fn growth(&self) -> u8 {
        self.growth.get()
    }

    /// No one will read or link the channel again.
    pub(super) fn abandon(&self) {
        self.read.set(std::ptr::null_mut());
    }

    /// Doubles the capacity, and gives the paused writer.
    pub(super) fn grow(&self) -> FrameRef {
        if self.is_abandoned() && self.growth.get() >= MOST_DOUBLINGS {
            // The capacity can double no more, but no values are kept, so the count may start again.
            self.backlog.store(PAUSED, Relaxed);
        } else {
            self.growth.set(self.growth.get() + 1);
        }
        self.resume_writer()
    }
}
