//! How `[]` chooses, defined once so that a seed or a replay text means the same in every engine.
//!
//! Each `//` branch has a [`Generator`] of its own, so scheduling cannot change what it draws. A
//! [`Replay`] overrides the draws. It knows a branch by the state in which its generator starts under
//! seed 0: `0:1.0*3,e220a8397b1dcdaf:2` has the main block take alternatives 1, 0, 0, 0, and the first
//! branch that the main block starts take alternative 2.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::str::FromStr;

/// SplitMix64. The main block starts with the seed as its state, and a call uses its caller's generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Generator(pub u64);

impl Generator {
    pub fn draw(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    }

    /// The generator of the next branch of a `//`.
    pub fn split(&mut self) -> Generator {
        Generator(self.draw())
    }

    pub fn choose(&mut self, alternatives: usize) -> usize {
        (self.draw() % alternatives as u64) as usize
    }
}

/// The alternatives that each branch has yet to take.
///
/// A replayed run has seed 0 and still draws at every `[]`, so that later branches get the same keys.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Replay {
    /// Runs of one alternative, with their lengths, none of them 0.
    branches: BTreeMap<u64, VecDeque<Run>>,
}

impl Replay {
    /// Appends `times` choices, at least one, of the branch whose generator started as `key`.
    pub fn push(&mut self, key: u64, alternative: usize, times: u64) {
        let runs = self.branches.entry(key).or_default();
        match runs.back_mut() {
            Some((last, count)) if *last == alternative => *count += times,
            _ => runs.push_back((alternative, times)),
        }
    }

    /// Removes that branch's next choice. With none left, the draw decides.
    pub fn take(&mut self, key: u64) -> Option<usize> {
        let runs = self.branches.get_mut(&key)?;
        let (alternative, count) = runs.front_mut()?;
        let alternative = *alternative;
        *count -= 1;
        if *count == 0 {
            runs.pop_front();
        }
        Some(alternative)
    }

    /// The message for a listed alternative that the `[]` at hand does not have.
    pub fn mismatch(alternative: usize, alternatives: usize) -> String {
        let last = alternatives - 1;
        format!("the replay text takes alternative {alternative}, but this `[]` has only 0..{last}")
    }
}

/// A choice, and how many times in a row it is made. The replay texts of every language consist of these.
pub type Run = (usize, u64);

/// As in `1.0*3`.
pub fn show_runs<'a>(runs: impl IntoIterator<Item = &'a Run>) -> String {
    let show =
        |&(choice, count): &Run| if count == 1 { choice.to_string() } else { format!("{choice}*{count}") };
    runs.into_iter().map(show).collect::<Vec<_>>().join(".")
}

pub fn parse_run(text: &str) -> Option<Run> {
    let (choice, count) = text.split_once('*').unwrap_or((text, "1"));
    Some((choice.parse().ok()?, count.parse().ok().filter(|&count| count > 0)?))
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries: Vec<_> = (self.branches.iter().filter(|(_, runs)| !runs.is_empty()))
            .map(|(key, runs)| format!("{key:x}:{}", show_runs(runs)))
            .collect();
        if entries.is_empty() { f.write_str("-") } else { f.write_str(&entries.join(",")) }
    }
}

impl FromStr for Replay {
    type Err = String;

    fn from_str(text: &str) -> Result<Replay, String> {
        let mut replay = Replay::default();
        for entry in text.split(',').filter(|_| text != "-") {
            let parsed = entry.split_once(':').and_then(|(key, runs)| {
                Some((
                    u64::from_str_radix(key, 16).ok()?,
                    runs.split('.').map(parse_run).collect::<Option<_>>()?,
                ))
            });
            if parsed.is_none_or(|(key, runs)| replay.branches.insert(key, runs).is_some()) {
                return Err(format!(
                    "`{entry}` is not part of a replay text; copy one from `nagare explore`"
                ));
            }
        }
        Ok(replay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_is_splitmix64() {
        let mut generator = Generator(0);
        assert_eq!([generator.draw(), generator.draw()], [0xE220_A839_7B1D_CDAF, 0x6E78_9E6A_A1B9_65F4]);
    }

    #[test]
    fn a_replay_text_reads_back() {
        for text in ["-", "0:1.0*3,e220a8397b1dcdaf:2"] {
            assert_eq!(text.parse::<Replay>().unwrap().to_string(), text);
        }
        let mut replay: Replay = "a:1.0*2".parse().unwrap();
        assert_eq!([(); 4].map(|()| replay.take(10)), [Some(1), Some(0), Some(0), None]);
    }

    #[test]
    fn a_malformed_replay_text_is_refused() {
        for text in ["", "0", "0:", "g:1", "0:1*0", "0:1,0:1", "0:1,", "0:-1"] {
            assert!(text.parse::<Replay>().is_err(), "{text}");
        }
    }
}
