//! Well-moded Flat GHC in the polyadic π-calculus, after Hirata, and a reducer that runs it.
//!
//! Terms, variables and goals all become processes. A term answers one question: it is sent a name for each
//! sort, and sends its arguments on the name of its own. A variable asks that question once on its writing
//! end `w`, and then repeats the answer to all who ask on its reading end `r`:
//!
//! ```text
//! cons[t, x, y] = t?[s].s.cons![x, y]
//! var[w, r]     = (ν s)(w![s] | (s.cons?[x, y].*r?[t].t.cons![x, y] + s.nil?[].*r?[t].t.nil![]))
//! ```
//!
//! The modes say which end each occurrence of a variable gets. A guard asks questions, and commits by taking
//! the one token that its goal offers.

mod calculus;
mod channels;
mod guard;
mod library;
mod print;
mod reduce;
mod scope;
#[cfg(test)]
mod tests;
mod translate;

use std::fmt::Write;

pub use calculus::Translation;
use channels::{Channels, Value};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_text::kl1::Writer;
use nagare_text::kl1::report::LISTED;
use reduce::Reducer;

use crate::modes;
use nagare_semantics::fghc::{World, print_answer};
use nagare_semantics::stop::Stop;

/// The definition that a run starts. Its parameters are the reading ends of the answer's variables.
const QUERY: &str = "query";

/// The error names a built-in that has no process, or says why the program has no modes that suit the translation.
pub fn translate(program: &Program) -> Result<Translation, Diagnostic> {
    program.refuse_builtins("pi", |builtin| library::fixed(builtin.name()).is_some())?;
    Ok(translate::translate(program, &modes::analyse(program)?.writers()?))
}

/// Runs the translation of the program that `query` belongs to, and prints the answer.
pub fn run(
    sources: &Sources,
    translation: &Translation,
    query: &Query,
    world: &mut dyn World,
    communications: &mut u64,
) -> Result<(), Stop> {
    let mut reducer = Reducer::new(translation, query.span);
    reducer.observed = query.shown.iter().map(|_| reducer.channels.fresh()).collect();
    reducer.start(QUERY, &Vec::from_iter(reducer.observed.iter().copied().map(Value::Name)));
    let ending = reducer.run(world);
    *communications = reducer.communications;
    ending?;

    let channels = &reducer.channels;
    if let Some(report) = deadlock(channels, sources) {
        return Err(Stop::Deadlock { report });
    }
    print_answer(channels, query, reducer.observed.iter().map(|&name| channels.resolve(name)), world)
}

/// A goal that all clauses reject looks like one that waits: nobody takes its token.
fn deadlock(channels: &Channels, sources: &Sources) -> Option<String> {
    let goals = channels.suspended();
    let mut writer = Writer::new(channels);
    let mut report = match goals.len() {
        0 => return None,
        1 => "deadlock: 1 goal is suspended or has failed".to_owned(),
        count => format!("deadlock: {count} goals are suspended or have failed"),
    };
    for frame in goals.iter().take(LISTED) {
        let goal = frame.definition.goal.as_ref().expect("only a goal has a token");
        let arguments: Vec<_> =
            (0..frame.definition.parameters).map(|slot| channels.resolve(frame.name(slot))).collect();
        let place = goal.span.map(|span| format!(", at {}", sources.position(span))).unwrap_or_default();
        let _ = write!(report, "\n  {}{place}", writer.goal(&goal.name, &arguments));
    }
    if goals.len() > LISTED {
        let _ = write!(report, "\n  and {} more", goals.len() - LISTED);
    }
    Some(report)
}
