//! Runs that the world ends: closed pipes, full disks, Ctrl-C and limits.

use std::io::{BufRead, BufReader};
use std::process::Child;

use crate::support::{Done, ENGINES, Engine, Folder};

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
    for (engine, file) in
        ENGINES.into_iter().flat_map(|engine| [(engine, "spin.dnnp"), (engine, "spin.atrs")])
    {
        let child = start(&folder, engine, file);
        assert!(
            folder
                .command("sh")
                .arg("-c")
                .arg(format!("kill -INT {}", child.id()))
                .status()
                .unwrap()
                .success()
        );
        let done = Done::from(child.wait_with_output().unwrap());
        assert_eq!((done.code, &*done.stderr), (Some(130), ""), "{engine:?} on {file}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_or_a_closed_output_is_reported() {
    let folder = Folder::with("count.dnnp", COUNT);
    folder.write("short.atrs", "?- a\n");
    for (engine, file) in
        ENGINES.into_iter().flat_map(|engine| [(engine, "count.dnnp"), (engine, "short.atrs")])
    {
        let command = folder.launcher(engine, file, "").unwrap();
        folder.in_shell("\"$@\" > /dev/full", &command).fails(3, "standard output: No space left on device");
        folder.in_shell("\"$@\" >&-", &command).fails(3, "standard output: it is closed");
    }
}

#[test]
fn a_run_time_error_shows_its_line_and_keeps_the_output() {
    let folder = Folder::with("zero.atrs", "?- 7\n?- 1 / 0\n");
    for engine in ENGINES {
        let done = folder.run(engine, "zero.atrs", "", "").fails(3, "zero.atrs:2:").fails(3, "2 | ?- 1 / 0");
        assert_eq!(done.stdout, "7\n");
    }
}

#[test]
fn endless_recursion_meets_the_memory_limit() {
    let folder = Folder::with("grow.atrs", GROW);
    for engine in ENGINES {
        let done = folder.run(engine, "grow.atrs", "--max-memory 32M", "").fails(5, "memory limit of 32M");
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
            folder.in_shell("ulimit -v 300000; \"$@\"", &command).fails(5, "memory limit").stdout,
            "0\n"
        );
    }
}

#[test]
fn nesting_works_up_to_its_limit() {
    let folder = Folder::with("deep.atrs", format!("?- {}", nested(99_000)));
    for engine in ENGINES {
        assert!(folder.run(engine, "deep.atrs", "", "").ok() == nested(99_000), "{engine:?}");
    }
    folder.write("deeper.atrs", format!("?- {}", nested(101_000)));
    let done = folder.nagare("check deeper.atrs").fails(5, "nesting limit of 100000");
    assert!(done.stderr.len() < 1000, "{done:#?}");
}

#[test]
#[cfg(target_os = "linux")]
fn nesting_under_ulimit_is_an_answer_or_a_message() {
    let folder = Folder::with("deep.atrs", format!("?- {}", nested(99_000)));
    let command = folder.prepare("run deep.atrs --engine interp");
    assert!(folder.in_shell("ulimit -v 2000000; \"$@\"", &command).ok() == nested(99_000));
    folder.in_shell("ulimit -v 50000; \"$@\"", &command).fails(5, "ulimit -v");
}

#[test]
fn a_source_past_the_size_limit_is_exit_5() {
    let folder = Folder::empty();
    std::fs::File::create(folder.path("huge.atrs")).unwrap().set_len(65 << 20).unwrap();
    folder.nagare("check huge.atrs").fails(5, "size limit of 64M");
}
