//! Files as people save them.

use crate::support::{ENGINES, Engine, Folder, finish};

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
            let name = name.to_uppercase();
            let folder = Folder::with(&name, bytes);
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
        let launcher = folder.launcher(engine, "echo.dnnp", "").unwrap();
        for (form, bytes) in saved_forms("1 -2\n30\n") {
            let done = finish(folder.shell("exec \"$@\"", &launcher), bytes);
            assert_eq!((done.code, &*done.stdout), (Some(0), "1\n-2\n30\n"), "{form}: {}", done.stderr);
        }
    }
}

#[test]
fn an_encoding_that_cannot_be_told_is_asked_for() {
    let folder = Folder::with("a.atrs", b"?- a\n?- caf\xe9s\n");
    folder.nagare("check a.atrs").fails(
        2,
        "error: cannot read a.atrs: line 2 is not UTF-8, nor clearly Shift_JIS or EUC-JP; name \
         its encoding with --encoding (such as shift_jis, euc-jp, euc-kr, gbk, big5 or latin1)\n",
    );
    assert_eq!(folder.run(Engine::Interp, "a.atrs", "--encoding latin1", "").ok(), "a\ncafés\n");
}

#[test]
fn input_takes_the_encoding_too() {
    let echo =
        "program Echo(xs: inpch of char; out: outch of char); var x: char; while true do (xs ? x; out ! x)";
    let folder = Folder::with("echo.dnnp", echo);
    let input = encoding_rs::SHIFT_JIS.encode("流れ\n").0;
    for engine in ENGINES {
        let done = folder.run(engine, "echo.dnnp", "", &input);
        let message = "error: cannot read channel `xs` (standard input): line 1 is not valid UTF-8; \
                       name its encoding with --encoding";
        assert_eq!((done.code, done.stderr.lines().next()), (Some(3), Some(message)));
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

#[test]
fn a_row_that_ends_in_an_empty_cell_is_refused() {
    let folder = Folder::with("echo.dnnp", ECHO);
    for engine in ENGINES {
        let done = folder.run(engine, "echo.dnnp", "--separator ,", ",,\n1,2,\n4,5,6\n");
        let message = "error: bad input on channel `xs` (standard input), line 2: \
                       a value is missing before a separator, or after the last one";
        assert_eq!(
            (done.code, &*done.stdout, done.stderr.lines().next()),
            (Some(3), "1\n2\n", Some(message))
        );
    }
}

#[test]
fn zero_bytes_in_input_are_not_always_utf_16() {
    let codes = "program P(cs: inpch of char; out: outch); var c: char; while true do (cs ? c; out ! ord(c))";
    let folder = Folder::with("codes.dnnp", codes);
    for engine in ENGINES {
        assert_eq!(folder.run(engine, "codes.dnnp", "--encoding utf-8", "A\0B\0").ok(), "65\n0\n66\n0\n");
        assert_eq!(folder.run(engine, "codes.dnnp", "", ".\0./a\0").ok(), "46\n0\n46\n47\n97\n0\n");
    }
}

#[test]
fn a_source_in_jis_roman_has_backslashes_and_tildes() {
    let source = b"% \x1b$BN.$l\x1b(J\nmain :- p(1).\np(X) :- X =\\= 0 | builtin:print(~(X + 1)).\n\x1b(B";
    assert_eq!(Folder::with("a.kl1", source).nagare("run a.kl1").ok(), "2\n");
}

#[test]
fn a_korean_source_is_not_read_as_japanese() {
    let folder = Folder::with("a.atrs", encoding_rs::EUC_KR.encode("?- 안녕하세요\n").0);
    let done = folder.nagare("run a.atrs");
    let message = "error: cannot read a.atrs: line 1 is not UTF-8, nor clearly Shift_JIS or EUC-JP; name its encoding \
                   with --encoding (such as shift_jis, euc-jp, euc-kr, gbk, big5 or latin1)\n";
    assert_eq!((done.code, &*done.stderr), (Some(2), message));
    assert_eq!(folder.nagare("run a.atrs --encoding euc-kr").ok(), "안녕하세요\n");
}
