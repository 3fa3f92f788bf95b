//! `nagare graph`.

use crate::support::Folder;

const PRIMES: &str = include_str!("../../examples/primes.dnnp");

#[test]
fn draws_a_network_as_it_unfolded() {
    insta::assert_snapshot!(Folder::with("primes.dnnp", PRIMES).nagare("graph primes.dnnp count=3").ok());
}

#[test]
fn counts_messages_by_sender_across_links_and_repeated_calls() {
    let text = "program Mail(out: outch);
                process Post(d: outch); d!1
                var c: inpch; d: outch; i, x: integer;
                while i < 3 do (Post(d); i := i + 1); d!2;
                chan c <- d: while i < 7 do (c?x; out!x; i := i + 1)";
    let dot = Folder::with("mail.dnnp", text).nagare("graph mail.dnnp").ok();
    for line in [
        "n1 [label=\"Post × 3\"",
        "n1 -> n0 [label=\"c: 3\"]",
        "n0 -> n0 [label=\"c: 1\"]",
        "n0 -> n2 [label=\"4\"]",
    ] {
        assert!(dot.contains(line), "no {line} in\n{dot}");
    }
}

#[test]
fn writes_svg_and_folds_a_large_network() {
    let folder = Folder::with("primes.dnnp", PRIMES);
    assert_eq!(folder.nagare("graph primes.dnnp count=50 --max-nodes 12 -o net.svg").ok(), "");
    let svg = std::fs::read_to_string(folder.path("net.svg")).unwrap();
    assert!(svg.contains("<svg") && svg.contains("Without(2)") && svg.contains("Without × 4"), "{svg}");
}

#[test]
fn stops_an_endless_run_and_refuses_other_languages() {
    let folder = Folder::with("endless.dnnp", "program Endless(out: outch); while true do out!1");
    let done = folder.nagare("graph endless.dnnp --max-messages 100");
    assert!(done.stderr.contains("--max-messages") && done.ok().contains("n0 -> n1"));
    folder.write("a.atrs", "?- a");
    folder.nagare("graph a.atrs").fails(2, "only a DNNP program");
    folder.nagare("graph endless.dnnp -o endless.dnnp").fails(2, "is a source file");
}
