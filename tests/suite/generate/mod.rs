//! Seeded generators of random programs.

pub mod clauses;
pub mod network;
pub mod rewriting;
