//! How workers fall asleep, wake each other, and let the supervisor look at a world that stands still.
//!
//! A worker is *awake* from the moment that it is called until it sleeps, which it does only with nothing in
//! its queues. So if none is awake, nothing can move until input comes. Only an awake worker calls a second
//! one, so one that finds itself alone stays alone until it says otherwise.

use std::collections::VecDeque;
use std::time::Duration;

use super::frame::FrameRef;
use super::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use super::sync::atomic::{AtomicBool, AtomicUsize};
use super::sync::{Company, Condvar, Mutex, MutexGuard, lock, wait};
use crate::Failure;

pub struct Pool {
    state: Mutex<State>,
    workers: Condvar,
    supervisor: Condvar,
    /// These four change under the lock, and may be read without it.
    threads: AtomicUsize,
    awake: AtomicUsize,
    /// Whether workers should [`Pool::report`].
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
    started: usize,
    /// Frames that were made ready from outside the workers.
    injected: VecDeque<FrameRef>,
    awaiting_input: usize,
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
    Still,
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

    /// The new worker counts as searching.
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

    /// Ends the run, unless it has ended already.
    pub fn end(&self, mut ending: Result<(), Failure>) {
        let mut state = lock(&self.state);
        if self.is_winding_down()
            && let Err(failure) = std::mem::replace(&mut ending, Ok(()))
        {
            state.fault.get_or_insert(failure);
        }
        state.ending.get_or_insert(ending);
        self.update_alert(&state);
        self.workers.notify_all();
        self.supervisor.notify_one();
    }
}

/// For an awake worker.
impl Pool {
    pub fn company(&self) -> Company {
        if self.awake.load(Acquire) == 1 { Company::Alone } else { Company::Others }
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
                state.busy_core = super::cores::current();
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
    pub fn report(&self, queue: &mut VecDeque<FrameRef>) -> bool {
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
        busy_core.inspect(|&core| super::cores::leave(core));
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
            Event::Still
        } else {
            Event::Nothing
        }
    }

    pub fn watch(&self, patience: Duration) -> Event {
        let mut state = lock(&self.state);
        match self.event(&mut state) {
            Event::Nothing => {
                let woken = self.supervisor.wait_timeout(state, patience);
                self.event(&mut woken.unwrap_or_else(std::sync::PoisonError::into_inner).0)
            }
            event => event,
        }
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
    /// than `patience` to stop, as one does whose output is not being read, or if a frame has failed.
    pub fn halt<T>(&self, patience: Duration, inspect: impl FnOnce(bool) -> T) -> Option<T> {
        let mut state = lock(&self.state);
        state.halting = true;
        self.update_alert(&state);
        let mut patient = true;
        while patient && state.halted < self.awake.load(Relaxed) && state.ending.is_none() {
            let woken = self.supervisor.wait_timeout(state, patience);
            let (guard, timeout) = woken.unwrap_or_else(std::sync::PoisonError::into_inner);
            (state, patient) = (guard, !timeout.timed_out());
        }
        let stands_still = state.halted == self.awake.load(Relaxed);
        let is_sound = state.fault.is_none() && state.ending.is_none();
        let result = (stands_still && is_sound).then(|| inspect(state.halted == 0));
        state.halting = false;
        self.update_alert(&state);
        if state.halted > 0 {
            self.workers.notify_all();
        }
        result
    }
}
