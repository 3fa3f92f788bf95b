//! Seeded generators of random programs.

pub mod network;
pub mod rewriting;
