//! Whether the process is nagare's own, or that of a program which uses the library.
//!
//! Only in its own process may the runtime write warnings, catch signals or exit.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_PREPARED: AtomicBool = AtomicBool::new(false);

pub(crate) fn mark_prepared() {
    IS_PREPARED.store(true, Relaxed);
}

/// Whether [`crate::process::prepare`] has made the process nagare's own.
pub fn is_prepared() -> bool {
    IS_PREPARED.load(Relaxed)
}
