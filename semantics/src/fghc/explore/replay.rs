//! The choices that lead to one outcome.

use std::fmt;
use std::str::FromStr;

use nagare_manifest::choice::{Run, parse_run, show_runs};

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
    pub(super) fn new(start: &[usize], cycle: &[usize]) -> Replay {
        let mut replay = Replay { start: runs(start), cycle: runs(cycle) };
        replay.start.pop_if(|&mut (choice, _)| choice == 0 && cycle.is_empty());
        replay
    }

    pub(super) fn choices(&self) -> impl Iterator<Item = usize> {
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
