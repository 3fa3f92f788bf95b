//! The signals that a run meets.
//!
//! Ctrl-C asks the run to stop, and starts a short timer. Code in a tight loop or waiting for input may never
//! look at the request, so the timer ends the process, by when every [`crate::Output`] has flushed itself.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::Status;
use crate::output::FLUSH_PERIOD;
use crate::process::exit_at_limit;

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

thread_local! {
    /// About where this thread's stack ends, if it is guarded.
    static STACK_END: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Called first on a thread with a stack of `size` bytes, makes its overflow a limit that is reported.
pub fn guard_stack(size: usize) {
    #[cfg(feature = "executable")]
    lend_signal_stack();
    STACK_END.set(Some((&raw const size as usize).saturating_sub(size)));
}

/// Gives this thread a stack for [`on_fault`]. Rust does so for all its threads, but only under a `main` of its own.
#[cfg(feature = "executable")]
fn lend_signal_stack() {
    let stack = vec![0u8; 64 << 10].leak();
    let stack = libc::stack_t { ss_sp: stack.as_mut_ptr().cast(), ss_flags: 0, ss_size: stack.len() };
    // SAFETY: the memory is never freed, and has no other use.
    unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
}

pub fn catch_stack_overflow() {
    // SAFETY: a zeroed `sigaction` is valid, and the handler has the form that `SA_SIGINFO` calls for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_fault as *const () as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESETHAND;
        libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
    }
}

/// Any other fault is a bug. Returning repeats it without the handler, and it ends the process as usual.
extern "C" fn on_fault(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the system passes the description of a fault, which has an address.
    let address = unsafe { (*info).si_addr() } as usize;
    if STACK_END.get().is_some_and(|end| end.abs_diff(address) < 1 << 20) {
        exit_at_limit("error: the source nests deeper than the stack limit allows (see `ulimit -v`)\n");
    }
}
