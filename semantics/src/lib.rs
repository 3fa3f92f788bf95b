//! The papers' equations as plain Rust: reference interpreters, and the tools built on them.

#![forbid(unsafe_code)]

pub mod atrs;
pub mod dnnp;
pub mod dual;
pub mod fghc;
pub mod modes;
pub mod pi;
pub mod stop;
