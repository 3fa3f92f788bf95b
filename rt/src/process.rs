//! A run that has the process to itself, as in `nagare run` and in an executable.

use std::time::{Duration, Instant};

pub use crate::allocator::Allocator;
pub use crate::messages::tell;
pub use crate::ownership::is_prepared;
pub use crate::stack_guard::guard_stack;
use crate::stats::Stats;
use crate::{
    Failure, Output, Run, Settings, allocator, memory, messages, ownership, signals, stack_guard, stdio,
    watchdog,
};

/// Makes the process nagare's own. To be called first, before any thread starts.
pub fn prepare() {
    stdio::fill_closed_descriptors();
    signals::ignore_write_signals();
    stack_guard::catch_stack_overflow();
    allocator::spare_address_space();
    watchdog::start();
    ownership::mark_prepared();
}

/// Runs `program` on the standard streams, with Ctrl-C to stop it and `--stats` after it.
pub fn run(
    settings: impl Into<Settings>,
    compile_time: Option<Duration>,
    program: impl FnOnce(&mut Run) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut run = Run::new(settings, Box::new(stdio::stdin()), Output::stdout()?);
    run.interrupt = signals::catch_interrupt();
    let start = Instant::now();
    let ending = watchdog::confine(&run.budget.clone(), || program(&mut run));
    let ending = run.finish(ending);
    if run.options.stats {
        let stats =
            Stats { compile_time, time: start.elapsed(), peak_memory: memory::peak(), counts: &run.counts };
        for line in stats.to_string().lines().chain(run.details.iter().map(String::as_str)) {
            messages::report(line);
        }
    }
    ending
}

/// Whether the settings ask for what compiled code cannot do: to trace or count steps in source terms, or to follow a
/// replay text that dictates the schedule of goals. `has_goals` is called only when it matters.
pub fn needs_interpreter(
    Settings { options, rewriting, .. }: &Settings,
    has_goals: impl FnOnce() -> bool,
) -> bool {
    options.trace || rewriting.max_steps.is_some() || options.replay.is_some() && has_goals()
}

/// Runs the source that an executable holds, in place of its compiled code.
pub type Interpreter = fn(source: &[u8], settings: Settings) -> Result<(), Failure>;
