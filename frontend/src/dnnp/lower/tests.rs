//! Snapshots of the plans, which pin what is inlined and fused, and of the code for two small programs.

use super::{explain, lower, show_plans};
use crate::diagnostic::render;
use crate::dnnp::{Program, load};
use crate::source::Sources;

const STAGES: &str = "
    process Count(n: integer; d: outch);
      var i: integer;
      while i < n do (d ! i; i := i + 1); close(d)
    process Square(c: inpch; d: outch);
      var x: integer;
      while not eof(c) do (c ? x; d ! x * x); close(d)
    process Sum(c: inpch; total: integer);
      var x: integer;
      while not eof(c) do (c ? x; total := total + x)";

fn checked(text: &str) -> (Sources, Program) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.dnnp", text);
    let program = load(&mut sources, file, &mut diagnostics);
    let program = program.unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)));
    (sources, program)
}

/// What `check` says, and the plans.
fn planned(text: &str) -> String {
    let (_, program) = checked(text);
    format!("{}\n{}", explain(&program), show_plans(&program))
}

/// With the processes of [`STAGES`], and two links.
fn network(processes: &str, body: &str) -> String {
    let variables = "var a, b: inpch; toA, toB: outch; x, y: integer;";
    planned(&format!("program P(n, total: integer); {STAGES} {processes} {variables} {body}"))
}

fn optimised(text: &str) -> String {
    let (sources, program) = checked(text);
    let mut lowered = lower(&program, &sources);
    nagare_ir::optimise(&mut lowered);
    lowered.show(super::function(0))
}

#[test]
fn a_pipeline_is_fused_into_one_loop() {
    let body = "chan a <- toA, b <- toB: Sum(b, total) // Square(a, toB) // Count(n, toA)";
    insta::assert_snapshot!(network("", body));
}

#[test]
fn a_guest_that_may_stop_early_leaves_the_rest_in_the_channel() {
    let body = "chan a <- toA: Count(n, toA) // while total < 9 do (a ? x; total := total + x)";
    insta::assert_snapshot!(network("", body));
}

#[test]
fn a_stage_with_an_inner_loop_or_two_inputs_is_not_fused() {
    let slow = "process Slow(c: inpch; d: outch); var x: integer; while true do (c ? x; while x > 0 do x := x - 1; d ! x)";
    let inner_loop = network(slow, "chan a <- toA, b <- toB: Count(n, toA) // Slow(a, toB) // b ? total");
    let two_inputs =
        "chan a <- toA, b <- toB: Count(n, toA) // Count(n, toB) // while true do (a ? x; b ? y)";
    insta::assert_snapshot!(format!("{inner_loop}\n{}", network("", two_inputs)));
}

#[test]
fn a_link_that_is_made_again_is_not_fused() {
    insta::assert_snapshot!(network(
        "",
        "while x < 2 do (x := x + 1; chan a <- toA: Count(n, toA) // Sum(a, total))"
    ));
}

#[test]
fn a_small_call_is_inlined_and_a_recursive_one_is_not() {
    insta::assert_snapshot!(planned(
        "program P(n: integer; out: outch);
         process Bump(x: integer); x := x + 1
         process Down(n: integer; d: outch); if n > 0 then (d ! n; Down(n - 1, d))
         var a: array[4] of integer;
         Bump(a[n]); out ! 0 [] Down(a[0], out)"
    ));
}

#[test]
fn a_filter_keeps_its_cursors_in_registers() {
    let filter = "program P(c: inpch; d: outch); var x: integer; while true do (c ? x; d ! x mod 10 + 1)";
    insta::assert_snapshot!(optimised(filter));
}

#[test]
fn a_short_inner_loop_is_unrolled_and_loses_its_checks_and_its_poll() {
    insta::assert_snapshot!(optimised(
        "program P(sum: real);
         var a: array[3] of real; k: integer;
         while true do (k := 0; while k < 3 do (sum := sum + a[(k + 1) mod 3]; k := k + 1))"
    ));
}
