//! A-TRS, and REC and ARI as its dialects.

use nagare_frontend::atrs::{self, system::System};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::source::Sources;
use nagare_ir as ir;
use nagare_rt::{Failure, Options};

use super::{Checked, Files, Loaded};

pub fn load(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    Ok(atrs::load_together(sources, &files.paths, files.eval, diagnostics)
        .map(|system| Box::new(system) as _))
}

pub fn load_rec(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    Ok(atrs::load_rec(sources, files.paths[0], files.eval, diagnostics).map(|system| Box::new(system) as _))
}

pub fn load_ari(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    Ok(atrs::ari::load(sources, &files.paths, files.eval, diagnostics).map(|system| Box::new(system) as _))
}

impl Checked for System {
    fn explain(&self) -> String {
        atrs::explain(self)
    }

    fn is_idle(&self) -> bool {
        self.queries.is_empty()
    }

    fn is_rewriting(&self) -> bool {
        true
    }

    fn reads_input(&self, options: &Options) -> bool {
        options.inputs.iter().any(|(_, path)| path == "-")
    }

    fn lower(&self, sources: &Sources, is_open: bool) -> Result<ir::Program, Failure> {
        Ok(atrs::lower(self, sources, is_open))
    }
}
