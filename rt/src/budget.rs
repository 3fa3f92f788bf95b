//! The memory limit, shared by heaps, stacks and buffers.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::{Failure, Status};

pub struct Budget {
    limit: usize,
    used: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize) -> Budget {
        Budget { limit, used: AtomicUsize::new(0) }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn available(&self) -> usize {
        self.limit.saturating_sub(self.used.load(Relaxed))
    }

    /// Counts `bytes` against the limit, or counts nothing and fails. `what` names their use.
    pub fn take(&self, bytes: usize, what: &str) -> Result<(), Failure> {
        let fits = |used: usize| used.checked_add(bytes).filter(|&total| total <= self.limit);
        match self.used.fetch_update(Relaxed, Relaxed, fits) {
            Ok(_) => Ok(()),
            Err(_) => Err(self.exceeded(what)),
        }
    }

    pub fn give_back(&self, bytes: usize) {
        self.used.fetch_sub(bytes, Relaxed);
    }

    pub fn exceeded(&self, what: &str) -> Failure {
        let limit = show_size(self.limit);
        Failure::new(Status::Limit, format!("{what} reached the memory limit of {limit} (--max-memory)"))
    }
}

/// The system has less to give than the budget allows. `what` names the use of the memory.
pub fn refused(what: &str) -> Failure {
    Failure::new(Status::Limit, format!("{what} reached the system's memory limit (see `ulimit -v`)"))
}

/// In the largest unit that loses little, as `--max-memory` would take it.
pub(crate) fn show_size(bytes: usize) -> String {
    if bytes.is_multiple_of(1 << 30) {
        format!("{}G", bytes >> 30)
    } else if bytes.is_multiple_of(1 << 20) || bytes > 10 << 20 {
        format!("{}M", bytes >> 20)
    } else if bytes >= 1 << 10 {
        format!("{}K", bytes >> 10)
    } else {
        format!("{bytes} bytes")
    }
}
