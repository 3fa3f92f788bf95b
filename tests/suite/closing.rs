//! `close` on an output of a DNNP program, as the reader of that output sees it.

use crate::support::{ENGINES, Folder};

const SORT: &str = "program P(sorted: inpch; out, unsorted: outch);
var x: integer;
unsorted ! 2; unsorted ! 1; close(unsorted);
while not eof(sorted) do (sorted ? x; out ! x)";

/// Runs `script` on each engine, with the program as `"$@"` and two named pipes, `f` and `g`.
fn check(text: &str, line: &str, script: &str, expected: &str) {
    for engine in ENGINES {
        let folder = Folder::with("p.dnnp", text);
        let command = folder.launcher(engine, "p.dnnp", line).unwrap();
        let done = folder.in_shell(&format!("mkfifo f g; {script}"), &command);
        assert_eq!(
            (done.code, &*done.stdout, &*done.stderr),
            (Some(0), expected, ""),
            "{engine:?}: {script}"
        );
    }
}

#[test]
fn a_file_is_closed_while_the_run_goes_on() {
    check(SORT, "--output unsorted=f", "sort f | \"$@\"", "1\n2\n");
}

#[test]
fn named_pipes_may_be_opened_in_any_order() {
    for sort in ["sort < f > g", "sort > g < f"] {
        check(SORT, "--input sorted=g --output unsorted=f", &format!("{sort} & \"$@\""), "1\n2\n");
    }
    let two = "program P(out, a, b: outch); b ! 2; close(b); a ! 1";
    check(two, "--output a=f --output b=g", "\"$@\" & cat f g; wait $!", "1\n2\n");
}

#[test]
fn standard_output_is_closed_by_the_last_channel_that_shares_it() {
    let text = "program P(sorted: inpch; out, also, answer: outch);
        var x: integer;
        out ! 3; close(out); close(out); also ! 1; close(also);
        while not eof(sorted) do (sorted ? x; answer ! x)";
    let script = "sort < f > g & exec \"$@\" > f";
    check(
        text,
        "--input sorted=g --output also=- --output answer=a",
        &format!("({script}); cat a"),
        "1\n3\n",
    );
}

#[test]
fn standard_output_stays_open_for_results_and_kept_channels() {
    check("program P(out: outch; x: integer); out ! 1; close(out); x := 2", "", "\"$@\"", "1\nx = 2\n");
    check(
        "program P(out, log: outch); out ! 1; close(out); log ! 2; close(log)",
        "",
        "\"$@\"",
        "1\nlog = [2]\n",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_failure_to_close_is_reported() {
    let folder = Folder::with("p.dnnp", "program P(out: outch); out ! 1; close(out)");
    for engine in ENGINES {
        let done = folder.run(engine, "p.dnnp", "--output out=/dev/full", "");
        assert_eq!(
            (done.code, &*done.stderr),
            (Some(3), "error: cannot write /dev/full: No space left on device\n")
        );
    }
}
