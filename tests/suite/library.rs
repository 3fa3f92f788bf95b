//! The `nagare` library, as a host program uses it.

use std::thread;

use nagare::{Engine, Language, Options, Program, Severity, Status};

const ENGINES: [Engine; 2] = [Engine::Interp, Engine::Jit];

#[test]
fn a_program_runs_many_times_and_on_several_threads() {
    let text = "program Scale(xs: inpch; out: outch; by: integer); var x: integer; while true do (xs ? x; out ! x * by)";
    let program = &Program::compile(Language::Dnnp, text).unwrap();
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
    let error = Program::compile_named(Language::Atrs, "mine", "f(*x) -> *y", None).unwrap_err();
    let [only] = error.diagnostics() else { panic!("{error}") };
    assert_eq!((only.severity, only.position.to_string()), (Severity::Error, "mine:1:10".into()));
    assert!(error.to_string().contains("1 | f(*x) -> *y"), "{error}");
}

#[test]
fn a_run_time_error_is_a_value() {
    let program = Program::compile(Language::Atrs, "?- 7\n?- 1 / 0").unwrap();
    for engine in ENGINES {
        let outcome = program.run(engine, "", Options::default());
        let failure = outcome.ending.unwrap_err();
        assert_eq!((&*outcome.output, failure.status), ("7\n", Status::Error));
        assert_eq!(failure.position.unwrap().line, 2);
    }
}

#[test]
fn endless_recursion_and_endless_output_meet_the_limit() {
    let grow = (Language::Atrs, "grow([*n]) -> 1 + grow(*n + 1)\n?- grow(0)");
    let shout = (Language::Dnnp, "program Shout(out: outch); var; while true do out ! 1000000000000000");
    for (language, text) in [grow, shout] {
        let program = Program::compile(language, text).unwrap();
        for engine in ENGINES {
            let outcome =
                program.run(engine, "", Options { max_memory: Some(16 << 20), ..Options::default() });
            assert_eq!(outcome.ending.unwrap_err().status, Status::Limit);
        }
    }
}

#[test]
fn a_deep_source_needs_nothing_of_the_hosts_stack() {
    let term = format!("{}z{}\n", "s(".repeat(90_000), ")".repeat(90_000));
    let program = Program::compile(Language::Atrs, format!("?- {term}")).unwrap();
    assert!(program.run(Engine::Interp, "", Options::default()).output == term);
}
