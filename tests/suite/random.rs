//! Checks a property on seeded random programs, and shrinks one that fails before reporting it.
//!
//! What shrinks is not the text but the record of the generator's choices, so each smaller case is a program that
//! the generator could have written. QuickCheck proposes the smaller records.
//!
//! `NAGARE_SEEDS` is a count, or a range such as `100..5000`, to try in place of each test's usual seeds.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::thread;

use quickcheck::{Arbitrary, Gen};

use crate::generate::{Choices, Part};

/// How often the property may run while one case shrinks. A time limit would not give the same report twice.
const MAX_TRIALS: usize = 2000;

/// Runs `property`, which panics if it is false, on the case that `generate` gives for each seed.
/// Both also get the seed, for settings that stay as they are while the case shrinks.
///
/// Gives what the property found in each case, so that a test can demand that its cases are varied enough.
#[track_caller]
pub fn check<Case: Display, Found>(
    usual_seeds: u64,
    generate: impl Fn(&Choices, u64) -> Case,
    property: impl Fn(&Case, u64) -> Found,
) -> Vec<Found> {
    let mut found = Vec::new();
    for seed in seeds(usual_seeds) {
        match try_seed(seed, |choices| generate(choices, seed), |case| property(case, seed)) {
            Ok(one) => found.push(one),
            Err(failure) => panic!("{}", failure.report(thread::current().name().unwrap_or_default())),
        }
    }
    found
}

/// Whether there are at least the usual number of seeds. Fewer, as in the rerun of one, prove nothing about variety.
pub fn has_all(usual_seeds: u64) -> bool {
    seeds(usual_seeds).count() as u64 >= usual_seeds
}

fn seeds(usual: u64) -> Range<u64> {
    let Ok(setting) = std::env::var("NAGARE_SEEDS") else { return 0..usual };
    let (from, to) = setting.split_once("..").unwrap_or(("0", &setting));
    let number = |text: &str| text.parse().expect("NAGARE_SEEDS is a count or a range");
    number(from)..number(to)
}

/// A case on which the property panics.
struct Counterexample {
    record: Part,
    text: String,
    message: String,
}

struct Failure {
    seed: u64,
    original_bytes: usize,
    shrunk: Counterexample,
}

impl Failure {
    fn report(&self, test: &str) -> String {
        let Failure { seed, original_bytes, shrunk: Counterexample { text, message, .. } } = self;
        format!(
            "seed {seed} fails. Its case has shrunk from {original_bytes} bytes to this:\n\n{}\n\n{message}\n\n\
             To run it again: NAGARE_SEEDS={seed}..{} cargo test --workspace --test suite -- --exact {test}",
            text.trim_end(),
            seed + 1,
        )
    }
}

fn try_seed<Case: Display, Found>(
    seed: u64,
    generate: impl Fn(&Choices) -> Case,
    property: impl Fn(&Case) -> Found,
) -> Result<Found, Box<Failure>> {
    let choices = Choices::seeded(seed);
    let case = generate(&choices);
    catch(|| property(&case)).map_err(|message| {
        let original = Counterexample { record: choices.into_record(), text: case.to_string(), message };
        let original_bytes = original.text.len();
        Box::new(Failure { seed, original_bytes, shrunk: shrink(original, generate, property) })
    })
}

/// The result of `job`, or the message of its panic.
fn catch<T>(job: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(job)).map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap_or(&"a panic without a message").to_string(),
    })
}

/// Takes any smaller record whose case is no longer and still fails, until there is none.
fn shrink<Case: Display, Found>(
    mut best: Counterexample,
    generate: impl Fn(&Choices) -> Case,
    property: impl Fn(&Case) -> Found,
) -> Counterexample {
    // Many records give the same text. Each text is tried once, and has a message here if it fails.
    let mut tried = HashMap::from([(best.text.clone(), Some(best.message.clone()))]);
    // The candidates before one that succeeds are likely to be refused again, so they wait for the next sweep.
    let mut refused = 0;
    'sweep: loop {
        let best_weight = weight(&best.record);
        for (at, candidate) in best.record.shrink().enumerate().skip(refused) {
            if tried.len() > MAX_TRIALS {
                return best;
            }
            if weight(&candidate) >= best_weight {
                continue;
            }
            let choices = Choices::replaying(candidate);
            let case = generate(&choices);
            let text = case.to_string();
            if text.len() > best.text.len() {
                continue;
            }
            if let Some(message) =
                tried.entry(text.clone()).or_insert_with(|| catch(|| property(&case)).err())
            {
                best = Counterexample { record: choices.into_record(), text, message: message.clone() };
                refused = at;
                continue 'sweep;
            }
        }
        if refused == 0 {
            return best;
        }
        refused = 0;
    }
}

/// Each step of shrinking lowers this, so shrinking ends.
fn weight(part: &Part) -> usize {
    part.draws.len() + part.draws.iter().sum::<usize>() + part.parts.iter().map(weight).sum::<usize>()
}

impl Arbitrary for Part {
    fn arbitrary(_: &mut Gen) -> Part {
        unreachable!("a record comes from running a generator")
    }

    /// A part of the same kind from inside this one, or else fewer or smaller parts and draws.
    fn shrink(&self) -> Box<dyn Iterator<Item = Part>> {
        let kind = self.kind;
        let mut inner = Vec::new();
        outermost_of_kind(kind, &self.parts, &mut inner);
        let smaller = (self.parts.clone(), self.draws.clone()).shrink();
        Box::new(inner.into_iter().chain(smaller.map(move |(parts, draws)| Part { kind, draws, parts })))
    }
}

fn outermost_of_kind(kind: &str, parts: &[Part], found: &mut Vec<Part>) {
    for part in parts {
        if part.kind == kind {
            found.push(part.clone());
        } else {
            outermost_of_kind(kind, &part.parts, found);
        }
    }
}

/// Each test plants the false property that no program holds a certain word.
mod tests {
    use std::cell::Cell;

    use nagare::{Language, Program};

    use super::*;
    use crate::generate::{clauses, network, rewriting};

    /// The first failure among the large programs. Every case on the way to the smallest must compile.
    fn planted<Case: Display>(
        word: &str,
        generate: impl Fn(&Choices) -> Case,
        compiles: impl Fn(&Case) -> bool,
    ) -> Failure {
        let invalid = Cell::new(None);
        let property = |case: &Case| {
            if !compiles(case) {
                invalid.set(Some(case.to_string()));
            }
            assert!(!case.to_string().contains(word), "it has `{word}`");
        };
        let is_large = |seed: &u64| generate(&Choices::seeded(*seed)).to_string().len() > 1800;
        let failure = (0..100).filter(is_large).find_map(|seed| try_seed(seed, &generate, property).err());
        assert_eq!(invalid.take(), None);
        *failure.expect("a large program has the word")
    }

    #[test]
    fn a_large_network_shrinks_to_a_tiny_one() {
        let failure = planted(
            " [] ",
            |choices| network::program(network::Family::Sound, 100, choices),
            |text| Program::compile(Language::Dnnp, text).is_ok(),
        );
        assert!(failure.shrunk.text.len() < 400, "{}", failure.shrunk.text);
        insta::assert_snapshot!(failure.report("its::name"));
    }

    #[test]
    fn many_clauses_shrink_to_a_few() {
        let failure = planted("@node", clauses::program, |case| {
            Program::compile_named(Language::Ghc, "random.ghc", &case.clauses, Some(&case.goal)).is_ok()
        });
        assert!(failure.shrunk.text.len() < 250, "{}", failure.shrunk.text);
    }

    #[test]
    fn a_rewrite_system_shrinks_to_little_more_than_its_library() {
        let generate = |choices: &Choices| rewriting::program(rewriting::Family::Sequential, choices);
        let failure =
            planted(" / ", generate, |system| Program::compile(Language::Atrs, system.to_string()).is_ok());
        let smallest = generate(&Choices::replaying(Part::default())).to_string();
        assert!(failure.shrunk.text.len() < smallest.len() + 50, "{}", failure.shrunk.text);
    }
}
