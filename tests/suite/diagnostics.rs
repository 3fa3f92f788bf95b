//! The diagnostics that the languages share, and those of the tools. Each front end has snapshots of its own.

use insta::assert_snapshot;

use crate::support::Folder;

/// What each command says of its source, which it names second.
fn messages(code: i32, cases: &[(&str, &str)]) -> String {
    let message = |&(line, text): &(&str, &str)| {
        let done = Folder::with(line.split(' ').nth(1).unwrap(), text).nagare(line).exits(code);
        format!("$ nagare {line}\n{}", done.stderr)
    };
    cases.iter().map(message).collect::<Vec<_>>().join("\n")
}

#[test]
fn programs_that_run_but_may_surprise() {
    assert_snapshot!(messages(
        0,
        &[
            ("run a.atrs", "f(a) -> b"),
            (
                "run a.rec --message-format json",
                "REC-SPEC A SORTS S CONS a : -> S OPNS VARS RULES EVAL END-SPEC"
            ),
            ("run a.atrs", "# ー\n?- f(ー1, データー)"),
            ("run a.ghc", "main :- builtin:print([ー1, 'ー'])."),
        ]
    ));
}

#[test]
fn pasted_characters() {
    assert_snapshot!(messages(
        1,
        &[
            ("check a.atrs", "?- 3 ー1\n?- a ≠ b\n?- f(“a”)\n?- a\u{200b}\n流れ（*x） -> *x"),
            ("check a.ghc", "p(X) ← X = 1.\nq(X) :- X := 3 ー 1.\nr(‘a’)."),
            ("check a.ghc --eval 'p ｐ'", "p."),
            ("check a.dnnp", "program P(out: outch);\n\tout ! 3 ー 1"),
            ("check a.dnnp", "program P(out: outch); var first: integer;\nout ! ﬁrst"),
            ("check a.rec", "REC-SPEC A SORTS S CONS a : → S END-SPEC"),
        ]
    ));
}

#[test]
fn limits() {
    let names: Vec<_> = (0..42_000).map(|number| format!("x{number}")).collect();
    let (declared, set) = (names.join(",\n"), names.join(" := 1;\n"));
    let branches = format!(
        "program P({declared}: integer);\n{}({set} := 1{}",
        "(skip //\n".repeat(100),
        ")".repeat(101)
    );
    let deep = "[\n".repeat(100_001);
    let mut all = messages(
        5,
        &[
            ("check a.atrs", &format!("?- {deep}")),
            ("check a.ghc", &format!("p([{}a]).", "a,".repeat(100_001))),
            ("check a.ghc", &format!("p(X) :- {}true | true.", "(X = a ; X = b), ".repeat(11))),
            ("check a.ghc", &format!("p :- {}true{}.", "(true -> ".repeat(201), ")".repeat(201))),
        ],
    );
    // The place is a hundred branches, each on a line.
    for line in messages(5, &[("check a.dnnp", &branches)]).split_inclusive('\n').take(3) {
        all += line;
    }
    assert_snapshot!(all);
}

#[test]
fn programs_that_a_tool_cannot_take() {
    assert_snapshot!(messages(
        1,
        &[
            ("dual a.ghc p/1 1", "p(X) :- wait(X) | true."),
            ("dual a.ghc p/1 1", "p([]).\notherwise.\np(_)."),
            ("dual a.ghc p/1 1", "p([_, _ | S]) :- p(S)."),
            ("dual a.ghc p/1 1", "p(_)."),
            ("history a.ghc", "main :- builtin:print(a)."),
            ("pi a.ghc", "p(f(A)) :- A = 1.\nq(f(_)).\nmain :- X = f(A), p(X), q(X), builtin:print(A)."),
            ("fmt a.atrs", "f([*x]) -> (CAR-1)"),
        ]
    ));
}
