//! Ends the process at a limit, from where no failure can be returned: the allocator, a signal handler, the watchdog.
//!
//! Nothing here allocates or locks.

use std::ffi::c_int;

use crate::output::TIME_TO_FLUSH;
use crate::{Status, messages};

/// Waits first, so that each output's own thread can flush it.
#[cold]
pub(crate) fn exit_at_limit(message: &str) -> ! {
    std::thread::sleep(TIME_TO_FLUSH);
    exit_now_at_limit(message)
}

pub(crate) fn exit_now_at_limit(message: &str) -> ! {
    messages::limit(message);
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(Status::Limit as c_int) }
}
