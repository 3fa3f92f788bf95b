//! Flat GHC, with the standard streams for klicio.

use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Feed, Run, Status, process};
use nagare_semantics::fghc::{self, Counts, World};
use nagare_semantics::stop::Stop;
use nagare_text::kl1::Input;

use crate::{Interpret, RunHost, executable};

impl Interpret for Program {
    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure> {
        run.options.refuse_bindings()?;
        let query = query(self)?;
        let mut world = world(run);
        let Some(text) = &world.run.options.replay else {
            let mut counts = Counts::default();
            let ending = fghc::run(sources, self, query, &mut world, &mut counts);
            world.run.counts.extend([("reductions", counts.reductions), ("suspensions", counts.suspensions)]);
            return ending.map_err(|stop| world.failure(stop, sources));
        };
        let replay = text.parse().map_err(|why| Failure::new(Status::Usage, why))?;
        match fghc::replay(sources, self, query, &replay, &mut world) {
            Ok(true) => Ok(()),
            Ok(false) => Err(Failure::new(Status::Usage, "the replay text is for another program or goal")),
            Err(stop) => Err(world.failure(stop, sources)),
        }
    }

    fn interpreter(&self) -> &'static str {
        executable::FGHC
    }
}

/// A module without `main` passes the checks, but there is nothing to run.
pub fn query(program: &Program) -> Result<&Query, Failure> {
    let message = "there is no `main` to run; define it in the module `main`, or give a goal with --eval";
    program.query.as_ref().ok_or_else(|| Failure::new(Status::Usage, message))
}

/// Takes over the run's standard input.
pub fn world(run: &mut Run) -> RunHost<'_, Input> {
    let input = Input::new(Feed::new(run));
    RunHost::new(run, input)
}

impl World for RunHost<'_, Input> {
    fn print_error(&mut self, text: &str) -> Result<(), Stop> {
        self.flush()?;
        process::tell(text);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Stop> {
        self.run.output.flush().map_err(|failure| self.stop(failure))
    }

    fn input(&mut self) -> &mut Input {
        &mut self.ports
    }
}
