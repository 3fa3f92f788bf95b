//! The signals that a run meets.
//!
//! Ctrl-C asks the run to stop. Once it has, and has flushed its output, the process dies of that signal, which is how
//! a shell knows to stop its script too. Code in a tight loop never looks at the request, so a short timer ends the
//! process anyway, by when every [`crate::Output`] has flushed itself. A run that has more to say after it has
//! stopped does without the timer, and a second Ctrl-C ends it.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::output::FLUSH_PERIOD;
use crate::process::exit_at_limit;

/// Interrupts that come this close together are one. `timeout` signals both its child and the child's group.
const ECHO: Duration = Duration::from_millis(500);

static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static INTERRUPTED_AT: OnceLock<Instant> = OnceLock::new();
static HAS_LAST_WORDS: AtomicBool = AtomicBool::new(false);
/// The signal that [`postpone`] is holding back, or 0.
static POSTPONED: AtomicI32 = AtomicI32::new(0);

/// Makes a closed pipe and a file past `ulimit -f` into errors of the write, which can be reported.
pub(crate) fn ignore_write_signals() {
    for signal in [libc::SIGPIPE, libc::SIGXFSZ] {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

/// The flag that Ctrl-C sets from now on.
pub(crate) fn catch_interrupt() -> Arc<AtomicBool> {
    let flag = INTERRUPT.get_or_init(Arc::default).clone();
    catch(libc::SIGINT, request_stop);
    flag
}

/// Says that the run always notices Ctrl-C, and then needs time to show what it has found.
pub fn allow_last_words() {
    HAS_LAST_WORDS.store(true, Relaxed);
}

/// Ends the process now if Ctrl-C has asked for that.
pub fn obey_interrupt() {
    if INTERRUPTED_AT.get().is_some() {
        die_of(libc::SIGINT);
    }
}

/// Whether the parent has asked that `signal` have no effect, as `nohup` and a shell's `&` do.
pub fn is_ignored(signal: c_int) -> bool {
    handler_of(signal) == libc::SIG_IGN
}

fn handler_of(signal: c_int) -> libc::sighandler_t {
    // SAFETY: a zeroed `sigaction` is valid, and the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}

fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
    if !is_ignored(signal) {
        // SAFETY: every handler here keeps to atomics and plain system calls.
        unsafe { libc::signal(signal, handler as libc::sighandler_t) };
    }
}

extern "C" fn request_stop(_: c_int) {
    let Some(flag) = INTERRUPT.get() else { return };
    static IS_FIRST: AtomicBool = AtomicBool::new(true);
    if !IS_FIRST.swap(false, Relaxed) {
        if INTERRUPTED_AT.get().is_some_and(|first| first.elapsed() > ECHO) {
            die_of(libc::SIGINT);
        }
        return;
    }
    // Only this one call sets it, so it cannot block.
    let _ = INTERRUPTED_AT.set(Instant::now());
    flag.store(true, Relaxed);
    if !HAS_LAST_WORDS.load(Relaxed) {
        let after = |microseconds: u128| libc::timeval { tv_sec: 0, tv_usec: microseconds as _ };
        let timer = libc::itimerval { it_interval: after(0), it_value: after(3 * FLUSH_PERIOD.as_micros()) };
        // SAFETY: the handler keeps to plain system calls, and `setitimer` only reads `timer`.
        unsafe {
            libc::signal(libc::SIGALRM, give_up as *const () as libc::sighandler_t);
            libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut());
        }
    }
}

extern "C" fn give_up(_: c_int) {
    die_of(libc::SIGINT);
}

/// Ends the process as if `signal` had never been caught. A signal handler may call this.
pub fn die_of(signal: c_int) -> ! {
    // SAFETY: a zeroed set is valid, and these calls are all allowed in a handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        let mut only: libc::sigset_t = std::mem::zeroed();
        libc::sigaddset(&mut only, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &only, std::ptr::null_mut());
        libc::raise(signal);
        // The first process of a container is immune to its own signals.
        libc::_exit(128 + signal)
    }
}

/// Runs `job`, which has temporary files, and only then lets a signal end the process. If it may take long, it asks
/// [`is_postponing`] as it goes.
pub fn postpone<T>(job: impl FnOnce() -> T) -> T {
    extern "C" fn hold_back(signal: c_int) {
        POSTPONED.store(signal, Relaxed);
    }
    let mut fatal = vec![libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT];
    fatal.retain(|&signal| handler_of(signal) == libc::SIG_DFL);
    for &signal in &fatal {
        catch(signal, hold_back);
    }
    let result = job();
    for &signal in &fatal {
        // SAFETY: this is the disposition that the signal had.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
    match POSTPONED.load(Relaxed) {
        signal if fatal.contains(&signal) => die_of(signal),
        _ => result,
    }
}

/// Whether a signal is waiting for the job of [`postpone`] to end.
pub fn is_postponing() -> bool {
    POSTPONED.load(Relaxed) != 0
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
    if STACK_END.get().is_some_and(|end| end.abs_diff(address) < 1 << 20) {
        exit_at_limit("the source nests deeper than the stack limit allows (see `ulimit -v`)");
    }
}
