//! Compiled code against the reference reducer, on random rewrite systems.

use nagare::{Engine, Language, Options, Program};
use nagare_frontend::atrs::{load, load_rec};
use nagare_frontend::diagnostic::render;
use nagare_frontend::source::Sources;
use nagare_semantics::stop::{Host, Stop};

use crate::generate::rewriting::{Family, program, with_queries_repeated};
use crate::generate::seeds;

const DEFAULT_SEEDS: u64 = 60;
/// A poll comes every thousand steps or so.
const POLLS: usize = 300;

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
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("random", text);
    let load = if family == Family::Rec { load_rec } else { load };
    let system = load(&mut sources, file, None, &mut diagnostics);
    let system = system.unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)));
    let mut host = Fuelled { output: String::new(), polls: POLLS };
    nagare_semantics::atrs::run(&system, &mut host).ok().map(|()| host.output)
}

/// Each seed whose program has normal forms, with the program and its output.
fn terminating(family: Family) -> impl Iterator<Item = (u64, String, String)> {
    seeds(DEFAULT_SEEDS).filter_map(move |seed| {
        let text = program(family, seed);
        normal_forms(family, &text).map(|output| (seed, text, output))
    })
}

fn compiled_code_agrees(family: Family) {
    let language = if family == Family::Rec { Language::Rec } else { Language::Atrs };
    for (seed, text, expected) in terminating(family) {
        let program = Program::compile(language, &text).expect("the reducer ran it");
        for nursery in [None, Some(256)] {
            let options = Options { nursery, max_memory: Some(256 << 20), ..Options::default() };
            let outcome = program.run(Engine::Jit, "", options);
            assert_eq!(
                (&outcome.output, &outcome.ending),
                (&expected, &Ok(())),
                "{family:?}, seed {seed}, nursery {nursery:?}:\n{text}"
            );
        }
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
    for (family, language) in [
        (Family::Sequential, Language::Atrs),
        (Family::Overlapping, Language::Atrs),
        (Family::Rec, Language::Rec),
    ] {
        for (seed, text, expected) in terminating(family).step_by(2) {
            let program = Program::compile(language, with_queries_repeated(family, seed, TIMES));
            let options = Options { nursery: Some(256), max_memory: Some(256 << 20), ..Options::default() };
            let outcome = program.expect("the reducer ran it").run(Engine::Jit, "", options);
            assert_eq!(
                (&outcome.output, &outcome.ending),
                (&expected.repeat(TIMES), &Ok(())),
                "{family:?}, seed {seed}:\n{text}"
            );
        }
    }
}

/// The comparisons would pass without comparing anything if the programs stopped terminating.
#[test]
fn most_random_programs_have_normal_forms() {
    for family in [Family::Sequential, Family::Overlapping, Family::Rec] {
        let count = terminating(family).count();
        assert!(
            3 * count >= 2 * seeds(DEFAULT_SEEDS).count(),
            "only {count} of the {family:?} programs terminate"
        );
    }
}
