//! Every outcome of a nondeterministic program.

pub mod dnnp;
pub mod fghc;
