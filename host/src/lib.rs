//! The reference interpreters on the runtime's input, output and limits.
//!
//! Both `nagare` and the executables that it builds use this, so they trace and replay alike. With the runtime
//! under it, this crate is the static library that an executable links.

#![forbid(unsafe_code)]

mod atrs;
pub mod dnnp;
pub mod executable;
pub mod fghc;
mod ports;
mod run;
pub mod stack;

use nagare_frontend::source::{FileId, Sources};
use nagare_rt::{Failure, Run};
pub use run::RunHost;

/// The texts that make up a program.
pub struct Files {
    /// At least one.
    pub paths: Vec<FileId>,
    /// The text of `--eval`.
    pub eval: Option<FileId>,
}

/// A checked program, as its reference interpreter sees it.
pub trait Interpret {
    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure>;

    /// The symbol by which an executable links this interpreter: one of those in [`executable`].
    fn interpreter(&self) -> &'static str;
}
