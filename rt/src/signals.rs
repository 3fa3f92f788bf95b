//! The signals that a run meets.
//!
//! Ctrl-C asks the run to stop, and starts a short timer. Code in a tight loop or waiting for input may never
//! look at the request, so the timer ends the process, by when every [`crate::Output`] has flushed itself.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::Status;
use crate::output::FLUSH_PERIOD;

static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// Makes a closed pipe and a file past `ulimit -f` into errors of the write, which can be reported.
pub fn ignore_write_signals() {
    for signal in [libc::SIGPIPE, libc::SIGXFSZ] {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

/// The flag that Ctrl-C sets from now on.
pub fn catch_interrupt() -> Arc<AtomicBool> {
    let flag = INTERRUPT.get_or_init(Arc::default).clone();
    handle(libc::SIGALRM, give_up);
    handle(libc::SIGINT, request_stop);
    flag
}

fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: both handlers keep to atomics and plain system calls.
    unsafe { libc::signal(signal, handler as libc::sighandler_t) };
}

extern "C" fn request_stop(_: c_int) {
    if INTERRUPT.get().is_some_and(|flag| !flag.swap(true, Relaxed)) {
        let after = |microseconds: u128| libc::timeval { tv_sec: 0, tv_usec: microseconds as _ };
        let timer = libc::itimerval { it_interval: after(0), it_value: after(3 * FLUSH_PERIOD.as_micros()) };
        // SAFETY: the call only reads `timer`.
        unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut()) };
    }
}

extern "C" fn give_up(_: c_int) {
    // SAFETY: `_exit` may be called from a signal handler.
    unsafe { libc::_exit(Status::Interrupted as c_int) }
}
