//! `nagare repl`, with piped input and at a terminal.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use insta::assert_snapshot;
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};

use crate::support::{Done, Folder, NAGARE, finish, interrupt};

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
    let done = typed(&Folder::empty(), "", &lines).exits(1);
    assert_snapshot!(done.stderr);
    assert_eq!(done.stdout, "2\nb\n");
    typed(&Folder::with("a.dnnp", ""), "a.dnnp", &[])
        .fails(2, "error: the prompt is for A-TRS, ARI and Flat GHC; `nagare run` runs this language\n");
    typed(&Folder::empty(), "--max-memory 20M", &["f([*n]) -> 1 + f(*n)", "f(1)"])
        .fails(5, "error: recursion reached the memory limit of 20M (--max-memory)\n");
}

#[test]
fn tracing_is_switched_and_a_warning_is_shown_once() {
    let lines = ["f(0) -> a", "f(*x) -> b", "c -> d", ":trace", "f(0)", ":trace off", "c"];
    let done = typed(&Folder::empty(), "", &lines);
    assert_eq!(done.stdout, "a\nd\n");
    assert_snapshot!(done.stderr);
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
    assert_snapshot!(done.stderr);
    assert_eq!(done.ok(), "A = no\nB = yes\n");
}

#[test]
fn files_reload_and_ctrl_c_keeps_the_definitions() {
    let folder = Folder::with("a.atrs", "(DEFUN ONE () 1)\nv -> old\n?- v");
    let mut prompt = folder.prepare("repl a.atrs").stdin(Stdio::piped()).spawn().unwrap();
    let mut input = prompt.stdin.take().unwrap();
    let mut answers = BufReader::new(prompt.stdout.take().unwrap()).lines();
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
    assert_snapshot!(Done::from(prompt.wait_with_output().unwrap()).exits(1).stderr);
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
fn a_mistake_at_the_prompt_gets_its_fix() {
    let done = typed(&Folder::empty(), "--lang ghc", &["p(a).", ":lod a.ghc"]);
    assert_snapshot!(done.exits(1).stderr);
}

#[test]
fn load_takes_a_name_as_a_shell_would_and_any_encoding() {
    let folder = Folder::with("my rules.ATRS", encoding_rs::SHIFT_JIS.encode("# 流れ\r\na -> 川\r\n").0);
    for name in ["my rules.ATRS", "'my rules.ATRS'", "my\\ rules.ATRS"] {
        assert_eq!(typed(&folder, "", &[&format!(":load {name}"), "a"]).ok(), "川\n");
    }
}

/// The `N` of each answer `is(N)` to `keys`, which come from a terminal all at once and must end in `:quit`.
fn answers_at_a_terminal(keys: &str) -> Vec<u32> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let mut keyboard = File::from(pty::openpt(flags).unwrap());
    pty::unlockpt(&keyboard).unwrap();
    let terminal = pty::ioctl_tiocgptpeer(&keyboard, flags).unwrap();
    let folder = Folder::empty();
    // A lost line would leave the prompt waiting.
    let mut command = folder.command("timeout");
    command.args(["120", NAGARE, "repl"]).env("TERM", "xterm").env("XDG_STATE_HOME", folder.path("state"));
    let mut prompt = command.stdin(terminal).spawn().unwrap();

    let mut screen = BufReader::new(prompt.stdout.take().unwrap());
    screen.skip_until(b'>').unwrap();
    keyboard.write_all(keys.as_bytes()).unwrap();
    let shown = io::read_to_string(screen).unwrap();
    assert_eq!(Done::from(prompt.wait_with_output().unwrap()).stderr, "");
    // The rest is prompts and echo.
    shown.lines().filter_map(|line| line.split_once("is(")?.1.strip_suffix(')')?.parse().ok()).collect()
}

#[test]
fn lines_that_are_pasted_or_typed_ahead_are_each_answered() {
    let lines = "(DEFUN\tTWICE\t(N) (PLUS N N))\rf(0) -> zero\r:forget f\rf([*x]) ->\r  is(*x)\r";
    let queries = "g([*x]) -> (TWICE *x)\rf(g(1))\r\rf(1 +\r2)\r";
    assert_eq!(answers_at_a_terminal(&format!("{lines}{queries}:quit\r")), [2, 3]);
    assert_eq!(
        answers_at_a_terminal(&format!("\x1b[200~{lines}{queries}\x1b[201~\rf(4)\r:quit\r")),
        [2, 3, 4]
    );
}

/// Reads one line of the prompt's output.
fn answer(prompt: &mut Child, entry: &str) -> String {
    writeln!(prompt.stdin.as_mut().unwrap(), "{entry}").unwrap();
    BufReader::new(prompt.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap()
}

#[test]
fn a_query_ends_with_its_prompt_and_leaves_no_file() {
    for signal in [Signal::TERM, Signal::HUP, Signal::KILL] {
        let folder = Folder::with("a.atrs", "spin(*x) -> spin(*x)\n?- started\n?- spin(0)");
        let mut command = folder.prepare("repl a.atrs");
        let mut prompt = command.env("TMPDIR", folder.path("")).stdin(Stdio::piped()).spawn().unwrap();
        assert_eq!(answer(&mut prompt, ":run"), "started");
        kill_process(Pid::from_child(&prompt), signal).unwrap();
        // The query holds the pipe open for as long as it lives.
        prompt.stdout.take().unwrap().read_to_end(&mut Vec::new()).unwrap();
        assert_eq!(prompt.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_eq!(folder.names(), ["a.atrs"]);
    }
}

#[test]
fn queries_outlive_the_file_of_the_binary() {
    let folder = Folder::empty();
    // A copy made here could still be open in another test's fork, and so not be executable.
    assert!(folder.command("cp").args([NAGARE, "copy"]).status().unwrap().success());
    let mut prompt = folder.command(folder.path("copy")).arg("repl").stdin(Stdio::piped()).spawn().unwrap();
    assert_eq!(answer(&mut prompt, "1 + 1"), "2");
    fs::remove_file(folder.path("copy")).unwrap();
    assert_eq!(answer(&mut prompt, "1 + 2"), "3");
    folder.write("copy", "something else");
    assert_eq!(answer(&mut prompt, "1 + 3"), "4");
    assert_eq!(Done::from(prompt.wait_with_output().unwrap()).ok(), "");
}

#[test]
fn an_ignored_ctrl_c_stays_ignored() {
    let mut command = Folder::empty().command("sh");
    command.current_dir("/").args(["-c", "trap '' INT; exec \"$0\" repl", NAGARE]);
    let mut prompt = command.stdin(Stdio::piped()).spawn().unwrap();
    assert_eq!(answer(&mut prompt, "1 + 1"), "2");
    interrupt(&prompt);
    assert_eq!(answer(&mut prompt, "1 + 2"), "3");
    assert_eq!(Done::from(prompt.wait_with_output().unwrap()).ok(), "");
}
