//! A thread that runs frames.
//!
//! Its own queue is a plain stack: the frame woken last runs next, while its values are in the cache, so
//! processes that talk stay together. For fairness, the oldest frame gets a turn once in each time slice.
//!
//! Work moves to another thread only if one is idle and the work is coarse: an activation has used up its
//! fuel, whole chunks are flowing, or activations have been long. The older half of the queue then goes to a
//! deque from which others steal.
//!
//! In a pipeline `a // b // c`, with the queue's oldest frame on the left:
//!
//! ```text
//! running  does                                      queue afterwards
//! a        publishes a chunk, which wakes b          b
//! a        uses up its fuel and yields               b a
//!          a review finds the work coarse, and       a runs again, and b goes to the deque
//!          another worker is idle
//! b        on the other worker, wakes c and waits    c, in that worker's queue
//! ```
//!
//! The usual step from one activation to the next takes the frame that was woken last, in [`Worker::next`]. All that
//! needs the clock or the pool is put off to a *review*, which comes every [`REVIEW_PERIOD`] activations, or sooner if
//! they are long or one is asked for.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crossbeam_deque as deque;
use nagare_manifest::network::FUEL;

use super::Network;
use super::channel::Channel;
use super::frame::FrameRef;
use super::heap::Cache;
use super::profile::{Profile, Sample};
use super::sync::Concurrency;
use crate::Failure;

const TIME_SLICE: Duration = Duration::from_millis(1);
/// How many activations pass between two looks at the clock.
const REVIEW_PERIOD: u32 = 128;
/// An activation this long outweighs the cache misses of running it on another thread.
const COARSE: Duration = Duration::from_nanos(400);
/// An idle worker looks for work about as long as it has lately had some, within these bounds, and then sleeps.
const LEAST_SEARCH: Duration = Duration::from_micros(10);
const LONGEST_SEARCH: Duration = Duration::from_micros(500);
/// Waking a worker takes a system call from one that is busy. If it then has less work than this before it sleeps again,
/// none is woken for the time of a [`REST`].
const WORTH_WAKING: Duration = Duration::from_micros(40);
const REST: Duration = Duration::from_micros(600);

/// How many activations a worker has after the last output is closed, so that a branch which is about to wait for
/// good gets that far.
const LAST_TURNS: u32 = 128;

/// Why a frame has returned without finishing.
#[derive(Clone, Copy)]
pub(super) enum Suspension<'a> {
    Yield,
    Wait(&'a Channel),
    Pause(&'a Channel),
}

#[repr(C)]
pub struct Worker<'a> {
    /// The first free frame of each unit.
    pub free_frames: *mut *mut u64,
    pub constants: *const u8,
    /// The start of [`Profile::sent`].
    pub sent: *mut u64,
    pub branches: u64,
    pub(super) profile: Profile,
    /// The fuel that it has used, and has yet to report to the [`Trials`](super::trials::Trials).
    pub(super) spent: i64,
    /// Where it shows what it is running.
    sample: &'a Sample,
    /// An output with values that its sink has yet to get. They are printed before its writer can go on elsewhere.
    pub(super) unprinted: Option<&'a Channel>,
    pub(super) network: &'a Network<'a>,
    pub(super) cache: Cache<'a>,
    /// Reused for the text of each value that is appended to a string.
    pub(super) printed: Vec<u8>,
    pub(super) concurrency: Concurrency,
    /// The frame that was woken last, if it is not in `queue` yet. Passing a token on needs nothing else.
    woken: Option<FrameRef>,
    /// Newest last.
    queue: VecDeque<FrameRef>,
    /// The frames on offer to other workers.
    shared: deque::Worker<FrameRef>,
    /// The frame that the present activation started with.
    running: Option<FrameRef>,
    /// The suspensions of frames whose callers are still on the native stack, innermost first. Such a frame must not be
    /// woken, and perhaps finish on another thread, before its callers have saved their state.
    deferred: Vec<(FrameRef, Suspension<'a>)>,
    /// Activations until the next review.
    countdown: u32,
    /// Whether a review follows this activation, whatever the countdown.
    must_review: bool,
    /// Whether the activations before the last review were long enough to be worth sharing.
    is_coarse: bool,
    /// What is left of [`LAST_TURNS`].
    last_turns: u32,
    reviewed: Instant,
    slice_started: Instant,
    /// When its last search ended.
    busy_since: Instant,
    /// How long it has worked since it last slept, and how much of that it has not spent on searches since.
    worked: Duration,
    credit: Duration,
}

impl<'a> Worker<'a> {
    /// A worker that has been called, and so counts as searching.
    pub(super) fn new(network: &'a Network<'a>, index: usize, shared: deque::Worker<FrameRef>) -> Worker<'a> {
        let (mut cache, mut profile) = (Cache::new(&network.heap), Profile::new(network.interface));
        Worker {
            free_frames: cache.lists(),
            constants: network.constants.as_ptr(),
            printed: Vec::new(),
            branches: 0,
            sent: profile.sent.as_mut_ptr(),
            profile,
            spent: 0,
            sample: &network.samples[index],
            unprinted: None,
            network,
            cache,
            concurrency: Concurrency::Shared,
            woken: None,
            queue: VecDeque::new(),
            shared,
            running: None,
            deferred: Vec::new(),
            countdown: REVIEW_PERIOD,
            must_review: false,
            is_coarse: false,
            last_turns: LAST_TURNS,
            reviewed: Instant::now(),
            slice_started: Instant::now(),
            busy_since: Instant::now(),
            worked: Duration::ZERO,
            credit: Duration::ZERO,
        }
    }

    pub(super) fn into_profile(mut self) -> Profile {
        self.profile.branches = self.branches;
        self.profile
    }

    #[inline]
    pub(super) fn wake(&mut self, frame: Option<FrameRef>) {
        if let Some(earlier) = frame.and_then(|frame| self.woken.replace(frame)) {
            self.enqueue(earlier);
        }
    }

    #[inline(never)]
    fn enqueue(&mut self, frame: FrameRef) {
        self.queue.push_back(frame);
    }

    /// To be called before `queue` is used.
    #[inline]
    fn enqueue_woken(&mut self) {
        if let Some(frame) = self.woken.take() {
            self.enqueue(frame);
        }
    }

    /// Whether `frame` can be left with a channel at once, and no other thread can see that happen.
    #[inline]
    pub(super) fn can_park_alone(&self, frame: FrameRef) -> bool {
        self.running == Some(frame) && self.unprinted.is_none() && self.concurrency == Concurrency::Alone
    }

    #[inline]
    pub(super) fn suspend(&mut self, frame: FrameRef, suspension: Suspension<'a>) {
        if self.running == Some(frame) && self.unprinted.is_none() {
            self.park(frame, suspension);
        } else {
            self.deferred.push((frame, suspension));
        }
    }

    /// Leaves `frame` with the channel that it waits for, or queues it if it can go on after all.
    #[inline]
    fn park(&mut self, frame: FrameRef, suspension: Suspension) {
        let is_parked = match suspension {
            Suspension::Wait(channel) if channel.is_port() => self.await_input(frame, channel),
            Suspension::Wait(channel) => channel.wait(frame, self.concurrency),
            Suspension::Pause(channel) => channel.pause(frame),
            Suspension::Yield => {
                self.must_review = true;
                false
            }
        };
        if !is_parked {
            self.wake(Some(frame));
        }
    }

    #[cold]
    fn await_input(&self, frame: FrameRef, port: &Channel) -> bool {
        self.network.input(port).wait(frame)
    }

    #[cold]
    pub(super) fn end(&mut self, ending: Result<(), Failure>) {
        self.network.pool.end(ending);
        self.must_review = true;
    }

    /// The last output has been closed. Without a link no branch can wait for another, so the run ends at once.
    pub(super) fn wind_down(&mut self) {
        if self.network.interface.links.is_empty() {
            return self.end(Ok(()));
        }
        self.network.pool.wind_down();
        self.must_review = true;
    }

    /// For a tail call. The freed frame may come back as a child, which must not be taken for the running one.
    #[inline]
    pub(super) fn replace(&mut self, frame: FrameRef, successor: FrameRef) {
        if self.running == Some(frame) {
            self.running = Some(successor);
        }
    }

    /// Ends an activation, and gives the frame for the next. `None` ends the worker.
    #[inline]
    pub(super) fn next(&mut self, finished: bool, parent: Option<FrameRef>) -> Option<FrameRef> {
        let is_plain = !(finished | self.must_review | self.is_coarse | self.unprinted.is_some())
            && self.deferred.is_empty()
            && self.countdown > 1;
        if is_plain && self.woken.is_some() {
            self.profile.activations += 1;
            self.countdown -= 1;
            self.running = self.woken.take();
            self.sample.show(self.running);
            return self.running;
        }
        self.next_from_queue(finished, parent, is_plain)
    }

    #[inline(never)]
    fn next_from_queue(
        &mut self,
        finished: bool,
        parent: Option<FrameRef>,
        is_plain: bool,
    ) -> Option<FrameRef> {
        if self.running.is_none() {
            return self.first();
        }
        self.profile.activations += 1;
        self.countdown -= 1;
        self.running = if is_plain && let Some(frame) = self.queue.pop_back() {
            Some(frame)
        } else {
            self.schedule(finished, parent)
        };
        self.sample.show(self.running);
        self.running
    }

    #[cold]
    fn first(&mut self) -> Option<FrameRef> {
        self.network.pool.join();
        self.busy_since = Instant::now();
        self.running = self.search();
        self.sample.show(self.running);
        self.running
    }

    /// The slow path of [`Worker::next`].
    #[inline(never)]
    fn schedule(&mut self, finished: bool, parent: Option<FrameRef>) -> Option<FrameRef> {
        self.print();
        while let Some((frame, suspension)) = self.deferred.pop() {
            self.park(frame, suspension);
        }
        self.enqueue_woken();
        if finished {
            match parent {
                Some(parent) => {
                    if parent.child_finished(self.concurrency) {
                        self.queue.push_back(parent);
                    }
                }
                // Only the main block has no parent.
                None => self.end(Ok(())),
            }
        }
        if (self.countdown == 0 || self.must_review || self.spent >= FUEL) && !self.review() {
            return None;
        }
        let next = self.queue.pop_back().or_else(|| self.shared.pop());
        if self.is_coarse {
            self.share();
        }
        if next.is_some() {
            return next;
        }
        self.network.pool.start_search();
        self.search()
    }

    /// Measures the work, gives the oldest frame its turn, and answers the pool's alert. `false` ends the worker.
    fn review(&mut self) -> bool {
        let pool = &self.network.pool;
        let now = Instant::now();
        let activations = REVIEW_PERIOD - self.countdown;
        self.is_coarse = now - self.reviewed >= COARSE * activations;
        self.must_review = false;
        self.reviewed = now;
        self.countdown = REVIEW_PERIOD;
        self.concurrency = pool.concurrency();
        self.network.trials.report(&mut self.spent, now, self.concurrency == Concurrency::Alone);
        if pool.is_winding_down() {
            self.must_review = true;
            self.last_turns = self.last_turns.saturating_sub(1);
            if self.last_turns == 0 {
                pool.end(Ok(()));
            }
        }
        if self.must_review || now - self.slice_started >= TIME_SLICE {
            self.slice_started = now;
            let oldest = self.queue.pop_front();
            // A frame that no one has stolen must not starve either.
            if let Some(unstolen) = self.shared.pop() {
                self.queue.push_back(unstolen);
            }
            if let Some(oldest) = oldest {
                self.queue.push_back(oldest);
            }
            if self.concurrency == Concurrency::Shared {
                self.cache.hand_back_frames();
            }
        }
        !pool.is_alert() || pool.answer_alert(&mut self.queue)
    }

    /// Offers the older half of the queue to idle workers. This one has something else to run.
    #[inline]
    pub(super) fn share(&mut self) {
        self.enqueue_woken();
        let Network { pool, trials, rest, .. } = self.network;
        if !self.queue.is_empty() && pool.has_idle_workers() && trials.allows_sharing() && !rest.is_on() {
            self.concurrency = Concurrency::Shared;
            if self.shared.is_empty() {
                for frame in self.queue.drain(..self.queue.len().div_ceil(2)) {
                    self.shared.push(frame);
                }
            }
            pool.call_thief();
        }
    }

    /// Finds work elsewhere, and sleeps while there is none. The worker counts as searching.
    fn search(&mut self) -> Option<FrameRef> {
        let pool = &self.network.pool;
        let mut started = Instant::now();
        self.sample.show(None);
        self.worked += started - self.busy_since;
        self.credit = (self.credit + (started - self.busy_since)).clamp(LEAST_SEARCH, LONGEST_SEARCH);
        let frame = loop {
            if pool.is_alert() && !pool.answer_alert(&mut self.queue) {
                return None;
            }
            if let Some(frame) = self.queue.pop_back().or_else(|| self.steal()) {
                break frame;
            }
            let is_alone = pool.everyone_searches();
            if is_alone || started.elapsed() > self.credit {
                if !is_alone && self.worked < WORTH_WAKING {
                    self.network.rest.start(REST);
                }
                self.sleep();
                (started, self.worked, self.credit) = (Instant::now(), Duration::ZERO, LEAST_SEARCH);
            } else {
                // The thread that parses input may need this core.
                std::thread::yield_now();
            }
        };
        pool.end_search();
        self.concurrency = pool.concurrency();
        self.reviewed = Instant::now();
        self.busy_since = self.reviewed;
        self.credit = self.credit.saturating_sub(self.reviewed - started);
        self.countdown = REVIEW_PERIOD;
        Some(frame)
    }

    fn steal(&mut self) -> Option<FrameRef> {
        let victim = self.network.stealers.iter().find(|victim| !victim.is_empty())?;
        // Each theft takes the oldest, which the stack wants at its bottom.
        for _ in 0..victim.len() {
            let Some(frame) = victim.steal().success() else { break };
            self.queue.push_back(frame);
        }
        self.profile.steals += self.queue.len() as u64;
        self.queue.pop_back()
    }

    fn sleep(&mut self) {
        if self.concurrency == Concurrency::Shared {
            self.cache.hand_back_frames();
        }
        // Whoever supplies the input may be waiting for an answer first.
        if self.network.pool.awaits_input()
            && let Err(failure) = self.network.output.flush()
        {
            self.end(Err(failure));
        }
        self.network.pool.sleep();
    }
}
