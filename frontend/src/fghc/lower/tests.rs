//! The calling modes that `check` reports, and the code that small programs become before any pass.

use insta::assert_snapshot;

use crate::diagnostic::render;
use crate::fghc::program::Program;
use crate::fghc::{explain, load, lower};
use crate::source::Sources;

fn checked(text: &str) -> (Program, Sources) {
    let mut sources = Sources::default();
    let mut diagnostics = Vec::new();
    let file = sources.add("t.ghc", text);
    let program = load(&sources, &[file], None, &mut diagnostics);
    assert!(diagnostics.is_empty(), "{}", render(&sources, &diagnostics));
    (program.expect("there were no errors"), sources)
}

fn modes(text: &str) -> String {
    explain(&checked(text).0)
}

fn lowered((program, sources): (Program, Sources)) -> nagare_ir::Program {
    lower(&program, program.query.as_ref().expect("it has a `main`"), &sources)
}

fn show(program: &nagare_ir::Program, names: &[&str]) -> String {
    let show = |name: &&str| match program.funs.iter().find(|(_, fun)| fun.name == *name) {
        Some((id, _)) => program.show(id),
        None => panic!("no function `{name}` in\n{}", program.code()),
    };
    names.iter().map(show).collect::<Vec<_>>().join("\n")
}

/// The text of the functions with these names.
fn functions(text: &str, names: &[&str]) -> String {
    show(&lowered(checked(text)), names)
}

const APPEND: &str = "
    app([], Y, Z) :- Z = Y.
    app([X|Xs], Y, Z) :- Z = [X|T], app(Xs, Y, T).";

#[test]
fn modes_of_inputs_outputs_and_streams() {
    assert_snapshot!(modes(&format!(
        "{APPEND}
         sum([], Acc, Total) :- Total = Acc.
         sum([X|Xs], Acc, Total) :- sum(Xs, ~(Acc + X), Total).
         wrapper(Xs, Total) :- sum(Xs, 0, Total).
         ping([], Out) :- Out = [].
         ping([X|Xs], Out) :- Out = [X|Rest], pong(Xs, Rest).
         pong(Xs, Out) :- ping(Xs, Out)."
    )));
}

#[test]
fn modes_of_a_unification_between_arguments() {
    assert_snapshot!(modes(
        "left(X, Y) :- X = Y.
         given(X, Y) :- X = Y.
         aliased(X, Y) :- X = [a|Y].
         tested(X, Y) :- wait(X) | X = Y.
         main :- given(a, _), aliased(Z, Z)."
    ));
}

#[test]
fn modes_of_producers() {
    assert_snapshot!(modes(
        "from(N, Out) :- Out = [N|Rest], from(~(N + 1), Rest).
         copy([X|Xs], Out) :- Out = [X|Rest], copy(Xs, Rest).
         spin(N) :- spin(~(N + 1)).
         flood(Port) :- send(Port, a), flood(Port)."
    ));
}

#[test]
fn modes_of_builtins() {
    assert_snapshot!(modes(
        "printing(X) :- builtin:print(X).
         displaying(X) :- display_console(X) | true.
         io(Requests) :- klicio:klicio(Requests).
         allocating(Cell) :- alloc_sd(Cell).
         swapping(Cell, Old, New, Done) :- swap_sd(Cell, Old, New, Done).
         opening(Port, Stream) :- open_port(Port, Stream).
         referring(Port, Stream) :- allocate_mutual_reference(Port, Stream).
         sending(Port, X) :- send(Port, X).
         appending(X, Port, Done) :- stream_append(X, Port, Done)."
    ));
}

#[test]
fn a_stream_is_built_by_a_loop_that_fills_holes() {
    let text = format!("main :- app([a], [b], Z), builtin:print(Z). {APPEND}");
    assert_snapshot!(functions(&text, &["main/0", "app/3.tth"]));
}

#[test]
fn a_tree_recursion_returns_results_and_tries_leaves_in_the_caller() {
    let text = "main :- fib(9, _).
        fib(N, F) :- N < 2 | F = N.
        fib(N, F) :- N >= 2 | fib(~(N - 1), A), fib(~(N - 2), B), F := A + B.";
    assert_snapshot!(functions(text, &["fib/2.tr", "fib/2.tr.leaf"]));
}

/// The example atop `select`.
#[test]
fn clauses_share_a_branch_and_pass_on_the_obstacle() {
    let text = "main :- p(_, _).
        p([], _) :- one.
        p([_|_], a) :- two.
        p(_, b) :- three.
        one. two. three.";
    assert_snapshot!(functions(text, &["p/2", "p/2.stop", "p/2.waits", "p/2.resume"]));
}

#[test]
fn otherwise_is_tried_only_once_the_clauses_before_it_fail() {
    let text = "main :- p(_, _, _).
        p(a, b, R) :- R = yes.
        otherwise.
        p(_, _, R) :- R = no.";
    assert_snapshot!(functions(text, &["p/3.ttr"]));
}

#[test]
fn a_goal_that_binds_runs_before_one_that_needs() {
    let text = "main :- take(X), give(X). take(a). give(X) :- X = a.";
    assert_snapshot!(functions(text, &["main/0"]));
}

#[test]
fn an_assignment_becomes_a_goal_only_if_it_waits() {
    let text = "main :- next(_, _). next(X, Y) :- Y := X + 1.";
    assert_snapshot!(functions(text, &["next/2.tr", "assign"]));
}

#[test]
fn builtins_are_tasks_and_priorities_spawn() {
    let text = "main :- open_port(P, _), send(P, a), idle@lower_priority(2). idle.";
    assert_snapshot!(functions(text, &["main/0", "perform"]));
}
