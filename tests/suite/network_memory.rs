//! What a DNNP program does not need takes no memory: unread values, the callers of tail calls, untouched pages.

use crate::support::{ENGINES, Engine, Folder};

const PROCESSES: &str = "
process Tee(n: integer; a, b: outch); var i: integer; while i < n do (a ! i; b ! i; i := i + 1); close(a); close(b)
process Head(c: inpch); var x: integer; c ? x; c ? x; c ? x
process Count(c: inpch; count: integer); var x: integer; while not eof(c) do (c ? x; count := count + 1)
process Split(a, b: inpch; count: integer); Head(a) // Count(b, count)
var a, b: inpch; toA, toB: outch; x, y: integer;";

/// Runs a program that sets `count` to `n`, where a word for each would pass the limit.
fn counts_in_constant_memory(engines: &[Engine], text: &str) {
    let folder = Folder::with("p.dnnp", format!("program P(n: integer; count: integer; out: outch);{text}"));
    for &engine in engines {
        for threads in if engine == Engine::Jit { &[1, 4][..] } else { &[2] } {
            let line = format!("n=1000000 --max-memory 7M --threads {threads}");
            let done = folder.run(engine, "p.dnnp", &line, "");
            assert_eq!((&*done.stdout, &*done.stderr), ("count = 1000000\n", ""), "{engine:?}: {text}");
        }
    }
}

#[test]
fn what_no_one_can_read_is_dropped() {
    for network in [
        "chan a <- toA, b <- toB: Tee(n, toA, toB) // Head(a) // Count(b, count)",
        "chan a <- toA, b <- toB: Tee(n, toA, toB) // Split(a, b, count)",
        "chan a <- toA, b <- toB: Tee(n, toA, toB) // (Head(a); Count(b, count))",
        "chan a <- toA: while count < n do (toA ! count; count := count + 1) // while x < 3 do a ? x",
        "chan a <- toA, b <- toB: Tee(n, toA, toB) // if n > 0 then Count(b, count) else Count(a, count)",
        "chan a <- toA: while count < n do (toA ! count; count := count + 1)",
        "while count < n do (toA ! count; count := count + 1)",
    ] {
        counts_in_constant_memory(&ENGINES, &format!("{PROCESSES} {network}"));
    }
}

#[test]
fn what_may_still_be_read_is_kept() {
    for (network, count) in [
        ("(chan a <- toA, b <- toB: Tee(n, toA, toB) // Head(a) // Count(b, y)); Count(a, count)", 39997),
        ("chan a <- toA, b <- toB: Tee(n, toA, toB) // (Head(a); Count(b, y); Count(a, count))", 39997),
        ("chan a <- toA: if n > 0 then (Tee(n, toA, toB); Count(a, count)) else Head(a)", 40000),
        ("chan a <- toA: if n > 0 then Tee(n, toA, toB) else Head(a); Count(a, count)", 40000),
        ("Tee(n, toA, toB); chan a <- toA: Count(a, count)", 40000),
        (
            "chan a <- toA: while y < 2 do (if y = 1 then Count(a, count) else Tee(n, toA, toB); y := y + 1)",
            40000,
        ),
        ("(chan a <- toA: while y < n do (toA ! y; y := y + 1)); toA ! 7; chan b <- toA: b ? count", 7),
    ] {
        let folder = Folder::with("p.dnnp", format!("program P(n, count: integer); {PROCESSES} {network}"));
        for engine in ENGINES {
            assert_eq!(
                folder.run(engine, "p.dnnp", "n=40000", "").ok(),
                format!("count = {count}\n"),
                "{network}"
            );
        }
    }
}

#[test]
fn a_tee_with_a_finished_reader_goes_on_beside_a_loop() {
    let network = "chan a <- toA, b <- toB:
        Tee(20000, toA, toB) // Head(a) // (Count(b, y); out ! y; close(out)) // while true do skip";
    let folder = Folder::with("p.dnnp", format!("program P(out: outch); {PROCESSES} {network}"));
    for engine in [Engine::Jit, Engine::Build] {
        assert_eq!(folder.run(engine, "p.dnnp", "--threads 1", "").ok(), "20000\n");
    }
}

#[test]
fn the_memory_limit_names_the_channel() {
    let text = "program P();
process Tee(left, right: outch); while true do (left ! 1; right ! 2)
var a, b: inpch; toA, toB: outch; x: integer;
chan a <- toA, b <- toB: Tee(toA, toB) // (while not eof(b) do b ? x; a ? x)";
    let folder = Folder::with("p.dnnp", text);
    let [interpreted, compiled @ ..] =
        ENGINES.map(|engine| folder.run(engine, "p.dnnp", "--max-memory 12M", ""));
    for done in compiled {
        assert_eq!(done, interpreted);
    }
    insta::assert_snapshot!(interpreted.exits(5).stderr);
}

#[test]
fn tail_calls_run_in_constant_memory() {
    for text in [
        "process Up(n, count: integer); if n > 0 then (count := count + 1; Up(n - 1, count)) var; Up(n, count)",
        "process Ping(left, count: integer); var next: integer;
           if left > 0 then (left := left - 1; next := left; count := count + 1; (Pong(next, count) [] Pong(left, count)))
         process Pong(left, count: integer); var c: inpch; d: outch;
           chan c <- d: d ! left; c ? left; Ping(left, count)
         var; Ping((n), count)",
        "process Step(n: integer; old: array[2] of integer; count: integer); var new: array[2] of integer;
           if n = 0 then count := old[1] else (new[1] := old[1] + new[1] + 1; Step(n - 1, new, count))
         var start: array[2] of integer; Step(n, start, count)",
    ] {
        counts_in_constant_memory(&[Engine::Jit, Engine::Split, Engine::Build], text);
        let folder = Folder::with("p.dnnp", format!("program P(n, count: integer); {text}"));
        assert_eq!(folder.run(Engine::Interp, "p.dnnp", "n=100000 --max-memory 7M", "").ok(), "count = 100000\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn untouched_pages_of_arrays_take_no_memory() {
    let text = "program P(sum: integer);
        process Mark(at, sum: integer); var a: array[3000000] of integer; i: integer;
          while i < 3 do (sum := sum + a[i * 1000000]; i := i + 1); a[at] := 1; sum := sum + a[at];
          if at < 0 then Mark(at, sum)
        process Crowd(n: integer); var a: array[12000] of integer;
          a[n] := n; if n > 0 then (Crowd(n - 1) // skip)
        var a: array[50000000] of char; x, y: integer;
        a[49999999] := 'a';
        (Mark(0, x); Mark(1000000, x); Mark(2000000, x); Mark(0, x)) // Mark(5, y) // Crowd(1000);
        sum := x + y + ord(a[0]) + ord(a[49999999])";
    let folder = Folder::with("p.dnnp", text);
    for engine in ENGINES {
        // --max-memory counts a compiled frame whole, so it cannot show this.
        let done = folder.run(engine, "p.dnnp", "--max-memory 1G --stats", "");
        let peak =
            done.stderr.lines().find_map(|line| line.strip_prefix("peak memory: ")?.strip_suffix(" MB"));
        assert!(peak.is_some_and(|peak| peak.parse::<f64>().unwrap() < 64.0), "{engine:?}: {done:#?}");
        assert_eq!(done.ok(), "sum = 102\n");
    }
}
