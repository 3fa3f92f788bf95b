//! CPS to native code, through Cranelift. It sees no source language, but it does know the runtimes: how terms are laid
//! out and collected, the registers of the scheduler of goals, and the channels and frames of a network.
//!
//! [`emit`] puts a program into any Cranelift module. The JIT and the object writer differ only in the module.

mod compile;
mod context;
mod data;
mod emit;
mod function;
mod jit;
pub mod link;
mod object;
mod shapes;
mod stubs;
mod symbols;
mod target;
#[cfg(test)]
mod tests;

pub use emit::Polling;
pub use jit::Jit;
pub use object::{asm, clif, object};
pub use stubs::Fallback;
pub use target::Target;

/// Code could not be generated: the target is unknown, or the program is past a limit of the back end.
#[derive(Debug)]
pub struct Error(String);

impl Error {
    fn new(cause: impl std::fmt::Display) -> Error {
        Error(cause.to_string())
    }
}

impl From<cranelift_module::ModuleError> for Error {
    fn from(error: cranelift_module::ModuleError) -> Error {
        Error::new(error)
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
