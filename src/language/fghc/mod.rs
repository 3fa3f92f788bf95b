//! Flat GHC.

mod explore;
pub mod world;

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_ir as ir;
use nagare_rt::{Failure, Options, Run, Status};
use nagare_semantics::fghc::{self, Counts};

use super::{Checked, Files, Loaded};
use crate::outcomes::{Outcomes, Search};
use world::RunWorld;

pub fn load(sources: &mut Sources, files: &Files, diagnostics: &mut Vec<Diagnostic>) -> Loaded {
    let program = nagare_frontend::fghc::load(sources, &files.paths, files.eval, diagnostics);
    Ok(program.map(|program| Box::new(program) as _))
}

/// A module without `main` passes the checks, but there is nothing to run.
pub fn query(program: &Program) -> Result<&Query, Failure> {
    let message = "there is no `main` to run; define it in the module `main`, or give a goal with --eval";
    program.query.as_ref().ok_or_else(|| Failure::new(Status::Usage, message))
}

impl Checked for Program {
    fn explain(&self) -> String {
        nagare_frontend::fghc::explain(self)
    }

    fn lower(&self, sources: &Sources) -> Result<ir::Program, Failure> {
        Ok(nagare_frontend::fghc::lower(self, query(self)?, sources))
    }

    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure> {
        run.options.refuse_bindings()?;
        let (mut world, mut counts) = (RunWorld::new(run), Counts::default());
        let Some(text) = &world.host.run.options.replay else {
            let ending = fghc::run(sources, self, query(self)?, &mut world, &mut counts);
            let Counts { reductions, suspensions } = counts;
            world.host.run.counts.extend([("reductions", reductions), ("suspensions", suspensions)]);
            return ending.map_err(|stop| world.host.failure(stop, sources));
        };
        let replay = text.parse().map_err(|why| Failure::new(Status::Usage, why))?;
        match fghc::explore::replay((sources, self, query(self)?), &replay, &mut world) {
            Ok(true) => Ok(()),
            Ok(false) => Err(Failure::new(Status::Usage, "the replay text is for another program or goal")),
            Err(stop) => Err(world.host.failure(stop, sources)),
        }
    }

    fn explore(&self, sources: &Sources, run: &mut Run, search: Search) -> Result<Outcomes, Failure> {
        explore::outcomes(self, sources, run, search)
    }

    fn reads_input(&self, _: &Options) -> bool {
        self.atoms.values().any(|name| name == "stdin")
    }

    fn clauses(&self) -> Option<&Program> {
        Some(self)
    }
}
