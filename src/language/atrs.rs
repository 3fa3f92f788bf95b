//! A-TRS, and REC as its dialect.

use nagare_frontend::atrs::{self, system::System};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::Sources;
use nagare_ir as ir;
use nagare_rt::Failure;

use super::{Checked, Files, Loaded};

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

    fn is_idle(&self) -> bool {
        self.queries.is_empty()
    }

    fn lower(&self, sources: &Sources) -> Result<ir::Program, Failure> {
        Ok(atrs::lower(self, sources))
    }
}
