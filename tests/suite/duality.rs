//! `nagare modes`, `pi` and `dual`, and `run --engine pi`.

use std::fs;

use insta::assert_snapshot;

use crate::support::{ENGINES, Folder, root};

const LISTS: &str = "\
main :- countdown(3, L), join(L, [go], All), builtin:print(All).
countdown(0, L) :- L = [].
countdown(N, L) :- N > 0 | L = [N|Rest], countdown(~(N - 1), Rest).
join([], Back, All) :- All = Back.
join([Item|Front], Back, All) :- All = [Item|More], join(Front, Back, More).
";

#[test]
fn a_program_and_its_dual_agree_on_every_engine() {
    let folder = Folder::with("lists.ghc", LISTS);
    folder.write("dual.ghc", folder.nagare("dual lists.ghc join/3 1").ok());
    for file in ["lists.ghc", "dual.ghc"] {
        assert_eq!(folder.nagare(&format!("run {file} --engine pi")).ok(), "[3,2,1,go]\n");
        for engine in ENGINES {
            assert_eq!(folder.run(engine, file, "", "").ok(), "[3,2,1,go]\n", "{engine:?}");
        }
    }
}

#[test]
fn modes_and_the_translation_go_to_standard_output() {
    let folder = Folder::with("lists.ghc", LISTS);
    assert_snapshot!("modes", folder.nagare("modes lists.ghc").ok());
    assert_snapshot!("translation", folder.nagare("pi lists.ghc").ok());
}

#[test]
fn an_ill_moded_program_is_a_wrong_source() {
    let folder = Folder::with("twice.ghc", "main :- X = a, X = a.\n");
    assert_snapshot!(folder.messages(1, ["modes twice.ghc", "pi twice.ghc", "run --engine pi twice.ghc"]));
}

#[test]
fn a_failure_is_a_deadlock_in_the_calculus() {
    let folder = Folder::with("lists.ghc", LISTS);
    assert_snapshot!(folder.messages(4, ["run lists.ghc --engine pi --eval 'countdown(-1, L)'"]));
}

#[test]
fn wrong_calls_and_refusals() {
    let folder = Folder::with("lists.ghc", format!("{LISTS}either([_|_], _).\neither(_, [_|_]).\n"));
    folder.write("one.atrs", "");
    assert_snapshot!("refusal", folder.messages(1, ["dual lists.ghc either/2 1"]));
    let lines = [
        "dual lists.ghc joim/3 1",
        "dual lists.ghc join/3 0",
        "run lists.ghc --engine pi --trace",
        "modes one.atrs",
        "pi one.atrs",
        "run --engine pi one.atrs",
    ];
    assert_snapshot!("wrong_calls", folder.messages(2, lines));
}

#[test]
fn the_duals_among_the_benchmarks_are_what_the_command_prints() {
    let read = |name: String| fs::read_to_string(root().join("benches/dual").join(name)).unwrap();
    for (name, consumer) in [("narrow", "total/3"), ("wide", "window/11")] {
        let folder = Folder::with("original.ghc", read(format!("{name}.ghc")));
        assert_eq!(
            folder.nagare(&format!("dual original.ghc {consumer} 1")).ok(),
            read(format!("{name}-dual.ghc"))
        );
    }
}
