//! Flat GHC, in the syntax of KL1.

pub mod program;
