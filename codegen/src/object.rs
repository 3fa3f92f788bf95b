//! Object files, and listings of what goes into them.

use cranelift_object::{ObjectBuilder, ObjectModule};
use nagare_ir::Program;

use crate::Error;
use crate::compile::Listing;
use crate::emit::{Purpose, emit};
use crate::stubs::Fallback;
use crate::target::Target;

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
    Ok(emit(program, &mut module(program, target)?, Purpose::Show(Listing::Clif))?.listing)
}

/// The machine instructions of each function.
pub fn asm(program: &Program, target: &Target) -> Result<String, Error> {
    Ok(emit(program, &mut module(program, target)?, Purpose::Show(Listing::Asm))?.listing)
}
