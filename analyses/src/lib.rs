//! What can be told about a program's meaning, built on the reference interpreters. No executable links this crate.
//!
//! | module | language | finds |
//! | --- | --- | --- |
//! | [`explore`] | DNNP, Flat GHC | every outcome |
//! | [`graph`] | DNNP | the network that a run unfolds, and its drawing |
//! | [`history`] | Flat GHC | the I/O histories of a goal, and whether two goals have the same |
//! | [`modes`] | Flat GHC | who writes each part of each argument |
//! | [`pi`] | Flat GHC | a translation to the π-calculus |
//! | [`dual`] | Flat GHC | the program in which a process and its messages have changed places |

#![forbid(unsafe_code)]

pub mod dual;
pub mod explore;
mod flat;
pub mod graph;
pub mod history;
pub mod modes;
pub mod pi;
#[cfg(test)]
mod testing;
