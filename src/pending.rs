//! Stands in for the code generator until it is there.

use nagare_codegen::link::Triple;
use nagare_ir::Program;
use nagare_rt::{Failure, Run};

pub type Error = &'static str;
const MISSING: Error = "the code generator is not written yet";

pub struct Jit;

impl Jit {
    pub fn compile(_: &Program) -> Result<Jit, Error> {
        Err(MISSING)
    }

    pub fn run(&self, _: &mut Run) -> Result<(), Failure> {
        unreachable!()
    }
}

pub struct Target(Triple);

impl Target {
    pub fn host() -> Target {
        Target(Triple::host())
    }

    pub fn parse(text: &str) -> Result<Target, String> {
        text.parse().map(Target).map_err(|error| format!("{error}"))
    }

    pub fn triple(&self) -> &Triple {
        &self.0
    }
}

pub fn object(_: &Program, _: &Target) -> Result<Vec<u8>, Error> {
    Err(MISSING)
}

pub fn clif(_: &Program, _: &Target) -> Result<String, Error> {
    Err(MISSING)
}

pub fn asm(_: &Program, _: &Target) -> Result<String, Error> {
    Err(MISSING)
}
