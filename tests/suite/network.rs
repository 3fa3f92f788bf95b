//! Random DNNP networks: compiled code against the interpreter, and both against `explore`.

use nagare::{Engine, Language, Options, Outcome, Program, Status};
use serde_json::Value;

use crate::generate::network::{FAMILIES, Family, program};
use crate::random;
use crate::support::{Folder, finish};

const INPUT: &str = "3 -1 4 1 -5 9 2 6";

fn compile(text: &str) -> Program {
    Program::compile(Language::Dnnp, text).unwrap_or_else(|error| panic!("{error}"))
}

fn options() -> Options {
    Options { arguments: vec![("n".into(), "7".into())], max_memory: Some(1 << 30), ..Options::default() }
}

fn status(outcome: &Outcome) -> Option<Status> {
    outcome.ending.as_ref().err().map(|failure| failure.status)
}

/// Whether two runs differ only as scheduling may make them.
fn agree(one: &Outcome, other: &Outcome) -> bool {
    if status(one) != Some(Status::Error) {
        return status(one) == status(other) && one.output == other.output;
    }
    // A run that fails may have got further on one schedule than on another.
    let streamed = |outcome: &Outcome| outcome.output.split("log = ").next().unwrap_or_default().to_owned();
    let (a, b) = (streamed(one), streamed(other));
    one.ending == other.ending && (a.starts_with(&b) || b.starts_with(&a))
}

/// Small programs show their logic, and large ones have streams longer than any buffer.
fn work(seed: u64) -> usize {
    [10, 100, 5000][seed as usize % 3]
}

fn compiled_code_agrees(family: Family) {
    random::check(
        30,
        |choices, seed| program(family, work(seed), choices),
        |text, seed| {
            let program = compile(text);
            let expected = program.run(Engine::Interp, INPUT, Options { seed, ..options() });
            for threads in [1, 2, 4] {
                let found =
                    program.run(Engine::Jit, INPUT, Options { seed, threads: Some(threads), ..options() });
                assert!(
                    agree(&expected, &found),
                    "with n=7 --seed {seed} --threads {threads} and the input {INPUT}:\n\
                     interpreted: {:?}\n{:.500}\ncompiled: {:?}\n{:.500}",
                    expected.ending,
                    expected.output,
                    found.ending,
                    found.output,
                );
            }
        },
    );
}

#[test]
fn sound_networks_agree() {
    compiled_code_agrees(Family::Sound);
}

#[test]
fn stuck_networks_agree() {
    compiled_code_agrees(Family::Stuck);
}

#[test]
fn faulty_networks_agree() {
    compiled_code_agrees(Family::Faulty);
}

#[test]
fn endless_networks_agree() {
    compiled_code_agrees(Family::Endless);
}

#[test]
fn each_family_ends_as_it_is_meant_to() {
    const SEEDS: u64 = 60;
    for family in FAMILIES {
        let typical = match family {
            Family::Stuck => Some(Status::Deadlock),
            Family::Faulty => Some(Status::Error),
            Family::Sound | Family::Endless => None,
        };
        let outcomes = random::check(
            SEEDS,
            |choices, seed| program(family, work(seed), choices),
            |text, _| {
                let outcome = compile(text).run(Engine::Interp, INPUT, options());
                assert!([None, typical].contains(&status(&outcome)), "{family:?}: {:?}", outcome.ending);
                outcome
            },
        );
        if random::has_all(SEEDS) {
            let count = outcomes.iter().filter(|outcome| status(outcome) == typical).count();
            let longest = outcomes.iter().map(|outcome| outcome.values().count()).max().unwrap();
            assert!(count >= 10 && longest > 1000, "{family:?}: {count} such endings, {longest} values");
        }
    }
}

/// What `run` shows of an outcome. An error's output depends on scheduling.
fn shown(outcome: Outcome) -> (Option<Status>, String) {
    let status = status(&outcome);
    (status, if status == Some(Status::Error) { String::new() } else { outcome.output })
}

/// Checks `explore` against replays and seeded runs. Gives how many outcomes there are, unless it is too many.
fn check_explored(text: &str) -> Option<usize> {
    let folder = Folder::with("random.dnnp", text);
    let done = finish(folder.prepare("explore random.dnnp n=7 --json --max-states 300"), INPUT);
    let answer: Value = serde_json::from_str(&done.stdout).expect(&done.stderr);
    let outcomes = answer["outcomes"].as_array().unwrap();
    if answer["complete"] == false || outcomes.len() > 50 {
        return None;
    }

    let program = compile(text);
    let replayed = |outcome: &Value, engine| {
        let replay = outcome["replay"].as_str().map(str::to_owned);
        shown(program.run(engine, INPUT, Options { replay, ..options() }))
    };
    let explored: Vec<_> = outcomes.iter().map(|outcome| replayed(outcome, Engine::Interp)).collect();
    for (outcome, (status, output)) in outcomes.iter().zip(&explored) {
        let expected = match outcome["status"].as_str().unwrap() {
            "done" | "waiting" => None,
            "deadlock" => Some(Status::Deadlock),
            "error" => Some(Status::Error),
            other => panic!("it has the outcome {other}"),
        };
        let sent = outcome["channels"]["out"].as_array().into_iter().flatten().map(ToString::to_string);
        let printed = output.lines().take_while(|line| !line.starts_with("log = "));
        assert!(*status == expected && sent.eq(printed), "this does not replay: {outcome}");
    }
    if let [_, .., last] = &outcomes[..] {
        assert_eq!(Some(&replayed(last, Engine::Jit)), explored.last(), "compiled, {last} does not replay");
    }
    for seed in 0..8 {
        let outcome = shown(program.run(Engine::Interp, INPUT, Options { seed, ..options() }));
        assert!(explored.contains(&outcome), "--seed {seed} gives what was not explored: {outcome:?}");
    }
    Some(outcomes.len())
}

#[test]
fn every_seeded_run_is_among_the_explored_outcomes() {
    const SEEDS: u64 = 40;
    let mut branching = 0;
    for family in FAMILIES {
        let counts =
            random::check(SEEDS, |choices, _| program(family, 3, choices), |text, _| check_explored(text));
        branching += counts.into_iter().flatten().filter(|&count| count > 1).count();
    }
    if random::has_all(SEEDS) {
        assert!(branching >= 20, "only {branching} programs had several outcomes");
    }
}
