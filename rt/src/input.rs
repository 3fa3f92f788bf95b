//! Reads an input on a thread of its own, so that a process or a goal which waits for it holds up no other.
//!
//! A [`BatchSource`] says what a batch is, and a [`Pace`] how far the thread may run ahead of the program.
//!
//! | user | batch | pace | when nothing has come |
//! | --- | --- | --- | --- |
//! | Flat GHC, on any engine | whole lines | on demand | waits a moment, then runs other goals |
//! | compiled DNNP | parsed values | eight ahead | suspends the frame, which the thread wakes |
//! | interpreted DNNP | parsed values | two ahead | runs other processes, or waits if it is traced |
//!
//! The thread starts when the first batch is wanted, so a program that never reads leaves its input alone. Nobody
//! waits for it to end, since a read cannot be cancelled: once its [`InputThread`] is dropped, it starts no other read.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, thread};

/// Has room for whatever `Read` a library's host supplies.
const STACK_SIZE: usize = 1 << 20;

/// An input that is read a batch at a time.
pub trait BatchSource: Send + 'static {
    type Batch: Send;
    type Error: Clone + Send;

    /// Waits for the next batch, or gives `None` at the end. It is not called again after the end or an error.
    fn read_batch(&mut self) -> Result<Option<Self::Batch>, Self::Error>;

    /// The error with which the input ends if the system refuses a thread to read it.
    fn no_thread(cause: io::Error) -> Self::Error;

    /// The error with which the input ends if [`BatchSource::read_batch`] panics.
    fn panicked() -> Self::Error;
}

/// When the thread reads.
#[derive(Clone, Copy)]
pub enum Pace {
    /// Only when a batch is wanted and none has come.
    OnDemand,
    /// Until `limit` batches are queued. It is woken again when one is taken from a queue of `resume_at`, so a
    /// number well below the limit saves wake-ups.
    Ahead { limit: usize, resume_at: usize },
}

/// What an input has next. The end or an error comes after all the batches, and again each time it is asked for.
#[derive(Debug, PartialEq, Eq)]
pub enum Arrival<Batch, Error> {
    Batch(Batch),
    End,
    Error(Error),
}

/// Called on the input's thread when something arrives. It must not use the [`InputThread`], whose lock is held.
pub type Wake = Box<dyn FnOnce() + Send>;

/// The program's end of an input. It has one user at a time.
pub struct InputThread<S: BatchSource>(Arc<Shared<S>>);

struct Shared<S: BatchSource> {
    pace: Pace,
    state: Mutex<State<S>>,
    /// The thread waits on this until it may read.
    may_read: Condvar,
    /// [`InputThread::take`] waits on this.
    has_arrival: Condvar,
}

struct State<S: BatchSource> {
    /// Until the thread starts.
    source: Option<S>,
    batches: VecDeque<S::Batch>,
    /// What follows the batches, once that is known.
    ending: Option<Result<(), S::Error>>,
    /// For [`Pace::OnDemand`]: a batch has been asked for, and has not come yet.
    is_requested: bool,
    /// Whether `has_arrival` has a waiter. To notify it costs a system call even if it has none.
    is_awaited: bool,
    wake: Option<Wake>,
    is_dropped: bool,
}

impl<S: BatchSource> State<S> {
    fn has_arrival(&self) -> bool {
        !self.batches.is_empty() || self.ending.is_some()
    }

    fn may_read(&self, pace: Pace) -> bool {
        match pace {
            Pace::OnDemand => self.is_requested,
            Pace::Ahead { limit, .. } => self.batches.len() < limit,
        }
    }
}

impl<S: BatchSource> InputThread<S> {
    pub fn new(source: S, pace: Pace) -> InputThread<S> {
        let state = Mutex::new(State {
            source: Some(source),
            batches: VecDeque::new(),
            ending: None,
            is_requested: false,
            is_awaited: false,
            wake: None,
            is_dropped: false,
        });
        InputThread(Arc::new(Shared { pace, state, may_read: Condvar::new(), has_arrival: Condvar::new() }))
    }

    /// Sees to it that a batch is on its way, without waiting for it.
    pub fn request(&self) {
        self.request_locked(&mut self.0.lock());
    }

    fn request_locked(&self, state: &mut State<S>) {
        if let Some(source) = state.source.take() {
            let shared = self.0.clone();
            let builder = thread::Builder::new().name("input".into()).stack_size(STACK_SIZE);
            if let Err(cause) = builder.spawn(move || shared.read_all(source)) {
                state.ending = Some(Err(S::no_thread(cause)));
            }
        }
        if matches!(self.0.pace, Pace::OnDemand) && !state.is_requested && !state.has_arrival() {
            state.is_requested = true;
            self.0.may_read.notify_one();
        }
    }

    /// Requests what comes next, and gives it if it comes within `timeout`.
    pub fn take(&self, timeout: Duration) -> Option<Arrival<S::Batch, S::Error>> {
        let mut state = self.0.lock();
        self.request_locked(&mut state);
        if !timeout.is_zero() && !state.has_arrival() {
            state.is_awaited = true;
            let woken = self.0.has_arrival.wait_timeout_while(state, timeout, |state| !state.has_arrival());
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
            state.is_awaited = false;
        }
        if matches!(self.0.pace, Pace::Ahead { resume_at, .. } if state.batches.len() == resume_at) {
            self.0.may_read.notify_one();
        }
        if let Some(batch) = state.batches.pop_front() {
            return Some(Arrival::Batch(batch));
        }
        match state.ending.clone()? {
            Ok(()) => Some(Arrival::End),
            Err(error) => Some(Arrival::Error(error)),
        }
    }

    /// For a user that [`InputThread::take`] has given nothing, and that would rather not block or poll. Gives `false`
    /// if something has arrived since. Otherwise `suspend` is called, before anything can, and says how to wake it.
    pub fn suspend_until_arrival(&self, suspend: impl FnOnce() -> Wake) -> bool {
        let mut state = self.0.lock();
        if state.has_arrival() {
            return false;
        }
        state.wake = Some(suspend());
        true
    }
}

impl<S: BatchSource> Drop for InputThread<S> {
    fn drop(&mut self) {
        self.0.lock().is_dropped = true;
        self.0.may_read.notify_one();
    }
}

impl<S: BatchSource> Shared<S> {
    fn lock(&self) -> MutexGuard<'_, State<S>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The body of the thread.
    fn read_all(&self, mut source: S) {
        let mut state = self.lock();
        while state.ending.is_none() && !state.is_dropped {
            if !state.may_read(self.pace) {
                state = self.may_read.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            drop(state);
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| source.read_batch()));

            state = self.lock();
            match outcome {
                Ok(Ok(Some(batch))) => state.batches.push_back(batch),
                Ok(Ok(None)) => state.ending = Some(Ok(())),
                Ok(Err(error)) => state.ending = Some(Err(error)),
                Err(_) => state.ending = Some(Err(S::panicked())),
            }
            state.is_requested = false;
            if state.is_awaited {
                self.has_arrival.notify_one();
            }
            if let Some(wake) = state.wake.take() {
                wake();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};

    use super::*;

    const LONG: Duration = Duration::from_secs(60);
    const SHORT: Duration = Duration::from_millis(50);

    type Outcome = Result<Option<u32>, &'static str>;

    /// Tells when each read starts, and answers it as the test says. It panics if the test has no more to say.
    struct Scripted {
        reads: Sender<()>,
        outcomes: Receiver<Outcome>,
    }

    impl BatchSource for Scripted {
        type Batch = u32;
        type Error = &'static str;

        fn read_batch(&mut self) -> Outcome {
            let _ = self.reads.send(());
            self.outcomes.recv().unwrap()
        }

        fn no_thread(_: io::Error) -> &'static str {
            "no thread"
        }

        fn panicked() -> &'static str {
            "panicked"
        }
    }

    fn scripted(pace: Pace, script: &[Outcome]) -> (InputThread<Scripted>, Sender<Outcome>, Receiver<()>) {
        let (reads, started) = mpsc::channel();
        let (answers, outcomes) = mpsc::channel();
        for &outcome in script {
            answers.send(outcome).unwrap();
        }
        (InputThread::new(Scripted { reads, outcomes }, pace), answers, started)
    }

    #[track_caller]
    fn assert_reads(started: &Receiver<()>, count: usize) {
        for _ in 0..count {
            started.recv_timeout(LONG).unwrap();
        }
        assert_eq!(started.recv_timeout(SHORT), Err(RecvTimeoutError::Timeout));
    }

    #[test]
    fn on_demand_it_reads_once_for_each_batch_that_is_wanted() {
        let (input, answers, started) = scripted(Pace::OnDemand, &[]);
        assert_reads(&started, 0);
        assert_eq!(input.take(Duration::ZERO), None);
        assert_eq!(input.take(SHORT), None);
        answers.send(Ok(Some(1))).unwrap();
        assert_eq!(input.take(LONG), Some(Arrival::Batch(1)));
        assert_reads(&started, 1);
    }

    #[test]
    fn it_reads_ahead_to_its_limit_and_stops_when_dropped() {
        let (input, _answers, started) = scripted(Pace::Ahead { limit: 4, resume_at: 2 }, &[Ok(Some(7)); 20]);
        input.request();
        assert_reads(&started, 4);
        for _ in 0..3 {
            assert_eq!(input.take(LONG), Some(Arrival::Batch(7)));
        }
        assert_reads(&started, 3);
        drop(input);
        assert_eq!(started.recv_timeout(LONG), Err(RecvTimeoutError::Disconnected));
    }

    #[test]
    fn the_ending_follows_the_batches_and_stays() {
        for (script, ending) in [
            (&[Ok(Some(1)), Ok(None)][..], Arrival::End),
            (&[Ok(Some(1)), Err("bad")], Arrival::Error("bad")),
            (&[Ok(Some(1))], Arrival::Error("panicked")),
        ] {
            let (input, _, _) = scripted(Pace::Ahead { limit: 4, resume_at: 2 }, script);
            assert_eq!(input.take(LONG), Some(Arrival::Batch(1)));
            assert_eq!(input.take(LONG).as_ref(), Some(&ending));
            assert_eq!(input.take(Duration::ZERO), Some(ending));
        }
    }

    #[test]
    fn an_arrival_wakes_a_suspended_user() {
        let (input, answers, _started) = scripted(Pace::OnDemand, &[]);
        let (wake, woken) = mpsc::channel();
        assert_eq!(input.take(Duration::ZERO), None);
        assert!(input.suspend_until_arrival(|| Box::new(move || wake.send(()).unwrap())));
        answers.send(Ok(None)).unwrap();
        woken.recv_timeout(LONG).unwrap();
        assert!(!input.suspend_until_arrival(|| unreachable!("the end has arrived")));
    }
}
