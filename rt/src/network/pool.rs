//! How workers fall asleep, wake each other, and stand still for the supervisor.
//!
//! A worker is *awake* from the moment that it is called until it sleeps, which it does only with nothing in
//! its queues. So if none is awake, nothing can move until input comes. Only an awake worker calls a second
//! one, so one that finds itself alone stays alone until it says otherwise.
//!
//! A run on two threads, in which the main block waits for input and then forks:
//!
//! ```text
//!                                                          awake  searching
//! `inject` of the main frame calls a worker                  1        1
//! the supervisor gets `Event::Start(0)`, and starts A        1        1
//! A takes the frame in `answer_alert`, and runs it           1        0
//! the frame awaits input; A finds no other, and sleeps       0        0      not `Quiescent`: input is awaited
//! the input thread injects the frame, which calls A          1        1
//! A runs it, has frames to spare, and does `call_thief`      2        1      `Event::Start(1)` starts B
//! B steals some                                              2        0
//! both run out of frames, and sleep                          0        0      `Event::Quiescent`
//! ```
//!
//! Workers do not take the lock between activations. Whoever needs their attention raises the *alert*, which they look
//! at now and then: frames have been injected, the supervisor wants a halt, or the run has ended.

use std::collections::VecDeque;
use std::time::Duration;

use super::cores;
use super::frame::FrameRef;
use super::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use super::sync::atomic::{AtomicBool, AtomicUsize};
use super::sync::{Concurrency, Condvar, Mutex, MutexGuard, lock, wait, wait_timeout};
use crate::Failure;

pub struct Pool {
    state: Mutex<State>,
    /// Where workers sleep, or stand still during a halt.
    workers: Condvar,
    supervisor: Condvar,
    // The next four change under the lock, and may be read without it.
    /// How many workers there may be.
    threads: AtomicUsize,
    awake: AtomicUsize,
    /// Whether workers should [`Pool::answer_alert`].
    alert: AtomicBool,
    /// The last output has been closed, so the run is `done` whatever else happens.
    is_winding_down: AtomicBool,
    /// The awake workers that have nothing to run.
    searching: AtomicUsize,
}

#[derive(Default)]
struct State {
    /// The core of the busy worker that last called for a thief.
    busy_core: Option<usize>,
    /// Calls that no worker has answered yet.
    calls: usize,
    /// How many workers have a thread.
    started: usize,
    /// Frames that were made ready from outside the workers.
    injected: VecDeque<FrameRef>,
    /// How many frames an input thread has yet to inject.
    awaiting_input: usize,
    /// The supervisor wants the awake workers to stand still, and `halted` of them do.
    halting: bool,
    halted: usize,
    /// The first run-time error. It stops only its own branch at once.
    fault: Option<Failure>,
    ending: Option<Result<(), Failure>>,
}

/// What the supervisor has to attend to.
#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    Ended(Result<(), Failure>),
    /// The worker with this index has been called, but has no thread yet.
    Start(usize),
    /// No worker is awake and no input is awaited.
    Quiescent,
    Nothing,
}

impl Pool {
    pub fn new(threads: usize) -> Pool {
        Pool {
            state: Mutex::new(State::default()),
            workers: Condvar::new(),
            supervisor: Condvar::new(),
            threads: AtomicUsize::new(threads),
            awake: AtomicUsize::new(0),
            alert: AtomicBool::new(false),
            is_winding_down: AtomicBool::new(false),
            searching: AtomicUsize::new(0),
        }
    }

    fn update_alert(&self, state: &State) {
        self.alert.store(state.halting || state.ending.is_some() || !state.injected.is_empty(), Relaxed);
    }

    /// Wakes a worker, or has the supervisor start one. It counts as searching.
    fn call(&self, state: &mut State) {
        state.calls += 1;
        self.searching.fetch_add(1, Relaxed);
        if self.awake.fetch_add(1, Relaxed) < state.started {
            self.workers.notify_one();
        } else {
            self.supervisor.notify_one();
        }
    }

    /// Makes frames ready, from any thread. `inputs` of them had awaited input.
    pub fn inject(&self, frames: impl IntoIterator<Item = FrameRef>, inputs: usize) {
        let mut state = lock(&self.state);
        state.injected.extend(frames);
        state.awaiting_input -= inputs;
        self.update_alert(&state);
        if self.awake.load(Relaxed) == 0 && !state.injected.is_empty() {
            self.call(&mut state);
        }
    }

    pub fn await_input(&self) {
        lock(&self.state).awaiting_input += 1;
    }

    pub fn awaits_input(&self) -> bool {
        lock(&self.state).awaiting_input > 0
    }

    pub fn note_fault(&self, fault: Failure) {
        lock(&self.state).fault.get_or_insert(fault);
    }

    pub fn fault(&self) -> Option<Failure> {
        lock(&self.state).fault.clone()
    }

    pub fn wind_down(&self) {
        let _state = lock(&self.state);
        self.is_winding_down.store(true, Relaxed);
    }

    pub fn is_winding_down(&self) -> bool {
        self.is_winding_down.load(Relaxed)
    }

    /// Whether it is worth waiting for input once no worker is awake.
    fn needs_input(&self, state: &State) -> bool {
        state.awaiting_input > 0 && state.fault.is_none() && !self.is_winding_down()
    }

    /// Ends the run, unless it has ended already. Once it is winding down, a failure is only noted.
    pub fn end(&self, ending: Result<(), Failure>) {
        let mut state = lock(&self.state);
        let ending = match ending {
            Err(failure) if self.is_winding_down() => {
                state.fault.get_or_insert(failure);
                Ok(())
            }
            ending => ending,
        };
        state.ending.get_or_insert(ending);
        self.update_alert(&state);
        self.workers.notify_all();
        self.supervisor.notify_one();
    }
}

/// For an awake worker.
impl Pool {
    pub fn concurrency(&self) -> Concurrency {
        if self.awake.load(Acquire) == 1 { Concurrency::Alone } else { Concurrency::Shared }
    }

    #[inline]
    pub fn has_idle_workers(&self) -> bool {
        self.searching.load(Relaxed) > 0 || self.awake.load(Relaxed) < self.threads.load(Relaxed)
    }

    /// Sees to it that some worker searches, if one is to be had. The caller no longer takes itself to be alone.
    pub fn call_thief(&self) {
        if self.searching.load(Relaxed) == 0 {
            let mut state = lock(&self.state);
            if self.awake.load(Relaxed) < self.threads.load(Relaxed) {
                state.busy_core = cores::current();
                self.call(&mut state);
            }
        }
    }

    pub fn start_search(&self) {
        self.searching.fetch_add(1, Relaxed);
    }

    pub fn end_search(&self) {
        self.searching.fetch_sub(1, Relaxed);
    }

    pub fn everyone_searches(&self) -> bool {
        self.searching.load(Relaxed) >= self.awake.load(Relaxed)
    }

    #[inline]
    pub fn is_alert(&self) -> bool {
        self.alert.load(Relaxed)
    }

    /// Stands still while the supervisor wants that, and takes the injected frames. `false` ends the worker.
    pub fn answer_alert(&self, queue: &mut VecDeque<FrameRef>) -> bool {
        let mut state = lock(&self.state);
        if state.halting {
            state.halted += 1;
            self.supervisor.notify_one();
            while state.halting && state.ending.is_none() {
                state = wait(&self.workers, state);
            }
            state.halted -= 1;
        }
        queue.append(&mut state.injected);
        self.update_alert(&state);
        state.ending.is_none()
    }

    /// Sleeps in the middle of a search, until called to go on with it. Returns at once if there is an alert.
    pub fn sleep(&self) {
        let state = lock(&self.state);
        if self.is_alert() {
            return;
        }
        self.end_search();
        if self.awake.fetch_sub(1, Release) == 1 && !self.needs_input(&state) {
            self.supervisor.notify_one();
        }
        self.answer_call(state);
    }

    /// The first thing that a new thread does.
    pub fn join(&self) {
        self.answer_call(lock(&self.state));
    }

    fn answer_call(&self, mut state: MutexGuard<State>) {
        while state.calls == 0 && state.ending.is_none() {
            state = wait(&self.workers, state);
        }
        state.calls = state.calls.saturating_sub(1);
        let busy_core = state.busy_core.take();
        drop(state);
        if let Some(core) = busy_core {
            cores::leave(core);
        }
    }
}

/// For the supervisor.
impl Pool {
    fn event(&self, state: &mut State) -> Event {
        let awake = self.awake.load(Relaxed);
        if let Some(ending) = &state.ending {
            Event::Ended(ending.clone())
        } else if awake > state.started {
            state.started += 1;
            Event::Start(state.started - 1)
        } else if awake == 0 && !self.needs_input(state) {
            Event::Quiescent
        } else {
            Event::Nothing
        }
    }

    /// Waits up to `timeout` for something to attend to.
    pub fn next_event(&self, timeout: Duration) -> Event {
        let mut state = lock(&self.state);
        let event = self.event(&mut state);
        if event != Event::Nothing {
            return event;
        }
        let (mut state, _) = wait_timeout(&self.supervisor, state, timeout);
        self.event(&mut state)
    }

    /// Does without the thread that [`Event::Start`] asked for, and without any more.
    pub fn cannot_start(&self) {
        let mut state = lock(&self.state);
        state.started -= 1;
        self.threads.store(state.started, Relaxed);
        let missing = self.awake.load(Relaxed).saturating_sub(state.started);
        state.calls -= missing;
        self.awake.fetch_sub(missing, Release);
        self.searching.fetch_sub(missing, Relaxed);
    }

    /// Calls `inspect` while no worker runs, telling it whether all are asleep. Gives up if a worker takes longer
    /// than `timeout` to stop, as one does whose output is not being read, or if a frame has failed.
    pub fn halt<T>(&self, timeout: Duration, inspect: impl FnOnce(bool) -> T) -> Option<T> {
        let mut state = lock(&self.state);
        state.halting = true;
        self.update_alert(&state);
        let mut has_timed_out = false;
        while !has_timed_out && state.halted < self.awake.load(Relaxed) && state.ending.is_none() {
            (state, has_timed_out) = wait_timeout(&self.supervisor, state, timeout);
        }
        let stands_still = state.halted == self.awake.load(Relaxed);
        let is_sound = state.fault.is_none() && state.ending.is_none();
        let all_sleep = state.halted == 0;
        let result = if stands_still && is_sound { Some(inspect(all_sleep)) } else { None };
        state.halting = false;
        self.update_alert(&state);
        if state.halted > 0 {
            self.workers.notify_all();
        }
        result
    }
}
