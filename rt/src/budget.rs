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
        self.used.fetch_update(Relaxed, Relaxed, fits).map(drop).map_err(|_| self.exceeded(what))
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

pub(crate) fn show_size(bytes: usize) -> String {
    match bytes {
        _ if bytes.is_multiple_of(1 << 30) => format!("{}G", bytes >> 30),
        _ if bytes.is_multiple_of(1 << 20) || bytes > 10 << 20 => format!("{}M", bytes >> 20),
        1024.. => format!("{}K", bytes >> 10),
        _ => format!("{bytes} bytes"),
    }
}
