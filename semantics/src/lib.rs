//! The papers' equations as plain Rust: a reference interpreter for each language.

#![forbid(unsafe_code)]

pub mod atrs;
pub mod dnnp;
pub mod fghc;
pub mod stop;
