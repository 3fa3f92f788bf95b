//! The one intermediate language of the compiler: continuation-passing style with named, second-class
//! continuations, after Kennedy's "Compiling with Continuations, Continued".
//!
//! ```text
//! fun length(list: term) -> done(term)
//!   case list: nil -> empty, cons -> longer
//! empty:
//!   done(#0)
//! longer:
//!   rest = field cons.1 list
//!   call length(rest) -> counted
//! counted(n: term):
//!   sum = add n, #1
//!   done(sum)
//! ```
//!
//! What a continuation costs follows from how it is used. One that is jumped to is a block. One that a
//! call returns to is a native return address. One that is stored is a cell on the heap or, in a process, a
//! point and a few words in its frame.

#![forbid(unsafe_code)]

mod build;
pub mod calls;
pub mod cfg;
mod dominators;
mod effect;
mod fun;
mod induction;
mod loop_nest;
pub mod network;
mod op;
mod passes;
mod program;
mod ranges;
pub mod routines;
mod runtime;
mod statics;
mod text;
mod used_statics;
mod value;
mod verify;

pub use build::Builder;
pub use effect::Effect;
pub use fun::{ContDef, Exit, Fun, Stmt, VarDef};
pub use loop_nest::hot_loop_depths;
pub use op::*;
pub use passes::optimise;
pub use program::Program;
pub use runtime::Runtime;
pub use statics::{Axis, Static, Statics};
pub use text::{Code, ParseError};
pub use value::{Cont, FunId, Kinds, SMALL, Shape, StaticId, Type, Value, Values, Var};
pub use verify::verify;
