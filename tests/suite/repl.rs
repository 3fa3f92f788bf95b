//! `nagare repl`, with piped input.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{Done, Folder, finish, interrupt};

fn typed(folder: &Folder, options: &str, lines: &[&str]) -> Done {
    finish(folder.prepare(&format!("repl {options}")), lines.join("\n"))
}

#[test]
fn rules_are_added_replaced_and_forgotten() {
    let lines = [
        "f(0) -> zero",
        "g(*x) ->",
        "  pair(f(*x),",
        "       *x)  # two lines",
        "g(0)",
        "f( 0 ) -> nought",
        "?- g(0)",
        ":list",
        ":forget f",
        "g(0)",
        ":q",
        "unread",
    ];
    let listing = "f( 0 ) -> nought\ng(*x) ->\n  pair(f(*x),\n       *x)\n";
    let expected = format!("pair(zero, 0)\npair(nought, 0)\n{listing}pair(f(0), 0)\n");
    for engine in ["jit", "interp"] {
        assert_eq!(typed(&Folder::empty(), &format!("--engine {engine}"), &lines).ok(), expected);
    }
}

#[test]
fn an_error_costs_only_its_entry() {
    let lines = ["a -> 1", "b -> *y", "f(", "", "1 / 0", ":what", ":load none.atrs", "a + 1", "b"];
    let done = typed(&Folder::empty(), "", &lines).fails(1, "<entered>:2:6").fails(1, "<query>:1:3");
    let done =
        done.fails(1, "division by zero").fails(1, "no command `:what`").fails(1, "cannot read none.atrs");
    assert_eq!(done.stdout, "2\nb\n");
    typed(&Folder::with("a.dnnp", ""), "a.dnnp", &[]).fails(2, "for A-TRS and Flat GHC");
    typed(&Folder::empty(), "--max-memory 20M", &["f([*n]) -> 1 + f(*n)", "f(1)"]).fails(5, "limit");
}

#[test]
fn tracing_is_switched_and_a_warning_is_shown_once() {
    let lines = ["f(0) -> a", "f(*x) -> b", "c -> d", ":trace", "f(0)", ":trace off", "c"];
    let done = typed(&Folder::empty(), "", &lines);
    assert_eq!(done.stdout, "a\nd\n");
    assert_eq!([done.stderr.matches("warning").count(), done.stderr.matches('→').count()], [1, 1]);
}

#[test]
fn clauses_may_call_what_comes_later() {
    let lines = [
        "even(0, R) :- R = yes.",
        "odd(0, R) :- R = no.",
        "otherwise.",
        "odd(N, R) :-",
        "    even(~(N - 1), R).",
        "even(N, R) :- N > 0 | next(N, R).",
        "next(N, R) :- odd(~(N - 1), R).",
        "even(7, A),",
        "  odd(7, B).",
    ];
    let done = typed(&Folder::empty(), "--lang ghc --engine interp", &lines);
    assert_eq!(done.stderr.matches("warning").count(), 1, "{}", done.stderr);
    assert_eq!(done.ok(), "A = no\nB = yes\n");
}

#[test]
fn files_reload_and_ctrl_c_keeps_the_definitions() {
    let folder = Folder::with("a.atrs", "(DEFUN ONE () 1)\nv -> old\n?- v");
    let mut prompt = folder.prepare("repl a.atrs").stdin(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (prompt.stdin.take().unwrap(), prompt.stdout.take().unwrap());
    let mut answers = BufReader::new(output).lines();
    let mut ask = |lines: &str| {
        writeln!(input, "{lines}").unwrap();
        answers.next().unwrap().unwrap()
    };
    assert_eq!(ask(":run"), "old");
    assert_eq!(ask("one -> (ONE)\none"), "1");
    folder.write("a.atrs", "v -> (");
    assert_eq!(ask(":reload\nv"), "old");
    folder.write("a.atrs", "(DEFUN ONE () 11)\nspin(*x) -> spin(*x)\n?- started\n?- spin(0)");
    assert_eq!(ask(":reload\n:run"), "started");
    interrupt(&prompt);
    assert_eq!(ask("one"), "11");
    drop(input);
    Done::from(prompt.wait_with_output().unwrap()).fails(1, "interrupted");
}

#[test]
fn a_closed_pipe_ends_the_prompt() {
    let folder = Folder::empty();
    assert_eq!(
        folder.in_shell("yes 1 | \"$@\" | head -n 1", &folder.prepare("repl --engine interp")).ok(),
        "1\n"
    );
}

#[test]
fn a_slip_at_the_prompt_gets_its_fix() {
    let done = typed(&Folder::empty(), "--lang ghc", &["p(a).", ":lod a.ghc"]);
    done.fails(1, "enter a fact as").fails(1, "did you mean `:load`?");
}

#[test]
fn load_takes_a_name_as_a_shell_would_and_any_encoding() {
    let folder = Folder::with("my rules.ATRS", encoding_rs::SHIFT_JIS.encode("# 流れ\r\na -> 川\r\n").0);
    for name in ["my rules.ATRS", "'my rules.ATRS'", "my\\ rules.ATRS"] {
        assert_eq!(typed(&folder, "", &[&format!(":load {name}"), "a"]).ok(), "川\n");
    }
}
