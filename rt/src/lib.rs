//! What an executable links: channel buffers, wait sets, joins, the scheduler, the heap and I/O.

mod allocator;
mod budget;
mod executable;
mod exit;
mod failure;
mod feed;
mod fifo;
mod goals;
mod image;
pub mod input;
mod input_file;
pub mod memory;
pub mod messages;
pub mod network;
mod options;
mod output;
mod ownership;
pub mod process;
mod settings;
pub mod signals;
mod stack_guard;
mod stats;
pub mod stdio;
pub mod terms;
mod watchdog;

pub use budget::Budget;
pub use failure::{Failure, Status};
pub use feed::Feed;
pub use image::{Entry, Image};
pub use options::{Options, binding, report_random_seed, size};
pub use output::Output;
pub use settings::{RewritingOptions, Settings};

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nagare_manifest::Driver;

/// The options, streams and limits of one run. Nothing in the runtime is global, so a host can run several programs at once.
pub struct Run {
    pub options: Options,
    pub rewriting: RewritingOptions,
    pub skip_lines: Option<u64>,
    pub input: Box<dyn Read + Send>,
    pub output: Output,
    pub budget: Arc<Budget>,
    /// Set from outside to end the run soon, with [`Status::Interrupted`].
    pub interrupt: Arc<AtomicBool>,
    /// What `--stats` reports besides time and memory. A driver adds its counts as it ends.
    pub counts: Vec<(&'static str, u64)>,
    /// Whole lines, which follow the counts.
    pub details: Vec<String>,
}

impl Run {
    pub fn new(settings: impl Into<Settings>, input: Box<dyn Read + Send>, output: Output) -> Run {
        let Settings { options, rewriting, skip_lines } = settings.into();
        let options = options.within_range();
        let budget = Arc::new(Budget::new(options.max_memory.unwrap_or_else(memory::default_limit)));
        Run {
            options,
            rewriting,
            skip_lines,
            input,
            output,
            budget,
            interrupt: Arc::default(),
            counts: Vec::new(),
            details: Vec::new(),
        }
    }

    /// Flushes the output however the program ended. The program's own failure is the one to report.
    pub fn finish(&self, ending: Result<(), Failure>) -> Result<(), Failure> {
        let ending = ending.and(self.output.flush());
        match ending {
            // An interrupt also cuts a wait for input short, which the program takes for an error.
            Err(Failure { status: Status::Error, .. }) if self.interrupt.load(Relaxed) => {
                Err(Failure::interrupted())
            }
            _ => ending,
        }
    }
}

/// Runs a compiled program with the driver that its manifest names.
///
/// # Safety
///
/// `image` is the code generator's, and its code stays mapped until this returns.
pub unsafe fn execute(image: &Image, run: &mut Run) -> Result<(), Failure> {
    let manifest = image.manifest();
    match &manifest.driver {
        // SAFETY: the caller's promise.
        Driver::Rewriting(_) | Driver::Goals(_) => unsafe { terms::run(image, manifest, run) },
        // SAFETY: the caller's promise.
        Driver::Network(_) => unsafe { network::run(image, manifest, run) },
    }
}

/// Every routine that compiled code may call, by name, for the JIT.
pub fn routines() -> Vec<(&'static str, *const u8)> {
    [terms::routines(), network::routines(), goals::routines()].concat()
}

/// Lists functions, given as `module::name`, with their names and addresses.
macro_rules! named {
    ($($module:ident::$name:ident),* $(,)?) => { vec![$((stringify!($name), $module::$name as *const u8)),*] };
}
pub(crate) use named;
