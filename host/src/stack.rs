//! A stack for the stages that recurse on the source's nesting.

use std::{io, panic, thread};

use nagare_frontend::nesting;
use nagare_frontend::source::MAX_NESTING;
use nagare_rt::{Failure, Status, memory, process};

/// Enough for a flat source.
const BASE: usize = 4 << 20;

/// Several times what the most demanding stage needs for a level of nesting. Pages that are never touched cost addresses only.
const PER_LEVEL: usize = 16 << 10;

/// Runs `job` on a stack that fits a source of `size` bytes, each of which can open at most one level.
///
/// That bound is far above what real sources need. So where the system grants less, the command makes do, and
/// reports an overflow if one comes. A library's host could not survive one, so there the parsers get a lower limit.
pub fn deep<T: Send>(size: usize, job: impl FnOnce() -> T + Send) -> Result<T, Failure> {
    deep_for_parsed(size, 0, job)
}

/// As [`deep`], for a source that has been parsed before and is `levels` deep.
pub fn deep_for_parsed<T: Send>(
    size: usize,
    levels: usize,
    job: impl FnOnce() -> T + Send,
) -> Result<T, Failure> {
    let wanted = BASE + PER_LEVEL * size.min(MAX_NESTING);
    let least = if process::is_prepared() { BASE / 4 } else { wanted.min(BASE + PER_LEVEL * levels) };
    let mut bytes = memory::address_space().map_or(wanted, |free| wanted.min(free / 4)).max(least);
    // A thread that fails to start drops its closure, so the job stays out here until one runs.
    let mut job = Some(job);
    loop {
        let guarded = || {
            process::guard_stack(bytes);
            if bytes < wanted && !process::is_prepared() {
                nesting::lower_limit((bytes - BASE) / PER_LEVEL);
            }
            job.take().expect("only one thread starts")()
        };
        let joined = thread::scope(|scope| -> io::Result<_> {
            let thread = thread::Builder::new().stack_size(bytes).spawn_scoped(scope, guarded)?;
            Ok(thread.join())
        });
        match joined {
            Ok(Ok(result)) => return Ok(result),
            Ok(Err(payload)) => panic::resume_unwind(payload),
            Err(_) if bytes > least => bytes = least.max(bytes / 2),
            Err(_) => {
                let message =
                    "the system's memory limit leaves no room for the compiler's stack (see `ulimit -v`)";
                return Err(Failure::new(Status::Limit, message));
            }
        }
    }
}
