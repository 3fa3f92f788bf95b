//! Compiled networks under load: every thread count gives the same output, in bounded memory.

use std::io::{self, BufRead, BufReader, Write};
use std::thread;

use nagare::{Engine, Language, Options, Program};

/// A tree of branches with long streams between them. Choices decide its shape, its traffic and its grain.
const STORM: &str = "
program Storm(out: outch);

process Source(n: integer; d: outch);
  var i: integer;
  n := n [] n := n div 40 [] n := 3 * n;
  while i < n do ((d!i [] (d!i; d!-i)); i := i + 1);
  close(d)

process Grind(c: inpch; d: outch);
  var x, k, rounds: integer;
  rounds := 0 [] rounds := 1 [] rounds := 12;
  while not eof(c) do begin
    c?x; k := 0;
    while k < rounds do (x := (x * 31 + k) mod 65521; k := k + 1);
    d!x
  end;
  close(d)

process Echo(c: inpch; d: outch);
  var x: integer;
  while not eof(c) do (c?x; d!x + 1 [] d!x + 2)

process Ask(c, answers: inpch; questions, d: outch);
  var x: integer;
  while not eof(c) do (c?x; if x mod 4 = 0 then (questions!x; answers?x); d!x);
  close(questions); close(d)

process Zip(a, b: inpch; d: outch);
  var x, y: integer;
  while not (eof(a) or eof(b)) do (a?x; b?y; d!(x * 7 + y) mod 65521);
  while not eof(a) do (a?x; d!x);
  while not eof(b) do (b?y; d!y);
  close(d)

process Tee(c: inpch; a, b: outch);
  var x: integer;
  while not eof(c) do (c?x; a!x; if x mod 8 = 0 then b!x);
  close(a); close(b)

process Net(depth: integer; d: outch);
  var a, b, c: inpch; da, db, dc: outch;
  if depth = 0 then Source(6000, d)
  else chan a <- da, b <- db, c <- dc:
    (Net(depth - 1, da) // Net(depth - 1, db) // Zip(a, b, d))
    [] (Net(depth - 1, da) // Net(depth - 1, db) // Zip(a, b, dc) // Grind(c, d))
    [] (Net(depth - 1, da) // Ask(a, b, dc, d) // Echo(c, db))
    [] (Net(depth - 1, da) // Tee(a, db, dc) // Zip(b, c, d))

var c: inpch; d: outch; x, hash, count: integer;
(chan c <- d: Net(7, d) // while not eof(c) do (c?x; hash := (hash * 33 + x) mod 1000000007; count := count + 1));
out!count; out!hash
";

fn compile(text: &str) -> Program {
    Program::compile(Language::Dnnp, text).unwrap_or_else(|error| panic!("{error}"))
}

fn on(threads: usize) -> Options {
    Options { threads: Some(threads), ..Options::default() }
}

#[test]
fn every_thread_count_gives_the_same_output() {
    let program = compile(STORM);
    for seed in 0..8 {
        let engine = if seed == 0 { Engine::Interp } else { Engine::Jit };
        let expected = program.run(engine, "", Options { seed, ..on(1) });
        assert_eq!((&expected.ending, expected.values().count()), (&Ok(()), 2), "--seed {seed}");
        for threads in [2, 3, 8] {
            let found = program.run(Engine::Jit, "", Options { seed, ..on(threads) });
            assert_eq!(found, expected, "--seed {seed} --threads {threads}");
        }
    }
}

#[test]
fn an_endless_pipeline_runs_in_constant_memory() {
    let program = compile(
        "program Endless(out: outch);
         process Pairs(c: inpch; d: outch); var x, y: integer; while true do (c?x; c?y; d!y; d!x)
         var a, b, c: inpch; da, db, dc: outch; i, x, y: integer;
         chan a <- da, b <- db, c <- dc:
           while true do (da!i; i := i + 1) // Pairs(a, db) // Pairs(b, dc)
           // (while y < 20000000 do (c?x; c?y); out!y; close(out))",
    );
    for threads in [1, 4] {
        let outcome = program.run(Engine::Jit, "", Options { max_memory: Some(2 << 20), ..on(threads) });
        assert_eq!((outcome.ending, &*outcome.output), (Ok(()), "20000001\n"));
    }
}

#[test]
fn a_waiting_process_takes_under_200_bytes() {
    let program = compile(include_str!("../../benches/network/ring.dnnp"));
    let arguments = vec![("size".into(), "200000".into()), ("laps".into(), "4".into())];
    let outcome = program.run(Engine::Jit, "", Options { arguments, max_memory: Some(40_000_000), ..on(2) });
    assert_eq!((outcome.ending, &*outcome.output), (Ok(()), "token = 800000\n"));
}

#[test]
fn a_wait_for_input_holds_up_no_one() {
    let program = compile(
        "program Prompt(answers: inpch; out: outch);
         var a, b: inpch; da, db: outch; i, x, y: integer;
         chan a <- da, b <- db:
           (answers?x; db!x) // while true do (da!i; i := i + 1)
           // (while y < 100000 do a?y; out!y; b?y; out!y; close(out))",
    );
    let (input, mut typed) = io::pipe().unwrap();
    let (shown, output) = io::pipe().unwrap();
    let options = Options { max_memory: Some(8 << 20), ..on(1) };
    thread::scope(|scope| {
        let run = scope.spawn(|| program.stream(Engine::Jit, input, output, options));
        let mut lines = BufReader::new(shown).lines().map(Result::unwrap);
        assert_eq!(lines.next().as_deref(), Some("100000"));
        writeln!(typed, "7").unwrap();
        assert_eq!(lines.next().as_deref(), Some("7"));
        assert_eq!(run.join().unwrap(), Ok(()));
    });
}

#[test]
fn a_producer_that_fails_beyond_what_is_read_does_no_harm() {
    let program = compile(
        "program Powers(out: outch);
         var c: inpch; d: outch; x, y: integer;
         chan c <- d: (x := 1; while true do (d!x; x := 2 * x)) // (c?y; c?y; c?y; out!y; close(out))",
    );
    let outcome = program.run(Engine::Jit, "", on(2));
    assert_eq!((outcome.ending, &*outcome.output), (Ok(()), "4\n"));
}
