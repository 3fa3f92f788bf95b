//! The machine to generate code for, and Cranelift's settings.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use nagare_ir::Program;
use target_lexicon::{Aarch64Architecture, Architecture, BinaryFormat, PointerWidth, Triple};

use crate::Error;

#[derive(Clone, Debug)]
pub struct Target {
    triple: Triple,
    /// Whether the code may use all that this machine's processor has.
    is_native: bool,
}

impl Target {
    pub fn host() -> Target {
        Target { triple: Triple::host(), is_native: false }
    }

    pub fn native() -> Target {
        Target { is_native: true, ..Target::host() }
    }

    pub fn parse(text: &str) -> Result<Target, Error> {
        let triple: Triple =
            text.parse().map_err(|cause| Error(format!("`{text}` is not a target: {cause}")))?;
        let is_arm = triple.architecture == Architecture::Aarch64(Aarch64Architecture::Aarch64);
        if !is_arm && triple.architecture != Architecture::X86_64 {
            let other = triple.architecture;
            return Err(Error(format!(
                "there is no code generator for {other}; there is for x86_64 and aarch64"
            )));
        }
        if triple.pointer_width() != Ok(PointerWidth::U64) {
            return Err(Error(format!("{triple} has 32-bit pointers, and compiled code needs 64")));
        }
        match triple.binary_format {
            BinaryFormat::Elf | BinaryFormat::Macho => Ok(Target { triple, is_native: false }),
            BinaryFormat::Coff if !is_arm => Ok(Target { triple, is_native: false }),
            _ => Err(Error(format!("there is no writer for the object files of {triple}"))),
        }
    }

    pub fn triple(&self) -> &Triple {
        &self.triple
    }

    /// For any processor of this kind, unless it is native, since an executable may be copied to another.
    pub(crate) fn isa(&self, program: &Program) -> Result<OwnedTargetIsa, Error> {
        if self.is_native {
            return native_isa(program);
        }
        configure(isa::lookup(self.triple.clone()).map_err(Error::new)?, program)
    }
}

/// For this very processor.
pub(crate) fn native_isa(program: &Program) -> Result<OwnedTargetIsa, Error> {
    let mut builder = cranelift_native::builder().map_err(Error::new)?;
    if cfg!(target_arch = "aarch64") {
        // The collector looks up return addresses as they stand on the stack.
        builder.set("sign_return_address", "false").map_err(Error::new)?;
    }
    configure(builder, program)
}

fn configure(builder: isa::Builder, program: &Program) -> Result<OwnedTargetIsa, Error> {
    let flag = |on: bool| if on { "true" } else { "false" };
    let has_terms = program.runtime().has_terms();
    let mut flags = settings::builder();
    for (name, value) in [
        // Code on terms gains nothing from Cranelift's optimiser that the passes have not done. It loses registers
        // to it, because addresses of constants are hoisted and then kept across calls.
        ("opt_level", if has_terms { "none" } else { "speed" }),
        // The heap pointer.
        ("enable_pinned_reg", flag(has_terms)),
        // Tail calls need them, and the collector walks them.
        ("preserve_frame_pointers", "true"),
        ("unwind_info", "false"),
        ("enable_verifier", flag(cfg!(debug_assertions))),
        ("enable_multi_ret_implicit_sret", "true"),
    ] {
        flags.set(name, value).map_err(Error::new)?;
    }
    builder.finish(settings::Flags::new(flags)).map_err(Error::new)
}
