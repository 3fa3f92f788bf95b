//! Reads an input channel on a thread of its own, so that a process which waits for it holds up no worker.
//!
//! The thread starts when the first value is wanted, and parses a few batches ahead. Nobody waits for it to end,
//! since a read cannot be cancelled.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread;

use super::frame::FrameRef;
use super::pool::Pool;
use super::source::Source;
use super::sync::{Condvar, Mutex, lock, wait};
use crate::{Failure, Status};

const BATCHES_AHEAD: usize = 8;

/// Values, none at the end of the stream, or why there are no more.
type Batch = Result<Vec<u64>, Failure>;

pub struct Inlet(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    has_room: Condvar,
    pool: Arc<Pool>,
}

struct State {
    /// Until the thread takes it.
    source: Option<Box<Source>>,
    batches: VecDeque<Batch>,
    reader: Option<FrameRef>,
    run_is_over: bool,
}

impl Inlet {
    pub fn new(source: Box<Source>, pool: Arc<Pool>) -> Inlet {
        let state =
            State { source: Some(source), batches: VecDeque::new(), reader: None, run_is_over: false };
        Inlet(Arc::new(Shared { state: Mutex::new(state), has_room: Condvar::new(), pool }))
    }

    /// The next batch, if it has come.
    pub fn take(&self) -> Option<Batch> {
        let mut state = lock(&self.0.state);
        if let Some(source) = state.source.take() {
            let shared = self.0.clone();
            let thread = thread::Builder::new().name("input".into()).stack_size(1 << 20);
            if let Err(error) = thread.spawn(move || shared.pump(*source)) {
                return Some(Err(Failure::io(Status::Limit, "cannot start a thread to read input", &error)));
            }
        }
        if state.batches.len() == BATCHES_AHEAD / 2 {
            self.0.has_room.notify_one();
        }
        state.batches.pop_front()
    }

    /// Leaves `reader` here until a batch comes, or gives `false` if one has.
    pub fn wait(&self, reader: FrameRef) -> bool {
        let mut state = lock(&self.0.state);
        if state.batches.is_empty() {
            state.reader = Some(reader);
            self.0.pool.await_input();
        }
        state.batches.is_empty()
    }
}

impl Drop for Inlet {
    fn drop(&mut self) {
        lock(&self.0.state).run_is_over = true;
        self.0.has_room.notify_one();
    }
}

impl Shared {
    fn pump(&self, mut source: Source) {
        let mut expected = 0;
        loop {
            let mut values = Vec::with_capacity(expected + expected / 8);
            let outcome = source.read(&mut values);
            let is_last = outcome != Ok(true);
            expected = values.len();

            let mut state = lock(&self.state);
            state.batches.push_back(outcome.map(|_| values));
            if let Some(reader) = state.reader.take() {
                self.pool.inject([reader], 1);
            }
            while state.batches.len() >= BATCHES_AHEAD && !state.run_is_over {
                state = wait(&self.has_room, state);
            }
            if is_last || state.run_is_over {
                return;
            }
        }
    }
}
