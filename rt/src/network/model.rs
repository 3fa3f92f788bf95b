//! The protocols by which threads meet, in every order of up to three preemptions:
//! `cargo test -p nagare-rt --features loom`.
//!
//! A lost wake-up shows as a deadlock of the model, and a missing ordering as a race on one of its cells.

use std::collections::VecDeque;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr::NonNull;
use std::time::Duration;

use loom::cell::UnsafeCell;
use loom::sync::{Arc, mpsc};
use loom::thread;

use super::channel::{Channel, Supply};
use super::frame::FrameRef;
use super::heap::{Cache, Heap};
use super::pool::{Event, Pool};
use super::sync::Concurrency::{Alone, Shared};
use crate::Budget;

/// Nothing here looks into a frame.
const FRAME: FrameRef = FrameRef(NonNull::dangling());

fn check(model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.check(model);
}

/// A word whose accesses loom watches for races.
struct Watched(UnsafeCell<u64>);

// SAFETY: loom fails the test on any access that the protocol leaves unordered.
unsafe impl Sync for Watched {}

impl Watched {
    fn new() -> Watched {
        Watched(UnsafeCell::new(0))
    }

    fn add(&self, amount: u64) -> u64 {
        // SAFETY: loom checks that this is the only access.
        self.0.with_mut(|word| unsafe {
            *word += amount;
            *word
        })
    }
}

fn wake(frame: Option<FrameRef>, thread: &mpsc::Sender<FrameRef>) {
    if let Some(frame) = frame {
        thread.send(frame).unwrap();
    }
}

struct Pipe {
    heap: Heap,
    channel: Box<MaybeUninit<Channel>>,
    /// One for each value, since the chunks themselves are plain memory.
    shadows: Vec<Watched>,
}

// SAFETY: one thread uses each end of the channel.
unsafe impl Sync for Pipe {}
// SAFETY: as above.
unsafe impl Send for Pipe {}

impl Pipe {
    fn new(values: u64) -> Arc<Pipe> {
        let mut channel = Box::new(MaybeUninit::<Channel>::uninit());
        // SAFETY: the box has room, and its content does not move.
        unsafe { Channel::open(channel.as_mut_ptr()) };
        let heap = Heap::new([].into_iter(), Budget::new(1 << 20).into());
        Arc::new(Pipe { heap, channel, shadows: (0..values).map(|_| Watched::new()).collect() })
    }

    fn channel(&self) -> &Channel {
        // SAFETY: `new` has opened it.
        unsafe { self.channel.assume_init_ref() }
    }

    /// As compiled code does it, but blocking the thread where that would suspend the frame.
    fn write(&self, values: Range<u64>, woken: &mpsc::Receiver<FrameRef>, reader: &mpsc::Sender<FrameRef>) {
        let (channel, mut cache) = (self.channel(), Cache::new(&self.heap));
        for value in values {
            while !channel.has_room() {
                if !channel.is_full() {
                    wake(channel.extend(&mut cache, Shared).unwrap(), reader);
                } else if channel.pause(FRAME) {
                    woken.recv().unwrap();
                }
            }
            self.shadows[value as usize].add(1);
            let cursor = channel.published();
            // SAFETY: there is room at the cursor.
            unsafe { cursor.cast::<u64>().write(value) };
            wake(channel.publish(cursor.wrapping_add(8), 3, &mut 0, Shared), reader);
        }
    }

    fn read(&self, woken: &mpsc::Receiver<FrameRef>, writer: &mpsc::Sender<FrameRef>) -> Vec<u64> {
        let (channel, mut cache, mut values) = (self.channel(), Cache::new(&self.heap), Vec::new());
        loop {
            match channel.advance(&mut cache, Shared, |frame| writer.send(frame).unwrap()) {
                Supply::Ended => return values,
                Supply::Empty => {
                    if channel.wait(FRAME, Shared) {
                        woken.recv().unwrap();
                    }
                }
                Supply::Values => {
                    for value in channel.take_run().as_chunks().0.iter().copied().map(u64::from_le_bytes) {
                        assert_eq!(self.shadows[values.len()].add(0), 1);
                        values.push(value);
                    }
                }
            }
        }
    }
}

/// Sends `0..total` and closes the channel, with the reader starting when the first `ahead` have been sent.
fn stream(ahead: u64, total: u64) {
    check(move || {
        let pipe = Pipe::new(total);
        let (to_reader, reader) = mpsc::channel();
        let (to_writer, writer) = mpsc::channel();
        pipe.write(0..ahead, &writer, &to_reader);
        let other = pipe.clone();
        let writing = thread::spawn(move || {
            other.write(ahead..total, &writer, &to_reader);
            wake(other.channel().set_closed(true, Shared), &to_reader);
        });
        assert_eq!(pipe.read(&reader, &to_writer), Vec::from_iter(0..total));
        writing.join().unwrap();
    });
}

#[test]
fn a_waiting_reader_is_woken() {
    stream(0, 2);
}

/// Seven values fill as many chunks as a writer may be ahead.
#[test]
fn a_paused_writer_is_woken() {
    stream(7, 8);
}

/// A worker, without the deques. Running a frame adds 1 to `word`.
fn work(pool: &Pool, word: &Watched) {
    let mut queue = VecDeque::new();
    pool.join();
    while pool.answer_alert(&mut queue) {
        if queue.is_empty() {
            pool.sleep();
        } else {
            pool.end_search();
            while queue.pop_front().is_some() {
                word.add(1);
            }
            pool.start_search();
        }
    }
}

#[test]
fn input_wakes_a_worker_that_is_falling_asleep() {
    check(|| {
        let (pool, runs) = (Arc::new(Pool::new(1)), Arc::new(Watched::new()));
        pool.await_input();
        pool.inject([FRAME], 0);
        assert_eq!(pool.next_event(Duration::MAX), Event::Start(0));
        let (worker, input, counted) = (pool.clone(), pool.clone(), runs.clone());
        let threads =
            [thread::spawn(move || work(&worker, &counted)), thread::spawn(move || input.inject([FRAME], 1))];
        while pool.next_event(Duration::MAX) != Event::Quiescent {}
        assert_eq!(runs.add(0), 2);
        pool.end(Ok(()));
        for thread in threads {
            thread.join().unwrap();
        }
    });
}

#[test]
fn a_halt_finds_no_worker_running() {
    check(|| {
        let (pool, frame) = (Arc::new(Pool::new(1)), Arc::new(Watched::new()));
        pool.inject([FRAME], 0);
        assert_eq!(pool.next_event(Duration::MAX), Event::Start(0));
        let (worker, touched) = (pool.clone(), frame.clone());
        let working = thread::spawn(move || work(&worker, &touched));
        assert!(pool.halt(Duration::MAX, |_| frame.add(10)).is_some());
        while pool.next_event(Duration::MAX) != Event::Quiescent {}
        assert_eq!(frame.add(0), 11);
        pool.end(Ok(()));
        working.join().unwrap();
    });
}

/// What a worker does without locked instructions must come after all that the other has done.
#[test]
fn a_worker_is_alone_only_once_the_other_sleeps() {
    check(|| {
        let (pool, state) = (Arc::new(Pool::new(2)), Arc::new(Watched::new()));
        pool.inject([FRAME], 0);
        pool.join();
        pool.answer_alert(&mut VecDeque::new());
        pool.end_search();
        pool.call_thief();
        let (thief, touched) = (pool.clone(), state.clone());
        let stealing = thread::spawn(move || {
            thief.join();
            touched.add(1);
            thief.sleep();
        });
        if pool.concurrency() == Alone {
            assert_eq!(state.add(1), 2);
        }
        pool.end(Ok(()));
        stealing.join().unwrap();
    });
}
