use insta::assert_snapshot;
use nagare_frontend::diagnostic::render;

use crate::testing::*;

/// `argument` counts from 1.
fn dual(text: &str, name: &str, argument: usize) -> Result<String, String> {
    let (sources, program) = checked(text, "");
    let (id, _) = program.predicates.iter().find(|(_, predicate)| predicate.name == name).unwrap();
    super::dual(&program, id, argument - 1).map_err(|error| render(&sources, &[error]))
}

/// The dual, which must give the answer of the original.
#[track_caller]
fn agreeing(text: &str, name: &str, argument: usize, goal: &str, expected: &str) -> String {
    let dual = dual(text, name, argument).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(interpret(text, goal, "").as_deref(), Ok(expected));
    assert_eq!(interpret(&dual, goal, "").as_deref(), Ok(expected), "{dual}");
    dual
}

#[test]
fn append_becomes_a_message() {
    let text = format!("main :- countdown(3, L), join(L, [x], Z), builtin:print(Z).\n{LISTS}");
    let dual = agreeing(&text, "join", 1, "", "[3,2,1,x]\n");
    assert_eq!(reduce(&dual, "", "").as_deref(), Ok("[3,2,1,x]\n"));
    assert_snapshot!(dual);
}

#[test]
fn a_program_without_a_goal_keeps_its_predicates() {
    let goal = "reverse([1, 2, 3], R), join(R, [x], Z)";
    agreeing(&format!("{LISTS}{REVERSE}"), "join", 1, goal, "R = [3,2,1]\nZ = [3,2,1,x]\n");
}

#[test]
fn merge_is_refused() {
    assert_snapshot!(dual(MERGE, "blend", 1).unwrap_err());
}

#[test]
fn the_merger_with_a_shared_cell_has_a_dual() {
    let (text, goal) = (format!("{SWAP_MERGE}{SUM}"), "blend([1, 2], [30], _Z), sum(3, _Z, 0, S)");
    for (name, argument) in [("pour", 1), ("blend", 1), ("blend", 2)] {
        let dual = agreeing(&text, name, argument, goal, "S = 33\n");
        assert_eq!(reduce(&dual, goal, "").as_deref(), Ok("S = 33\n"));
    }
    // This consumer stops early, and its stream stays open.
    agreeing(&text, "sum", 2, goal, "S = 33\n");
}

#[test]
fn a_sieve_of_filters() {
    let text = "main :- from(2, 20, Ns), sift(Ns, Ps), builtin:print(Ps).
        from(N, Max, Ns) :- ( N > Max -> Ns = [] ; N =< Max -> Ns = [N|T], from(~(N + 1), Max, T) ).
        sift([], Ps) :- Ps = [].
        sift([P|Ns], Ps) :- Ps = [P|T], drop(Ns, P, Ms), sift(Ms, T).
        drop([], _, Ms) :- Ms = [].
        drop([N|Ns], P, Ms) :- N mod P =:= 0 | drop(Ns, P, Ms).
        otherwise.
        drop([N|Ns], P, Ms) :- Ms = [N|T], drop(Ns, P, T).";
    for name in ["sift", "drop"] {
        agreeing(text, name, 1, "", "[2,3,5,7,11,13,17,19]\n");
    }
}

#[test]
fn a_consumer_that_waits_for_two_streams() {
    let text = "zip([], Ys, Zs) :- Zs = Ys.
        zip(Xs, [], Zs) :- Xs = [_|_] | Zs = Xs.
        zip(Xs, [Y|Ys], Zs) :- Xs = [X|_], X > Y | Zs = [Y|T], zip(Xs, Ys, T).
        zip([X|Xs], Ys, Zs) :- Ys = [Y|_], Y >= X | Zs = [X|T], zip(Xs, Ys, T).";
    agreeing(text, "zip", 1, "zip([1, 4, 9], [2, 3], Z)", "Z = [1,2,3,4,9]\n");
}

#[test]
fn messages_of_other_shapes_and_modules() {
    let text = ":- module main.
        main :- grow(3, T), trees:size(T, N), builtin:print(N - (-)).
        grow(0, T) :- T = leaf.
        grow(N, T) :- N > 0 | T = fork(L, R), grow(~(N - 1), L), grow(~(N - 1), R)@lower_priority.
        :- module trees.
        size(leaf, N) :- N = 1.
        size(fork(L, R), N) :- size(L, A), size(R, B), N := A - (0 - B).";
    let dual = agreeing(text, "size", 1, "", "8-(-)\n");
    assert!(dual.contains("trees:p_fork(T, L, "), "{dual}");
}

#[test]
fn other_refusals_give_their_reasons() {
    for (text, reason) in [
        ("p([A, B|T]) :- A < B | p(T).", "looks past the first message"),
        ("p([_|T]) :- p(T).  otherwise.  p(_).", "whatever message the others reject"),
        ("p(X) :- X > 0 | true.", "with one pattern"),
        ("p(X) :- builtin:print(X).", "takes no message"),
        ("p([X|_]) :- X >= 0 | true.  p([X|_]) :- X =< 0 | true.", "nondeterministic"),
        (&format!("p(X) :- blend(X, [], _).\n{MERGE}"), "blend/3 has no dual: it is nondeterministic"),
    ] {
        assert!(dual(text, "p", 1).is_err_and(|error| error.contains(reason)), "{text}");
    }
}

#[test]
fn duals_of_random_programs_have_the_same_answers() {
    for seed in 0..40 {
        let text = random_program(seed);
        let expected = interpret(&text, "", "").ok();
        for name in (0..STAGES).map(|stage| format!("stage{stage}")).chain(["join".into(), "serve".into()]) {
            let dual = dual(&text, &name, 1).unwrap_or_else(|error| panic!("{text}\n{error}"));
            assert_eq!(interpret(&dual, "", "").ok(), expected, "seed {seed}, {name}\n{text}\n{dual}");
        }
    }
}
