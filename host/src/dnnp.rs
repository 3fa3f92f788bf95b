//! DNNP, over the runtime's ports, so that every engine reads and prints alike.

use std::cell::RefCell;

use nagare_frontend::dnnp::Program;
use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Run, Status, messages};
use nagare_semantics::dnnp::{self, Chooser, Observer};

pub use crate::ports::{refuse_module, world};
use crate::{Interpret, executable};

impl Interpret for Program {
    fn interpret(&self, sources: &Sources, run: &mut Run) -> Result<(), Failure> {
        interpret(self, sources, run, None)
    }

    fn interpreter(&self) -> &'static str {
        executable::DNNP
    }
}

/// Runs the program as the options say. An `observer` hears of nothing if they are wrong.
pub fn interpret(
    program: &Program,
    sources: &Sources,
    run: &mut Run,
    observer: Option<&RefCell<dyn Observer>>,
) -> Result<(), Failure> {
    let chooser = match &run.options.replay {
        Some(text) => Chooser::Replay(text.parse().map_err(|why| Failure::new(Status::Usage, why))?),
        None => Chooser::Seed(run.options.seed),
    };
    let (mut world, arguments) = world(program, run)?;
    let report = dnnp::run(sources, program, &arguments, chooser, observer, &mut world);
    world.run.counts.extend([("processes", report.processes), ("messages", report.messages)]);
    let mut ending = report.ending.map(drop).map_err(|stop| world.failure(stop, sources));
    // Only the size of the process is measured. A buffer may take twice the room of its values.
    if let Err(failure) = &mut ending
        && let Some(fullest) = report.fullest
        && *failure == world.run.budget.exceeded("the interpreter")
        && report.buffered_bytes >= world.run.budget.limit() / 4
    {
        let message =
            format!("{}: {}", world.run.budget.exceeded("channel buffers").message, fullest.description);
        *failure = Failure::new(Status::Limit, message).at(sources.position(fullest.span));
    }

    let ending = world.finish(report.parameters, ending);
    if let Some(report) = report.partial_deadlock {
        messages::warning(&report);
    }
    ending
}
