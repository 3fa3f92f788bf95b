//! The choices that lead to one outcome.

use std::fmt;
use std::str::FromStr;

/// For each state on the way, the number of the move to make. `1.0*3.2` is 1, 0, 0, 0, 2, and from then on 0.
/// What follows a `+` is repeated for ever.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Replay {
    start: Vec<(usize, usize)>,
    cycle: Vec<(usize, usize)>,
}

fn runs(choices: &[usize]) -> Vec<(usize, usize)> {
    choices.chunk_by(usize::eq).map(|run| (run[0], run.len())).collect()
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
            .flat_map(|&(choice, count)| std::iter::repeat_n(choice, count))
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let run = |&(choice, count): &(usize, usize)| {
            if count == 1 { choice.to_string() } else { format!("{choice}*{count}") }
        };
        let [start, cycle] =
            [&self.start, &self.cycle].map(|runs| runs.iter().map(run).collect::<Vec<_>>().join("."));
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
        let run = |run: &str| {
            let (choice, count) = run.split_once('*').unwrap_or((run, "1"));
            Some((choice.parse().ok()?, count.parse().ok().filter(|&count| count > 0)?))
        };
        let (start, cycle) = text.split_once('+').unwrap_or((text, ""));
        match [start, cycle].map(|part| part.split_terminator('.').map(run).collect()) {
            [Some(start), Some(cycle)] => Ok(Replay { start, cycle }),
            _ => Err(format!("`{text}` is not a replay text that `nagare explore` gave for Flat GHC")),
        }
    }
}
