//! The declarative paper's examples of guarded streams, and the operational paper's open question.

use std::collections::BTreeSet;

use fastrand::Rng;
use nagare_frontend::diagnostic::render;
use nagare_frontend::fghc::load;
use nagare_frontend::fghc::program::Program;
use nagare_frontend::source::Sources;

use super::stream::*;
use super::traces::{Cut, traces};
use super::{Head, Unfinished, Universe, model};
use crate::fghc::term::{Atoms, Functor};

fn checked(text: &str, goal: &str) -> (Sources, Program) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let (file, goal) = (sources.add("t.ghc", text), sources.add("--eval", goal));
    let program = load(&sources, &[file], Some(goal), &mut diagnostics);
    let program = program.unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)));
    (sources, program)
}

/// A program that only names the atoms `a` and `b`.
fn alphabet() -> Program {
    checked("", "_ = a, _ = b").1
}

/// Elements are written `GUARD | ACTION`. The variables are X, Y and Z, with `h` for each step to a list's head and `t`
/// for each to its tail. `Xt=.` says that X's tail is a list cell.
fn stream(elements: &[&str]) -> GuardedStream {
    let atoms = Atoms::new(&alphabet());
    let equation = |text: &str| {
        let (path, value) = text.split_once('=').unwrap();
        let step = |letter| "XYZ".find(letter).or("ht".find(letter));
        let functor = atoms.find(value).map_or(Functor::Compound(None, 2), Functor::Atom);
        Equation { variable: path.chars().filter_map(step).collect(), value: Value::Simple(functor) }
    };
    let element = |text: &&str| {
        let (guard, action) = text.split_once('|').unwrap();
        let kind = if action.contains('?') { Action::Test } else { Action::Bind };
        GuardedUnification {
            guard: guard.split_whitespace().map(equation).collect(),
            action: kind(equation(action)),
        }
    };
    GuardedStream { elements: elements.iter().map(element).collect(), frontier: BTreeSet::new() }
}

fn merge(streams: &[&[&str]]) -> Option<GuardedStream> {
    let streams: Vec<_> = streams.iter().map(|elements| stream(elements)).collect();
    assert!(streams.iter().all(GuardedStream::is_well_formed));
    model::merge(&mut Universe::new(&alphabet(), &[], &mut String::new()), 3, &streams).unwrap()
}

#[test]
fn what_is_no_guarded_stream() {
    for elements in [
        &["| X=a", "Y=a | X=a"][..],
        &["| X=a", "Y=a | X?=b"],
        &["| X?=a", "Y=a | X=a"],
        &["X=a | Y=b", "| X=a"],
        &["X=a | Y=b", "| X?=b"],
        &["X=a | Y=b", "X=b | Z=b"],
    ] {
        assert!(!stream(elements).is_well_formed(), "{elements:?}");
    }
    assert!(stream(&["| X=a", "Y=a | X?=a"]).is_well_formed());
}

/// Example 3, with the `?=` that the print has lost.
#[test]
fn merging_hides_what_the_streams_tell_each_other() {
    assert_eq!(merge(&[&["X=a | Y=b"], &["Y=b | X=a"]]), None);
    let both = ["X=a | Y=b", "X=a | X?=a"];
    assert_eq!(merge(&[&["X=a | Y=b"], &["Y=b | X?=a"]]), Some(stream(&both)));
    assert_eq!(merge(&[&["| X=a"], &both]), Some(stream(&["| X=a", "| Y=b", "| X?=a"])));
}

/// Examples 2 and 4: one process turns a's on Z into b's on Y, and the other merges X and Y into Z.
#[test]
fn streams_that_disagree_have_no_merge() {
    let converter =
        ["Z=. Zh=a | Y=.", "Z=. Zh=a | Yh=b", "Z=. Zh=a Zt=. Zth=a | Yt=.", "Z=. Zh=a Zt=. Zth=a | Yth=b"];
    let merger =
        ["X=. Xh=a | Z=.", "X=. Xh=a | Zh=a", "X=. Xh=a Y=. Yh=b | Zt=.", "X=. Xh=a Y=. Yh=b | Zth=b"];
    assert_eq!(merge(&[&converter]), Some(stream(&converter)));
    assert_eq!(merge(&[&converter, &merger]), None);
    let agreed = ["Z=.", "Zh=a", "Y=.", "Yh=b", "Zt=.", "Zth=b"].map(|action| format!("X=. Xh=a | {action}"));
    assert_eq!(merge(&[&converter[..2], &merger]), Some(stream(&agreed.each_ref().map(String::as_str))));
}

/// Clauses of `p0(In, In, Out, Flag)` and so on, which read, write, alias, recurse, race, fail and wait on each other.
/// Any clause may write the flag.
fn random_program(rng: &mut Rng) -> (String, String) {
    fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
        choices[rng.usize(..choices.len())]
    }
    let (count, mut text) = (rng.usize(1..4), String::new());
    for predicate in (0..count).flat_map(|predicate| [predicate; 2]) {
        let (guard, parts): (_, &[_]) = match rng.u8(..8) {
            0 => ("true", &[]),
            1 => ("X = a", &[]),
            2 => ("Y = b", &[]),
            3 => ("X = a, Y = b", &[]),
            4 => ("X = []", &[]),
            5 => ("Y = [H|T]", &["H", "T", "T"]),
            6 => ("X = [a|T]", &["T", "T"]),
            _ => ("X = [H|T]", &["H", "T", "T"]),
        };
        let known = [&["X", "Y", "a"], parts].concat();
        let call = |rng: &mut Rng, first: &str, out: &str| {
            format!("p{}({first}, {}, {out}, F)", rng.usize(..count), pick(rng, &known))
        };
        let [first, element] = [(); 2].map(|()| pick(rng, &known));
        let body = match rng.u8(..8) {
            0 => format!("Z = {}", pick(rng, &["a", "b", "[]", "[a|_]"])),
            1 => format!("Z = {first}"),
            2 if guard.starts_with("X = a") => "Z = b, X = a".into(),
            2 => "true".into(),
            3 => call(rng, first, "Z"),
            4 => format!("{}, {}", call(rng, first, "M"), call(rng, "M", "Z")),
            5 => format!("Z = [b|M], {}", call(rng, "Z", "M")),
            _ => format!("Z = [{element}|M], {}", call(rng, first, "M")),
        };
        let flag = pick(rng, &["", "", "", "", "", ", F = a", ", F = a", ", F = a", ", F = b"]);
        text += &format!("p{predicate}(X, Y, Z, F) :- {guard} | {body}{flag}.\n");
    }
    let (inputs, flag) =
        (pick(rng, &["X, Y", "X, Y", "[a|X], b", "X, X", "X, _Y"]), pick(rng, &["F", "F", "_F"]));
    let rival = format!(", p{}(V, b, _, {flag})", rng.usize(..count));
    (text, format!("p0({inputs}, Z, {flag}){}", if rng.u8(..3) == 0 { &rival } else { "" }))
}

/// The papers' terms are finite. Ours may not be, and then one term can be written in many ways.
fn is_cyclic(stream: &GuardedStream) -> bool {
    stream
        .equations()
        .iter()
        .any(|it| matches!(&it.value, Value::Variable(other) if it.variable.starts_with(other)))
}

/// Soundness is that each trace is a history of the fixed point, and completeness the converse.
#[test]
fn the_traces_of_the_derivation_are_the_histories_of_the_fixed_point() {
    let seeds = std::env::var("NAGARE_SEEDS").map_or(150, |count| count.parse().expect("a number of seeds"));
    let mut compared = 0;
    for seed in 0..seeds {
        let (text, goal) = random_program(&mut Rng::with_seed(seed));
        let (sources, program) = checked(&text, &goal);
        let (query, mut host) = (program.query.as_ref().unwrap(), String::new());
        let (head, universe) =
            (Head::new(&sources, query), &mut Universe::new(&program, &[query], &mut host));
        // One program in a hundred has too many races for a quick test.
        universe.max_steps = 20_000;
        let found = [
            model::histories(universe, query, 3),
            traces(universe, query, &query.shown, Cut::Within(3)),
            traces(universe, query, &query.shown, Cut::At(3)),
        ];
        if found.contains(&Err(Unfinished::OutOfSteps)) || found.iter().flatten().flatten().any(is_cyclic) {
            continue;
        }
        let [model, starts, listed] = found
            .map(|streams| BTreeSet::from_iter(streams.unwrap().iter().map(|it| head.line(universe, it))));
        let context = format!("seed {seed}: {goal}\n{text}");
        let unmatched: Vec<_> =
            model.symmetric_difference(&starts).map(|line| (model.contains(line), line)).collect();
        assert!(unmatched.is_empty(), "{context}{unmatched:#?}");
        // What `nagare history` lists is cut at one depth, and has every history that ends before it.
        assert!(listed.is_subset(&model), "{context}{:#?}", Vec::from_iter(listed.difference(&model)));
        assert!(model.iter().all(|line| line.ends_with("...}") || listed.contains(line)), "{context}");
        compared += model.len() as u64;
    }
    assert!(compared > 4 * seeds, "only {compared} histories");
}
