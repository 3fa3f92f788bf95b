//! The whole pipeline.
//!
//! ```text
//! text ─ load ─► checked program ─ lower ─► CPS ─ optimise ─► CPS ─┬─ JIT ─► run
//!                      └─ interpret                                └─ object ─ link ─► executable
//! ```
//!
//! Every stage may recurse as deep as the source nests, so its caller is inside [`crate::stack::deep`].

use std::fmt::Display;

pub use nagare_codegen::link::Libc;
use nagare_codegen::{self as codegen, Fallback, Jit};
pub use nagare_codegen::{Polling, Target};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::Sources;
use nagare_ir as ir;
use nagare_rt::{Failure, Run, Settings, Status, process};

use crate::language::{Checked, Files, Language, Loaded};

/// The static library that executables link on this machine, which `build.rs` makes.
static RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.a"));

/// What runs a program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Native code, compiled in memory
    #[default]
    Jit,
    /// The reference interpreter
    Interp,
}

/// Where to stop short of an executable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Emit {
    /// The plans of a DNNP program: what is inlined and fused
    Plan,
    /// The optimised intermediate language
    Cps,
    /// Cranelift's intermediate language
    Clif,
    /// Assembly, for reading
    Asm,
    /// An object file, without the runtime
    Obj,
}

/// A program without errors, and the texts that its spans point into.
#[derive(Clone, Copy)]
pub struct CheckedProgram<'a> {
    pub checked: &'a dyn Checked,
    pub sources: &'a Sources,
    pub files: &'a Files,
}

/// A program that can be run at once.
pub enum Ready<'a> {
    Compiled(Box<Jit>),
    Interpreted(CheckedProgram<'a>),
}

/// Parses and checks. There is a program unless there is a diagnostic worse than a warning.
pub fn load(
    language: Language,
    sources: &mut Sources,
    files: &Files,
    diagnostics: &mut Vec<Diagnostic>,
) -> Loaded {
    language.loader()(sources, files, diagnostics)
}

impl<'a> CheckedProgram<'a> {
    fn cps(self, is_open: bool) -> Result<ir::Program, Failure> {
        if is_open && !self.checked.is_rewriting() {
            return Err(Failure::new(Status::Usage, "--open is for rewrite systems: A-TRS, REC and ARI"));
        }
        let mut program = self.checked.lower(self.sources, is_open)?;
        ir::optimise(&mut program);
        Ok(program)
    }

    pub fn refuse_misplaced(self, settings: &Settings) -> Result<(), Failure> {
        settings.refuse_misplaced(self.checked.is_rewriting(), self.checked.network().is_some())
    }

    /// Compiles it, unless `engine` or one of the options calls for the interpreter.
    pub fn ready(self, engine: Engine, settings: &Settings, polling: Polling) -> Result<Ready<'a>, Failure> {
        self.refuse_misplaced(settings)?;
        if engine == Engine::Interp
            || process::needs_interpreter(settings, || self.checked.clauses().is_some())
        {
            return Ok(Ready::Interpreted(self));
        }
        let jit =
            Jit::compile(&self.cps(settings.rewriting.queries.is_some())?, polling).map_err(codegen_limit)?;
        Ok(Ready::Compiled(Box::new(jit)))
    }

    /// A program that `is_open` takes `--queries`, as does any rewrite system without queries of its own.
    pub fn emit(self, emit: Emit, target: &Target, is_open: bool) -> Result<Vec<u8>, Failure> {
        if emit == Emit::Plan {
            let network = self.checked.network();
            let network =
                network.ok_or_else(|| Failure::new(Status::Usage, "only a DNNP program has plans"))?;
            return Ok(nagare_frontend::dnnp::show_plans(network).into_bytes());
        }
        let program = self.cps(is_open || self.checked.is_idle())?;
        // An executable carries its source and its interpreter, for the options that compiled code cannot serve.
        let source = nagare_host::executable::pack(self.sources, self.files);
        let fallback = Fallback { interpreter: self.checked.interpreter(), source: &source };
        let product = match emit {
            Emit::Plan => unreachable!("it needs no code"),
            Emit::Cps => Ok(program.to_string().into_bytes()),
            Emit::Clif => codegen::clif(&program, target).map(String::into_bytes),
            Emit::Asm => codegen::asm(&program, target).map(String::into_bytes),
            Emit::Obj => codegen::object(&program, fallback, target),
        };
        product.map_err(codegen_limit)
    }

    pub fn executable(self, target: &Target, libc: Libc, is_open: bool) -> Result<Vec<u8>, Failure> {
        let object = self.emit(Emit::Obj, target, is_open)?;
        codegen::link::executable(&object, target.triple(), RUNTIME, libc)
    }
}

impl Ready<'_> {
    pub fn run(&self, run: &mut Run) -> Result<(), Failure> {
        match self {
            Ready::Compiled(jit) => jit.run(run),
            Ready::Interpreted(unit) => unit.checked.interpret(unit.sources, run),
        }
    }
}

/// The program is checked, so what the code generator refuses is past one of its limits.
fn codegen_limit(error: impl Display) -> Failure {
    Failure::new(Status::Limit, error.to_string())
}
