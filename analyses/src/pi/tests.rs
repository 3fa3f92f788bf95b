use insta::assert_snapshot;
use nagare_semantics::stop::Stop;

use super::translate;
use crate::testing::*;

#[track_caller]
fn answers(text: &str, goal: &str, expected: &str) {
    assert_eq!(reduce(text, goal, "").as_deref(), Ok(expected));
    assert_eq!(interpret(text, goal, "").as_deref(), Ok(expected));
}

#[test]
fn the_translation_of_a_producer_and_append() {
    assert_snapshot!(translate(&checked(LISTS, "countdown(2, _L), join(_L, [], Z)").1).unwrap().to_string());
}

#[test]
fn append_and_naive_reverse() {
    let goal = "countdown(3, L), reverse(L, R), join(R, [x, \"y\", f(z)], Z)";
    answers(&format!("{LISTS}{REVERSE}"), goal, "L = [3,2,1]\nR = [1,2,3]\nZ = [1,2,3,x,\"y\",f(z)]\n");
}

#[test]
fn mergers_and_ports() {
    answers(MERGE, "blend([1, 2], [30], Z)", "Z = [1,2,30]\n");
    answers(&format!("{SWAP_MERGE}{SUM}"), "blend([1, 2], [30], _Z), sum(3, _Z, 0, S)", "S = 33\n");
    answers(SWAP_MERGE, "blend([1, 2], [], Z), Same = Z", "Z = [1,2|_1]\nSame = [1,2|_1]\n");
    answers(
        SUM,
        "open_port(P, _S), send(P, 2), send(P, 3), send(P, 5), sum(3, _S, 0, T)",
        "P = <shared>\nT = 10\n",
    );
    let ordered = "allocate_mutual_reference(_A, S), stream_append(b, _B, _C), stream_append(a, _A, _B), \
                   swap_sd(_C, [], [], _)";
    answers("", ordered, "S = [a,b]\n");
    answers("", "alloc_sd(_A), swap_sd(_A, _, 1, _B), swap_sd(_B, Old, 2, _)", "Old = 1\n");
}

#[test]
fn a_reply_comes_back_through_a_port() {
    let text = "once([ask(X, Y)|Rest]) :- Y := X * X, idle(Rest).
                idle([]).  idle([ask(_, Y)|Rest]) :- Y = 0, idle(Rest).";
    let goal = "open_port(_P, _S), stream_append(ask(7, Y), _P, _Q), swap_sd(_Q, [], [], _), once(_S)";
    answers(text, goal, "Y = 49\n");
    let late = "open_port(_P, S), swap_sd(_P, [], [], _Q), send(_Q, 1)";
    assert!(matches!(reduce("", late, ""), Err(Stop::Deadlock { .. })));
}

#[test]
fn otherwise_sees_a_failure_behind_a_test_that_waits() {
    let text = "p(a, b, R) :- R = first.  otherwise.  p(_, _, R) :- R = second.  after(second, X) :- X = a.";
    answers(text, "p(X, c, R), after(R, X)", "X = a\nR = second\n");
}

#[test]
fn guards_of_every_kind() {
    let text = "k(X, K) :- integer(X), Y := X * 2, Y > 4 | K = big(Y).
                k(X, K) :- list(X) | K = list.
                k(\"s\", K) :- K = string.
                k(f(X, X), K) :- T = g(X) | K = T.
                k(f(X, Y), K) :- X \\= Y | K = differ.
                otherwise.
                k(X, K) :- atom(X) | K = atom.
                otherwise.
                k(X, K) :- wait(X) | K = other.";
    let goal = "k(3, A), k([1], B), k(\"s\", C), k(f([1], [1]), D), k(f([1], [2]), E), k([], F), k(1, G)@priority(~(1))";
    answers(text, goal, "A = big(6)\nB = list\nC = string\nD = g([1])\nE = differ\nF = atom\nG = other\n");
}

#[test]
fn a_perpetual_producer_does_not_starve_its_consumer() {
    let text = "from(_, stop, Ns) :- Ns = [].  alternatively.  from(N, Stop, Ns) :- Ns = [N|T], from(~(N + 1), Stop, T).
                halt(N, Stop) :- wait(N) | Stop = stop.";
    answers(&format!("{text}\n{SUM}"), "from(1, _Stop, _Ns), sum(4, _Ns, 0, S), halt(S, _Stop)", "S = 10\n");
}

#[test]
fn long_runs_survive_garbage_collection() {
    answers(&format!("{LISTS}{SUM}"), "countdown(20000, _L), sum(20000, _L, 0, S)", "S = 200010000\n");
}

#[test]
fn input_and_output() {
    let text = "main :- klicio:klicio([stdin(I), stdout(O), stderr(E)]), go(I, O, E).
                go(normal(I), normal(O), normal(E)) :-
                    I = [gett(T), getc(C), gett(End)], E = [], seen(T, Seen),
                    O = [putt(T), nl, putc(C), 33, fwrite(\"ok\"), putt([Seen, End]), fflush(_)].
                seen(known(_, _), Seen) :- Seen = yes.";
    let input = "known(new(1, \"s\"), [strange]). x";
    let expected = "known(new(1,\"s\"),[strange])\nx!ok[yes,end_of_file]";
    assert_eq!(reduce(text, "", input).as_deref(), Ok(expected));
    assert_eq!(interpret(text, "", input).as_deref(), Ok(expected));
}

#[test]
fn a_failure_shows_as_a_deadlock() {
    let report = "deadlock: 1 goal is suspended or has failed\n  shade(blue,_1), at test.ghc:1:1";
    assert_eq!(
        reduce("shade(red, N) :- N = 1.", "shade(blue, N)", ""),
        Err(Stop::Deadlock { report: report.into() })
    );
}

#[test]
fn arithmetic_errors_are_those_of_the_interpreter() {
    let text = "p(0, R) :- R = zero.  p(N, R) :- 6 / N > 1 | R = small.  q(N) :- 1 / N > 0 | true.";
    answers(text, "p(0, R)", "R = zero\n");
    for goal in ["q(0)", "X := 1 << 60", "X := 1 >> -1"] {
        assert!(matches!(reduce(text, goal, ""), Err(Stop::Error { .. })));
        assert_eq!(reduce(text, goal, ""), interpret(text, goal, ""));
    }
}

#[test]
fn a_reader_among_several_cannot_reply() {
    let text = "p(f(A)) :- A = 1.  q(f(_)).  main :- X = f(A), p(X), q(X), builtin:print(A).";
    assert!(translate(&checked(text, "").1).is_err_and(|error| error.message.contains("several readers")));
}

#[test]
fn the_reducer_agrees_with_the_interpreter_on_random_programs() {
    let mut answered = 0;
    for seed in 0..200 {
        let text = random_program(seed);
        match (interpret(&text, "", ""), reduce(&text, "", "")) {
            (Ok(expected), Ok(found)) if expected == found => answered += 1,
            (Err(Stop::Error { .. }), Err(Stop::Deadlock { .. })) => {}
            both => panic!("seed {seed}: {both:?}\n{text}"),
        }
    }
    assert!((100..200).contains(&answered), "{answered}");
}
