use insta::assert_snapshot;
use nagare_frontend::diagnostic::render;

use super::solve::{Solver, minimal_conflict};
use super::{analyse, constraints};
use crate::testing::*;

fn modes(text: &str, goal: &str) -> String {
    let (sources, program) = checked(text, goal);
    analyse(&program).map_or_else(|error| render(&sources, &[error]), |modes| modes.to_string())
}

fn is_well_moded(text: &str) -> bool {
    analyse(&checked(text, "").1).is_ok()
}

#[test]
fn the_elements_of_a_reversed_list_stay_open() {
    let join: String = LISTS.split_inclusive('\n').skip(2).collect();
    assert_snapshot!(modes(&(join + REVERSE), ""));
}

#[test]
fn replies_flow_against_their_stream() {
    assert_snapshot!(modes(
        "counter([], _).
         counter([up|Rest], N) :- counter(Rest, ~(N + 1)).
         counter([read(V)|Rest], N) :- V = N, counter(Rest, N).",
        ""
    ));
}

#[test]
fn a_cell_carries_the_right_to_write() {
    assert_snapshot!(modes(SWAP_MERGE, ""));
}

#[test]
fn a_conflict_leaves_out_what_is_innocent() {
    assert_snapshot!(modes(&format!("{LISTS}main :- countdown(3, L), join([1], [2], L).\n"), ""));
}

#[test]
fn each_kind_of_conflict_is_found() {
    for text in [
        "p(X) :- X = a, X = b.",
        "p(a). main :- p(X).",
        "p(a). main :- p(X), p(X), p(X).",
        "p(X) :- X = X.",
        "p(X) :- X > 0 | X := 1.",
        "p(X, X) :- X = f(_).",
        "p([get(V)|_]) :- V = 1.  q([get(V)|T]) :- V = 2, q(T).  r(S) :- p(S), q(S), builtin:print(S).",
        "p(f(V)) :- V = 1.  q(f(V)) :- V = 2.  r(f(V)) :- V = 3.  s(X) :- p(X), q(X), r(X).",
        "main :- open_port(P, S), send(P, 1), S = [].",
        "main :- klicio:klicio([stdout(normal([nl]))]).",
    ] {
        assert!(!is_well_moded(text), "{text}");
    }
}

#[test]
fn built_ins_are_polymorphic() {
    for text in [
        "p(f(V)) :- V = 1.  q(f(1)).  main :- X = f(A), p(X), Y = f(A), q(Y).",
        "main :- open_port(P, S), send(P, 1), builtin:print(S), \
                 alloc_sd(C), swap_sd(C, _, 1, D), swap_sd(D, Old, 2, _), builtin:print(Old).",
        "main :- klicio:klicio([stdout(R)]), p(R, 65).
         p(normal(S), C) :- integer(C) | S = [C, fflush(_), nl].",
        // Two goals write different parts of one term.
        "p(f(A, _)) :- A = 1.  q(f(_, B)) :- B = 2.  main :- X = f(A, B), p(X), q(X), builtin:print([A, B]).",
    ] {
        assert!(is_well_moded(text), "{text}\n{}", modes(text, ""));
    }
}

#[test]
fn no_constraint_of_a_conflict_can_be_spared() {
    for seed in 0..20 {
        let text = random_program(seed) + "wrong(In) :- stage3(In, 0, Out), stage1(In, 0, Out).\n";
        let constraints = constraints::collect(&checked(&text, "").1);
        let conflict = minimal_conflict(&constraints.paths, &constraints.list);
        assert!(Solver::solve(&constraints.paths, conflict.iter().copied()).is_err());
        for spared in 0..conflict.len() {
            let rest = conflict[..spared].iter().chain(&conflict[spared + 1..]).copied();
            assert!(Solver::solve(&constraints.paths, rest).is_ok(), "{text}");
        }
    }
}
