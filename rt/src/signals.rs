//! The signals that a run meets.
//!
//! Ctrl-C asks the run to stop. Once it has, and has flushed its output, the process dies of that signal, which is how
//! a shell knows to stop its script too. Code in a tight loop never looks at the request, so a short timer ends the
//! process anyway, by when every [`crate::Output`] has flushed itself. A run that has more to say after it has
//! stopped does without the timer, and a second Ctrl-C ends it.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::output::TIME_TO_FLUSH;

/// Interrupts that come this close together are one. `timeout` signals both its child and the child's group.
const SAME_INTERRUPT: Duration = Duration::from_millis(500);

static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static INTERRUPTED_AT: OnceLock<Instant> = OnceLock::new();
/// If so, no timer ends the process.
static REPORTS_AFTER_INTERRUPT: AtomicBool = AtomicBool::new(false);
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
    catch(libc::SIGINT, on_interrupt);
    flag
}

/// Says that the run always notices Ctrl-C, and then needs time to show what it has found.
pub fn allow_report_after_interrupt() {
    REPORTS_AFTER_INTERRUPT.store(true, Relaxed);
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

extern "C" fn on_interrupt(_: c_int) {
    let Some(flag) = INTERRUPT.get() else { return };
    static IS_FIRST: AtomicBool = AtomicBool::new(true);
    if !IS_FIRST.swap(false, Relaxed) {
        if INTERRUPTED_AT.get().is_some_and(|first| first.elapsed() > SAME_INTERRUPT) {
            die_of(libc::SIGINT);
        }
        return;
    }
    // Only this one call sets it, so it cannot block.
    let _ = INTERRUPTED_AT.set(Instant::now());
    flag.store(true, Relaxed);
    if !REPORTS_AFTER_INTERRUPT.load(Relaxed) {
        start_timer();
    }
}

/// Ends the process as soon as every output has had time to flush itself.
fn start_timer() {
    let timer = libc::itimerval {
        it_interval: libc::timeval { tv_sec: 0, tv_usec: 0 },
        it_value: libc::timeval { tv_sec: 0, tv_usec: TIME_TO_FLUSH.as_micros() as _ },
    };
    // SAFETY: the handler keeps to plain system calls, and `setitimer` only reads `timer`.
    unsafe {
        libc::signal(libc::SIGALRM, on_timer as *const () as libc::sighandler_t);
        libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut());
    }
}

extern "C" fn on_timer(_: c_int) {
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
    let postponed = POSTPONED.load(Relaxed);
    if fatal.contains(&postponed) {
        die_of(postponed);
    }
    result
}

/// Whether a signal is waiting for the job of [`postpone`] to end.
pub fn is_postponing() -> bool {
    POSTPONED.load(Relaxed) != 0
}
