//! Object files, and listings of what goes into them.

use cranelift_object::{ObjectBuilder, ObjectModule};
use nagare_ir::Program;

use crate::emit::{Purpose, emit};
use crate::{Error, Target};

/// What an executable turns to for the options that compiled code cannot serve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Fallback<'a> {
    /// The symbol of a [`nagare_rt::process::Interpreter`] in the runtime library.
    pub interpreter: &'a str,
    /// The program, in whatever form that interpreter takes.
    pub source: &'a [u8],
}

fn module(program: &Program, target: &Target) -> Result<ObjectModule, Error> {
    let builder =
        ObjectBuilder::new(target.isa(program)?, "nagare", cranelift_module::default_libcall_names())?;
    Ok(ObjectModule::new(builder))
}

/// An object file that defines `main`, to be linked with the runtime.
pub fn object(program: &Program, fallback: Fallback, target: &Target) -> Result<Vec<u8>, Error> {
    let mut module = module(program, target)?;
    emit(program, &mut module, Purpose::Executable(fallback))?;
    module.finish().emit().map_err(Error::new)
}

/// The Cranelift IR of each function.
pub fn clif(program: &Program, target: &Target) -> Result<String, Error> {
    Ok(emit(program, &mut module(program, target)?, Purpose::ShowClif)?.listing)
}

/// The machine instructions of each function.
pub fn asm(program: &Program, target: &Target) -> Result<String, Error> {
    Ok(emit(program, &mut module(program, target)?, Purpose::ShowAsm)?.listing)
}
