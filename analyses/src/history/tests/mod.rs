//! The paper's examples, the commands against its fixed point, and equivalence in context.
//!
//! `NAGARE_SEEDS=5000` tries more random programs.

mod equations;
mod generate;
mod model;

use std::collections::BTreeSet;

use fastrand::Rng;
use nagare_frontend::diagnostic::render;
use nagare_frontend::fghc::load;
use nagare_frontend::fghc::program::{Callee, GoalKind, Program, Query};
use nagare_frontend::source::Sources;

use super::stream::*;
use super::traces::{Cut, Inputs, traces};
use super::{Bounded, Head, Unfinished, Universe, difference, histories};
use equations::Solved;
use model::{History, Model, Streams};
use nagare_semantics::fghc::term::{Atoms, Functor};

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

fn seeds(default: u64) -> u64 {
    std::env::var("NAGARE_SEEDS").map_or(default, |count| count.parse().expect("a number of seeds"))
}

/// Elements are written `GUARD | ACTION`. The variables are X, Y and Z, with `h` for each step to a list's head and `t`
/// for each to its tail. `Xt=.` says that X's tail is a list cell.
fn stream(elements: &[&str]) -> History {
    let atoms = Atoms::new(&alphabet());
    let equation = |text: &str| {
        let (path, value) = text.split_once('=').unwrap();
        let step = |letter| "XYZ".find(letter).or("ht".find(letter));
        let functor = atoms.find(value).map_or(Functor::Compound(None, 2), Functor::Atom);
        Equation { variable: path.chars().filter_map(step).collect(), value: Value::Simple(functor) }
    };
    let mut history = History::default();
    for element in elements {
        let (guard, action) = element.split_once('|').unwrap();
        let guard: Guard = guard.split_whitespace().map(equation).collect();
        history.inputs.extend(guard.clone());
        let kind = if action.contains('?') { &mut history.tests } else { &mut history.bindings };
        kind.insert((guard, equation(action)));
    }
    history
}

/// `GU1 ∥ … ∥ GUn`, if it is defined. Of the model's readings it is the one in which each `=` binds.
fn merge(streams: &[&[&str]]) -> Option<History> {
    let mut all = Streams::default();
    for history in streams.iter().map(|elements| stream(elements)) {
        all.undecided.extend(history.bindings);
        all.tests.extend(history.tests);
        all.awaited.extend(history.inputs);
    }
    let bindings = all.undecided.len();
    let merged = Model::new(&alphabet(), u64::MAX).merge(all, 3).unwrap();
    let history = merged.into_iter().find(|history| history.bindings.len() == bindings)?;
    Some(history.finished())
}

#[test]
fn what_is_no_guarded_stream() {
    for elements in [
        &["| X=a", "Y=a | X=a"][..],
        &["| X=a", "Y=a | X?=b"],
        &["| X?=a", "Y=a | X=a"],
        &["X=a | Y=b", "| X?=b"],
        &["X=a | Y=b", "X=b | Z=b"],
    ] {
        assert_eq!(merge(&[elements]), None, "{elements:?}");
    }
    // An input that the stream binds itself is no input.
    assert_eq!(merge(&[&["X=a | Y=b", "| X=a"]]), Some(stream(&["| Y=b", "| X=a"])));
    let elements = ["| X=a", "Y=a | X?=a"];
    assert_eq!(merge(&[&elements]), Some(stream(&elements)));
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

fn as_history(stream: &GuardedStream) -> History {
    let mut history = History { is_open: !stream.frontier.is_empty(), ..History::default() };
    for GuardedUnification { guard, action } in stream.elements.iter().cloned() {
        history.inputs.extend(guard.clone());
        match action {
            Action::Bind(equation) => _ = history.bindings.insert((guard, equation)),
            Action::Test(equation) => _ = history.tests.insert((guard, equation)),
            Action::True => {}
        }
    }
    history
}

fn as_stream(history: &History) -> GuardedStream {
    let element = |guard: &Guard, action| GuardedUnification { guard: guard.clone(), action };
    let mut elements = BTreeSet::from([element(&history.inputs, Action::True)]);
    elements.extend(history.bindings.iter().map(|(guard, it)| element(guard, Action::Bind(it.clone()))));
    elements.extend(history.tests.iter().map(|(guard, it)| element(guard, Action::Test(it.clone()))));
    GuardedStream { elements, frontier: BTreeSet::from_iter(history.is_open.then(Guard::new)) }
}

/// Whether `own` makes each binding of `other` whose guard is within `input`, when it is given that.
fn keeps_up(own: &History, other: &History, input: &Guard) -> bool {
    let mut known = Solved::given(input, &own.bindings);
    other.bindings.iter().all(|(guard, equation)| !guard.is_subset(input) || known.entails(equation))
}

/// Whether `own`, given the input of `other`, ends as that does.
fn ends_alike(own: &History, other: &History) -> bool {
    let mut end = Solved::given(&other.inputs, &other.bindings);
    own.is_open == other.is_open
        && end.entails_all(&own.inputs)
        && own.bindings.iter().all(|(_, equation)| end.entails(equation))
        && Solved::given(&other.inputs, &own.bindings).entails_all(&own.inputs)
        && keeps_up(own, other, &other.inputs)
}

/// Whether the two are one history, but for the names and directions of their aliases.
fn are_alike(a: &History, b: &History) -> bool {
    [(a, b), (b, a)].into_iter().all(|(own, other)| {
        ends_alike(own, other) && other.bindings.iter().all(|(guard, _)| keeps_up(own, other, guard))
    })
}

/// Whether one of `all` is never later than `history`, in each of some random orders in which its inputs can arrive.
fn is_covered(history: &History, all: &BTreeSet<History>, rng: &mut Rng) -> bool {
    if all.contains(history) {
        return true;
    }
    let candidates = Vec::from_iter(all.iter().filter(|own| ends_alike(own, history)));
    (0..4).all(|_| {
        let (mut input, mut rest, mut left) =
            (Guard::new(), Vec::from_iter(&history.inputs), candidates.clone());
        rng.shuffle(&mut rest);
        loop {
            left.retain(|own| keeps_up(own, history, &input));
            let is_next = |it: &&Equation| {
                rest.iter().all(|above| above == it || !it.variable.starts_with(&above.variable))
            };
            let Some(next) = rest.iter().position(is_next) else { return !left.is_empty() };
            input.insert(rest.remove(next).clone());
        }
    })
}

/// What [`compare`] has been through.
#[derive(Debug, Default)]
struct Tally {
    programs: u64,
    histories: u64,
    /// The histories with a race that either writer could win.
    races: u64,
}

/// Holds the derivation against the fixed point. `None` if that takes too long, or a term is cyclic.
fn compare(text: &str, goal: &str, depth: usize, tally: &mut Tally) -> Option<()> {
    let (sources, program) = checked(text, goal);
    let (query, mut host) = (program.query.as_ref().unwrap(), String::new());
    let (head, universe) = (Head::new(&sources, query), &mut Universe::new(&program, &[query], &mut host));
    universe.max_steps = 20_000;
    let mut derive = |cut, inputs| match traces(universe, &head, cut, inputs) {
        Err(Unfinished::OutOfSteps) => None,
        traces => Some(BTreeSet::from_iter(traces.unwrap().iter().map(|it| as_history(&it.stream)))),
    };
    let starts = derive(Cut::Within(depth), Inputs::Needed)?;
    let listed = derive(Cut::At(depth), Inputs::Needed)?;
    let racing = derive(Cut::Within(depth), Inputs::Racing)?;
    let mut model = Model::new(&program, 3000);
    let fixed = model.histories(query, depth).ok()?;
    tally.programs += 1;
    tally.histories += starts.len() as u64;
    tally.races += fixed.iter().filter(|it| !it.races.is_empty() && it.needs_its_inputs()).count() as u64;

    let fixed = BTreeSet::from_iter(fixed.into_iter().map(History::finished));
    let check = |problem: &str, all: &BTreeSet<History>, is_right: &mut dyn FnMut(&History) -> bool| {
        if let Some(wrong) = all.iter().find(|it| !is_right(it)) {
            panic!("{problem}, at depth {depth}:\n{}\n{text}", head.line(universe, &as_stream(wrong)));
        }
    };
    // What `nagare history` lists is cut at one depth, and has every history that ends before it.
    check("listed, but no start", &listed, &mut |it| starts.contains(it));
    check("complete, but not listed", &starts, &mut |it| it.is_open || listed.contains(it));
    if !model.has_aliases {
        check("not in the fixed point", &starts, &mut |it| fixed.contains(it));
        check("not derived", &fixed, &mut |it| !it.needs_its_inputs() || starts.contains(it));
    }
    // With aliases one history can be written in several ways, and a race can be split up in several ways.
    let rng = &mut Rng::with_seed(0);
    let has_races = racing.iter().any(|it| !it.tests.is_empty());
    check("like none of the fixed point", &starts, &mut |it| {
        has_races || fixed.iter().any(|own| are_alike(own, it))
    });
    check("sooner than the fixed point", &racing, &mut |it| is_covered(it, &fixed, rng));
    check("sooner than the derivation", &fixed, &mut |it| is_covered(it, &racing, rng));
    Some(())
}

/// Soundness is that each trace is a history of the fixed point, and completeness the converse.
#[test]
fn the_traces_of_the_derivation_are_the_histories_of_the_fixed_point() {
    let (seeds, mut tally) = (seeds(100), Tally::default());
    for seed in 0..seeds {
        let (text, goal) = generate::program(&mut Rng::with_seed(seed));
        // Races multiply, so some programs have too many histories at the full depth.
        (1..=3).rev().find_map(|depth| compare(&text, &goal, depth, &mut tally));
    }
    println!("{tally:?}");
    assert!(
        tally.programs > seeds * 9 / 10 && tally.histories > 4 * seeds && tally.races > seeds,
        "{tally:?}"
    );
}

#[test]
fn so_are_those_of_small_processes_that_race() {
    let (seeds, mut tally) = (seeds(100), Tally::default());
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let [body, _] = generate::rivals(rng);
        let text = format!("{}p(X, Y, Z) :- {body}.", generate::PARTS);
        compare(&text, &generate::context(rng).replace('#', "p"), 3, &mut tally);
    }
    println!("{tally:?}");
    assert!(tally.programs > seeds / 2 && tally.races > seeds / 10, "{tally:?}");
}

#[test]
fn a_writer_that_its_rival_wakes_can_win_too() {
    for goal in ["atom1(B, C), atom1(C, A), atom1(A, C)", "atom1(A, C), atom1(C, A), atom1(B, C)"] {
        assert_eq!(compare(generate::PARTS, goal, 1, &mut Tally::default()), Some(()));
    }
}

/// `inner` needs no input to write `F`, yet it can lose to `set`, because its caller waits.
#[test]
fn a_nested_writer_can_lose_and_read_what_the_winner_wrote() {
    for guard in ["true", "X = a"] {
        let text = format!(
            "set(X, F) :- X = a | F = a.
             outer(X, F, O) :- X = a | inner(X, F, O).
             inner(X, F, O) :- {guard} | F = a, set(F, O)."
        );
        assert_eq!(compare(&text, "set(A, _F), outer(B, _F, O)", 3, &mut Tally::default()), Some(()));
    }
}

/// `Z = X` with a list on both sides is a test of the cell and an equation for each argument.
#[test]
fn an_alias_can_lose_the_race_for_a_functor() {
    let text = "
        cell(X, Z) :- X = a | Z = [_|_].
        copy(X, Z) :- X = [_|_] | Z = X.
        join(X, Y, Z) :- X = a | Y = Z.
    ";
    for goal in [
        "cell(A, Z), copy(X, Z)",
        "copy(X, Z), cell(A, Z)",
        "cell(A, X), cell(B, Y), join(C, X, Y)",
        "join(C, X, Y), cell(A, X), cell(B, Y)",
        "cell(A, X), join(C, X, Y), cell(B, Y)",
    ] {
        assert_eq!(compare(text, goal, 1, &mut Tally::default()), Some(()), "{goal}");
    }
    let (sources, program) = checked(text, "cell(A, Z), copy(X, Z)");
    let (query, mut host) = (program.query.as_ref().unwrap(), String::new());
    let (head, universe) = (Head::new(&sources, query), &mut Universe::new(&program, &[query], &mut host));
    let found = histories(universe, &head, None).unwrap().answer;
    assert_eq!(
        Vec::from_iter(found.iter().map(|stream| head.line(universe, stream))),
        [
            "cell(A, Z), copy(X, Z) :- {<{A = a} | Z = [Z1|Z2]>, <{X = [X1|X2]} | Z1 = X1>, \
             <{X = [X1|X2]} | Z2 = X2>, <{X = [X1|X2]} | Z ?= [Z1|Z2]>}",
            "cell(A, Z), copy(X, Z) :- {<{A = a} | Z ?= [Z1|Z2]>, <{X = [X1|X2]} | Z = [X1|X2]>}",
        ]
    );
}

/// What `equiv` says of `context` around `left` and around `right`: a history that only one has, or nothing. `None` if that
/// takes too long.
fn witness(text: &str, context: &str) -> Option<Option<String>> {
    let found = witness_at(text, context, 8)?;
    assert_eq!(found.depth, None, "no part recurses");
    Some(found.answer)
}

fn witness_at(text: &str, context: &str, depth: usize) -> Option<Bounded<Option<String>>> {
    let (sources, program) = checked(text, &context.replace('#', "left"));
    let id = |name| program.predicates.iter().find(|(_, it)| it.name == name).unwrap().0;
    let first = program.query.as_ref().unwrap();
    let mut second: Query = first.clone();
    for goal in &mut second.body {
        if let GoalKind::Call(Callee::Predicate(callee), ..) = &mut goal.kind
            && *callee == id("left")
        {
            *callee = id("right");
        }
    }
    let (heads, mut host) = ([first, &second].map(|query| Head::new(&sources, query)), String::new());
    let universe = &mut Universe::new(&program, &[first, &second], &mut host);
    universe.max_steps = 50_000;
    let found = match difference(universe, &heads, Some(depth)) {
        Err(Unfinished::OutOfSteps) => return None,
        found => found.unwrap(),
    };
    let line = |(side, stream): (usize, _)| format!("side {side}: {}", heads[side].line(universe, &stream));
    Some(Bounded { answer: found.answer.map(line), depth: found.depth })
}

/// A stage that takes more calls for each cell comes to the depth sooner, and leaves the later stages waiting.
#[test]
fn a_slower_stage_makes_no_difference_to_a_pipeline() {
    let stages = "
        echo([X|Xs], Ys) :- Ys = [X|Rest], echo(Xs, Rest).
        relay([X|Xs], Ys) :- pass(X, Xs, Ys).
        pass(X, Xs, Ys) :- Ys = [X|Rest], relay(Xs, Rest).
        left(Xs, Ys) :- echo(Xs, Ys).
        right(Xs, Ys) :- relay(Xs, Ys).
    ";
    for context in [
        "#(X, M), echo(M, Y)",
        "echo(M, Y), #(X, M)",
        "#(X, M), echo(M, N), echo(N, Y)",
        "echo(N, Y), echo(M, N), #(X, M)",
        "echo(X, M), #(M, N), echo(N, Y)",
        "echo(N, Y), #(M, N), echo(X, M)",
        "#(X, _M), echo(_M, N), echo(N, Y)",
        "echo(N, Y), echo(_M, N), #(X, _M)",
    ] {
        for depth in 1..=5 {
            let found = witness_at(stages, context, depth).map(|it| it.answer);
            assert_eq!(found, Some(None), "{context}, at depth {depth}");
        }
    }
}

#[test]
fn equivalent_goals_stay_equivalent_in_any_context() {
    let (seeds, mut contexts, mut different) = (seeds(100), 0, 0);
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let [left, right] = generate::rivals(rng);
        let pair = format!("left(X, Y, Z) :- {left}.\nright(X, Y, Z) :- {right}.\n");
        let text = format!("{}{pair}", generate::PARTS);
        if witness(&text, "#(X, Y, Z)") != Some(None) {
            different += 1;
            continue;
        }
        for _ in 0..4 {
            let context = generate::context(rng);
            if let Some(found) = witness(&text, &context) {
                assert_eq!(found, None, "seed {seed}:\n{pair}");
                contexts += 1;
            }
        }
    }
    println!("{contexts} contexts, and {different} pairs that differ");
    assert!(contexts > 2 * seeds && different > seeds / 20, "{contexts} contexts, {different} different");
}
