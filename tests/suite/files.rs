//! Files as people save them.

use crate::support::{ENGINES, Engine, Folder};

/// Each source with its output.
const SOURCES: [(&str, &str, &str); 4] = [
    (
        "a.ghc",
        "% 川の流れ\n倍(X, Y) :- Y := X + X.\nmain :- 倍(21, Y), builtin:print(答え(Y)).\n",
        "答え(42)\n",
    ),
    ("a.atrs", "# 川の流れ\n倍(*x) -> *x + *x\n?- 答え(倍(21))\n", "答え(42)\n"),
    ("a.dnnp", "# 川の流れ\nprogram P(出力: outch of char);\nvar;\n出力 ! \"ながれ\"\n", "ながれ"),
    (
        "a.rec",
        "# 川の流れ\nREC-SPEC A\nSORTS\n  S\nCONS\n  a : -> S\nOPNS\n  f : S -> S\nVARS\n  X : S\nRULES\n  f(X) -> X\n\
         EVAL\n  f(a)\nEND-SPEC\n",
        "a\n",
    ),
];

const ECHO: &str = "program Echo(xs: inpch; out: outch); var x: integer; while true do (xs ? x; out ! x)";

fn saved_forms(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    vec![
        ("a mark and CRLF", windows.clone().into()),
        ("UTF-16LE", windows.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", windows.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16 without a mark", clean.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("lone CR", clean.replace('\n', "\r").into()),
        ("tabs", clean.replace(' ', "\t").into()),
        ("no-break spaces", clean.replace(' ', "\u{a0}").into()),
        ("ideographic spaces", clean.replace(' ', "\u{3000}").into()),
        ("no final line break", clean.trim_end().into()),
    ]
}

#[test]
fn a_source_means_the_same_however_it_is_saved() {
    for (name, clean, output) in SOURCES {
        let mut forms = saved_forms(clean);
        forms.extend(
            [encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP, encoding_rs::ISO_2022_JP]
                .map(|it| (it.name(), it.encode(clean).0.into())),
        );
        for (form, bytes) in forms {
            let (name, folder) = (name.to_uppercase(), Folder::empty());
            folder.write(&name, bytes);
            for line in ["run --engine interp", "fmt", "run --engine interp"] {
                let done = folder.nagare(&format!("{line} {name}"));
                let wanted = (Some(0), if line == "fmt" { "" } else { output });
                assert_eq!((done.code, &*done.stdout), wanted, "{line} {name} with {form}: {}", done.stderr);
            }
        }
    }
}

#[test]
fn input_means_the_same_however_it_is_saved() {
    let folder = Folder::with("echo.dnnp", ECHO);
    for engine in ENGINES {
        for (form, bytes) in saved_forms("1 -2\n30\n") {
            let done = folder.run(engine, "echo.dnnp", "", bytes);
            assert_eq!((done.code, &*done.stdout), (Some(0), "1\n-2\n30\n"), "{form}: {}", done.stderr);
        }
    }
}

#[test]
fn an_encoding_that_cannot_be_told_is_asked_for() {
    let folder = Folder::with("a.atrs", b"?- a\n?- caf\xe9s\n");
    folder.nagare("check a.atrs").fails(2, "a.atrs: line 2").fails(2, "--encoding");
    assert_eq!(folder.run(Engine::Interp, "a.atrs", "--encoding latin1", "").ok(), "a\ncafés\n");
}

#[test]
fn input_takes_the_encoding_too() {
    let folder = Folder::with(
        "echo.dnnp",
        ECHO.replace("pch", "pch of char").replace("tch", "tch of char").replace("integer", "char"),
    );
    let input = encoding_rs::SHIFT_JIS.encode("流れ\n").0;
    for engine in ENGINES {
        folder.run(engine, "echo.dnnp", "", &input).fails(3, "--encoding");
        assert_eq!(folder.run(engine, "echo.dnnp", "--encoding shift_jis", &input).ok(), "流れ\n");
    }
}

#[test]
fn an_import_is_found_in_any_letter_case_and_encoding() {
    for name in ["A.REC", "A.rec"] {
        let folder = Folder::with(name, encoding_rs::EUC_JP.encode(SOURCES[3].1).0);
        folder.write("main.rec", "REC-SPEC Main : A EVAL f(f(a)) END-SPEC");
        assert_eq!(folder.run(Engine::Interp, "main.rec", "", "").ok(), "a\n");
    }
}
