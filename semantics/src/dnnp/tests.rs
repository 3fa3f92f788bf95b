//! What only the inside shows: bounded buffers, fairness, traces and reports. `tests/cases` has the rest.

use std::collections::VecDeque;

use nagare_frontend::diagnostic::render;
use nagare_frontend::dnnp::{Program, load};

use nagare_frontend::dnnp::program::Value;

use super::store::Cell;
use super::*;

/// A world that stops the run once it has been polled `polls` times.
struct Bench {
    /// When it runs out the stream ends, unless it `stalls`.
    input: VecDeque<u64>,
    stalls: bool,
    sent: Vec<Value>,
    trace: Option<String>,
    polls: usize,
}

impl Default for Bench {
    fn default() -> Bench {
        Bench { input: VecDeque::new(), stalls: false, sent: Vec::new(), trace: None, polls: 200_000 }
    }
}

impl Host for Bench {
    fn print(&mut self, _: &str) -> Result<(), Stop> {
        unreachable!("a network writes only to its ports")
    }

    fn traces(&self) -> bool {
        self.trace.is_some()
    }

    fn trace(&mut self, step: &str) {
        if let Some(trace) = &mut self.trace {
            trace.extend([step, "\n"]);
        }
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.polls = self.polls.checked_sub(1).ok_or(Stop::Host)?;
        Ok(())
    }
}

impl World for Bench {
    fn receive(&mut self, _: usize, _: bool, messages: &mut Vec<u8>) -> Result<Input, Stop> {
        let Some(word) = self.input.pop_front() else {
            return Ok(if self.stalls { Input::Pending } else { Input::Ended });
        };
        messages.extend(word.to_le_bytes());
        Ok(Input::Arrived)
    }

    fn send(&mut self, _: usize, message: &[u8]) -> Result<(), Stop> {
        self.sent.extend(message.try_into().map(|word| Value::Integer(i64::from_le_bytes(word))));
        Ok(())
    }
}

fn checked(text: &str) -> (Sources, Program) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.dnnp", text);
    let program = load(&mut sources, file, &mut diagnostics)
        .unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)));
    (sources, program)
}

fn run_in(bench: &mut Bench, text: &str) -> Report {
    let (sources, program) = checked(text);
    run(&sources, &program, &[], Chooser::Seed(0), None, bench)
}

fn ending(text: &str) -> Result<Ending, Stop> {
    run_in(&mut Bench::default(), text).ending
}

fn deadlock(text: &str) -> String {
    match ending(text) {
        Err(Stop::Deadlock { report }) => report,
        other => panic!("{other:?}"),
    }
}

/// The most branches, and the most values in the main block's channels, at any time in 2,000 slices.
fn high_water(bench: &mut Bench, text: &str) -> (usize, usize) {
    let (sources, program) = checked(text);
    let mut machine = Machine::new(&sources, &program, &[], 0, Choices::Drawn(Replay::default()), BURST);
    let (mut branches, mut values) = (0, 0);
    for _ in 0..2000 {
        if let Progress::Ended(_) = machine.slice(bench).unwrap() {
            break;
        }
        machine.relieve_starved();
        let main = machine.branches[Machine::ROOT].calls().next().unwrap();
        let held = main.locations.iter().map(|&location| match machine.store.cell(location) {
            Cell::Inpch(c) => c[0].buff.len() / 8,
            Cell::Outch(d) => d[0].buff.len() / 8,
            _ => 0,
        });
        branches = branches.max(machine.branches.len());
        values = values.max(held.sum());
    }
    (branches, values)
}

#[test]
fn the_four_endings() {
    assert_eq!(ending("program P(); skip"), Ok(Ending::Done));
    assert_eq!(
        ending("program P(a, b: outch); close(a); close(a); close(b); assert false"),
        Ok(Ending::Done)
    );
    assert_eq!(
        ending("program P(c: inpch; x: integer); var e: inpch; y: integer; c?x // e?y"),
        Ok(Ending::Waiting)
    );
    assert!(matches!(
        ending("program P(c: inpch); var e: inpch; assert eof(c); assert eof(e)"),
        Err(Stop::Deadlock { .. })
    ));
    assert!(matches!(
        ending("program P(a, b: outch); close(a); close(a); assert false"),
        Err(Stop::Error { .. })
    ));
}

#[test]
fn an_endless_pipeline_keeps_its_buffers_small() {
    let mut bench = Bench::default();
    let text = "program P(out: outch); var a, b: inpch; da, db: outch; i, x, y, k: integer;
        chan a <- da, b <- db: while true do (da!i; i := i + 1) // while true do (a?x; db!x; db!x)
        // while true do (b?y; k := 0; while k < 10 do k := k + 1; out!y)";
    assert!(high_water(&mut bench, text).1 <= 4 * BURST);
    assert!(bench.sent.len() > 10_000);
}

#[test]
fn a_tree_is_not_unfolded_all_at_once() {
    let text = "program P(); process T(n: integer); if n > 0 then (T(n - 1) // T(n - 1)) var; T(16)";
    assert!(high_water(&mut Bench::default(), text).0 < 1 << 14);
}

#[test]
fn a_loop_does_not_starve_a_writer_whose_buffer_must_grow() {
    let text = "program P(out: outch); var d: outch; i: integer;
        while true do skip // (while i < 1000 do (d!i; i := i + 1); close(out))";
    assert_eq!(ending(text), Ok(Ending::Done));
}

#[test]
fn a_stalled_input_holds_up_nobody_and_lets_buffers_grow_only_so_far() {
    let stalled = || Bench { stalls: true, ..Bench::default() };
    let text = "program P(c: inpch; out: outch); var d: outch; i, x: integer;
        c?x // (while i < 1000 do (d!i; i := i + 1); close(out))";
    assert_eq!(run_in(&mut stalled(), text).ending, Ok(Ending::Done));

    let mut bench = Bench { polls: 10_000, ..stalled() };
    let report =
        run_in(&mut bench, "program P(c: inpch); var d: outch; x: integer; c?x // while true do d!1");
    assert_eq!(report.ending, Err(Stop::Host));
    assert!(report.messages <= 2 << 20);
}

#[test]
fn a_long_chain_takes_steps_in_proportion() {
    let mut bench = Bench { polls: 2_000, ..Bench::default() };
    let report = run_in(
        &mut bench,
        "program P(out: outch);
         process Chain(n: integer; c: inpch; out: outch); var x: integer; e: inpch; f: outch;
           if n = 0 then (c?x; out!x) else chan e <- f: Chain(n - 1, e, out) // (c?x; f!x + 1)
         var c: inpch; d: outch;
         chan c <- d: Chain(100000, c, out) // d!0",
    );
    assert_eq!((report.ending, bench.sent), (Ok(Ending::Done), vec![Value::Integer(100_000)]));
    assert_eq!((report.processes, report.messages), (200_003, 100_002));
}

#[test]
fn a_replay_text_must_fit() {
    let (sources, program) = checked("program P(); skip [] skip");
    let report =
        run(&sources, &program, &[], Chooser::Replay("0:2".parse().unwrap()), None, &mut Bench::default());
    assert!(matches!(report.ending, Err(Stop::Error { message, .. }) if message == Replay::mismatch(2, 2)));
}

#[test]
fn trace() {
    let mut bench = Bench { trace: Some(String::new()), ..Bench::default() };
    let text = "program Main(out: outch of char);
process Reader(c: inpch); var x: integer; while not eof(c) do c?x
var c: inpch; d: outch;
(chan c <- d: Reader(c) // ((d!1 [] d!2); close(d)));
out!\"ok\"";
    run_in(&mut bench, text);
    insta::assert_snapshot!(bench.trace.unwrap());
}

#[test]
fn deadlock_causes() {
    insta::assert_snapshot!(deadlock(
        "program Main();
process Relay(c: inpch; d: outch); var x: integer; get: c?x; d!x
process Both(c: inpch; d: outch); var x: integer; (skip // c?x); d!x
var a, b, c, e, f, g, h: inpch; da, db, dc, de, df, dh: outch; x, y, z: integer;
chan a <- da, b <- db, c <- dc, e <- de, f <- df, h <- dh:
  ping: Relay(a, db) // pong: Both(b, da)
  // (dc!1) // (c?x; c?x; dh!x) // h?y
  // assert eof(e)
  // Relay(f, df)
  // g?z"
    ));
}

#[test]
fn deadlock_of_thousands() {
    insta::assert_snapshot!(deadlock(
        "program Main();
process Relay(c: inpch; d: outch); var x: integer; c?x; d!x
process Ring(n: integer; c: inpch; d: outch); var e: inpch; f: outch;
  if n = 1 then Relay(c, d) else chan e <- f: Relay(c, f) // next: Ring(n - 1, e, d)
var c: inpch; d: outch;
chan c <- d: Ring(5000, c, d)"
    ));
}

#[test]
fn deadlock_under_mutual_recursion() {
    insta::assert_snapshot!(deadlock(
        "program Main();
process A(n: integer); var c: inpch; if n = 0 then c?n else (B(n - 1); n := 0)
process B(n: integer); A(n); n := 0
var; A(1000)"
    ));
}
