//! DNNP.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::dnnp::{self, Program};
use nagare_frontend::source::Sources;
use nagare_ir as ir;
use nagare_manifest::network::Role;
use nagare_rt::{Failure, Options, Status};

use super::{Checked, Files, Loaded};

pub fn load(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    if files.eval.is_some() {
        return Err(Failure::new(Status::Usage, "a DNNP program has no queries for --eval to replace"));
    }
    Ok(dnnp::load(sources, files.paths[0], diagnostics).map(|program| Box::new(program) as _))
}

impl Checked for Program {
    fn explain(&self) -> String {
        dnnp::explain(self)
    }

    fn lower(&self, sources: &Sources, _is_open: bool) -> Result<ir::Program, Failure> {
        nagare_host::dnnp::refuse_module(self)?;
        Ok(dnnp::lower(self, sources))
    }

    fn network(&self) -> Option<&Program> {
        Some(self)
    }

    fn reads_input(&self, options: &Options) -> bool {
        // The first input reads it unless it is given a file, and any input does that is given `-`.
        let first = self.interface().into_iter().find(|parameter| parameter.role == Role::Input);
        options.inputs.iter().any(|(_, path)| path == "-")
            || first.is_some_and(|first| options.inputs.iter().all(|(name, _)| *name != first.name))
    }
}
