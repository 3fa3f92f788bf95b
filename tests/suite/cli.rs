//! The command line: its options, messages and reports.

use insta::assert_snapshot;
use serde_json::Value;

use crate::support::{ENGINES, Folder, finish};

const TWICE: &str = "twice(*x) -> *x + *x\n?- twice(21)\n";
const SUM: &str = "program Sum(xs: inpch; out: outch; scale: integer);
    var x, total: integer;
    while not eof(xs) do (xs ? x; total := total + x); out ! total * scale";

#[test]
fn a_wrong_call_is_exit_2() {
    let folder = Folder::with("twice.atrs", TWICE);
    folder.write("sum.dnnp", SUM);
    let lines = [
        "",
        "run",
        "run twice.atrs --fast",
        "run absent.atrs",
        "run . --lang atrs",
        "run twice.txt",
        "run twice.atrs --engine interp n=1",
        "run twice.atrs 100",
        "run twice.atrs --max-memory lots",
        "run twice.atrs --threads 0",
        "run twice.atrs --seed x",
        "run twice.atrs --separator ab",
        "run twice.atrs --encoding klingon",
        "run sum.dnnp --eval 1",
        "build twice.atrs --target toaster",
    ];
    assert_snapshot!(folder.messages(2, lines));
}

#[test]
fn the_language_comes_from_the_extension_or_from_lang() {
    let folder = Folder::with("TWICE.ATRS", TWICE);
    folder.write("twice.dnnp", TWICE);
    assert_eq!(folder.nagare("run TWICE.ATRS").ok(), "42\n");
    assert_eq!(folder.nagare("run twice.dnnp --lang atrs").ok(), "42\n");
}

#[test]
fn eval_replaces_the_queries() {
    let folder = Folder::with("twice.atrs", TWICE);
    for engine in ENGINES {
        assert_eq!(folder.run(engine, "twice.atrs", "--eval '-1 + twice(4)'", "").ok(), "7\n");
        let wrong = folder.run(engine, "twice.atrs", "--eval 'twice(* x)'", "").exits(1);
        insta::allow_duplicates!(assert_snapshot!("wrong_eval", wrong.stderr));
    }
}

#[test]
fn a_wrong_source_is_exit_1_with_each_error_in_place() {
    let folder = Folder::with("wrong.atrs", "f(*x) -> *y\ng(*x) -> *z\n");
    let checked = folder.nagare("check wrong.atrs").exits(1);
    assert_eq!(checked.stdout, "");
    assert_snapshot!(checked.stderr);
    for subcommand in ["run", "build", "bench"] {
        assert_eq!(folder.nagare(&format!("{subcommand} wrong.atrs")), checked);
    }
    assert_eq!(folder.names(), ["wrong.atrs"]);
}

#[test]
fn colour_can_be_forced() {
    let folder = Folder::with("wrong.atrs", "f(*x) -> *y\n");
    let mut command = folder.prepare("check wrong.atrs");
    command.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR");
    assert_snapshot!(finish(command, "").exits(1).stderr.replace('\x1b', "ESC"));
    let done = folder.in_shell("NO_COLOR=1 CLICOLOR_FORCE=1 \"$@\"", &folder.prepare("check wrong.atrs"));
    assert!(!done.stderr.contains('\x1b'));
    assert_eq!(done, folder.nagare("check wrong.atrs"));
}

#[test]
fn messages_can_be_json() {
    let folder = Folder::with("wrong.atrs", "f(*x) -> *y\n");
    folder.write("zero.atrs", "\n?- 1 / 0\n");
    let wrong = folder.messages(1, ["check wrong.atrs --message-format json"]);
    let failed = folder.messages(3, ["run zero.atrs --message-format json"]);
    assert_snapshot!(wrong + &failed);
}

#[test]
fn check_explains_and_runs_nothing() {
    let reports = [
("twice.atrs", TWICE),
("sum.dnnp", SUM),
("flip.rec", "REC-SPEC Flip SORTS B CONS on : -> B off : -> B OPNS flip : B -> B RULES flip(on) -> off EVAL flip(on) END-SPEC"),
("twice.ghc", "main :- twice(21, Y), builtin:print(Y).\ntwice(X, Y) :- Y := X + X.\n"),
].map(|(name, text)| format!("$ nagare check {name}\n{}", Folder::with(name, text).nagare(&format!("check {name}")).ok()));
    assert_snapshot!(reports.join("\n"));
}

#[test]
fn stats_go_to_standard_error() {
    let folder = Folder::with("twice.atrs", TWICE);
    for engine in ENGINES {
        let done = folder.run(engine, "twice.atrs", "--stats", "");
        assert!(done.stderr.contains("time: ") && done.stderr.contains("peak memory: "), "{done:#?}");
        assert_eq!(done.ok(), "42\n");
    }
}

#[test]
fn trace_shows_the_steps() {
    let done = Folder::with("twice.atrs", TWICE).nagare("run twice.atrs --trace");
    assert_snapshot!(done.stderr);
    assert_eq!(done.ok(), "42\n");
}

#[test]
fn a_random_seed_is_reported_and_repeats_the_run() {
    let coins =
        "program Coins(out: outch); var i: integer; while i < 64 do ((out ! 0 [] out ! 1); i := i + 1)";
    let folder = Folder::with("coins.dnnp", coins);
    let first = folder.nagare("run coins.dnnp --seed random");
    let seed = first.stderr.strip_prefix("seed: ").unwrap();
    for engine in ENGINES {
        assert_eq!(folder.run(engine, "coins.dnnp", &format!("--seed {seed}"), "").ok(), first.stdout);
    }
}

#[test]
fn bench_gives_each_engine_the_same_work() {
    let folder = Folder::with("sum.dnnp", SUM.replace("out ! total", "assert total = 6; out ! total"));
    let line = "bench sum.dnnp scale=2 --separator , --output out=sum.txt --runs 2 --json";
    let report: Value = serde_json::from_str(&finish(folder.prepare(line), "1,2,3").ok()).unwrap();
    let rows = report["engines"].as_array().unwrap();
    assert_eq!(rows.iter().map(|row| &row["engine"]).collect::<Vec<_>>(), ["interp", "jit", "executable"]);
    assert!(report["outputs_agree"] == true && rows[0]["speedup"] == 1.0, "{report}");
    assert_eq!(folder.names(), ["sum.dnnp"]);
    finish(folder.prepare(line), "1,2").fails_mentioning(3, "assert");
}

#[test]
fn bench_draws_a_table() {
    let table = Folder::with("twice.atrs", TWICE).nagare("bench twice.atrs --eval 'twice(1)' --runs 1").ok();
    let firsts: Vec<_> = table.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(firsts, ["engine", "interp", "jit", "executable", "The"]);
}

#[test]
fn an_output_channel_never_overwrites_the_source_or_the_input() {
    let folder = Folder::with("sum.dnnp", SUM);
    folder.write("data", "1 2");
    for subcommand in ["run", "graph"] {
        folder
            .nagare(&format!("{subcommand} sum.dnnp scale=1 --output out=./sum.dnnp"))
            .fails(2, "error: ./sum.dnnp is the source file; name another with --output\n");
    }
    let redirected = folder.prepare("run sum.dnnp scale=1 --output out=data");
    folder
        .in_shell("\"$@\" < data", &redirected)
        .fails(2, "error: cannot write data: another channel uses that file\n");
    assert_eq!(folder.nagare("run sum.dnnp scale=2 --input xs=data").ok(), "6\n");
}

#[test]
fn completions_know_the_options() {
    // The scripts are clap's, and their text changes with its version.
    for shell in ["bash", "zsh", "fish"] {
        assert!(Folder::empty().nagare(&format!("completions {shell}")).ok().contains("max-memory"));
    }
    assert!(Folder::empty().nagare("completions zsh").ok().contains("'*:arguments"));
}
