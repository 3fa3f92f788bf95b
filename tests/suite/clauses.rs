//! Flat GHC: compiled code against the derivation on random programs, and what needs more than one file to show.

use nagare::{Engine, Language, Options, Program, Status};

use crate::generate::clauses::{self, Case};
use crate::random;
use crate::support::{self, ENGINES, Folder};

fn compile(case: &Case) -> Program {
    let program = Program::compile_named(Language::Ghc, "random.ghc", &case.clauses, Some(&case.goal));
    program.unwrap_or_else(|error| panic!("{error}"))
}

/// The output and the kind of ending. Which of several failures comes first is up to the schedule.
fn outcome(program: &Program, engine: Engine, nursery: Option<usize>) -> (String, Option<Status>) {
    // A seed cuts the time slices short, so that goals are preempted as well as collected.
    let seed = nursery.map_or(0, |size| size as u64);
    let outcome = program.run(engine, "", Options { nursery, seed, ..Options::default() });
    (outcome.output, outcome.ending.err().map(|failure| failure.status))
}

#[test]
fn compiled_code_agrees() {
    random::check(
        30,
        |choices, _| clauses::program(choices),
        |case, _| {
            let program = compile(case);
            let expected = outcome(&program, Engine::Interp, None);
            for nursery in [None, Some(256)] {
                assert_eq!(outcome(&program, Engine::Jit, nursery), expected, "nursery {nursery:?}");
            }
        },
    );
}

/// The comparison would pass without comparing much if the programs stopped giving answers.
#[test]
fn most_random_programs_answer_and_some_do_not() {
    const SEEDS: u64 = 80;
    let endings = random::check(
        SEEDS,
        |choices, _| clauses::program(choices),
        |case, _| outcome(&compile(case), Engine::Interp, None).1,
    );
    if random::has_all(SEEDS) {
        let count = |status| endings.iter().filter(|&&ending| ending == status).count();
        let [answers, errors, deadlocks] = [None, Some(Status::Error), Some(Status::Deadlock)].map(count);
        assert!(
            8 * answers >= 5 * endings.len() && errors > 0 && deadlocks > 0,
            "{answers} answers, {errors} errors, {deadlocks} deadlocks"
        );
    }
}

#[test]
fn modules_come_from_several_files() {
    let folder = Folder::with("main.kl1", "main :- queue:size([a, b], N), builtin:print(N).");
    folder.write(
        "queue.KL1",
        ":- module queue.\nsize([], N) :- N = 0.\nsize([_|T], N) :- size(T, M), N := M + 1.",
    );
    folder.nagare("check main.kl1 queue.KL1").ok();
    insta::assert_snapshot!(folder.messages(1, ["check main.kl1"]));
    folder.nagare("run --engine interp queue.KL1").fails(
        2,
        "error: there is no `main` to run; define it in the module `main`, or give a goal with --eval\n",
    );
    assert_eq!(folder.nagare("run --engine interp queue.KL1 --eval 'size([a], N)'").ok(), "N = 1\n");
    assert_eq!(folder.nagare("run --engine interp main.kl1 queue.KL1").ok(), "2\n");
    assert_eq!(folder.nagare("run main.kl1 queue.KL1").ok(), "2\n");
    folder.nagare("build main.kl1 queue.KL1 -o both").ok();
    assert_eq!(support::finish(folder.command(folder.path("both")), "").ok(), "2\n");
}

#[test]
fn an_audit_keeps_no_stream_alive() {
    let text = "main :- serve(Requests), ask(3000000, Requests, 0).
        serve([get(X) | Rest]) :- X = 1, serve(Rest).
        serve([]).
        ask(0, Requests, _) :- Requests = [], builtin:print(done).
        ask(N, Requests, X) :- N > 0, integer(X) | Requests = [get(Y) | Rest], ask(~(N - 1), Rest, Y).";
    assert_eq!(Folder::with("a.ghc", text).nagare("run a.ghc --max-memory 32M").ok(), "done\n");
}

#[test]
fn a_perpetual_process_prints_as_it_goes() {
    let text = "main :- klicio:klicio([stdout(R)]), ( R = normal(S) -> count(1, S) ).
                count(N, S) :- S = [putt(N), nl | Rest], count(~(N + 1), Rest).";
    let folder = Folder::with("count.ghc", text);
    for engine in ENGINES {
        let command = folder.launcher(engine, "count.ghc", "").unwrap();
        assert_eq!(folder.in_shell("\"$@\" | head -n 3", &command).ok(), "1\n2\n3\n", "{engine:?}");
    }
}

#[test]
fn the_trace_shows_guarded_unifications() {
    let text = "copy([], Ys) :- Ys = [].\ncopy([X|Xs], Ys) :- Ys = [X|Rest], copy(Xs, Rest).\n";
    let done =
        Folder::with("t.ghc", text).nagare("run t.ghc --trace --eval 'copy(X, Y), X = [a], copy([a], Y)'");
    insta::assert_snapshot!(done.stderr);
}

#[test]
fn a_deadlock_lists_goals_and_their_variables() {
    let text =
        "main :- either(X, Y, N), X := N + 1, p(Y)@priority(N).\neither(a, _, _).\neither(_, b, _).\np(_).\n";
    let done = Folder::with("t.ghc", text).nagare("run --engine interp t.ghc").exits(4);
    insta::assert_snapshot!(done.stderr);
}
