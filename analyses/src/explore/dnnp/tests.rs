use super::*;
use nagare_frontend::diagnostic::render;
use nagare_frontend::dnnp::load;
use nagare_semantics::dnnp::{Chooser, Input, run};
use nagare_semantics::stop::Host;

const DONE: Status = Status::Ended(Ending::Done);

/// A world that stops the run once it has been polled `polls` times.
struct Bench {
    input: VecDeque<u64>,
    sent: Vec<u8>,
    polls: usize,
}

impl Host for Bench {
    fn print(&mut self, _: &str) -> Result<(), Stop> {
        unreachable!("a network writes only to its ports")
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.polls = self.polls.checked_sub(1).ok_or(Stop::Host)?;
        Ok(())
    }
}

impl World for Bench {
    fn receive(&mut self, _: usize, _: bool, messages: &mut Vec<u8>) -> Result<Input, Stop> {
        let Some(word) = self.input.pop_front() else { return Ok(Input::Ended) };
        messages.extend(word.to_le_bytes());
        Ok(Input::Arrived)
    }

    fn send(&mut self, _: usize, message: &[u8]) -> Result<(), Stop> {
        self.sent.extend(message);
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

/// Explores, and checks that each outcome's replay text brings it about.
fn explored(text: &str, input: &[u64], max_states: usize) -> Exploration {
    let (sources, program) = checked(text);
    let bench = || Bench { input: input.iter().copied().collect(), sent: Vec::new(), polls: 200_000 };
    let found = explore(&sources, &program, &[], max_states, &mut bench(), &mut |_, _| {});
    for outcome in &found.outcomes {
        let mut bench = bench();
        bench.polls = 5000;
        let replay = Chooser::Replay(outcome.replay.to_string().parse().unwrap());
        let report = run(&sources, &program, &[], replay, None, &mut bench);
        let status = match report.ending {
            Ok(ending) => Status::Ended(ending),
            Err(Stop::Deadlock { .. }) => Status::Ended(Ending::Deadlock),
            Err(Stop::Error { .. }) => Status::Error,
            Err(Stop::Host) => Status::Diverges,
        };
        assert_eq!(status, outcome.status, "{outcome:?}");
        for (place, value) in &outcome.results {
            let found = report.parameters[*place].as_ref().unwrap();
            assert_eq!(as_printed(&program.interface()[*place].data, found)[..], value[..]);
        }
        assert!(outcome.channels.iter().all(|(_, values)| *values == bench.sent));
    }
    found
}

fn statuses(text: &str) -> Vec<Status> {
    let found = explored(text, &[], 100_000);
    assert_eq!(found.coverage, Coverage::Complete);
    found.outcomes.iter().map(|outcome| outcome.status).collect()
}

#[test]
fn equal_states_are_merged() {
    let text = "program P(x: integer); var i: integer;
        while i < 1000 do ((x := (x + 1) mod 4 [] skip); i := i + 1)";
    let found = explored(text, &[], 4000);
    assert_eq!((found.coverage, found.outcomes.len()), (Coverage::Complete, 4));
}

#[test]
fn states_are_equal_whatever_calls_and_branches_came_before() {
    let text = "program P(); process Q(n: integer); var a: array[3] of real; skip // skip
        var i: integer; while i < 100 do ((Q(i) [] (Q(1) // Q(2)) [] skip); i := i + 1)";
    assert_eq!(explored(text, &[], 1000).states, 101);
}

#[test]
fn states_differ_in_all_that_the_future_can_see() {
    for (difference, future) in [
        ("d!1 [] d!2", "chan c <- d: c?x"),
        ("close(d) [] skip", "chan c <- d: c?x"),
        ("(chan c <- d: close(d)) [] close(d)", "c?x"),
        ("input?x [] skip", "input?x"),
        ("out!1 [] out!2", "skip"),
        ("a[0] := 1 [] a[1] := 1", "x := a[0]"),
        ("r := 0.0 [] r := -0.0", "skip"),
        ("x := 0 [] x := 1", "Set(a[x], x); x := a[0]"),
    ] {
        let text = format!(
            "program P(input: inpch; out: outch; x: integer; r: real);
             process Set(element, x: integer); x := 0; (skip [] skip); element := 1
             var c: inpch; d: outch; a: array[2] of integer;
             ({difference}); if x > 1 then x := 0; (skip [] skip); {future}"
        );
        assert_eq!(explored(&text, &[5, 6], 100).outcomes.len(), 2, "{difference}");
    }
}

#[test]
fn outcomes_differ_only_in_status_channels_and_results() {
    assert_eq!(statuses("program P(); var x: integer; x := 1 [] x := 2"), [DONE]);
    assert_eq!(statuses("program P(r: real); r := sqrt(-1.0) [] r := -sqrt(-1.0)"), [DONE]);
    assert_eq!(statuses("program P(x: integer); assert false [] x := 1 div x"), [Status::Error]);
}

#[test]
fn a_cycle_diverges() {
    assert_eq!(statuses("program P(); while true do skip"), [Status::Diverges]);
    assert_eq!(statuses("program P(x: integer); while x = 0 do (skip [] x := 1)"), [DONE, Status::Diverges]);
    let ping = "program P(); var c: inpch; d: outch; x: integer;
        chan c <- d: while true do (d!1 [] d!2) // while true do c?x";
    assert_eq!(statuses(ping), [Status::Diverges]);
}

#[test]
fn a_tail_call_closes_a_cycle_but_keeps_its_arguments_apart() {
    assert_eq!(statuses("program P(); process Again(); Again() var; Again()"), [Status::Diverges]);
    let text = "program P(x, y: integer);
        process Set(n, a, b: integer);
          if n = 2 then (Set(1, a, b) [] Set(1, b, a)) else if n = 1 then Set(0, a, b) else ((skip [] skip); a := 1)
        var; Set(2, x, y)";
    assert_eq!(statuses(text), [DONE; 2]);
}

#[test]
fn an_unfair_cycle_does_not() {
    for spinner in
        ["while true do skip", "while true do (skip [] skip)", "while not b do (skip [] b := true)"]
    {
        for other in ["(skip [] skip); close(out)", "while i < 20 do (d!i; i := i + 1); close(out)"] {
            let text = format!(
                "program P(out: outch); var d: outch; i: integer; b: boolean; {spinner} // ({other})"
            );
            assert_eq!(statuses(&text), [DONE], "{text}");
        }
    }
}

#[test]
fn an_endless_writer_beside_an_endless_loop_diverges() {
    assert_eq!(
        statuses("program P(); var d: outch; while true do skip // while true do d!1"),
        [Status::Diverges]
    );
}

#[test]
fn an_endless_writer_makes_only_the_choices_that_matter() {
    let text = "program P(out: outch); var c: inpch; d: outch; x: integer;
        chan c <- d: while true do (d!0 [] d!1) // (c?x; out!x; c?x; out!x; c?x; out!x; close(out))";
    assert_eq!(statuses(text), [DONE; 8]);
}

#[test]
fn an_endless_search_stops_with_what_it_has() {
    let found = explored("program P(); var x: integer; while true do (x := x + 1 [] assert x < 3)", &[], 50);
    assert_eq!((found.coverage, found.states, found.outcomes.len()), (Coverage::PastMaxStates, 50, 2));
    for endless in ["while true do x := x + 1", "while true do out!1", "while true do d!1", "Down()"] {
        let text = format!(
            "program P(out: outch); process Down(); Down(); Down() var x: integer; d: outch; {endless}"
        );
        let found = explored(&text, &[], 200);
        assert_eq!((found.coverage, found.outcomes.len()), (Coverage::PastMaxStates, 0), "{endless}");
    }
}
