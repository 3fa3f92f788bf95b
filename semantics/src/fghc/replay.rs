//! `--replay`: the choices that lead to one outcome, and a run that makes them.

use std::fmt;
use std::str::FromStr;

use nagare_common::choice::{Run, parse_run, show_runs};
use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use rustc_hash::FxHashSet;

use super::World;
use super::derive::Derivation;
use super::moves::Configuration;
use super::trace::Trace;
use crate::stop::Stop;

/// For each state on the way, the number of the move to make. `1.0*3.2` is 1, 0, 0, 0, 2, and from then on 0.
/// What follows a `+` is repeated for ever.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Replay {
    start: Vec<Run>,
    cycle: Vec<Run>,
}

fn runs(choices: &[usize]) -> Vec<Run> {
    choices.chunk_by(usize::eq).map(|run| (run[0], run.len() as u64)).collect()
}

impl Replay {
    pub fn new(start: &[usize], cycle: &[usize]) -> Replay {
        let mut replay = Replay { start: runs(start), cycle: runs(cycle) };
        if cycle.is_empty() && start.last() == Some(&0) {
            // These go without saying.
            replay.start.pop();
        }
        replay
    }

    fn choices(&self) -> impl Iterator<Item = usize> {
        self.start
            .iter()
            .chain(self.cycle.iter().cycle())
            .flat_map(|&(choice, count)| std::iter::repeat_n(choice, count as usize))
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [start, cycle] = [&self.start, &self.cycle].map(show_runs);
        match (&*start, &*cycle) {
            ("", "") => f.write_str("0"),
            (_, "") => f.write_str(&start),
            _ => write!(f, "{start}+{cycle}"),
        }
    }
}

impl FromStr for Replay {
    type Err = String;

    fn from_str(text: &str) -> Result<Replay, String> {
        let (start, cycle) = text.split_once('+').unwrap_or((text, ""));
        match [start, cycle].map(|part| part.split_terminator('.').map(parse_run).collect()) {
            [Some(start), Some(cycle)] => Ok(Replay { start, cycle }),
            _ => Err(format!("`{text}` is not a replay text that `nagare explore` gave for Flat GHC")),
        }
    }
}

/// Runs `query` with the choices of `replay`, and prints its answer. `false` if they are not this query's.
pub fn replay(
    sources: &Sources,
    program: &Program,
    query: &Query,
    replay: &Replay,
    world: &mut dyn World,
) -> Result<bool, Stop> {
    let mut derivation = Derivation::for_any_schedule(sources, program);
    let shown = derivation.prepare(query);
    if world.traces() {
        derivation.trace = Some(Trace::new(query, &shown));
    }
    let mut current = derivation.start(query, shown, world)?;
    let mut choices = replay.choices();
    loop {
        world.poll()?;
        // The search numbered the moves with the goals in the order of a snapshot.
        let state = current.snapshot();
        current = Configuration::restore(&state);
        let moves = derivation.moves(&mut current)?;
        let choice = choices.next().unwrap_or(0);
        match moves.all.get(choice) {
            Some(&chosen) => current = derivation.follow(&state, chosen, &mut FxHashSet::default(), world)?,
            None if choice > 0 => return Ok(false),
            None => {
                let left = derivation.suspended_goals(current.goals);
                derivation.conclude(query, &current.shown, &left, world)?;
                return Ok(true);
            }
        }
    }
}
