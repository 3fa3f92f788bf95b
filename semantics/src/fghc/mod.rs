//! The reference interpreter of Flat GHC.
//!
//! [`derive`](mod@derive) takes one step. [`run()`] takes them in the order of a fair scheduler, and [`replay()`] in an
//! order that it is given, as a choice among the [`moves`] of each state.

pub mod arithmetic;
pub mod builtins;
pub mod derive;
pub mod goal;
pub mod guard;
pub mod moves;
mod replay;
mod run;
mod schedule;
pub mod snapshot;
pub mod term;
mod trace;
pub mod unify;

use nagare_text::kl1::Input;
pub use replay::{Replay, replay};
pub use run::{Counts, print_answer, run};

use crate::stop::{Host, Stop};

/// What klicio needs besides standard output.
pub trait World: Host {
    /// Writes to standard error.
    fn print_error(&mut self, text: &str) -> Result<(), Stop>;

    fn flush(&mut self) -> Result<(), Stop>;

    fn input(&mut self) -> &mut Input;
}
