//! Ends nagare's own process with exit code 5 before the system would kill it.
//!
//! A [`Budget`] counts what a run keeps, but not the compiler, nor the scratch space of one huge multiplication or
//! of one endless line of input. In a container no allocation fails either: the process is killed when it touches
//! a page too many. So a thread looks at the resident size, the more often the less room is left.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use crate::budget::show_size;
use crate::exit::exit_now_at_limit;
use crate::{Budget, memory, output};

/// No program touches fresh memory faster, in bytes a microsecond.
const FASTEST_GROWTH: usize = 8 << 10;
const SHORTEST_SLEEP: Duration = Duration::from_millis(2);
/// What a run may hold besides one and a half times its limit. Its own counts end it well before that.
const SLACK: usize = 32 << 20;

static WATCHDOG: OnceLock<Thread> = OnceLock::new();
/// While a run is under way.
static RUN_CEILING: Mutex<Option<Ceiling>> = Mutex::new(None);

/// A resident size, and what to say on passing it.
struct Ceiling {
    bytes: usize,
    message: String,
}

impl Ceiling {
    /// The bytes between `resident` and the ceiling. Past it, this does not return.
    fn room(&self, resident: usize) -> usize {
        if resident > self.bytes {
            output::flush_all();
            exit_now_at_limit(&self.message);
        }
        self.bytes - resident
    }
}

fn run_ceiling() -> MutexGuard<'static, Option<Ceiling>> {
    RUN_CEILING.lock().unwrap_or_else(PoisonError::into_inner)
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
        let room_in_run = run_ceiling().as_ref().map_or(usize::MAX, |ceiling| ceiling.room(resident));
        let room = room_in_run.min(system.room(resident));
        let time_to_fill = Duration::from_micros((room / FASTEST_GROWTH) as u64);
        thread::park_timeout(time_to_fill.max(SHORTEST_SLEEP));
    }
}

/// Holds the growth of the process near the limit of `budget` during `run`.
pub fn confine<T>(budget: &Budget, run: impl FnOnce() -> T) -> T {
    let bytes = memory::resident() + budget.limit() / 2 * 3 + SLACK;
    *run_ceiling() = Some(Ceiling { bytes, message: budget.exceeded("the run").message });
    if let Some(watchdog) = WATCHDOG.get() {
        // It may be in a long sleep that was measured against the system's ceiling.
        watchdog.unpark();
    }
    let result = run();
    *run_ceiling() = None;
    result
}
