//! Compiled code against the reference reducer, on random rewrite systems.

use nagare::{Engine, Language, Options, Program, Settings};
use nagare_frontend::atrs::{load, load_rec};
use nagare_frontend::diagnostic::render;
use nagare_frontend::source::Sources;
use nagare_semantics::atrs::World;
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

impl World for Fuelled {}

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

fn compile(family: Family, text: &str) -> Program {
    let language = if family == Family::Rec { Language::Rec } else { Language::Atrs };
    Program::compile(language, text).expect("the reducer ran it")
}

fn options(nursery: Option<usize>) -> Options {
    Options { nursery, max_memory: Some(256 << 20), ..Options::default() }
}

#[track_caller]
fn assert_compiled_code_prints(expected: &str, family: Family, text: &str, nursery: Option<usize>) {
    let outcome = compile(family, text).run(Engine::Jit, "", options(nursery));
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
fn systems_with_otherwise_agree() {
    compiled_code_agrees(Family::Otherwise);
}

#[test]
fn systems_with_agreeing_overlaps_agree() {
    compiled_code_agrees(Family::Agreeing);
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

#[track_caller]
fn assert_each_engine_prints(expected: &str, program: &Program, settings: &Settings, input: &str) {
    for engine in [Engine::Interp, Engine::Jit] {
        let outcome = program.prepare(engine, settings.clone()).unwrap().run(input, None);
        assert_eq!((&*outcome.output, outcome.ending), (expected, Ok(())), "{engine:?}");
    }
}

/// The runtime has a parser of its own, and tests at run time what the compiler proves of a query in the source.
#[test]
fn queries_that_are_read_agree() {
    for family in [Family::Sequential, Family::Overlapping, Family::Otherwise, Family::Agreeing, Family::Rec]
    {
        random::check(
            SEEDS / 4,
            |choices, _| program(family, choices),
            |system, _| {
                let Some(expected) = normal_forms(family, &system.to_string()) else { return };
                let mut settings = Settings::from(options(Some(256)));
                settings.rewriting.queries = Some("-".into());
                assert_each_engine_prints(
                    &expected,
                    &compile(family, &system.with_queries_repeated(0)),
                    &settings,
                    system.queries(),
                );
            },
        );
    }
}

#[test]
fn terms_in_an_input_agree() {
    for family in [Family::Sequential, Family::Otherwise] {
        random::check(
            SEEDS / 4,
            |choices, _| program(family, choices),
            |system, _| {
                let rules = system.with_queries_repeated(0);
                let queries = system.queries().replace(['[', ']', '{', '}'], "");
                let Some(expected) = normal_forms(family, &format!("{rules}{queries}")) else { return };
                let mut settings = Settings::from(options(Some(256)));
                settings.options.inputs = vec![("terms".into(), "-".into())];
                settings.rewriting.each = true;
                let program = compile(family, &format!("{rules}?- *terms"));
                assert_each_engine_prints(&expected, &program, &settings, &queries.replace("?- ", ""));
            },
        );
    }
}
