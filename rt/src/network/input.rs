//! An input channel of compiled code. A frame that waits for it is woken by the thread that reads, so no one polls.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::channel::Channel;
use super::frame::FrameRef;
use super::pool::Pool;
use super::ports::{Source, Spares};
use crate::Failure;
use crate::input::{Arrival, InputThread, Pace};

const PACE: Pace = Pace::Ahead { limit: 8, resume_at: 4 };

pub struct Input {
    thread: InputThread<Source>,
    pool: Arc<Pool>,
    /// The one that compiled code is reading.
    batch: Mutex<Vec<u8>>,
    spares: Spares,
}

impl Input {
    pub fn new(source: Source, pool: Arc<Pool>) -> Input {
        Input {
            spares: source.spares(),
            thread: InputThread::new(source, PACE),
            pool,
            batch: Mutex::default(),
        }
    }

    /// What the input has next, if it has come.
    pub fn take(&self) -> Option<Arrival<Vec<u8>, Failure>> {
        self.thread.take(Duration::ZERO)
    }

    /// Lets the reader of `port`, which has read all before it, read `batch` where it lies.
    pub fn show(&self, batch: Vec<u8>, port: &Channel) {
        let mut shown = self.batch.lock().unwrap_or_else(PoisonError::into_inner);
        self.spares.give(std::mem::replace(&mut shown, batch));
        port.read_from(shown.as_mut_ptr_range());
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
