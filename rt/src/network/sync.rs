//! The primitives by which threads meet: the standard ones, or loom's when it checks the protocols.

#[cfg(not(all(test, feature = "loom")))]
pub use std::sync::{Condvar, Mutex, MutexGuard, atomic};
use std::time::Duration;

#[cfg(all(test, feature = "loom"))]
pub use loom::sync::{Condvar, Mutex, MutexGuard, atomic};

/// Under loom, buffers are tiny, so that a few values reach every edge.
pub const IS_MODEL: bool = cfg!(all(test, feature = "loom"));

/// A panic under a lock ends the run anyway, so what it left behind need not be sound.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

pub fn wait<'a, T>(condition: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    condition.wait(guard).unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Also says whether the time ran out.
pub fn wait_timeout<'a, T>(
    condition: &Condvar,
    guard: MutexGuard<'a, T>,
    timeout: Duration,
) -> (MutexGuard<'a, T>, bool) {
    let (guard, result) =
        condition.wait_timeout(guard, timeout).unwrap_or_else(std::sync::PoisonError::into_inner);
    (guard, result.timed_out())
}

/// Whether other threads may be running processes. A worker that is alone skips locked instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concurrency {
    Alone,
    Shared,
}
