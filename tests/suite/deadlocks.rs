//! Deadlocks in a part of a network, and reports after tail calls: the same text on every engine.

use crate::support::{Done, ENGINES, Engine, Folder, finish};

const HIDDEN: &str = "program P(inp: inpch; out: outch);
var a, b: inpch; toA, toB: outch; x, y, z: integer;
chan a <- toA, b <- toB: (b ? x; toA ! x) // (a ? y; toB ! y) // while true do (inp ? z; out ! z)";

const BESIDE_A_LOOP: &str = "program P(out: outch);
var a, b: inpch; toA, toB: outch; x, y, w: integer;
chan a <- toA, b <- toB: ((toA ! 1 [] skip); b ? x; out ! x) // (a ? y; toB ! y) // while true do w := 1 - w";

/// How the program ends on the input `1 2`, which is the same on every engine.
fn agreed(text: &str) -> Done {
    let folder = Folder::with("p.dnnp", text);
    let expected = folder.run(Engine::Interp, "p.dnnp", "", "1 2");
    for (engine, threads) in [(Engine::Jit, 1), (Engine::Jit, 4), (Engine::Build, 2)] {
        let found = folder.run(engine, "p.dnnp", &format!("--threads {threads}"), "1 2");
        assert_eq!(found, expected, "{engine:?} on {threads} threads:\n{text}");
    }
    expected
}

fn warning(text: &str) -> String {
    let done = agreed(text);
    assert_eq!((done.code, &*done.stdout), (Some(0), "1\n2\n"), "{done:#?}");
    done.stderr
}

fn explore(text: &str, line: &str) -> Done {
    finish(Folder::with("p.dnnp", text).prepare(&format!("explore p.dnnp {line}")), "1 2")
}

#[test]
fn a_cycle_beside_a_filter() {
    insta::assert_snapshot!(warning(HIDDEN));
}

#[test]
fn a_cycle_that_has_not_started_when_the_last_output_is_closed() {
    insta::assert_snapshot!(warning(
        "program P(out: outch);
process Relay(c: inpch; d: outch); var x: integer; while true do (c ? x; d ! x)
var a, b: inpch; toA, toB: outch;
chan a <- toA, b <- toB: (out ! 1; out ! 2; close(out))
  // while true do skip // ping: Relay(a, toB) // pong: Relay(b, toA)"
    ));
}

#[test]
fn cycles_through_joins_fused_branches_and_one_process() {
    insta::assert_snapshot!(warning(
        "program P(inp: inpch; out: outch);
process Both(c, e: inpch; d, out: outch); var x, y: integer; (while true do (c ? x; out ! x) // e ? y); d ! y
var a, b, c, e, f: inpch; toA, toB, toC, toE, toF: outch; x, y, z, w: integer;
chan a <- toA, b <- toB, c <- toC, e <- toE, f <- toF:
  Both(inp, a, toB, out) // (b ? x; toC ! x; toF ! x) // while true do (c ? y; toA ! y)
  // (e ? z; toE ! z) // f ? w"
    ));
}

#[test]
fn a_ring_of_thousands() {
    insta::assert_snapshot!(warning(
        "program P(inp: inpch; out: outch);
process Relay(c: inpch; d: outch); var x: integer; c ? x; d ! x
process Ring(n: integer; c: inpch; d: outch); var e: inpch; f: outch;
  if n = 1 then Relay(c, d) else chan e <- f: Relay(c, f) // Ring(n - 1, e, d)
var c: inpch; d: outch; x: integer;
chan c <- d: Ring(2000, c, d) // while true do (inp ? x; out ! x)"
    ));
}

#[test]
fn starving_behind_an_ended_input_or_a_closed_output_is_no_deadlock() {
    for network in [
        "while true do (inp ? x; toA ! x) // while true do (a ? y; out ! y)",
        "(toB ! 0; while true do (a ? y; toB ! y)) // while true do (b ? z; inp ? x; out ! x; toA ! x + z)",
        "(toB ! 0; while true do (a ? y; toB ! y)) // while true do ((b ? z // inp ? x); out ! x; toA ! x + z)",
        "while true do (a ? y; toB ! y + 1) // (toA ! 0; while true do (b ? x; if x > 2 then close(out) else (out ! x; toA ! x)))",
    ] {
        let text = format!(
            "program P(inp: inpch; out: outch); var a, b: inpch; toA, toB: outch; x, y, z: integer;
             chan a <- toA, b <- toB: {network}"
        );
        assert_eq!(warning(&text), "", "{network}");
    }
}

#[test]
fn a_report_leaves_out_the_callers_of_tail_calls() {
    let done = agreed(
        "program P();
process Even(n: integer; c: inpch; d: outch); if n > 0 then odd: Odd(n - 1, c) else d ! n
process Odd(n: integer; c: inpch); var x: integer; e: outch; if n > 100 then Even(n, c, e) else if n > 0 then again: Odd(n - 1, c) else c ? x
var a, b: inpch; toA, toB: outch; x: integer;
chan a <- toA, b <- toB: first: Even(9, a, toB) // (b ? x; toA ! x)",
    );
    insta::assert_snapshot!(done.exits(4).stderr);
}

#[test]
fn the_warning_can_be_json() {
    let folder = Folder::with("p.dnnp", HIDDEN);
    for engine in ENGINES {
        let plain = folder.run(engine, "p.dnnp", "", "").stderr;
        let json = folder.run(engine, "p.dnnp", "--message-format json", "").stderr;
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        let [severity, message] = ["severity", "message"].map(|key| json[key].as_str().unwrap());
        assert_eq!(format!("{severity}: {message}\n"), plain);
    }
}

#[test]
fn explore_notes_a_cycle_beside_each_kind_of_outcome() {
    let counting = BESIDE_A_LOOP.replace("1 - w", "w + 1");
    let closing = BESIDE_A_LOOP.replace("; out ! x", "").replace("while true do w := 1 - w", "close(out)");
    let mut listings = String::new();
    for (text, code) in [(HIDDEN, 0), (BESIDE_A_LOOP, 4), (&counting, 5), (&closing, 0)] {
        for line in ["--max-states 20", "--max-states 20 --json"] {
            let done = explore(text, line);
            assert_eq!(done.code, Some(code), "{text}");
            listings += &done.stdout;
        }
    }
    insta::assert_snapshot!(listings);
}

#[test]
fn the_replay_text_of_a_note_brings_the_deadlock_about() {
    let text = HIDDEN.replace("(b ? x;", "((toA ! 1 [] skip); b ? x;");
    let answer: serde_json::Value = serde_json::from_str(&explore(&text, "--json").stdout).unwrap();
    let outcome = &answer["outcomes"][0];
    let replayed = |replay| {
        Folder::with("p.dnnp", &text).run(Engine::Jit, "p.dnnp", &format!("--replay {replay}"), "1 2")
    };
    assert_eq!(replayed(&outcome["replay"]).stderr, "");
    let expected = format!("warning: {}\n", outcome["note"]["text"].as_str().unwrap());
    assert_eq!(replayed(&outcome["note"]["replay"]).stderr, expected);
}
