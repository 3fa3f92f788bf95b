//! A-TRS, and REC as its dialect.

use nagare_frontend::atrs::{self, system::System};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::Sources;
use nagare_ir as ir;
use nagare_rt::{Failure, Run};

use super::{Checked, Files, Loaded};
use crate::host::RunHost;

pub fn load(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    Ok(atrs::load_together(sources, &files.paths, files.eval, diagnostics)
        .map(|system| Box::new(system) as _))
}

pub fn load_rec(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    Ok(atrs::load_rec(sources, files.paths[0], files.eval, diagnostics).map(|system| Box::new(system) as _))
}

impl Checked for System {
    fn explain(&self) -> String {
        atrs::explain(self)
    }

    fn lower(&self, sources: &Sources) -> Result<ir::Program, Failure> {
        Ok(atrs::lower(self, sources))
    }

    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure> {
        run.options.refuse_bindings()?;
        let mut host = RunHost::new(run);
        nagare_semantics::atrs::run(self, &mut host).map_err(|stop| host.failure(stop, sources))
    }
}
