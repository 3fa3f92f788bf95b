//! A process among others: signals, descriptors, and messages that a program reads.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Done, ENGINES, Engine, Folder, SIGINT, interrupt, send};

const TWO_INPUTS: &str = "program T(a, b: inpch; out: outch); var x: integer;
    while not eof(a) do (a ? x; out ! 100 + x); while not eof(b) do (b ? x; out ! 200 + x)";
const ECHO: &str = "program E(c: inpch; out: outch); var x: integer; out ! 0; while true do (c ? x; out ! x)";

/// Reads a byte at a time, so that the rest stays in the stream.
fn first_line(stream: &mut Option<impl Read>) -> String {
    BufReader::with_capacity(1, stream.as_mut().unwrap()).lines().next().unwrap().unwrap()
}

/// Waits until the child has used this many hundredths of a second of CPU time, so that it is well under way.
fn let_work(child: &Child, ticks: u64) {
    loop {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        let fields: Vec<&str> = stat.rsplit_once(") ").unwrap().1.split(' ').collect();
        assert_ne!(fields[0], "Z", "it has ended");
        let user_time: u64 = fields[11].parse().unwrap();
        if user_time >= ticks {
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn a_file_never_takes_a_standard_descriptor() {
    let folder = Folder::with("two.dnnp", TWO_INPUTS);
    folder.write("b.txt", "1 2");
    for engine in ENGINES {
        let command = folder.launcher(engine, "two.dnnp", "--input b=b.txt").unwrap();
        assert_eq!(folder.in_shell("\"$@\" <&-", &command).ok(), "201\n202\n");
        let traced = "\"$@\" --trace --output out=out.txt <&- 2>&- && cat out.txt";
        assert_eq!(folder.in_shell(traced, &command).ok(), "201\n202\n");
    }
}

#[test]
fn non_blocking_streams_are_waited_for() {
    let folder = Folder::with("echo.dnnp", ECHO);
    let lines: String = (1..200_000).map(|n| format!("{n}\n")).collect();
    for engine in ENGINES {
        let (mut input, its_input) = UnixStream::pair().unwrap();
        let (output, its_output) = UnixStream::pair().unwrap();
        its_input.set_nonblocking(true).unwrap();
        its_output.set_nonblocking(true).unwrap();
        // The output starts full, and the input empty.
        let mut filled = 0;
        loop {
            match (&its_output).write(&[b' '; 1024]) {
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => panic!("{error}"),
            }
        }
        let mut command = folder.launcher(engine, "echo.dnnp", "").unwrap();
        let child =
            command.stdin(OwnedFd::from(its_input)).stdout(OwnedFd::from(its_output)).spawn().unwrap();
        drop(command);
        thread::sleep(Duration::from_millis(200));
        let printed = thread::scope(|scope| {
            let lines = &lines;
            scope.spawn(move || input.write_all(lines.as_bytes()));
            io::read_to_string(output).unwrap()
        });
        Done::from(child.wait_with_output().unwrap()).ok();
        assert!(printed[filled..] == format!("0\n{lines}"), "{engine:?}");
    }
}

#[test]
fn an_ignored_interrupt_stays_ignored() {
    let folder = Folder::with("echo.dnnp", ECHO);
    for engine in ENGINES {
        let command = folder.launcher(engine, "echo.dnnp", "").unwrap();
        let mut shell = folder.shell("trap '' INT; exec \"$@\"", &command);
        let mut child = shell.stdin(Stdio::piped()).spawn().unwrap();
        assert_eq!(first_line(&mut child.stdout), "0");
        interrupt(&child);
        child.stdin.take().unwrap().write_all(b"7\n").unwrap();
        assert_eq!(Done::from(child.wait_with_output().unwrap()).ok(), "7\n");
    }
}

#[test]
fn an_interrupted_search_shows_its_outcomes_however_long_that_takes() {
    let walk = "program Walk(out: outch); var i: integer; done: boolean;
        while not done do (i := i + 1; out ! i; (skip [] done := true))";
    let folder = Folder::with("walk.dnnp", walk);
    let child = folder.prepare("explore walk.dnnp --max-states 100000000 --json").spawn().unwrap();
    let_work(&child, 30);
    interrupt(&child);
    // The outcomes do not fit in the pipe, so they are held up until they are read.
    thread::sleep(Duration::from_millis(400));
    let done = child.wait_with_output().unwrap();
    assert_eq!(done.status.signal(), Some(SIGINT));
    let found: Value = serde_json::from_slice(&done.stdout).unwrap();
    let outcomes = found["outcomes"].as_array().unwrap();
    assert!(found["complete"] == false && outcomes.len() > 1);
    for (outcome, length) in outcomes.iter().zip(1..) {
        assert_eq!(outcome["channels"]["out"], json!((1..=length).collect::<Vec<_>>()));
    }
}

#[test]
fn an_interrupted_run_shows_all_of_a_kept_channel() {
    let text = "program Keep(out, kept: outch); var i: integer;
        while i < 40000 do (kept ! i; i := i + 1); close(kept); out ! 0; while true do i := 1 - i";
    let folder = Folder::with("keep.dnnp", text);
    let kept = format!("kept = {:?}\n", (0..40000).collect::<Vec<_>>());
    for engine in ENGINES {
        let mut child = folder.launcher(engine, "keep.dnnp", "").unwrap().spawn().unwrap();
        assert_eq!(first_line(&mut child.stdout), "0");
        interrupt(&child);
        thread::sleep(Duration::from_millis(400));
        let done = child.wait_with_output().unwrap();
        assert_eq!(done.status.signal(), Some(SIGINT));
        assert!(done.stdout == kept.as_bytes(), "{engine:?}");
    }
}

#[test]
fn an_interrupted_graph_is_drawn() {
    let text = "program Spin(out: outch); var i: integer; out ! 0; while true do i := 1 - i";
    let folder = Folder::with("spin.dnnp", text);
    let child = folder.prepare("graph spin.dnnp").spawn().unwrap();
    let_work(&child, 30);
    interrupt(&child);
    let done = child.wait_with_output().unwrap();
    assert_eq!(done.status.signal(), Some(SIGINT));
    folder.write("ends.dnnp", text.replace("true", "false"));
    assert_eq!(Done::from(done).stdout, folder.nagare("graph ends.dnnp").ok());
}

#[test]
fn a_signal_during_a_build_leaves_nothing_behind() {
    let folder = Folder::with("a.atrs", "?- a");
    let scratch = Folder::empty();
    folder.write("linker", "#!/bin/sh\ntouch \"$TMPDIR/own\" started\nexec sleep 1000\n");
    for (name, number) in [("INT", SIGINT), ("TERM", 15), ("HUP", 1)] {
        let script = "rm -f started; chmod +x linker; NAGARE_LINKER=./linker exec \"$@\"";
        let mut build = folder.shell(script, &folder.prepare("build a.atrs"));
        let _ = std::fs::remove_file(folder.path("started"));
        let mut child = build.env("TMPDIR", scratch.path("")).spawn().unwrap();
        while !folder.path("started").exists() {
            thread::sleep(Duration::from_millis(10));
        }
        send(name, &child);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(scratch.names(), [""; 0]);
        assert_eq!(folder.names(), ["a.atrs", "linker", "started"]);
    }
}

/// The messages on standard error, each a line of JSON.
fn json_messages(done: Done) -> Vec<Value> {
    done.stderr.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

fn without_position(severity: &str, message: &str) -> Value {
    json!({ "severity": severity, "message": message, "file": null, "line": null, "column": null })
}

#[test]
fn notes_are_json_too() {
    let folder = Folder::with("count.dnnp", "program Count(out: outch); while true do out ! 1");
    let graph = folder.nagare("graph count.dnnp --max-messages 9 --message-format json");
    assert_eq!(
        json_messages(graph),
        [without_position("note", "the run was stopped after 9 messages (--max-messages)")]
    );

    folder.write("a.atrs", "?- a");
    for engine in ENGINES {
        let [seed] =
            &json_messages(folder.run(engine, "a.atrs", "--seed random --message-format json", ""))[..]
        else {
            panic!("there is not just one message")
        };
        let number: u64 = seed["message"].as_str().unwrap().strip_prefix("seed: ").unwrap().parse().unwrap();
        assert_eq!(*seed, without_position("note", &format!("seed: {number}")));

        let names = |stats: Vec<&str>| {
            stats.iter().map(|stat| stat.split(':').next().unwrap().to_owned()).collect::<Vec<_>>()
        };
        let plain = folder.run(engine, "a.atrs", "--stats", "").stderr;
        let notes = json_messages(folder.run(engine, "a.atrs", "--stats --message-format json", ""));
        assert_eq!(
            names(notes.iter().map(|note| note["message"].as_str().unwrap()).collect()),
            names(plain.lines().collect())
        );
    }
}

#[test]
fn the_watchdog_speaks_json() {
    let folder = Folder::with("line.ghc", "main :- klicio:klicio([stdin(normal([gett(_)]))]).");
    let mut limit = without_position("limit", "the run reached the memory limit of 8M (--max-memory)");
    limit["exit"] = json!(5);
    for engine in ENGINES {
        let command = folder.launcher(engine, "line.ghc", "--max-memory 8M --message-format json").unwrap();
        assert_eq!(
            json_messages(folder.in_shell("head -c 500000000 /dev/zero | \"$@\"", &command)),
            [limit.clone()]
        );
    }
}

#[test]
fn the_perf_map_has_a_line_for_each_function() {
    let text =
        "main :- 'a\\nb'(3).  'a\\nb'(0).  'a\\nb'(N) :- N > 0 | 'a\\nb'(~(N - 1)), 'a\\nb'(~(N - 1)).";
    let folder = Folder::with("odd.ghc", text);
    let mut command = folder.launcher(Engine::Jit, "odd.ghc", "").unwrap();
    let child = command.env("NAGARE_PERF_MAP", "1").spawn().unwrap();
    let path = format!("/tmp/perf-{}.map", child.id());
    Done::from(child.wait_with_output().unwrap()).ok();
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    let names: Vec<&str> = map.lines().map(|line| line.splitn(3, ' ').nth(2).expect(line)).collect();
    assert!(names.iter().all(|name| name.starts_with("nagare.")), "{map}");
    assert!(names.iter().any(|name| name.contains("a\\nb")), "{map}");
}
