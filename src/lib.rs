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
//!
//! [`Options`] are those of `nagare run`, and a run's input stands for standard input:
//!
//! ```
//! use nagare::{Engine, Language, Options, Program, Status};
//!
//! let text = "program Share(xs: inpch; out: outch; total: integer);
//!             var x: integer;
//!             while true do (xs ? x; out ! total div x)";
//! let options = Options { arguments: vec![("total".into(), "60".into())], ..Options::default() };
//! let outcome = Program::compile(Language::Dnnp, text)?.run(Engine::Jit, "2 3 0", options);
//! assert_eq!(outcome.values().collect::<Vec<_>>(), ["30", "20"]);
//! assert_eq!(outcome.ending.unwrap_err().status, Status::Error);
//! # Ok::<(), nagare::Error>(())
//! ```
//!
//! A run has no limit on its time, unless it is given a [`Cancel`]. Compiled code counts its own memory, but
//! [`Engine::Interp`] takes the growth of the whole process for its own, so leave room in [`Options::max_memory`] for
//! what other threads allocate.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod cancel;
#[doc(hidden)]
pub mod cli;
mod error;
mod language;
mod lsp;
mod panics;
mod pipeline;
mod prepared;
mod program;

use nagare_host::stack;

pub use cancel::Cancel;
pub use error::{Diagnostic, Error, Report};
pub use language::Language;
pub use nagare_frontend::diagnostic::Severity;
pub use nagare_manifest::Position;
pub use nagare_rt::{Failure, Options, RewritingOptions, Settings, Status};
pub use pipeline::Engine;
pub use prepared::{Outcome, Prepared};
pub use program::Program;
