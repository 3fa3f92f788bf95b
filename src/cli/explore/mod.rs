//! `nagare explore`.

mod dnnp;
mod fghc;
mod outcomes;

use indicatif::{HumanCount, ProgressBar};
use nagare_rt::{Failure, Options, Run, process, signals};
use outcomes::{Outcomes, SearchOptions};

use super::source::{Source, allow_modules};
use super::{Exit, print, usage};
use crate::pipeline::CheckedProgram;

/// The progress line is redrawn at most once in this many states.
const PROGRESS_PERIOD: usize = 2048;

/// Lists every outcome of a nondeterministic program
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare explore buffers.ghc --eval 'eager_loop(Out)'
  nagare explore lossy-link.dnnp checked=true --json

`nagare run` reproduces an outcome, given the --replay text that is listed with it.

Exits 0 if the search is complete and every outcome is `done` or `waiting`. Otherwise the code is the
lowest that applies: 3 for an error, 4 for a deadlock or divergence, 5 for an incomplete search.")]
#[command(mut_args = hide_if_for_one_run)]
#[command(mut_arg("arguments", allow_modules))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// Writes the outcomes as JSON
    #[arg(long)]
    json: bool,

    /// Stops after this many states, and says that the answer is incomplete
    #[arg(long, value_name = "N", default_value = "1000000")]
    max_states: usize,

    #[command(flatten)]
    options: Options,
}

fn hide_if_for_one_run(option: clap::Arg) -> clap::Arg {
    match option.get_id().as_str() {
        "outputs" | "replay" | "trace" | "seed" | "threads" => option.hide(true),
        _ => option,
    }
}

pub fn main(Arguments { mut source, json, max_states, mut options }: Arguments) -> Result<(), Exit> {
    source.take_modules(&mut options);
    if options.trace || options.replay.is_some() || !options.outputs.is_empty() {
        return Err(usage("--trace, --replay and --output follow one run; give them to `nagare run`").into());
    }
    let mut found = source.with_program(options.encoding, |unit| {
        // It draws only on a terminal.
        let bar = ProgressBar::new_spinner();
        let mut shown = 0;
        let mut progress = |states: usize, outcomes: usize| {
            // Until now, Ctrl-C could find it waiting for input, with nothing to show.
            signals::allow_report_after_interrupt();
            if states >= shown + PROGRESS_PERIOD {
                shown = states;
                bar.set_message(format!("{} states, {outcomes} outcomes", HumanCount(states as u64)));
                bar.tick();
            }
        };
        let mut found = None;
        process::run(options, None, |run| {
            let outcomes = explore(unit, run, SearchOptions { max_states, progress: &mut progress });
            bar.finish_and_clear();
            let outcomes = outcomes?;
            run.counts.push(("states", outcomes.states as u64));
            found = Some(outcomes);
            Ok(())
        })?;
        Ok(found.expect("a search that does not fail has outcomes"))
    })?;
    found.outcomes.sort_by_key(|outcome| outcome.status);
    print(if json { found.to_json() } else { found.to_string() })?;
    if let Some(failure) = &found.cut_short {
        nagare_rt::messages::failure(failure);
    }
    match found.status() {
        Some(status) => Err(Exit::Told(status as u8)),
        None => Ok(()),
    }
}

fn explore(unit: CheckedProgram, run: &mut Run, search: SearchOptions) -> Result<Outcomes, Failure> {
    if let Some(program) = unit.checked.network() {
        dnnp::outcomes(program, unit.sources, run, search)
    } else if let Some(program) = unit.checked.clauses() {
        fghc::outcomes(program, unit.sources, run, search)
    } else {
        Err(usage("programs in this language have one outcome, which `nagare run` gives"))
    }
}
