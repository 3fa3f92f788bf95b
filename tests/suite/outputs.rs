//! Where `--output` may write.

use std::fs;

use crate::support::Folder;

const ONE: &str = "program One(out: outch); var; out ! 1";

#[test]
fn an_output_never_empties_a_source() {
    let sources = [
        ("one.dnnp", ONE),
        ("main.rec", "REC-SPEC Main : Nat\n#include \"part\"\nEND-SPEC\n"),
        ("nat.rec", "REC-SPEC Nat\nSORTS N\nCONS z : -> N\nEND-SPEC\n"),
        ("part", "EVAL z\n"),
        ("main.ghc", "main.\n"),
        ("more.ghc", ":- module more.\np.\n"),
    ];
    let folder = Folder::empty();
    for (name, text) in sources {
        folder.write(name, text);
    }
    for (program, output) in [
        ("one.dnnp", "./one.dnnp"),
        ("main.rec", "nat.rec"),
        ("main.rec", "part"),
        ("main.ghc more.ghc", "more.ghc"),
    ] {
        let message = format!("error: {output} is the source file; name another with --output\n");
        folder.nagare(&format!("run {program} --output out={output}")).fails(2, &message);
    }
    for (name, text) in sources {
        assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), text);
    }
}

#[test]
fn an_output_may_have_the_extension_of_a_source() {
    let folder = Folder::with("one.dnnp", ONE);
    folder.write("made.dnnp", "old");
    assert_eq!(folder.nagare("run one.dnnp --output out=made.dnnp").code, Some(0));
    assert_eq!(fs::read_to_string(folder.path("made.dnnp")).unwrap(), "1\n");
}
