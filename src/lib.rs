//! A native compiler for three stream languages: DNNP, A-TRS and Flat GHC.
//!
//! Compile a text to a [`Program`], then run it as often as you like. Whatever is wrong with the text, its
//! input or its run comes back as a value.
//!
//! ```
//! use nagare::{Engine, Language, Options, Program};
//!
//! let program = Program::compile(Language::Atrs, "twice(*x) -> pair(*x, *x)  ?- twice(a)")?;
//! let outcome = program.run(Engine::Interp, "", Options::default());
//! assert_eq!(outcome.output, "pair(a, a)\n");
//! assert_eq!(outcome.ending, Ok(()));
//!
//! let error = Program::compile(Language::Atrs, "f(*x) -> *y").unwrap_err();
//! assert_eq!(error.diagnostics()[0].position.column, 10);
//! # Ok::<(), nagare::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[doc(hidden)]
pub mod cli;
mod drawing;
mod error;
mod language;
mod lsp;
mod outcomes;
mod pipeline;
mod program;

use nagare_host::stack;

pub use error::{Diagnostic, Error, Report};
pub use language::Language;
pub use nagare_frontend::diagnostic::Severity;
pub use nagare_manifest::Position;
pub use nagare_rt::{Failure, Options, Status};
pub use pipeline::Engine;
pub use program::{Outcome, Program};
