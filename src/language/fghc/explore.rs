//! Flat GHC's outcomes, in the terms that every language's have.

use std::io::Read;

use nagare_analyses::explore::fghc::{self as explore, Coverage, Evidence};
use nagare_frontend::fghc::program::Program;
use nagare_frontend::source::Sources;
use nagare_host::{RunHost, fghc::query};
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::stop::Stop;
use nagare_text::Reader;

use crate::language::Checked;
use crate::outcomes::{End, Named, Outcome, Outcomes, Search};

pub fn outcomes(
    program: &Program,
    sources: &Sources,
    run: &mut Run,
    search: Search,
) -> Result<Outcomes, Failure> {
    run.options.refuse_bindings()?;
    let (query, mut input) = (query(program)?, String::new());
    if program.reads_input(&run.options) {
        let read = Reader::new(&mut run.input, run.options.encoding).read_to_string(&mut input);
        read.map_err(|error| Failure::io(Status::Error, "cannot read standard input", &error))?;
    }
    let mut host = RunHost::new(run, ());
    let found =
        explore::explore((sources, program, query), &input, search.max_states, &mut host, search.progress);
    let cut_short = match found.coverage {
        Coverage::Complete => None,
        Coverage::PastMaxStates => Some(search.past_limit()),
        Coverage::Stopped => Some(host.failure(Stop::Host, sources)),
    };
    let result = |(&var, text): (_, String)| Named {
        name: query.variables[var].name.clone(),
        json: text.as_str().into(),
        text,
    };
    let stdout = |text: String| Named { name: "stdout".into(), text: format!("{text:?}"), json: text.into() };
    let convert = |(outcome, Evidence { cause, replay }): (explore::Outcome, _)| Outcome {
        status: match outcome.status {
            explore::Status::Done => End::Done,
            explore::Status::Deadlock => End::Deadlock,
            explore::Status::Diverges => End::Diverges,
            explore::Status::Error => End::Error,
        },
        channels: Some(outcome.output).filter(|text| !text.is_empty()).map(stdout).into_iter().collect(),
        results: query.shown.iter().zip(outcome.results).map(result).collect(),
        cause: cause.and_then(|cause| match cause {
            Stop::Error { message, span } => Some(format!("{message} at {}", sources.position(span))),
            Stop::Deadlock { report } => Some(report.trim_start_matches("deadlock: ").replace('\n', "\n  ")),
            Stop::Host => None,
        }),
        replay: replay.to_string(),
        note: None,
    };
    Ok(Outcomes {
        states: found.states,
        cut_short,
        outcomes: found.outcomes.into_iter().map(convert).collect(),
        note: None,
    })
}
