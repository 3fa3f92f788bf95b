//! An input channel of compiled code. A frame that waits for it is woken by the thread that reads, so no one polls.

use std::sync::Arc;
use std::time::Duration;

use super::frame::FrameRef;
use super::pool::Pool;
use super::ports::Source;
use crate::Failure;
use crate::input::{Arrival, InputThread, Pace};

const PACE: Pace = Pace::Ahead { limit: 8, resume_at: 4 };

pub struct Input {
    thread: InputThread<Source>,
    pool: Arc<Pool>,
}

impl Input {
    pub fn new(source: Source, pool: Arc<Pool>) -> Input {
        Input { thread: InputThread::new(source, PACE), pool }
    }

    /// What the input has next, if it has come.
    pub fn take(&self) -> Option<Arrival<Vec<u8>, Failure>> {
        self.thread.take(Duration::ZERO)
    }

    /// Leaves `reader` here until something comes, or gives `false` if something has.
    pub fn wait(&self, reader: FrameRef) -> bool {
        self.thread.suspend_until_arrival(|| {
            let pool = self.pool.clone();
            pool.await_input();
            Box::new(move || pool.inject([reader], 1))
        })
    }
}
