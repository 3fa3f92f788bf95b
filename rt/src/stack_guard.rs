//! Turns the overflow of a thread's stack into a reported limit, where it would be a crash.
//!
//! This is for the stages that recurse on the source's nesting. Compiled code checks its own stack.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use crate::exit::exit_at_limit;

/// A fault within this many bytes of the stack's estimated end is taken for an overflow.
const NEAR: usize = 1 << 20;

thread_local! {
    /// About where this thread's stack ends, if it is guarded.
    static STACK_END: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Called first on a thread with a stack of `size` bytes, makes its overflow a limit that is reported.
pub fn guard_stack(size: usize) {
    #[cfg(feature = "executable")]
    install_signal_stack();
    // The address of a local is near the start of the stack, which grows downwards.
    STACK_END.set(Some((&raw const size as usize).saturating_sub(size)));
}

/// Gives this thread a stack for [`on_fault`]. Rust does so for all its threads, but only under a `main` of its own.
#[cfg(feature = "executable")]
fn install_signal_stack() {
    let stack = vec![0u8; 64 << 10].leak();
    let stack = libc::stack_t { ss_sp: stack.as_mut_ptr().cast(), ss_flags: 0, ss_size: stack.len() };
    // SAFETY: the memory is never freed, and has no other use.
    unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
}

pub(crate) fn catch_stack_overflow() {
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
    if STACK_END.get().is_some_and(|end| end.abs_diff(address) < NEAR) {
        exit_at_limit("the source nests deeper than the stack limit allows (see `ulimit -v`)");
    }
}
