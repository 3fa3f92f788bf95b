//! Seeded generators of random programs.

pub mod rewriting;
