//! The terms that a rewrite system is given by a run: `NAME=TERM`, `--input` and `--queries`.
//!
//! | module | subject | engines |
//! | --- | --- | --- |
//! | `bind` | from the options to the values of the variables | all |
//! | `input` | files of terms, read on a thread | all |
//! | `parse` | from a line to the items of its term | all |
//! | `build`, `given` | from items to the heap, and the routines that do it | compiled code |

mod bind;
mod build;
mod given;
mod input;
mod parse;

pub use bind::{Binding, Outside};
pub(super) use build::*;
pub(super) use given::Given;
pub use input::TermInput;
