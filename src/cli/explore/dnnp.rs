//! DNNP's outcomes, in the terms that every language's have.

use nagare_analyses::explore::Coverage;
use nagare_analyses::explore::dnnp as explore;
use nagare_frontend::dnnp::Program;
use nagare_frontend::dnnp::program::{Scalar, Value};
use nagare_frontend::source::Sources;
use nagare_manifest::network::Parameter;
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::dnnp::Ending;
use nagare_semantics::stop::Stop;
use serde_json::json;

use super::outcomes::{End, Named, Note, Outcome, Outcomes, SearchOptions};

pub fn outcomes(
    program: &Program,
    sources: &Sources,
    run: &mut Run,
    search: SearchOptions,
) -> Result<Outcomes, Failure> {
    let (mut world, arguments) = nagare_host::dnnp::world(program, run)?;
    let found =
        explore::explore(sources, program, &arguments, search.max_states, &mut world, search.progress);
    let cut_short = match found.coverage {
        Coverage::Complete => None,
        Coverage::PastMaxStates => Some(search.past_limit()),
        Coverage::Stopped => match world.failure(Stop::Host, sources) {
            failure if matches!(failure.status, Status::Limit | Status::Interrupted) => Some(failure),
            // Input that cannot be read fails the whole search.
            bad_input => return Err(bad_input),
        },
    };
    let parameters = program.interface();
    let convert = |outcome: explore::Outcome| Outcome {
        status: match outcome.status {
            explore::Status::Ended(Ending::Done) => End::Done,
            explore::Status::Ended(Ending::Waiting) => End::Waiting,
            explore::Status::Ended(Ending::Deadlock) => End::Deadlock,
            explore::Status::Error => End::Error,
            explore::Status::Diverges => End::Diverges,
        },
        channels: outcome
            .channels
            .iter()
            .map(|(place, values)| channel(&parameters[*place], values))
            .collect(),
        results: outcome.results.iter().map(|&(place, value)| result(&parameters[place], value)).collect(),
        cause: outcome.error.map(|(message, span)| format!("{message} at {}", sources.position(span))),
        replay: outcome.replay.to_string(),
        note: outcome.deadlock.map(note),
    };
    Ok(Outcomes {
        states: found.states,
        cut_short,
        outcomes: found.outcomes.into_iter().map(convert).collect(),
        note: found.deadlock.map(note),
    })
}

fn note(deadlock: explore::PartialDeadlock) -> Note {
    Note { text: deadlock.report, replay: deadlock.replay.to_string() }
}

fn result(parameter: &Parameter, value: Value) -> Named {
    Named { name: parameter.name.clone(), text: value.to_string(), json: to_json(value) }
}

fn channel(parameter: &Parameter, values: &[Value]) -> Named {
    let text = if parameter.scalar == Scalar::Char {
        let characters = values.iter().filter_map(|value| char::from_u32(value.to_bits() as u32));
        format!("{:?}", characters.collect::<String>())
    } else {
        format!("[{}]", values.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
    };
    Named { name: parameter.name.clone(), text, json: values.iter().copied().map(to_json).collect() }
}

/// JSON has no infinity or NaN, so those are strings.
fn to_json(value: Value) -> serde_json::Value {
    match value {
        Value::Integer(integer) => json!(integer),
        Value::Boolean(boolean) => json!(boolean),
        Value::Real(real) if real.is_finite() => json!(real),
        Value::Real(_) => json!(value.to_string()),
        Value::Char(character) => json!(character),
    }
}
