//! `nagare history` and `nagare equiv`.

use std::path::PathBuf;

use clap::ValueHint;
use nagare_analyses::history::{self, Bounded, Head, Truth, Unfinished, Universe};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::Query;
use nagare_frontend::source::{Encoding, Sources};
use nagare_host::{RunHost, fghc};
use nagare_rt::{Options, Status, messages, process};
use nagare_semantics::stop::Stop;

use super::source::{Modules, Source, SourceEncoding, WRONG_SOURCE};
use super::{Exit, MessageFormat, print, usage};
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

/// What goes to standard output, and a note on its bounds for standard error.
type Answer = (String, Vec<String>);

/// Loads the program beside `goals`, and prints what `job` makes of them.
fn answer(
    source: &Source,
    goals: &[(&str, &str)],
    encoding: Option<Encoding>,
    format: MessageFormat,
    job: impl for<'p> FnOnce(
        &mut Universe<'p>,
        &Sources,
        &[&'p Query],
    ) -> Result<Result<Answer, Exit>, Unfinished>
    + Send,
) -> Result<(), Exit> {
    let (text, notes) = source.with_goals(goals, encoding, format, |sources, program, queries| {
        let queries = if queries.is_empty() { vec![fghc::query(program)?] } else { queries.iter().collect() };
        let mut found = None;
        process::run(Options::default(), None, |run| {
            let mut host = RunHost::new(run, ());
            let result = job(&mut Universe::new(program, &queries, &mut host), sources, &queries);
            found = Some(match result {
                Ok(answer) => answer,
                Err(Unfinished::Unsupported(message, span)) => {
                    format.diagnostics(sources, &[Diagnostic::error(span, message)]);
                    Err(Exit::Told(WRONG_SOURCE))
                }
                Err(Unfinished::Limit(message)) => {
                    Err(nagare_rt::Failure::new(Status::Limit, message + "; lower --depth").into())
                }
                Err(Unfinished::Stopped | Unfinished::OutOfSteps) => {
                    Err(host.failure(Stop::Host, sources).into())
                }
            });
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

pub fn history(
    History { source, more, dot, holds, bounds }: History,
    format: MessageFormat,
) -> Result<(), Exit> {
    let source = Source { modules: more.modules, ..source };
    answer(&source, &[], bounds.text.encoding, format, |universe, sources, queries| {
        if holds {
            let word = match history::holds(universe, queries[0], bounds.depth)? {
                Truth::True => "true\n",
                Truth::False => "false\n",
                Truth::Unknown => "unknown\n",
            };
            return Ok(Ok((word.into(), Vec::new())));
        }
        let head = Head::new(sources, queries[0]);
        let Bounded { answer: mut streams, depth } = history::histories(universe, &head, bounds.depth)?;
        // Starts that differ only in where they were cut look alike.
        streams.dedup_by(|a, b| a.elements == b.elements && a.is_complete() == b.is_complete());
        let notes = [
            depth.map(|depth| {
                format!("bounded at depth {depth}: a history with `...` goes on, or fails later")
            }),
            universe.sampled.then(|| format!("bounded: {SAMPLED}")),
            streams.is_empty().then(|| "there is no history: every run fails or deadlocks".into()),
        ];
        let text = if dot {
            head.drawing(universe, &streams)
        } else {
            streams.iter().map(|it| head.line(universe, it) + "\n").collect()
        };
        Ok(Ok((text, notes.into_iter().flatten().collect())))
    })
}

pub fn equiv(
    Equiv { file, first, second, more, lang, bounds }: Equiv,
    format: MessageFormat,
) -> Result<(), Exit> {
    let source = Source { file, lang, modules: more.modules, ..Source::default() };
    answer(
        &source,
        &[("GOAL1", &first), ("GOAL2", &second)],
        bounds.text.encoding,
        format,
        |universe, sources, queries| {
            let [first, mut second] = [0, 1].map(|side| Head::new(sources, queries[side]));
            if !second.align(&first) {
                return Ok(Err(usage(
                    "the goals must have equally many variables; a name that starts with `_` does not count",
                )
                .into()));
            }
            let heads = [first, second];
            let Bounded { answer, depth } = history::difference(universe, &heads, bounds.depth)?;
            let text = match (answer, depth) {
                (Some((side, stream)), _) => {
                    format!(
                        "different\nonly the {} goal has\n{}\n",
                        ["first", "second"][side],
                        heads[side].line(universe, &stream)
                    )
                }
                (None, depth) => {
                    let depth = depth.map_or("at every depth".into(), |depth| format!("to depth {depth}"));
                    format!(
                        "equivalent {depth}{}\n",
                        if universe.sampled { ", on a sample of inputs" } else { "" }
                    )
                }
            };
            Ok(Ok((text, Vec::new())))
        },
    )
}
