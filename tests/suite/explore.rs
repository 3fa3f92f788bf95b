//! `nagare explore` as a command.

use serde_json::{Value, json};

use crate::support::{Done, ENGINES, Folder, finish};

const EVERY_STATUS: &str = "program Every(input: inpch; out: outch; text: outch of char; x: integer);
var c: inpch;
(out!1; text!\"ok\"; x := 2) [] (input?x; input?x) [] c?x [] while true do (skip [] skip) [] assert false";

fn explore(text: &str, line: &str, input: &str) -> Done {
    finish(Folder::with("p.dnnp", text).prepare(&format!("explore p.dnnp {line}")), input)
}

fn answer(done: &Done) -> Value {
    serde_json::from_str(&done.stdout).expect(&done.stderr)
}

#[test]
fn listing() {
    let done = explore(EVERY_STATUS, "", "7");
    assert_eq!((done.code, &*done.stderr), (Some(3), ""));
    insta::assert_snapshot!(done.stdout);
}

#[test]
fn json() {
    insta::assert_snapshot!(explore(EVERY_STATUS, "--json", "7").stdout);
}

#[test]
fn json_has_every_type() {
    let text = "program P(r: outch of real; b: boolean; c: char); r!2.0; r!exp(1e3); r!ln(-1.0); b := true; c := '\"'";
    let outcome = &answer(&explore(text, "--json", ""))["outcomes"][0];
    assert_eq!(outcome["channels"], json!({"r": [2.0, "inf", "NaN"]}));
    assert_eq!(outcome["results"], json!({"b": true, "c": "\""}));
}

#[test]
fn the_exit_code_is_the_lowest_that_applies() {
    const COUNT: &str = "while true do x := x + 1";
    for (body, code) in [
        ("skip [] input?x".to_owned(), 0),
        ("skip [] c?x".to_owned(), 4),
        ("skip [] while true do skip".to_owned(), 4),
        (format!("skip [] {COUNT}"), 5),
        (format!("c?x [] {COUNT}"), 4),
        (format!("c?x [] assert false [] {COUNT}"), 3),
    ] {
        let text = format!("program P(input: inpch); var c: inpch; x: integer; {body}");
        let done = explore(&text, "--json --max-states 20", "");
        assert_eq!(done.code, Some(code), "{body}");
        assert_eq!(answer(&done)["complete"], !body.contains(COUNT), "{body}");
        let limit = "error: the search reached its limit of 20 states (--max-states)\n";
        assert_eq!(done.stderr, if body.contains(COUNT) { limit } else { "" }, "{body}");
    }
}

#[test]
fn the_memory_limit_keeps_what_was_found() {
    let text = "program P(); var c: inpch; d: outch; skip [] (while true do d!1; chan c <- d: assert eof(c))";
    let done = explore(text, "--max-memory 16M", "");
    assert!(done.fails_mentioning(5, "memory limit").stdout.starts_with("done\n"));
}

#[test]
fn wrong_calls_and_bad_input_are_refused() {
    explore("program P(n: integer); skip", "", "")
        .fails(2, "error: the program needs a value for `n`: add n=<integer>\n");
    explore("program P(); skip", "--replay -", "")
        .fails(2, "error: --trace, --replay and --output follow one run; give them to `nagare run`\n");
    explore("program P(c: inpch; x: integer); c?x", "", "seven").fails(
        3,
        "error: bad input on channel `c` (standard input), line 1: `seven` is not an integer; if \
         this is a title row, pass over it with `--skip-lines 1`\n",
    );
    Folder::with("p.atrs", "?- 1")
        .nagare("explore p.atrs")
        .fails(2, "error: programs in this language have one outcome, which `nagare run` gives\n");
}

#[test]
fn a_merge_has_every_interleaving_and_each_replays_on_every_engine() {
    let text = "program Merge(out: outch);
        var a, b: inpch; da, db: outch; x: integer;
        chan a <- da, b <- db: (da!1; da!2; close(da)) // (db!3; close(db))
        // while not (eof(a) and eof(b)) do ((if eof(a) then b?x else if eof(b) then a?x else (a?x [] b?x)); out!x)";
    let answer = answer(&explore(text, "--json", ""));
    let outcomes = answer["outcomes"].as_array().unwrap();
    let mut orders: Vec<_> = outcomes.iter().map(|outcome| outcome["channels"]["out"].to_string()).collect();
    orders.sort();
    assert_eq!(orders, ["[1,2,3]", "[1,3,2]", "[3,1,2]"]);

    let folder = Folder::with("p.dnnp", text);
    for (outcome, engine) in outcomes.iter().flat_map(|outcome| ENGINES.map(|engine| (outcome, engine))) {
        let printed = folder.run(engine, "p.dnnp", &format!("--replay {}", outcome["replay"]), "").ok();
        assert_eq!(
            format!("[{}]", printed.trim_end().replace('\n', ",")),
            outcome["channels"]["out"].to_string()
        );
    }
}
