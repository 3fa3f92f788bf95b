//! A run that has the process to itself, as in `nagare run` and in an executable.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use clap::{CommandFactory, FromArgMatches, Parser};
use nagare_manifest::Driver;

pub use crate::allocator::Allocator;
pub use crate::messages::tell;
pub use crate::signals::guard_stack;
use crate::stats::Stats;
use crate::{
    Failure, Image, Options, Output, Run, Status, allocator, memory, messages, signals, stdio, watchdog,
};

static PREPARED: AtomicBool = AtomicBool::new(false);

/// To be called first, before any thread starts.
pub fn prepare() {
    stdio::fill_closed_descriptors();
    signals::ignore_write_signals();
    signals::catch_stack_overflow();
    allocator::spare_address_space();
    watchdog::start();
    PREPARED.store(true, Relaxed);
}

/// Whether the process is nagare's own, as against that of a library's host.
pub fn is_prepared() -> bool {
    PREPARED.load(Relaxed)
}

/// Ends the process from where nothing may allocate or lock. The wait lets each output flush itself.
#[cold]
pub(crate) fn exit_at_limit(message: &str) -> ! {
    std::thread::sleep(3 * crate::output::FLUSH_PERIOD);
    exit_now_at_limit(message)
}

pub(crate) fn exit_now_at_limit(message: &str) -> ! {
    messages::limit(message);
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(Status::Limit as c_int) }
}

/// Runs `program` on the standard streams, with Ctrl-C to stop it and `--stats` after it.
pub fn run(
    options: Options,
    compile_time: Option<Duration>,
    program: impl FnOnce(&mut Run) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut run = Run::new(options, Box::new(stdio::stdin()), Output::stdout()?);
    run.interrupt = signals::catch_interrupt();
    let start = Instant::now();
    let ending = watchdog::confine(&run.budget.clone(), || program(&mut run));
    let ending = run.finish(ending);
    if run.options.stats {
        let (time, peak_memory) = (start.elapsed(), memory::peak());
        for line in (Stats { compile_time, time, peak_memory, counts: &run.counts }).to_string().lines() {
            messages::report(line);
        }
    }
    ending
}

/// Compiled code has no steps in source terms to trace, and cannot follow a replay text that dictates the schedule
/// of goals. Whether the program `has_goals` is asked only when it matters.
pub fn needs_interpreter(options: &Options, has_goals: impl FnOnce() -> bool) -> bool {
    options.trace || options.replay.is_some() && has_goals()
}

/// Runs the source that an executable holds, in place of its compiled code.
pub type Interpreter = fn(source: &[u8], options: Options) -> Result<(), Failure>;

/// Gives an [`Interpreter`] a symbol that the `main` of an executable can name. `$name` becomes that symbol.
#[macro_export]
macro_rules! export_interpreter {
    ($name:ident, $interpreter:expr) => {
        pub const $name: &str = concat!("nagare_interpreter_", stringify!($name));
        const _: () = {
            // SAFETY: the prefix keeps the symbol apart from all others.
            #[unsafe(export_name = concat!("nagare_interpreter_", stringify!($name)))]
            static INTERPRETER: $crate::process::Interpreter = $interpreter;
        };
    };
}

/// A program compiled by nagare.
#[derive(Parser)]
struct Executable {
    #[command(flatten)]
    options: Options,

    /// How errors and warnings are written to standard error
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    message_format: messages::Format,
}

#[cfg(feature = "executable")]
#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// What the generated `main` of an executable calls. The result is the exit code.
///
/// # Safety
///
/// `argc` and `argv` are those of `main`, and the rest are the code generator's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nagare_main(
    argc: c_int,
    argv: *const *const c_char,
    image: &Image,
    interpreter: &Interpreter,
    source: *const u8,
    source_len: usize,
) -> c_int {
    prepare();
    // SAFETY: `argv` has `argc` C strings, which last as long as the process.
    let argument = |index| OsStr::from_bytes(unsafe { CStr::from_ptr(*argv.add(index)) }.to_bytes());
    let matches = Executable::command().get_matches_from((0..argc as usize).map(argument));
    let Executable { options, message_format } =
        Executable::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    messages::set_format(message_format);
    crate::report_random_seed(&matches);
    let ending = if needs_interpreter(&options, || matches!(image.manifest().driver, Driver::Goals(_))) {
        // SAFETY: the caller vouches for the source, which is a constant of the executable.
        interpreter(unsafe { std::slice::from_raw_parts(source, source_len) }, options)
    } else {
        // SAFETY: the caller vouches for the image.
        run(options, None, |run| unsafe { crate::execute(image, run) })
    };
    if let Err(failure) = &ending {
        messages::failure(failure);
    }
    signals::obey_interrupt();
    ending.map_or_else(|failure| failure.status as c_int, |()| 0)
}
