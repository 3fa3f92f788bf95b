//! Ends nagare's own process with exit code 5 before the system would kill it.
//!
//! A [`Budget`] counts what a run keeps, but not the compiler, nor the scratch space of one huge multiplication or
//! of one endless line of input. In a container no allocation fails either: the process is killed when it touches
//! a page too many. So a thread looks at the resident size, the more often the less room is left.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use crate::budget::show_size;
use crate::{Budget, memory, output, process};

/// No program touches fresh memory faster, in bytes a microsecond.
const FASTEST_GROWTH: usize = 8 << 10;
const SHORTEST_SLEEP: Duration = Duration::from_millis(2);
/// What a run may hold besides one and a half times its limit. Its own counts end it well before that.
const SLACK: usize = 32 << 20;

static WATCHDOG: OnceLock<Thread> = OnceLock::new();
static RUN: Mutex<Option<Ceiling>> = Mutex::new(None);

struct Ceiling {
    bytes: usize,
    message: String,
}

impl Ceiling {
    /// The bytes between `resident` and the ceiling. Past it, this does not return.
    fn room(&self, resident: usize) -> usize {
        self.bytes.checked_sub(resident).unwrap_or_else(|| {
            output::flush_all();
            process::exit_now_at_limit(&self.message)
        })
    }
}

fn run_ceiling() -> MutexGuard<'static, Option<Ceiling>> {
    RUN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A process that is allowed no further thread goes unwatched.
pub fn start() {
    if let Ok(watchdog) = thread::Builder::new().name("memory".into()).stack_size(128 << 10).spawn(watch) {
        let _ = WATCHDOG.set(watchdog.thread().clone());
    }
}

fn watch() {
    // A short command is over before the system has been asked anything.
    thread::sleep(SHORTEST_SLEEP);
    let usable = memory::usable();
    let message = format!("reached the memory limit of this machine or container, {}", show_size(usable));
    // The rest is for the kernel's share, and for what is touched between two looks.
    let system = Ceiling { bytes: usable / 8 * 7, message };
    loop {
        let resident = memory::resident();
        let room = run_ceiling().iter().chain([&system]).map(|ceiling| ceiling.room(resident)).min();
        thread::park_timeout(
            SHORTEST_SLEEP.max(Duration::from_micros((room.unwrap_or(0) / FASTEST_GROWTH) as u64)),
        );
    }
}

/// Holds the growth of the process near the limit of `budget` during `run`.
pub fn confine<T>(budget: &Budget, run: impl FnOnce() -> T) -> T {
    let bytes = memory::resident() + budget.limit() / 2 * 3 + SLACK;
    *run_ceiling() = Some(Ceiling { bytes, message: budget.exceeded("the run").message });
    WATCHDOG.get().map(Thread::unpark);
    let result = run();
    *run_ceiling() = None;
    result
}
