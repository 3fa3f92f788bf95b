//! `nagare history` and `nagare equiv`.

use std::path::PathBuf;

use clap::ValueHint;
use nagare_analyses::history::{self, Bounded, Head, Truth, Unfinished, Universe};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::Query;
use nagare_frontend::source::{Encoding, Sources};
use nagare_host::{RunHost, fghc};
use nagare_rt::{Failure, Options, Status, messages, process};
use nagare_semantics::stop::Stop;

use super::source::{Modules, Source, SourceEncoding, WRONG_SOURCE};
use super::{Exit, print, usage};
use crate::language::Language;

const SAMPLED: &str = "where a guard accepts endlessly many inputs, only a sample was tried";

/// Lists the I/O histories of a Flat GHC goal: what it does, given what input
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare history buffers.ghc --eval 'merge(X, Y, Z)' --depth 2
  nagare history buffers.ghc --eval 'eager(X, Y)' --dot | dot -Tsvg
  nagare history buffers.ghc --eval 'merge([a], Y, [b])' --holds")]
pub struct History {
    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    more: Modules,

    /// Draws the partial order of each history, for Graphviz
    #[arg(long)]
    dot: bool,

    /// Says whether the goal is true in the greatest model: `true`, `false` or `unknown`
    #[arg(long, conflicts_with = "dot")]
    holds: bool,

    #[command(flatten)]
    bounds: Bounds,
}

/// Says whether two Flat GHC goals have the same I/O histories
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare equiv buffers.ghc 'eager(X, Y)' 'delayed(X, Y)'

Exits 0 whether they are `equivalent` or `different`.")]
pub struct Equiv {
    /// The program: a .ghc or .kl1 file
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,

    #[arg(value_name = "GOAL1")]
    first: String,

    #[arg(value_name = "GOAL2")]
    second: String,

    #[command(flatten)]
    more: Modules,

    /// The language, whatever the file's extension says
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    lang: Option<Language>,

    #[command(flatten)]
    bounds: Bounds,
}

#[derive(clap::Args)]
struct Bounds {
    /// Follows calls this many levels deep [default: as deep as is quick]
    #[arg(long, value_name = "N")]
    depth: Option<usize>,

    #[command(flatten)]
    text: SourceEncoding,
}

struct Answer {
    /// For standard output.
    text: String,
    /// On its bounds, for standard error.
    notes: Vec<String>,
}

impl Answer {
    fn plain(text: String) -> Answer {
        Answer { text, notes: Vec::new() }
    }
}

enum NoAnswer {
    WrongCall(Failure),
    Unfinished(Unfinished),
}

impl From<Unfinished> for NoAnswer {
    fn from(why: Unfinished) -> NoAnswer {
        NoAnswer::Unfinished(why)
    }
}

/// Loads the program beside `goals`, and prints what `job` makes of them.
fn answer(
    source: &Source,
    goals: &[(&str, &str)],
    encoding: Option<Encoding>,
    job: impl for<'p> FnOnce(&mut Universe<'p>, &Sources, &[&'p Query]) -> Result<Answer, NoAnswer> + Send,
) -> Result<(), Exit> {
    let Answer { text, notes } = source.with_goals(goals, encoding, |sources, program, queries| {
        let queries = if queries.is_empty() { vec![fghc::query(program)?] } else { queries.iter().collect() };
        let mut found = None;
        process::run(Options::default(), None, |run| {
            let mut host = RunHost::new(run, ());
            let result = job(&mut Universe::new(program, &queries, &mut host), sources, &queries);
            found = Some(result.map_err(|why| exit_for(why, &mut host, sources)));
            Ok(())
        })?;
        found.expect("the job has run")
    })?;
    print(text)?;
    for note in &notes {
        messages::note(note);
    }
    Ok(())
}

fn exit_for(why: NoAnswer, host: &mut RunHost, sources: &Sources) -> Exit {
    match why {
        NoAnswer::WrongCall(failure) => failure.into(),
        NoAnswer::Unfinished(Unfinished::Unsupported(message, span)) => {
            crate::cli::messages::show_diagnostics(sources, &[Diagnostic::error(span, message)]);
            Exit::Told(WRONG_SOURCE)
        }
        NoAnswer::Unfinished(Unfinished::Limit(message)) => {
            Failure::new(Status::Limit, message + "; lower --depth").into()
        }
        NoAnswer::Unfinished(Unfinished::Stopped | Unfinished::OutOfSteps) => {
            host.failure(Stop::Host, sources).into()
        }
    }
}

pub fn history(History { source, more, dot, holds, bounds }: History) -> Result<(), Exit> {
    let source = Source { modules: more.modules, ..source };
    answer(&source, &[], bounds.text.encoding, |universe, sources, queries| {
        if holds {
            let word = match history::holds(universe, queries[0], bounds.depth)? {
                Truth::True => "true\n",
                Truth::False => "false\n",
                Truth::Unknown => "unknown\n",
            };
            return Ok(Answer::plain(word.into()));
        }
        let head = Head::new(sources, queries[0]);
        let Bounded { answer: mut streams, depth } = history::histories(universe, &head, bounds.depth)?;
        // Starts that differ only in where they were cut look alike.
        streams.dedup_by(|a, b| a.elements == b.elements && a.is_complete() == b.is_complete());
        let mut notes = Vec::new();
        if let Some(depth) = depth {
            notes.push(format!("bounded at depth {depth}: a history with `...` goes on, or fails later"));
        }
        if universe.sampled {
            notes.push(format!("bounded: {SAMPLED}"));
        }
        if streams.is_empty() {
            notes.push("there is no history: every run fails or deadlocks".into());
        }
        let text = if dot {
            head.drawing(universe, &streams)
        } else {
            streams.iter().map(|it| head.line(universe, it) + "\n").collect()
        };
        Ok(Answer { text, notes })
    })
}

pub fn equiv(Equiv { file, first, second, more, lang, bounds }: Equiv) -> Result<(), Exit> {
    let source = Source { file, lang, modules: more.modules, ..Source::default() };
    let goals = [("GOAL1", first.as_str()), ("GOAL2", second.as_str())];
    answer(&source, &goals, bounds.text.encoding, |universe, sources, queries| {
        let first = Head::new(sources, queries[0]);
        let mut second = Head::new(sources, queries[1]);
        if !second.align(&first) {
            let message =
                "the goals must have equally many variables; a name that starts with `_` does not count";
            return Err(NoAnswer::WrongCall(usage(message)));
        }
        let heads = [first, second];
        let Bounded { answer, depth } = history::difference(universe, &heads, bounds.depth)?;
        if let Some((side, stream)) = answer {
            let ordinal = ["first", "second"][side];
            let line = heads[side].line(universe, &stream);
            return Ok(Answer::plain(format!("different\nonly the {ordinal} goal has\n{line}\n")));
        }
        let depth = depth.map_or("at every depth".into(), |depth| format!("to depth {depth}"));
        let sample = if universe.sampled { ", on a sample of inputs" } else { "" };
        Ok(Answer::plain(format!("equivalent {depth}{sample}\n")))
    })
}
