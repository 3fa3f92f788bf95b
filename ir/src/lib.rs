//! The one intermediate language of the compiler: continuation-passing style with named, second-class
//! continuations, after Kennedy's "Compiling with Continuations, Continued".
//!
//! ```text
//! fun length(v0: term) -> k0(term)
//!   case v0: nil -> k2, cons -> k3
//! k2:
//!   k0(#0)
//! k3:
//!   v1 = field cons.1 v0
//!   call length(v1) -> k4
//! k4(v2):
//!   v3 = add v2, #1
//!   k0(v3)
//! ```
//!
//! What a continuation costs follows from how it is used. One that is jumped to is a block. One that a
//! call returns to is a native return address. One that is stored is a closure.

#![forbid(unsafe_code)]

mod build;
pub mod calls;
pub mod cfg;
mod dominators;
pub mod network;
mod op;
pub mod passes;
mod print;
mod program;
pub mod routines;
mod verify;

pub use build::Builder;
pub use op::*;
pub use passes::optimise;
pub use program::*;
pub use verify::verify;
