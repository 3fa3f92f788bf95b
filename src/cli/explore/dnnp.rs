//! DNNP's outcomes, in the terms that every language's have.

use nagare_analyses::explore::Coverage;
use nagare_analyses::explore::dnnp as explore;
use nagare_common::values;
use nagare_frontend::dnnp::Program;
use nagare_frontend::dnnp::program::{Data, Value};
use nagare_frontend::source::Sources;
use nagare_manifest::data::text_of;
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
        results: outcome.results.iter().map(|(place, value)| result(&parameters[*place], value)).collect(),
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

fn result(Parameter { name, data, .. }: &Parameter, message: &[u8]) -> Named {
    Named { name: name.clone(), text: values::show(data, message), json: to_json(data, message) }
}

fn channel(Parameter { name, data, .. }: &Parameter, messages: &[u8]) -> Named {
    Named { name: name.clone(), text: values::show_stream(data, messages), json: list(data, messages) }
}

fn list(data: &Data, messages: &[u8]) -> serde_json::Value {
    values::messages(data, messages).map(|message| to_json(data, message)).collect()
}

/// A string that is not UTF-8 is the list of its bytes.
fn to_json(data: &Data, message: &[u8]) -> serde_json::Value {
    match data {
        Data::Scalar(scalar) => scalar_to_json(Value::from_bits(*scalar, scalar.load(message))),
        Data::String => {
            str::from_utf8(text_of(message)).map_or_else(|_| json!(text_of(message)), |text| json!(text))
        }
        Data::Array(element, _) => list(element, &message[..data.size() as usize]),
        Data::Record(record) => {
            let fields = record.fields.iter();
            fields
                .map(|field| (field.name.clone(), to_json(&field.data, &message[field.offset as usize..])))
                .collect()
        }
    }
}

/// JSON has no infinity or NaN, so those are strings.
fn scalar_to_json(value: Value) -> serde_json::Value {
    match value {
        Value::Integer(integer) => json!(integer),
        Value::Boolean(boolean) => json!(boolean),
        Value::Real(real) if real.is_finite() => json!(real),
        Value::Real(_) => json!(value.to_string()),
        Value::Char(character) => json!(character),
    }
}
