//! Flat GHC's outcomes, in the terms that every language's have.

use std::io::Read;

use nagare_analyses::explore::Coverage;
use nagare_analyses::explore::fghc::{self as explore, Evidence};
use nagare_frontend::fghc::program::Program;
use nagare_frontend::source::Sources;
use nagare_host::{RunHost, fghc::query};
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::stop::Stop;
use nagare_text::Reader;

use super::outcomes::{End, Named, Outcome, Outcomes, SearchOptions};
use crate::language::Checked;

pub fn outcomes(
    program: &Program,
    sources: &Sources,
    run: &mut Run,
    search: SearchOptions,
) -> Result<Outcomes, Failure> {
    run.options.refuse_bindings()?;
    let query = query(program)?;
    // Every schedule must see the same input, so all of it is read first.
    let mut input = String::new();
    if program.reads_input(&run.options) {
        let read = Reader::new(&mut run.input, run.options.encoding).read_to_string(&mut input);
        read.map_err(|error| Failure::io(Status::Error, "cannot read standard input", &error))?;
    }
    let mut host = RunHost::new(run, ());
    let found =
        explore::explore(sources, program, query, &input, search.max_states, &mut host, search.progress);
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
    let convert = |(outcome, Evidence { cause, replay }): (explore::Outcome, _)| Outcome {
        status: match outcome.status {
            explore::Status::Done => End::Done,
            explore::Status::Deadlock => End::Deadlock,
            explore::Status::Diverges => End::Diverges,
            explore::Status::Error => End::Error,
        },
        channels: channels(outcome.output),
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

/// Standard output is the only channel, and is listed only if something was written.
fn channels(output: String) -> Vec<Named> {
    if output.is_empty() {
        return Vec::new();
    }
    vec![Named { name: "stdout".into(), text: format!("{output:?}"), json: output.into() }]
}
