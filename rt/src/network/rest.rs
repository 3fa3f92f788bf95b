//! A time in which no work is offered to idle workers, since the last one that was woken had too little of it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub(super) struct Rest {
    origin: Instant,
    /// In microseconds from `origin`, or 0 once that is known to have passed.
    end: AtomicU64,
}

impl Rest {
    pub fn new() -> Rest {
        Rest { origin: Instant::now(), end: AtomicU64::new(0) }
    }

    pub fn start(&self, length: Duration) {
        self.end.store((self.origin.elapsed() + length).as_micros() as u64, Relaxed);
    }

    pub fn is_on(&self) -> bool {
        let end = self.end.load(Relaxed);
        let is_on = end > 0 && (self.origin.elapsed().as_micros() as u64) < end;
        if end > 0 && !is_on {
            self.end.store(0, Relaxed);
        }
        is_on
    }
}
