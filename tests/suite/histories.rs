//! `history`, `equiv` and `explore` on Flat GHC, with the declarative paper's examples among the cases.

use insta::assert_snapshot;
use serde_json::Value;

use crate::generate::Choices;
use crate::generate::clauses::{self, Case};
use crate::random;
use crate::support::{Engine, Folder};

const BUFFERS: &str = include_str!("../../examples/buffers.ghc");

/// Example 7: two goals that wait for each other, and a host that lets its caller break the tie or does not.
const TIE: &str = "
    ping(X, Y) :- X = a | Y = b.
    pong(X, Y) :- Y = b | X = a.
    open(X, Y) :- X = a | ping(X, Y), pong(X, Y).
    closed :- ping(X, Y), pong(X, Y).";

const STREAMS: &str = "
    ones(S) :- S = [1|T], ones(T).
    count(N, S) :- S = [N|T], count(~(N + 1), T).
    eat([_|S]) :- eat(S).
    chew([_|S]) :- swallow(S).
    swallow(S) :- chew(S).
    fork :- fork, fork.
    echo([X|Xs], Ys) :- Ys = [X|Rest], echo(Xs, Rest).
    relay([X|Xs], Ys) :- pass(X, Xs, Ys).
    pass(X, Xs, Ys) :- Ys = [X|Rest], relay(Xs, Rest).
    mute([_|Xs], Ys) :- mute(Xs, Ys).
    sign(N, S) :- N > 0 | S = plus.
    sign(N, S) :- N =< 0 | S = other.
    sign1(N, S) :- N >= 1 | S = plus.
    sign1(N, S) :- N < 1 | S = other.
    sign0(N, S) :- N >= 0 | S = plus.
    sign0(N, S) :- N < 0 | S = other.
    is_a(a, R) :- R = yes.
    otherwise.
    is_a(_, R) :- R = no.";

/// Example 8: a merge whose second input has a `b` for each `a` that has come out.
const FEEDBACK: &str = "
    join([E|Xs], Ys, Zs) :- Zs = [E|Rest], join(Xs, Ys, Rest).
    join(Xs, [E|Ys], Zs) :- Zs = [E|Rest], join(Xs, Ys, Rest).
    answer([a|Zs], Ys) :- Ys = [b|Rest], answer(Zs, Rest).
    answer([b|Zs], Ys) :- answer(Zs, Ys).";

const RACES: &str = "
    coin(X) :- X = heads.
    coin(X) :- X = tails.
    call(heads, R) :- R = won.
    toss(R) :- coin(X), ( X = heads -> R = done ; X = tails -> toss(R) ).
    stall(heads, _).
    stall(tails, X) :- ( X = never -> true ).
    spin(stop).
    alternatively.
    spin(Stop) :- spin(Stop).
    seen(a, R) :- R = early.
    alternatively.
    seen(_, R) :- R = late.
    set(X, V) :- X = V.
    loop :- loop.";

const WRITERS: &str = "
    whole(X, Z) :- X = a | Z = [a|_].
    parts(X, Z) :- X = a | Z = [H|_], H = a.
    inside_out(X, Z) :- X = a | H = a, W = [H|_], W = Z.
    cell(Z, O) :- Z = [_|_] | O = b.
    head(Z, O) :- Z = [a|_] | O = b.
    set(X, Z) :- X = a | Z = a.
    copy(X, Z) :- X = a | Z = X.
    both(X, Y, Z) :- X = a, Y = a | Z = a.
    link(X, Y, Z) :- X = a | Y = Z.
    slow_or_not(X, Y, Z) :- X = a | Z = a, set(Y, _).
    slow_or_not(X, Y, Z) :- both(X, Y, Z).";

fn nagare(text: &str, command: &str, rest: &str) -> String {
    Folder::with("t.ghc", text).nagare(&format!("{command} t.ghc {rest}")).ok()
}

fn history(text: &str, goal: &str, rest: &str) -> String {
    nagare(text, "history", &format!("--eval '{goal}' {rest}"))
}

fn explored(folder: &Folder, goal: &str) -> Value {
    let done = folder.nagare(&format!("explore t.ghc --json --eval {}", shlex::try_quote(goal).unwrap()));
    let found: Value = serde_json::from_str(&done.stdout).unwrap_or_else(|_| panic!("{done:?}"));
    assert_eq!(found["complete"], true, "{goal}");
    found
}

/// Each outcome as its status, output and results.
fn outcomes(text: &str, goal: &str) -> Vec<String> {
    let line = |outcome: &Value| {
        let mut words = vec![outcome["status"].as_str().unwrap()];
        for key in ["channels", "results"] {
            words.extend(outcome[key].as_object().unwrap().values().map(|value| value.as_str().unwrap()));
        }
        words.join(" ")
    };
    explored(&Folder::with("t.ghc", text), goal)["outcomes"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn either_of_two_writers_may_come_first() {
    let both = "ping(X, Z), ping(Y, Z)";
    assert_eq!(
        history(TIE, both, ""),
        format!(
            "{both} :- {{<{{X = a}} | Z = b>, <{{Y = a}} | Z ?= b>}}\n{both} :- {{<{{X = a}} | Z ?= b>, <{{Y = a}} | Z = b>}}\n"
        )
    );
    assert_eq!(
        nagare(TIE, "equiv", &format!("'{both}' 'ping(Y, Z), ping(X, Z)'")),
        "equivalent at every depth\n"
    );
}

#[test]
fn the_writer_that_needs_less_input_comes_first() {
    let text = "one(a, Z) :- Z = [b]. two(a, a, Z) :- Z = [b].";
    for goal in ["one(X, Z), two(X, Y, Z)", "two(X, Y, Z), one(X, Z)"] {
        let expected = format!("{goal} :- {{<{{X = a}} | Z = [b]>, <{{X = a, Y = a}} | Z ?= [b]>}}\n");
        assert_eq!(history(text, goal, ""), expected);
    }
}

#[test]
fn each_simple_equation_is_a_race_of_its_own() {
    let goals = [
        "whole(X, Z), whole(Y, Z)",
        "parts(X, Z), parts(Y, Z)",
        // A reader waits for the writers that bound what it reads.
        "whole(X, _Z), whole(Y, _Z), head(_Z, O)",
        "set(X, Z), set(Y, Z), set(Z, O)",
        // Links hand on a value whichever way they were written.
        "link(A, _X, _Y), link(B, _X, _Z), set(C, _Z), set(_X, O)",
        "link(A, _H, X), link(B, _H, Y), cell(_H, O)",
    ];
    assert_snapshot!(goals.map(|goal| history(WRITERS, goal, "")).join("\n"));
}

#[test]
fn a_goal_can_take_input_for_a_variable_that_is_revealed_later() {
    let text = "first(a, _, O) :- O = x. first(_, a, O) :- O = y. reveal(a, H, Z) :- Z = [H].";
    assert_eq!(
        nagare(text, "equiv", "'first(X, _H, O), reveal(A, _H, Z)' 'reveal(A, _H, Z), first(X, _H, O)'"),
        "equivalent at every depth\n"
    );
    for goal in ["first(X, _H, O), reveal(A, _H, Z)", "reveal(A, _H, Z), first(X, _H, O)"] {
        assert_eq!(history(text, goal, "").lines().count(), 2, "{goal}");
    }
}

#[test]
fn equivalent_writers_stay_equivalent_in_a_race() {
    for (first, second, contexts) in [
        ("whole(X, Z)", "parts(X, Z)", ["whole(Y, Z)", "parts(Y, Z), head(Z, O)"]),
        ("whole(X, Z), whole(Y, Z)", "parts(X, Z), parts(Y, Z)", ["head(Z, O)", "cell(Z, X)"]),
        ("whole(X, Z), whole(Y, Z)", "inside_out(X, Z), parts(Y, Z)", ["head(Z, O)", "X = a"]),
        ("set(X, Z)", "copy(X, Z)", ["set(Y, Z)", "set(Y, X), set(W, Z)"]),
        ("set(X, Z), set(X, O)", "set(X, Z), both(X, Z, O)", ["set(Y, Z)", "set(O, Z)"]),
    ] {
        for context in ["true"].into_iter().chain(contexts) {
            let goals = format!("'{first}, {context}' '{second}, {context}'");
            assert_eq!(nagare(WRITERS, "equiv", &goals), "equivalent at every depth\n", "{goals}");
        }
    }
}

#[test]
fn goals_that_a_race_tells_apart_are_different() {
    assert_eq!(
        nagare(WRITERS, "equiv", "'set(X, Z), set(Z, O)' 'set(X, Z), set(X, O)'"),
        "different\nonly the first goal has\nset(X, Z), set(Z, O) :- {<{X = a} | Z ?= a>, <{Z = a} | O = a>}\n"
    );
    assert_eq!(
        nagare(WRITERS, "equiv", "'set(X, Z), set(Y, Z)' 'set(X, Z), set(Y, _)'"),
        "different\nonly the first goal has\nset(X, Z), set(Y, Z) :- {<{X = a} | Z ?= a>, <{Y = a} | Z = a>}\n"
    );
}

#[test]
fn without_a_race_a_slower_history_is_a_difference() {
    assert_eq!(
        nagare(WRITERS, "equiv", "'slow_or_not(X, Y, Z)' 'set(X, Z), set(Y, _)'"),
        "different\nonly the first goal has\nslow_or_not(X, Y, Z) :- {<{X = a, Y = a} | Z = a>}\n"
    );
}

#[test]
fn histories_show_what_waits_for_what() {
    assert_eq!(history(TIE, "ping(X,Y)", ""), "ping(X, Y) :- {<{X = a} | Y = b>}\n");
    assert_eq!(history(TIE, "ping(a, Y)", ""), "ping(a, Y) :- {<{true} | Y = b>}\n");
    assert_eq!(history(TIE, "open(X, Y)", ""), "open(X, Y) :- {<{X = a} | Y = b>, <{X = a} | X ?= a>}\n");
    assert_eq!(history(TIE, "open(X, _Y)", ""), "open(X, _Y) :- {<{X = a} | X ?= a>}\n");
    assert_eq!(history(TIE, "closed", ""), "");
    let listings = [
        history(TIE, "ping(X, Y), pong(X, Y)", ""),
        history(BUFFERS, "eager(X, Y)", ""),
        history(BUFFERS, "merge(X, Y, Z)", "--depth 2"),
        history(BUFFERS, "eager_loop(Out)", ""),
        history(STREAMS, "echo(X, _M), echo(_M, Y)", "--depth 2"),
        history(STREAMS, "sign(N, S)", ""),
        history(STREAMS, "is_a(X, R)", ""),
        history(STREAMS, "eat(S)", "--depth 2"),
        history(STREAMS, "X = f(X, Y)", ""),
        history(STREAMS, "echo(X, Y)", "--depth 3 --dot"),
    ];
    assert_snapshot!(listings.join("\n"));
}

#[test]
fn bounded_answers_say_so() {
    let folder = Folder::with("t.ghc", STREAMS);
    folder
        .nagare("history t.ghc --eval 'ones(S)' --depth 3")
        .fails(0, "note: bounded at depth 3: a history with `...` goes on, or fails later\n");
    folder
        .nagare("history t.ghc --eval 'sign(N, S)'")
        .fails(0, "note: bounded: where a guard accepts endlessly many inputs, only a sample was tried\n");
    folder
        .nagare("history t.ghc --eval 'eat(S)' --depth 500")
        .fails(5, "error: a history is past the limit of 128 inputs; lower --depth\n");
    assert_snapshot!(folder.messages(1, ["history t.ghc --eval 'builtin:print(a)'"]));
    folder.nagare("equiv t.ghc 'ones(S)' 'echo(X, Y)'").fails(
        2,
        "error: the goals must have equally many variables; a name that starts with `_` does not count\n",
    );
}

#[test]
fn truth_in_the_greatest_model() {
    for (text, goal, truth) in [
        (TIE, "open(X, Y)", "true"),
        (TIE, "ping(X, Y), pong(X, Y)", "true"),
        (TIE, "closed", "false"),
        (TIE, "ping(b, Y)", "false"),
        (STREAMS, "ones(S)", "true"),
        (STREAMS, "ones(_S), chew(_S)", "true"),
        (STREAMS, "echo(X, Y)", "true"),
        (STREAMS, "fork", "true"),
        (STREAMS, "ones([1, 1, 2 | _])", "false"),
        (STREAMS, "ones(S), eat(_Never)", "false"),
        (STREAMS, "sign(N, neither)", "unknown"),
        (RACES, "coin(_X), call(_X, R)", "true"),
    ] {
        assert_eq!(history(text, goal, "--holds").trim(), truth, "{goal}");
    }
    assert_eq!(history(STREAMS, "count(0, S)", "--holds --depth 20"), "unknown\n");
}

#[test]
fn equivalence_sees_timing_but_not_inner_steps() {
    let equiv = |text, goals: &str| nagare(text, "equiv", goals);
    assert_eq!(
        equiv(BUFFERS, "'eager(X, Y)' 'delayed(X, Y)'"),
        "different\nonly the first goal has\n\
         eager(X, Y) :- {<{X = [X1|X2]} | Y = [X1|Y1]>, <{X = [X1|X2], X2 = [X3|X4]} | Y1 = [X3]>}\n"
    );
    assert_eq!(equiv(STREAMS, "'echo(X, Y)' 'relay(A, B)' --depth 6"), "equivalent to depth 6\n");
    assert_eq!(
        equiv(STREAMS, "'echo(X, Y)' 'relay(_M, Y), echo(X, _M)' --depth 5"),
        "equivalent to depth 5\n"
    );
    assert_eq!(equiv(BUFFERS, "'eager(X, Y)' 'eager(X, _M), eager(_M, Y)'"), "equivalent at every depth\n");
    assert_eq!(equiv(BUFFERS, "'merge(X, Y, Z)' 'merge(Y, X, Z)' --depth 3"), "equivalent to depth 3\n");
    assert_eq!(equiv(STREAMS, "'X = Y' 'Y = X'"), "equivalent at every depth\n");
    assert_eq!(
        equiv(STREAMS, "'sign(N, S)' 'sign1(N, S)'"),
        "equivalent at every depth, on a sample of inputs\n"
    );
    let differences =
        ["'sign(N, S)' 'sign0(N, S)'", "'echo(X, Y)' 'mute(X, Y)'"].map(|goals| equiv(STREAMS, goals));
    assert_snapshot!(differences.join("\n"));
}

#[test]
fn a_loop_shows_the_difference_between_the_buffers() {
    for buffer in ["eager", "delayed"] {
        assert_eq!(outcomes(BUFFERS, &format!("{buffer}([x, y, z], Out)")), ["done [x,y]"]);
    }
    assert_eq!(outcomes(BUFFERS, "eager_loop(Out)"), ["done [0,0]", "done [0,1]"]);
    assert_eq!(outcomes(BUFFERS, "delayed_loop(Out)"), ["done [0,0]"]);
}

#[test]
fn answers_never_outnumber_questions() {
    let found = outcomes(FEEDBACK, "answer(Z, _Y), join([a, a, a, a | _], _Y, Z)");
    // The fourth Catalan number.
    assert_eq!(found.len(), 14);
    for outcome in found {
        let mut unanswered = 0;
        for letter in outcome.strip_prefix("deadlock ").unwrap().chars() {
            match letter {
                'a' => unanswered += 1,
                'b' => unanswered -= 1,
                _ => {}
            }
            assert!(unanswered >= 0, "{outcome}");
        }
    }
}

#[test]
fn every_kind_of_outcome_is_found() {
    assert_eq!(outcomes(RACES, "coin(C), call(C, R)"), ["done heads won", "error"]);
    assert_eq!(outcomes(RACES, "coin(X), stall(X, _)"), ["done heads", "deadlock tails"]);
    assert_eq!(outcomes(RACES, "toss(R)"), ["done done", "diverges"]);
    assert_eq!(outcomes(RACES, "loop, coin(X), call(X, _)"), ["diverges", "error"]);
    assert_eq!(outcomes(RACES, "set(_X, a), seen(_X, R)"), ["done early", "done late"]);
    assert_eq!(outcomes(RACES, "seen(a, R)"), ["done early"]);
    // Only an unfair schedule would spin for ever.
    assert_eq!(outcomes(RACES, "spin(S), set(S, stop)"), ["done stop"]);
    assert_eq!(outcomes("", "builtin:print(1), builtin:print(2)"), ["done 1\n2\n", "done 2\n1\n"]);
    assert_eq!(outcomes("", "open_port(_P, S), send(_P, 2), send(_P, 3), send(_P, 5)").len(), 6);
}

#[test]
fn each_outcome_can_be_replayed() {
    let folder = Folder::with("t.ghc", BUFFERS);
    let goal = "merge([1, 2], [3, 4], Z)";
    let found = explored(&folder, goal);
    let outcomes = found["outcomes"].as_array().unwrap();
    assert_eq!(outcomes.len(), 6);
    for outcome in outcomes {
        let printed =
            folder.nagare(&format!("run t.ghc --eval '{goal}' --replay {}", outcome["replay"])).ok();
        assert_eq!(printed, format!("Z = {}\n", outcome["results"]["Z"].as_str().unwrap()));
    }
    folder
        .nagare(&format!("run t.ghc --eval '{goal}' --replay 7"))
        .fails(2, "error: the replay text is for another program or goal\n");
}

#[test]
fn a_deterministic_program_is_not_interleaved() {
    let folder = Folder::with("t.ghc", include_str!("../../examples/dictionary.ghc"));
    assert_eq!(
        explored(&folder, "leaf([put(2, a), put(1, b), put(3, c), get(3, V), keys(Ks, [])])")["states"],
        1
    );
}

/// A random program, which has one outcome, beside a race, which has several.
fn beside_a_race(choices: &Choices, seed: u64) -> Case {
    let races = ["eager_loop(W)", "merge([1, 2], _M, W), merge([3], [4], _M)", "coin(_C), call(_C, W)"];
    let race = races[seed as usize % races.len()];
    let (coins, _) = RACES.split_once("spin").unwrap();
    let Case { clauses, goal } = clauses::program(choices);
    Case { clauses: [&clauses, BUFFERS, coins].concat(), goal: format!("{goal}, {race}") }
}

#[test]
fn the_answers_of_both_engines_are_among_the_outcomes() {
    random::check(12, beside_a_race, |case, _| {
        let folder = Folder::with("t.ghc", &case.clauses);
        let found = explored(&folder, &case.goal);
        for engine in [Engine::Interp, Engine::Jit] {
            let done =
                folder.run(engine, "t.ghc", &format!("--eval {}", shlex::try_quote(&case.goal).unwrap()), "");
            let is_it = |outcome: &Value| match (outcome["status"].as_str().unwrap(), done.code) {
                ("done", Some(0)) => {
                    let results = done.stdout.lines().map(|line| line.split_once(" = ").unwrap());
                    outcome["results"] == Value::from_iter(results)
                }
                ending => matches!(ending, ("error", Some(3)) | ("deadlock", Some(4))),
            };
            assert!(found["outcomes"].as_array().unwrap().iter().any(is_it), "{engine:?}: {done:?}");
        }
    });
}
