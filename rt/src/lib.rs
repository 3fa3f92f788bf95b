//! What an executable links: channel buffers, wait sets, joins, the scheduler, the heap and I/O.

mod budget;
mod failure;
mod image;
mod options;
mod output;

pub use budget::Budget;
pub use failure::{Failure, Status};
pub use image::{Entry, Image};
pub use options::Options;
pub use output::Output;

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The world of one run. Nothing in the runtime is global, so a host can run several programs at once.
pub struct Run {
    pub options: Options,
    pub input: Box<dyn Read + Send>,
    pub output: Output,
    pub budget: Arc<Budget>,
    /// Set from outside to end the run soon, with [`Status::Interrupted`].
    pub interrupt: Arc<AtomicBool>,
    /// What `--stats` reports besides time and memory. A driver adds its counts as it ends.
    pub counts: Vec<(&'static str, u64)>,
}
