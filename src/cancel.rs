//! Ending a library's run from outside.
//!
//! A run looks only at its own interrupt flag. A watcher thread beside it sleeps until the handle is cancelled, the time
//! is up or the run ends, and then sets that flag.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use nagare_rt::{Failure, Status};

/// Ends the runs that it is given to: when another thread says so, or after a time. Clones are the same handle.
///
/// ```
/// use std::time::Duration;
///
/// use nagare::{Cancel, Engine, Language, Options, Program, Status};
///
/// let program = Program::compile(Language::Atrs, "spin(*x) -> spin(*x)  ?- ready  ?- spin(0)")?;
/// let cancel = Cancel::after(Duration::from_millis(50));
/// let outcome = program.run_until(Engine::Jit, "", Options::default(), &cancel);
/// assert_eq!(outcome.ending.unwrap_err().status, Status::Limit);
/// # Ok::<(), nagare::Error>(())
/// ```
///
/// A run first finishes its compilation, a call of its `Write`, or one operation on huge integers.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    shared: Arc<Shared>,
    time_limit: Option<Duration>,
}

#[derive(Debug, Default)]
struct Shared {
    is_cancelled: Mutex<bool>,
    /// Signalled when that is set, and when a run ends.
    changed: Condvar,
}

impl Cancel {
    /// A handle without a time limit.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// A handle that also ends each run once it has taken `time_limit`, with [`Status::Limit`].
    pub fn after(time_limit: Duration) -> Cancel {
        Cancel { time_limit: Some(time_limit), ..Cancel::default() }
    }

    /// Ends the runs under way, and any later one, with [`Status::Interrupted`]. It does not wait for them.
    pub fn cancel(&self) {
        *self.lock() = true;
        self.shared.changed.notify_all();
    }

    fn lock(&self) -> MutexGuard<'_, bool> {
        self.shared.is_cancelled.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls `run`, and meanwhile sets its `interrupt` if it is to end.
    pub(crate) fn watch(
        &self,
        interrupt: &AtomicBool,
        run: impl FnOnce() -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if *self.lock() {
            return Err(Failure::interrupted());
        }
        let has_ended = AtomicBool::new(false);
        thread::scope(|scope| {
            let watcher = thread::Builder::new()
                .name("cancel".into())
                .stack_size(128 << 10)
                .spawn_scoped(scope, || {
                    let timed_out = self.wait(&has_ended);
                    interrupt.store(true, Relaxed);
                    timed_out
                })
                .map_err(|error| Failure::io(Status::Limit, "cannot start a thread", &error))?;
            let guard = EndOfRun { cancel: self, has_ended: &has_ended };
            let ending = run();
            drop(guard);

            let timed_out = watcher.join().unwrap_or(false);
            let was_interrupted = matches!(ending, Err(Failure { status: Status::Interrupted, .. }));
            match self.time_limit {
                Some(limit) if timed_out && was_interrupted => {
                    Err(Failure::new(Status::Limit, format!("the run reached the time limit of {limit:?}")))
                }
                _ => ending,
            }
        })
    }

    /// Sleeps until this handle is cancelled, the run has ended or the time is up. Says whether it was the time.
    fn wait(&self, has_ended: &AtomicBool) -> bool {
        let goes_on = |is_cancelled: &mut bool| !*is_cancelled && !has_ended.load(Relaxed);
        let time_limit = self.time_limit.unwrap_or(Duration::MAX);
        let waited = self.shared.changed.wait_timeout_while(self.lock(), time_limit, goes_on);
        let (_lock, outcome) = waited.unwrap_or_else(PoisonError::into_inner);
        outcome.timed_out()
    }
}

/// Lets the watcher go when the run ends, even by a panic.
struct EndOfRun<'a> {
    cancel: &'a Cancel,
    has_ended: &'a AtomicBool,
}

impl Drop for EndOfRun<'_> {
    fn drop(&mut self) {
        // Under the lock, the watcher cannot miss this between its look and its wait.
        let _lock = self.cancel.lock();
        self.has_ended.store(true, Relaxed);
        self.cancel.shared.changed.notify_all();
    }
}
