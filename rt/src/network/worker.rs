//! A thread that runs frames.
//!
//! Its own queue is a plain stack: the frame woken last runs next, while its values are in the cache, so
//! processes that talk stay together. For fairness, the oldest frame gets a turn once in each time slice.
//!
//! Work moves to another thread only if one is idle and the work is coarse: an activation has used up its
//! fuel, whole chunks are flowing, or activations have been long. The older half of the queue then goes to a
//! deque from which others steal.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crossbeam_deque as deque;

use super::Network;
use super::channel::Channel;
use super::frame::FrameRef;
use super::heap::Cache;
use super::sync::Company;
use crate::Failure;

const TIME_SLICE: Duration = Duration::from_millis(1);
/// How many activations pass between two looks at the clock.
const REVIEW_PERIOD: u32 = 128;
/// An activation this long outweighs the cache misses of running it on another thread.
const COARSE: Duration = Duration::from_nanos(400);
/// How long an idle worker looks for work before it sleeps, while another is busy. In a virtual machine, waking
/// it costs as much as many activations.
const SEARCH_TIME: Duration = Duration::from_millis(20);

/// How many activations a worker has after the last output is closed, so that a branch which is about to wait for
/// good gets that far.
const LAST_TURNS: u32 = 128;

/// Why a frame has returned without finishing.
#[derive(Clone, Copy)]
pub(super) enum Request<'a> {
    Yield,
    Wait(&'a Channel),
    Pause(&'a Channel),
}

#[repr(C)]
pub struct Worker<'a> {
    /// The first free frame of each unit.
    pub free_frames: *mut *mut u64,
    pub branches: u64,
    pub(super) messages: u64,
    pub(super) activations: u64,
    pub(super) steals: u64,
    pub(super) network: &'a Network<'a>,
    pub(super) cache: Cache<'a>,
    pub(super) company: Company,
    /// Newest last.
    pub(super) queue: VecDeque<FrameRef>,
    shared: deque::Worker<FrameRef>,
    /// The frame that the present activation started with.
    running: Option<FrameRef>,
    /// Made by frames whose callers are still on the native stack, innermost first. Such a frame must not be
    /// woken, and perhaps finish on another thread, before its callers have saved their state.
    requests: Vec<(FrameRef, Request<'a>)>,
    /// Activations until the next review.
    countdown: u32,
    /// Whether a review follows this activation, whatever the countdown.
    is_hurried: bool,
    is_coarse: bool,
    last_turns: u32,
    reviewed: Instant,
    slice_started: Instant,
}

impl<'a> Worker<'a> {
    /// A worker that has been called, and so counts as searching.
    pub(super) fn new(network: &'a Network<'a>, shared: deque::Worker<FrameRef>) -> Worker<'a> {
        let mut cache = Cache::new(&network.heap);
        Worker {
            free_frames: cache.lists(),
            branches: 0,
            messages: 0,
            activations: 0,
            steals: 0,
            network,
            cache,
            company: Company::Others,
            queue: VecDeque::new(),
            shared,
            running: None,
            requests: Vec::new(),
            countdown: REVIEW_PERIOD,
            is_hurried: false,
            is_coarse: false,
            last_turns: LAST_TURNS,
            reviewed: Instant::now(),
            slice_started: Instant::now(),
        }
    }

    #[inline]
    pub(super) fn wake(&mut self, frame: Option<FrameRef>) {
        if let Some(frame) = frame {
            self.queue.push_back(frame);
        }
    }

    #[inline]
    pub(super) fn suspend(&mut self, frame: FrameRef, request: Request<'a>) {
        if self.running == Some(frame) {
            self.grant(frame, request);
        } else {
            self.requests.push((frame, request));
        }
    }

    #[inline]
    fn grant(&mut self, frame: FrameRef, request: Request) {
        let stays = match request {
            Request::Wait(channel) if channel.is_port() => self.network.inlet(channel).wait(frame),
            Request::Wait(channel) => channel.wait(frame, self.company),
            Request::Pause(channel) => channel.pause(frame),
            Request::Yield => {
                self.is_hurried = true;
                false
            }
        };
        if !stays {
            self.queue.push_back(frame);
        }
    }

    #[cold]
    pub(super) fn end(&mut self, ending: Result<(), Failure>) {
        self.network.pool.end(ending);
        self.is_hurried = true;
    }

    /// The last output has been closed. Without a link no branch can wait for another, so the run ends at once.
    pub(super) fn wind_down(&mut self) {
        if self.network.interface.links.is_empty() {
            return self.end(Ok(()));
        }
        self.network.pool.wind_down();
        self.is_hurried = true;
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
        if self.running.is_none() {
            return self.first();
        }
        self.activations += 1;
        self.countdown -= 1;
        let is_plain =
            !(finished | self.is_hurried | self.is_coarse) && self.requests.is_empty() && self.countdown > 0;
        self.running = match is_plain.then(|| self.queue.pop_back()) {
            Some(frame @ Some(_)) => frame,
            _ => self.schedule(finished, parent),
        };
        self.running
    }

    #[cold]
    fn first(&mut self) -> Option<FrameRef> {
        self.network.pool.join();
        self.running = self.search();
        self.running
    }

    #[inline(never)]
    fn schedule(&mut self, finished: bool, parent: Option<FrameRef>) -> Option<FrameRef> {
        while let Some((frame, request)) = self.requests.pop() {
            self.grant(frame, request);
        }
        match parent {
            _ if !finished => {}
            Some(parent) => self.wake(parent.child_finished(self.company).then_some(parent)),
            None => self.end(Ok(())),
        }
        if (self.countdown == 0 || self.is_hurried) && !self.review() {
            return None;
        }
        let next = self.queue.pop_back().or_else(|| self.shared.pop());
        if self.is_coarse {
            self.share();
        }
        next.or_else(|| {
            self.network.pool.start_search();
            self.search()
        })
    }

    /// What is done only now and then. `false` ends the worker.
    fn review(&mut self) -> bool {
        let (pool, now) = (&self.network.pool, Instant::now());
        self.is_coarse = now - self.reviewed >= COARSE * (REVIEW_PERIOD - self.countdown);
        self.is_hurried = false;
        (self.reviewed, self.countdown) = (now, REVIEW_PERIOD);
        self.company = pool.company();
        if pool.is_winding_down() {
            self.is_hurried = true;
            self.last_turns = self.last_turns.saturating_sub(1);
            if self.last_turns == 0 {
                pool.end(Ok(()));
            }
        }
        if self.is_hurried || now - self.slice_started >= TIME_SLICE {
            self.slice_started = now;
            let oldest = self.queue.pop_front();
            self.queue.extend(self.shared.pop().into_iter().chain(oldest));
            if self.company == Company::Others {
                self.cache.hand_back_frames();
            }
        }
        !pool.is_alert() || pool.report(&mut self.queue)
    }

    /// Offers the older half of the queue to idle workers. This one has something else to run.
    #[inline]
    pub(super) fn share(&mut self) {
        if !self.queue.is_empty() && self.network.pool.has_idle_workers() {
            self.company = Company::Others;
            if self.shared.is_empty() {
                self.queue.drain(..self.queue.len().div_ceil(2)).for_each(|frame| self.shared.push(frame));
            }
            self.network.pool.call_thief();
        }
    }

    /// Finds work elsewhere, and sleeps while there is none. The worker counts as searching.
    fn search(&mut self) -> Option<FrameRef> {
        let pool = &self.network.pool;
        let mut started = Instant::now();
        let frame = loop {
            if pool.is_alert() && !pool.report(&mut self.queue) {
                return None;
            }
            if let Some(frame) = self.queue.pop_back().or_else(|| self.steal()) {
                break frame;
            }
            if pool.everyone_searches() || started.elapsed() > SEARCH_TIME {
                self.rest();
                started = Instant::now();
            }
            // The thread that parses input may need this core.
            std::thread::yield_now();
        };
        pool.end_search();
        self.company = pool.company();
        (self.reviewed, self.countdown) = (Instant::now(), REVIEW_PERIOD);
        Some(frame)
    }

    fn steal(&mut self) -> Option<FrameRef> {
        let victim = self.network.stealers.iter().find(|victim| !victim.is_empty())?;
        // Each theft takes the oldest, which the stack wants at its bottom.
        self.queue.extend(std::iter::from_fn(|| victim.steal().success()).take(victim.len()));
        self.steals += self.queue.len() as u64;
        self.queue.pop_back()
    }

    fn rest(&mut self) {
        if self.company == Company::Others {
            self.cache.hand_back_frames();
        }
        if self.network.pool.awaits_input()
            && let Err(failure) = self.network.output.flush()
        {
            self.end(Err(failure));
        }
        self.network.pool.sleep();
    }
}
