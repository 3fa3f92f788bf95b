//! The `nagare` library, as a host program uses it.

use std::thread;

use nagare::Language::{self, Atrs, Dnnp, Ghc, Rec};
use nagare::{Engine, Error, Failure, Options, Program, Severity, Status};

const ENGINES: [Engine; 2] = [Engine::Interp, Engine::Jit];

#[test]
fn a_program_runs_many_times_and_on_several_threads() {
    let text = "program Scale(xs: inpch; out: outch; by: integer); var x: integer; while true do (xs ? x; out ! x * by)";
    let program = &Program::compile(Dnnp, text).unwrap();
    thread::scope(|scope| {
        for (engine, by) in ENGINES.into_iter().flat_map(|engine| [(engine, 2), (engine, 3)]) {
            scope.spawn(move || {
                let options =
                    Options { arguments: vec![("by".into(), by.to_string())], ..Options::default() };
                let outcome = program.run(engine, "1 10", options);
                assert_eq!(outcome.values().collect::<Vec<_>>(), [by.to_string(), format!("{by}0")]);
                assert_eq!(outcome.ending, Ok(()));
            });
        }
    });
}

#[test]
fn a_wrong_source_is_a_value() {
    let error = Program::compile_named(Atrs, "mine", "f(*x) -> *y", None).unwrap_err();
    let [only] = error.diagnostics() else { panic!("{error}") };
    assert_eq!((only.severity, only.position.to_string()), (Severity::Error, "mine:1:10".into()));
    assert!(error.to_string().contains("1 | f(*x) -> *y"), "{error}");

    for language in [Dnnp, Atrs, Rec, Ghc] {
        let error = Program::compile(language, "\n)").unwrap_err();
        assert_eq!(error.diagnostics()[0].position.line, 2, "{error}");
        let error = Program::compile(language, b"\x7fELF\x02\x01\x01\0\0").unwrap_err();
        assert!(matches!(error, Error::Failure(Failure { status: Status::Usage, .. })), "{error}");
    }
}

const ENDLESS_REC: &str = "REC-SPEC Endless\nSORTS\n N\nCONS\n z : -> N\n s : N -> N\nOPNS\n up : N -> N\nVARS\n X : N\n\
                           RULES\n up(X) -> s(up(s(X)))\nEVAL\n z\n up(z)\nEND-SPEC\n";

/// Programs that end badly on the input `x`: what they print first, and how they end.
const DOOMED: [(Language, &str, &str, Status); 12] = [
    (Atrs, "?- 7\n?- 1 / 0", "7\n", Status::Error),
    (Atrs, "grow([*n]) -> 1 + grow(*n + 1)\n?- 7\n?- grow(0)", "7\n", Status::Limit),
    (Rec, ENDLESS_REC, "z\n", Status::Limit),
    (Dnnp, "program P(out: outch); var x: integer; out ! 7; out ! 1 div x", "7\n", Status::Error),
    (Dnnp, "program P(c: inpch; out: outch); var x: integer; out ! 7; c ? x", "7\n", Status::Error),
    (Dnnp, "program P(out: outch); var c: inpch; x: integer; out ! 7; c ? x", "7\n", Status::Deadlock),
    (
        Dnnp,
        "program P(); process Down(n: integer); Down(n); n := n + 1 var n: integer; Down(n)",
        "",
        Status::Limit,
    ),
    (Ghc, "main :- p(a).\np(b).", "", Status::Error),
    (Ghc, "main :- p(_).\np(a).", "", Status::Deadlock),
    (Ghc, "main :- up(0, _).\nup(N, S) :- M := N + 1, up(M, T), S := T + 1.", "", Status::Limit),
    (
        Ghc,
        "main :- grow([]).\ngrow(Xs) :- grow([x | Xs]).\ngrow([stop | Xs]) :- builtin:print(Xs).",
        "",
        Status::Limit,
    ),
    (Ghc, "idle.", "", Status::Usage),
];

fn limited(bytes: usize) -> Options {
    Options { max_memory: Some(bytes), ..Options::default() }
}

#[test]
fn every_bad_ending_is_a_value_on_threads_at_once() {
    thread::scope(|scope| {
        for ((language, text, output, status), engine) in
            DOOMED.iter().flat_map(|it| ENGINES.map(|on| (it, on)))
        {
            scope.spawn(move || {
                // The other threads count against an interpreter's limit.
                let options = if *status == Status::Limit { limited(8 << 20) } else { Options::default() };
                let outcome = Program::compile(*language, text).unwrap().run(engine, "x", options);
                let failure = outcome.ending.unwrap_err();
                assert_eq!(failure.status, *status, "{engine:?}: {text}\n{failure}");
                assert_eq!(outcome.output, *output, "{engine:?}: {text}");
            });
        }
    });
}

#[test]
fn a_run_time_error_has_its_position() {
    let program = Program::compile(Atrs, "?- 7\n?- 1 / 0").unwrap();
    for engine in ENGINES {
        let failure = program.run(engine, "", Options::default()).ending.unwrap_err();
        assert_eq!(failure.position.unwrap().line, 2);
    }
}

#[test]
fn endless_output_meets_the_limit() {
    let program =
        Program::compile(Dnnp, "program P(out: outch); var; while true do out ! 1000000000000000").unwrap();
    for engine in ENGINES {
        assert_eq!(program.run(engine, "", limited(4 << 20)).ending.unwrap_err().status, Status::Limit);
    }
}

/// The command line would refuse these.
#[test]
fn extreme_options_give_a_result_or_a_failure() {
    let programs = [
        (Atrs, "down([*n]) -> if(*n == 0, 7, 0 + down(*n - 1))  ?- down(500)"),
        (Dnnp, "program P(out: outch); var; out ! 7"),
        (Ghc, "main :- builtin:print(7)."),
    ];
    for (language, text) in programs {
        let program = Program::compile(language, text).unwrap();
        for size in [Some(0), Some(1), Some(usize::MAX)] {
            let all = [
                Options { threads: size, ..Options::default() },
                Options { max_memory: size, ..Options::default() },
                Options { nursery: size, ..Options::default() },
            ];
            for options in all {
                let outcome = program.run(Engine::Jit, "", options.clone());
                match outcome.ending {
                    Ok(()) => assert_eq!(outcome.output, "7\n", "{text}: {options:?}"),
                    Err(failure) => {
                        assert!(matches!(failure.status, Status::Usage | Status::Limit), "{failure}")
                    }
                }
            }
        }
    }
}

#[test]
fn a_deep_source_needs_nothing_of_the_hosts_stack() {
    let term = format!("{}z{}\n", "s(".repeat(90_000), ")".repeat(90_000));
    let program = Program::compile(Atrs, format!("?- {term}")).unwrap();
    assert!(program.run(Engine::Interp, "", Options::default()).output == term);
}
