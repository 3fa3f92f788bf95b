//! Flat GHC.

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::{self, program::Program};
use nagare_frontend::source::Sources;
use nagare_host::fghc::query;
use nagare_ir as ir;
use nagare_rt::{Failure, Options};

use super::{Checked, Files, Loaded};

pub fn load(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    let program = fghc::load(sources, &files.paths, files.eval, diagnostics);
    Ok(program.map(|program| Box::new(program) as _))
}

impl Checked for Program {
    fn explain(&self) -> String {
        fghc::explain(self)
    }

    fn lower(&self, sources: &Sources, _is_open: bool) -> Result<ir::Program, Failure> {
        Ok(fghc::lower(self, query(self)?, sources))
    }

    fn reads_input(&self, _: &Options) -> bool {
        // Only a request to klicio that names `stdin` can open it.
        self.atoms.values().any(|name| name == "stdin")
    }

    fn clauses(&self) -> Option<&Program> {
        Some(self)
    }
}
