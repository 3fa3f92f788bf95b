//! `nagare graph`.

use insta::assert_snapshot;

use crate::support::Folder;

const PRIMES: &str = include_str!("../../examples/primes.dnnp");

#[test]
fn draws_a_network_as_it_unfolded() {
    assert_snapshot!(Folder::with("primes.dnnp", PRIMES).nagare("graph primes.dnnp count=3").ok());
}

#[test]
fn counts_messages_by_sender_across_links_and_repeated_calls() {
    let text = "program Mail(out: outch);
                process Post(d: outch); d!1
                var c: inpch; d: outch; i, x: integer;
                while i < 3 do (Post(d); i := i + 1); d!2;
                chan c <- d: while i < 7 do (c?x; out!x; i := i + 1)";
    assert_snapshot!(Folder::with("mail.dnnp", text).nagare("graph mail.dnnp").ok());
}

#[test]
fn writes_svg_and_folds_a_large_network() {
    let folder = Folder::with("primes.dnnp", PRIMES);
    assert_eq!(folder.nagare("graph primes.dnnp count=50 --max-nodes 12 -o net.svg").ok(), "");
    let svg = std::fs::read_to_string(folder.path("net.svg")).unwrap();
    assert_snapshot!(svg);
}

#[test]
fn stops_an_endless_run_and_refuses_other_languages() {
    let folder = Folder::with("endless.dnnp", "program Endless(out: outch); while true do out!1");
    let done = folder.nagare("graph endless.dnnp --max-messages 100");
    assert_snapshot!(done.fails(0, "note: the run was stopped after 100 messages (--max-messages)\n").stdout);
    folder.write("a.atrs", "?- a");
    folder.nagare("graph a.atrs").fails(2, "error: only a DNNP program has a network to draw\n");
    folder
        .nagare("graph endless.dnnp -o endless.dnnp")
        .fails(2, "error: endless.dnnp is a source file; name another with -o\n");
}
