//! Compiled code against the reference reducer, on random rewrite systems.

use nagare::{Engine, Language, Options, Program};
use nagare_frontend::atrs::{load, load_rec};
use nagare_frontend::diagnostic::render;
use nagare_frontend::source::Sources;
use nagare_semantics::stop::{Host, Stop};

use crate::generate::rewriting::{Family, program};
use crate::random;

const SEEDS: u64 = 60;
/// A poll comes every thousand steps or so.
const POLLS: usize = 300;

/// Stops the reducer after so many polls.
struct Fuelled {
    output: String,
    polls: usize,
}

impl Host for Fuelled {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.output.print(text)
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.polls = self.polls.checked_sub(1).ok_or(Stop::Host)?;
        Ok(())
    }
}

/// What the reducer prints, unless it fails or runs out of fuel. Compiled code may then do better.
fn normal_forms(family: Family, text: &str) -> Option<String> {
    let mut sources = Sources::default();
    let mut diagnostics = Vec::new();
    let file = sources.add("random", text);
    let load = if family == Family::Rec { load_rec } else { load };
    let system = load(&mut sources, file, None, &mut diagnostics);
    let system = system.unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)));
    let mut host = Fuelled { output: String::new(), polls: POLLS };
    nagare_semantics::atrs::run(&system, &mut host).ok().map(|()| host.output)
}

#[track_caller]
fn assert_compiled_code_prints(expected: &str, family: Family, text: &str, nursery: Option<usize>) {
    let language = if family == Family::Rec { Language::Rec } else { Language::Atrs };
    let program = Program::compile(language, text).expect("the reducer ran it");
    let options = Options { nursery, max_memory: Some(256 << 20), ..Options::default() };
    let outcome = program.run(Engine::Jit, "", options);
    assert_eq!((&*outcome.output, outcome.ending), (expected, Ok(())), "{family:?}, nursery {nursery:?}");
}

fn compiled_code_agrees(family: Family) {
    let compared = random::check(
        SEEDS,
        |choices, _| program(family, choices).to_string(),
        |text, _| {
            let Some(expected) = normal_forms(family, text) else { return false };
            for nursery in [None, Some(256)] {
                assert_compiled_code_prints(&expected, family, text, nursery);
            }
            true
        },
    );
    // The test would pass without comparing anything if the programs stopped terminating.
    if random::has_all(SEEDS) {
        let count = compared.iter().filter(|&&terminates| terminates).count();
        assert!(3 * count >= 2 * compared.len(), "only {count} of the programs terminate");
    }
}

#[test]
fn sequential_systems_agree() {
    compiled_code_agrees(Family::Sequential);
}

#[test]
fn overlapping_systems_agree() {
    compiled_code_agrees(Family::Overlapping);
}

#[test]
fn rec_specifications_agree() {
    compiled_code_agrees(Family::Rec);
}

/// So many queries are data to compiled code, and in REC each that gets stuck starts again from that data.
#[test]
fn hundreds_of_queries_agree() {
    const TIMES: usize = 60;
    for family in [Family::Sequential, Family::Overlapping, Family::Rec] {
        random::check(
            SEEDS / 2,
            |choices, _| program(family, choices),
            |system, _| {
                if let Some(expected) = normal_forms(family, &system.to_string()) {
                    let text = system.with_queries_repeated(TIMES);
                    assert_compiled_code_prints(&expected.repeat(TIMES), family, &text, Some(256));
                }
            },
        );
    }
}
