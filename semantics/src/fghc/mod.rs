//! Flat GHC: the reference interpreter, and the tools for its meaning.

pub(crate) mod arithmetic;
pub(crate) mod builtins;
mod derive;
pub mod explore;
mod goal;
mod guard;
pub mod history;
mod run;
mod schedule;
mod snapshot;
mod term;
mod trace;
mod unify;

use nagare_text::kl1::Input;
pub(crate) use run::print_answer;
pub use run::{Counts, run};

use crate::stop::{Host, Stop};

/// What klicio needs besides standard output.
pub trait World: Host {
    /// Writes to standard error.
    fn print_error(&mut self, text: &str) -> Result<(), Stop>;

    fn flush(&mut self) -> Result<(), Stop>;

    fn input(&mut self) -> &mut Input;
}
