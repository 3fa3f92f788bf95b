//! The `nagare` library, as a host program uses it.

use std::io::{self, Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::thread;
use std::time::Duration;

use nagare::Language::{self, Atrs, Dnnp, Ghc, Rec};
use nagare::{Cancel, Engine, Error, Failure, Options, Program, Severity, Status};

use crate::support::Folder;

const ENGINES: [Engine; 2] = [Engine::Interp, Engine::Jit];

#[test]
fn a_program_runs_many_times_and_on_several_threads() {
    let text = "program Scale(xs: inpch; out: outch; by: integer); var x: integer; while true do (xs ? x; out ! x * by)";
    let program = &Program::compile(Dnnp, text).unwrap();
    thread::scope(|scope| {
        for engine in ENGINES {
            for by in [2, 3] {
                scope.spawn(move || {
                    let options =
                        Options { arguments: vec![("by".into(), by.to_string())], ..Options::default() };
                    let outcome = program.run(engine, "1 10", options);
                    assert_eq!(outcome.values().collect::<Vec<_>>(), [by.to_string(), format!("{by}0")]);
                    assert_eq!(outcome.ending, Ok(()));
                });
            }
        }
    });
}

#[test]
fn a_wrong_source_is_a_value() {
    let error = Program::compile_named(Atrs, "mine", "f(*x) -> *y", None).unwrap_err();
    let [only] = error.diagnostics() else { panic!("{error}") };
    assert_eq!((only.severity, only.position.to_string()), (Severity::Error, "mine:1:10".into()));
    insta::assert_snapshot!(error);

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
const BAD_ENDINGS: [(Language, &str, &str, Status); 12] = [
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
        for (language, text, output, status) in &BAD_ENDINGS {
            for engine in ENGINES {
                scope.spawn(move || {
                    // The other threads count against an interpreter's limit.
                    let options =
                        if *status == Status::Limit { limited(8 << 20) } else { Options::default() };
                    let outcome = Program::compile(*language, text).unwrap().run(engine, "x", options);
                    let failure = outcome.ending.unwrap_err();
                    assert_eq!(failure.status, *status, "{engine:?}: {text}\n{failure}");
                    assert_eq!(outcome.output, *output, "{engine:?}: {text}");
                });
            }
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

/// Programs that print `0` and then never end: in a loop, in mutual recursion, or waiting for input.
const ENDLESS: [(Language, &str); 7] = [
    (Atrs, "spin(*x) -> spin(*x)  ?- 0  ?- spin(a)"),
    (Atrs, "f([*n]) -> if(*n < 2, 0, f(*n - 1) + f(*n - 2))  ?- 0  ?- f(200)"),
    (
        Rec,
        "REC-SPEC S SORTS N CONS 0 : -> N OPNS f : N -> N g : N -> N VARS X : N RULES f(X) -> g(X) g(X) -> f(X) EVAL 0 f(0) END-SPEC",
    ),
    (Dnnp, "program P(out: outch); var i: integer; out ! 0; while true do i := 1 - i"),
    (Dnnp, "program P(c: inpch; out: outch); var i: integer; out ! 0; c ? i"),
    (Ghc, "main :- builtin:print(0), spin.  spin :- spin."),
    (Ghc, "main :- klicio:klicio([stdout(normal([putt(0), nl])), stdin(normal([gett(_)]))])."),
];

fn endless() -> impl Iterator<Item = (Program, Engine, &'static str)> {
    ENDLESS.into_iter().flat_map(|(language, text)| {
        ENGINES.map(|engine| (Program::compile(language, text).unwrap(), engine, text))
    })
}

#[test]
fn another_thread_cancels_a_run() {
    for (program, engine, text) in endless() {
        let (input, _kept_open) = io::pipe().unwrap();
        let (mut printed, output) = io::pipe().unwrap();
        let cancel = Cancel::new();
        thread::scope(|scope| {
            let run =
                scope.spawn(|| program.stream_until(engine, input, output, Options::default(), &cancel));
            let mut line = [0; 2];
            printed.read_exact(&mut line).unwrap();
            cancel.clone().cancel();
            let status = run.join().unwrap().unwrap_err().status;
            assert_eq!((&line, status), (b"0\n", Status::Interrupted), "{engine:?} on {text}");
        });
        let later = program.run_until(engine, "", Options::default(), &cancel);
        assert_eq!((&*later.output, later.ending.unwrap_err().status), ("", Status::Interrupted));
    }
}

#[test]
fn a_time_limit_ends_only_a_run_that_reaches_it() {
    let cancel = Cancel::after(Duration::from_millis(30));
    for (program, engine, text) in endless() {
        let (input, _kept_open) = io::pipe().unwrap();
        let ending = program.stream_until(engine, input, io::sink(), Options::default(), &cancel);
        let limit = Failure::new(Status::Limit, "the run reached the time limit of 30ms");
        assert_eq!(ending, Err(limit), "{engine:?} on {text}");
    }
    let program = Program::compile(Atrs, "?- 1 + 2").unwrap();
    let cancel = Cancel::after(Duration::MAX);
    for engine in ENGINES {
        let outcome = program.run_until(engine, "", Options::default(), &cancel);
        assert_eq!((&*outcome.output, outcome.ending), ("3\n", Ok(())));
    }
}

struct Panicking;

impl Read for Panicking {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic::resume_unwind(Box::new("in read"))
    }
}

impl Write for Panicking {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        panic::resume_unwind(Box::new("in write"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_panic_in_the_hosts_streams_reaches_the_caller() {
    let payload = |run: &dyn Fn() -> Result<(), Failure>| {
        *panic::catch_unwind(AssertUnwindSafe(run)).unwrap_err().downcast::<&str>().unwrap()
    };
    for (program, engine, text) in endless() {
        let writing = || program.stream(engine, io::Cursor::new("1."), Panicking, Options::default());
        assert_eq!(payload(&writing), "in write", "{engine:?} on {text}");
        if text.contains("inpch") || text.contains("stdin") {
            let reading = || program.stream(engine, Panicking, io::sink(), Options::default());
            assert_eq!(payload(&reading), "in read", "{engine:?} on {text}");
        }
    }
    let flood = Program::compile(Atrs, "from([*n]) -> (*n . from(*n + 1))  ?- from(0)").unwrap();
    for engine in ENGINES {
        assert_eq!(payload(&|| flood.stream(engine, io::empty(), Panicking, Options::default())), "in write");
    }
}

/// The test starts its own binary again, under the limit.
#[test]
#[cfg(target_os = "linux")]
fn under_ulimit_only_a_source_that_nests_deep_is_refused() {
    if std::env::var_os("UNDER_ULIMIT").is_none() {
        let folder = Folder::empty();
        let mut again = folder.command(std::env::current_exe().unwrap());
        again.args(["--exact", thread::current().name().unwrap()]);
        let report = folder.in_shell("ulimit -v 2000000; UNDER_ULIMIT=1 \"$@\"", &again).ok();
        assert!(report.contains(" 1 passed"), "{report}");
        return;
    }
    let comments = "# only a comment\n".repeat(10_000);
    let rec = "REC-SPEC S SORTS N CONS a : -> N OPNS VARS RULES EVAL a END-SPEC";
    for (language, text) in [(Atrs, "?- a"), (Rec, rec)] {
        let program = Program::compile(language, format!("{comments}{text}")).unwrap();
        for engine in ENGINES {
            assert_eq!(program.run(engine, "", Options::default()).output, "a\n");
        }
    }
    let error =
        Program::compile(Atrs, format!("?- {}z{}", "s(".repeat(90_000), ")".repeat(90_000))).unwrap_err();
    let [only] = error.diagnostics() else { panic!("{error}") };
    assert_eq!(only.severity, Severity::Limit);
    assert!(only.message.ends_with("which the system's memory limit sets (see `ulimit -v`)"), "{error}");
}
