//! The choices that lead to one outcome.

use std::fmt;
use std::str::FromStr;

use nagare_frontend::fghc::program::{Program, Query};
use nagare_frontend::source::Sources;
use nagare_manifest::choice::{Run, parse_run, show_runs};
use rustc_hash::FxHashSet;

use super::World;
use super::derive::Derivation;
use super::snapshot::Snapshot;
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
        replay.start.pop_if(|&mut (choice, _)| choice == 0 && cycle.is_empty());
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
    (sources, program, query): (&Sources, &Program, &Query),
    replay: &Replay,
    world: &mut dyn World,
) -> Result<bool, Stop> {
    let (mut derivation, mut choices) = (Derivation::for_any_schedule(sources, program), replay.choices());
    let shown = derivation.prepare(query);
    derivation.trace = world.traces().then(|| Trace::new(query, &shown));
    let mut live = derivation.start(query, shown, world)?;
    loop {
        world.poll()?;
        let state = Snapshot::new(&live.shown, &live.goals, |_| false);
        (live.shown, live.goals) = state.restore();
        let (moves, choice) = (derivation.moves(&mut live)?, choices.next().unwrap_or(0));
        match moves.all.get(choice) {
            Some(&chosen) => live = derivation.follow(&state, chosen, &mut FxHashSet::default(), world)?,
            None if choice > 0 => return Ok(false),
            None => {
                let left = derivation.left(live.goals);
                return derivation.conclude(query, &live.shown, &left, world).map(|()| true);
            }
        }
    }
}
