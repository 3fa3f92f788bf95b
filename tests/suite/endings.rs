//! Runs that the world ends: closed pipes, full disks, Ctrl-C and limits.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use crate::support::{Done, ENGINES, Engine, Folder, SIGINT, interrupt};

const COUNT: &str = "program Count(out: outch); var i: integer; while true do (out ! i; i := i + 1)";
const SPIN: &str = "program Spin(out: outch); var i: integer; out ! 0; while true do i := 1 - i";
const GROW: &str = "grow([*n]) -> 1 + grow(*n + 1)\n?- 0\n?- grow(0)\n";

/// Starts a program, and closes its output once it has printed `0`.
fn start(folder: &Folder, engine: Engine, file: &str) -> Child {
    let mut child = folder.launcher(engine, file, "").unwrap().spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert_eq!(first.unwrap().unwrap(), "0");
    child
}

fn nested(depth: usize) -> String {
    format!("{}z{}\n", "s(".repeat(depth), ")".repeat(depth))
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with("count.dnnp", COUNT);
    for engine in ENGINES {
        let done = Done::from(start(&folder, engine, "count.dnnp").wait_with_output().unwrap());
        assert_eq!((done.code, &*done.stderr), (Some(0), ""), "{engine:?}");
    }
}

#[test]
fn a_closed_pipe_ends_a_trace() {
    let folder = Folder::with("spin.atrs", "spin(a) -> spin(a)\n?- spin(a)\n");
    let trace = folder.prepare("run spin.atrs --trace");
    assert_eq!(folder.in_shell("\"$@\" 2>&1 | head -n 3", &trace).ok().lines().count(), 3);
}

#[test]
fn a_busy_program_shows_its_output_and_stops_at_ctrl_c() {
    let folder = Folder::with("spin.dnnp", SPIN);
    folder.write("spin.atrs", "spin(a) -> spin(a)\n?- 0\n?- spin(a)\n");
    for engine in ENGINES {
        for file in ["spin.dnnp", "spin.atrs"] {
            let child = start(&folder, engine, file);
            interrupt(&child);
            let done = child.wait_with_output().unwrap();
            assert_eq!(
                (done.status.signal(), &done.stderr[..]),
                (Some(SIGINT), &b""[..]),
                "{engine:?} on {file}"
            );
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_or_a_closed_output_is_reported() {
    let folder = Folder::with("count.dnnp", COUNT);
    folder.write("short.atrs", "?- a\n");
    for engine in ENGINES {
        for file in ["count.dnnp", "short.atrs"] {
            let command = folder.launcher(engine, file, "").unwrap();
            folder
                .in_shell("\"$@\" > /dev/full", &command)
                .fails(3, "error: cannot write to standard output: No space left on device\n");
            folder
                .in_shell("\"$@\" >&-", &command)
                .fails(3, "error: cannot write to standard output: it is closed\n");
        }
    }
    for line in ["--help", "check count.dnnp", "completions bash"] {
        folder
            .in_shell("\"$@\" > /dev/full", &folder.prepare(line))
            .fails(3, "error: cannot write to standard output: No space left on device\n");
    }
    let full = "error: cannot write /dev/full: No space left on device\n";
    folder.nagare("run count.dnnp --output out=/dev/full").fails(3, full);
    let stopped = "note: the run was stopped after 9 messages (--max-messages)\n";
    folder.nagare("graph count.dnnp --max-messages 9 -o /dev/full").fails(3, &format!("{stopped}{full}"));
}

#[test]
fn a_run_time_error_shows_its_line_and_keeps_the_output() {
    let folder = Folder::with("zero.atrs", "?- 7\n?- 1 / 0\n");
    for engine in ENGINES {
        let done = folder.run(engine, "zero.atrs", "", "").exits(3);
        insta::allow_duplicates!(insta::assert_snapshot!("run_time_error", done.stderr));
        assert_eq!(done.stdout, "7\n");
    }
}

#[test]
fn endless_recursion_meets_the_memory_limit() {
    let folder = Folder::with("grow.atrs", GROW);
    for engine in ENGINES {
        let done = folder
            .run(engine, "grow.atrs", "--max-memory 32M", "")
            .fails_mentioning(5, "memory limit of 32M");
        assert_eq!(done.stdout, "0\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_default_limit_fits_under_ulimit() {
    let folder = Folder::with("grow.atrs", GROW);
    for engine in ENGINES {
        let command = folder.launcher(engine, "grow.atrs", "").unwrap();
        assert_eq!(
            folder.in_shell("ulimit -v 300000; \"$@\"", &command).fails_mentioning(5, "memory limit").stdout,
            "0\n"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn under_ulimit_the_heap_or_the_stack_may_have_most_of_the_addresses() {
    let folder = Folder::with(
        "heap.atrs",
        "upto([*n], *acc) -> if(*n == 0, *acc, upto(*n - 1, (*n . *acc)))
         len([*k], ()) -> *k
         len([*k], (*x . *xs)) -> len(*k + 1, *xs)
         ?- len(0, [upto(3000000, ())])",
    );
    folder.write("grow.atrs", GROW);
    for engine in [Engine::Jit, Engine::Build] {
        let limited = |command: &Command, limit| {
            folder.in_shell(&format!("ulimit -v 600000; \"$@\" --max-memory {limit}"), command)
        };
        let heap = folder.launcher(engine, "heap.atrs", "").unwrap();
        assert_eq!(limited(&heap, "520M").ok(), "3000000\n");
        let grow = folder.launcher(engine, "grow.atrs", "").unwrap();
        limited(&grow, "400M").fails(5, "error: recursion reached the memory limit of 400M (--max-memory)\n");
        limited(&grow, "2G")
            .fails(5, "error: recursion reached the system's memory limit (see `ulimit -v`)\n");
    }
}

#[test]
fn nesting_works_up_to_its_limit() {
    let folder = Folder::with("deep.atrs", format!("?- {}", nested(99_000)));
    for engine in ENGINES {
        assert!(folder.run(engine, "deep.atrs", "", "").ok() == nested(99_000), "{engine:?}");
    }
}

#[test]
fn nesting_past_its_limit_gets_a_short_message() {
    let folder = Folder::with("deeper.atrs", format!("?- {}", nested(101_000)));
    let done = folder.nagare("check deeper.atrs").exits(5);
    insta::assert_snapshot!(done.stderr);
    assert!(done.stderr.len() < 1000, "{done:#?}");
}

#[test]
#[cfg(target_os = "linux")]
fn nesting_under_ulimit_is_an_answer_or_a_message() {
    let folder = Folder::with("deep.atrs", format!("?- {}", nested(99_000)));
    let command = folder.prepare("run deep.atrs --engine interp");
    assert!(folder.in_shell("ulimit -v 2000000; \"$@\"", &command).ok() == nested(99_000));
    let tight = std::fs::metadata(command.get_program()).unwrap().len() / 1024 + 20_000;
    folder.in_shell(&format!("ulimit -v {tight}; \"$@\""), &command).fails_mentioning(5, "ulimit -v");
}

#[test]
fn a_source_past_the_size_limit_is_exit_5() {
    let folder = Folder::empty();
    std::fs::File::create(folder.path("huge.atrs")).unwrap().set_len(65 << 20).unwrap();
    folder
        .nagare("check huge.atrs")
        .fails(5, "error: cannot read huge.atrs: it is past the source size limit of 64M\n");
}

#[test]
#[cfg(target_os = "linux")]
fn what_the_heap_does_not_hold_meets_the_memory_limit_too() {
    let folder = Folder::with("left.atrs", "g(*x) -> p(g(*x), a)\n?- g(a)\n");
    let read = "main :- klicio:klicio([stdout(normal([putt(0), nl])), stdin(normal([gett(_)]))]).";
    folder.write("line.ghc", read);
    for engine in ENGINES {
        folder.run(engine, "left.atrs", "--max-memory 8M", "").fails_mentioning(5, "memory limit of 8M");
        let command = folder.launcher(engine, "line.ghc", "--max-memory 8M").unwrap();
        let done = folder.in_shell("head -c 500000000 /dev/zero | \"$@\"", &command);
        done.fails(5, "error: the run reached the memory limit of 8M (--max-memory)\n");
    }
}

/// Linux does not enforce `ulimit -m`, and nagare takes it as it takes a container's limit.
#[test]
#[cfg(target_os = "linux")]
fn the_compiler_and_a_run_stay_inside_a_container() {
    let folder = Folder::with("large.atrs", "f(*x) -> g(*x, *x)\n".repeat(1_000_000));
    folder.write("grow.atrs", GROW);
    let inside = |line| folder.in_shell("ulimit -m 131072; \"$@\"", &folder.prepare(line));
    let message = "error: reached the memory limit of this machine or container, 128M\n";
    inside("check large.atrs").fails(5, message);
    inside("run grow.atrs").fails_mentioning(5, "memory limit of 64M");
    assert_eq!(inside("run grow.atrs --max-memory 1G").fails(5, message).stdout, "0\n");
}

#[test]
fn a_large_deadlock_is_reported_within_the_memory_limit() {
    let chain = "program P(out: outch);
        process S(n: integer; c: inpch);
          var x: integer; e: inpch; d: outch;
          if n = 0 then c ? x else chan e <- d: (c ? x; d ! x) // S(n - 1, e)
        var c: inpch; d: outch;
        chan c <- d: S(300000, c)";
    let done = Folder::with("chain.dnnp", chain).run(Engine::Build, "chain.dnnp", "--max-memory 64M", "");
    insta::assert_snapshot!(done.exits(4).stderr);
}

#[test]
fn a_goal_that_waits_for_input_holds_up_no_other() {
    let text =
        "main :- klicio:klicio([stdin(normal([gett(X), getc(C)]))]), count(100000, X, C)@lower_priority.
        count(0, X, C) :- builtin:print(counted), spin(X, C).
        count(N, X, C) :- N > 0 | count(~(N - 1), X, C).
        spin(X, C) :- wait(X) | builtin:print([X, C]).
        alternatively.
        spin(X, C) :- spin(X, C).";
    let folder = Folder::with("busy.ghc", text);
    for engine in ENGINES {
        let mut child =
            folder.launcher(engine, "busy.ghc", "").unwrap().stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        write!(input, "f(a,\nb").unwrap();
        assert_eq!(lines.next().unwrap(), "counted");
        writeln!(input, ").").unwrap();
        drop(input);
        assert_eq!(lines.next().unwrap(), "[f(a,b),-1]");
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn bench_leaves_nothing_behind_at_ctrl_c() {
    let folder = Folder::with("echo.dnnp", "program P(c: inpch); var x: integer; c ? x");
    let scratch = Folder::empty();
    let mut bench = folder.prepare("bench echo.dnnp");
    let mut child = bench.env("TMPDIR", scratch.path("")).stdin(Stdio::piped()).spawn().unwrap();
    // No pipe holds this much, so the copying has begun.
    let mut input = child.stdin.take().unwrap();
    input.write_all(&[b' '; 1 << 21]).unwrap();
    interrupt(&child);
    assert!(!child.wait().unwrap().success() && scratch.names().is_empty());
}

#[test]
fn the_start_of_a_normal_form_shows_while_the_rest_is_sought_for_ever() {
    let text = "small([*n]) -> if(*n < 3, (*n . small(*n + 1)), small(*n + 1))\n?- small(0)";
    let folder = Folder::with("small.atrs", text);
    for engine in [Engine::Jit, Engine::Build] {
        let mut child = folder.launcher(engine, "small.atrs", "").unwrap().spawn().unwrap();
        let mut start = [0; 8];
        child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
        interrupt(&child);
        assert_eq!((&start, child.wait().unwrap().signal()), (b"(0, 1, 2", Some(SIGINT)));
    }
}
