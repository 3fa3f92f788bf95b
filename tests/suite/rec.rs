//! REC as the competition writes it: includes, `META` blocks and thousands of terms.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::{fmt, fs};

use insta::assert_snapshot;

use crate::generate::Choices;
use crate::generate::rewriting::{Family, program};
use crate::random;
use crate::support::{Engine, Folder, finish};

const NAT: &str = "SORTS N\nCONS\n  z : -> N\n  s : N -> N\nOPNS\n  twice : N -> N\n  pred : N -> N\n\
                   VARS X : N\nRULES\n  twice(z) -> z\n  twice(s(X)) -> s(s(twice(X)))\n  pred(s(X)) -> X\n";

fn folder_with(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::empty();
    for (name, text) in files {
        fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.write(name, text);
    }
    folder
}

/// A folder whose `a.rec` has these lines under `EVAL`, from its line 4 on.
fn evaluating(lines: &str) -> Folder {
    folder_with(&[
        ("a.rec", &format!("REC-SPEC A\n#include \"nat.rec\"\nEVAL\n{lines}\nEND-SPEC\n")),
        ("nat.rec", NAT),
    ])
}

#[track_caller]
fn output(folder: &Folder, arguments: &str) -> String {
    let done = folder.nagare(&format!("run {arguments}"));
    assert_eq!(done.stderr, "");
    assert_eq!(folder.nagare(&format!("run --engine interp {arguments}")), done);
    done.ok()
}

#[test]
fn an_include_pastes_entries_sections_or_a_whole_specification() {
    let main = "#include \"heading\"\r\n  #include \"nat.rec\" % It leaves RULES open.\r\n  pred(z) -> z\r\n\
                VARS\r\n#include \"parts/variables.rec\"\r\nRULES\r\n#include \"parts/flag.rec\"\r\n  lower(Y) -> pred(Y)\r\n\
                OPNS lower : N -> N\r\nEVAL\r\n#include \"terms\"\r\n  flip(on)\r\n#include \"terms\"\r\nEND-SPEC\r\n";
    let flag = "REC-SPEC Flag\n#include \"../nat.rec\"\nSORTS F\nCONS on : -> F\noff : -> F\nOPNS flip : F -> F\n\
                VARS X : F\nRULES flip(X) -> off if X = on\nEND-SPEC";
    let folder = folder_with(&[
        ("a.rec", main),
        ("heading", "REC-SPEC A"),
        ("nat.rec", NAT),
        ("parts/variables.rec", "Y : N"),
        ("parts/flag.rec", flag),
    ]);
    folder.write("terms", b"lower(z) % d\xe9j\xe0 vu\nlower(twice(s(z)))");
    assert_eq!(output(&folder, "a.rec"), "z\ns(z)\noff\nz\ns(z)\n");
}

#[test]
fn files_are_sought_beside_the_source_then_in_each_folder_then_in_the_library() {
    let places = ["REC", "first", "second", "REC-LIB"];
    let folder = folder_with(&[("REC/a.rec", "REC-SPEC A : B\nEVAL\n#include \"term\"\nimported\nEND-SPEC")]);
    for (number, place) in places.iter().enumerate() {
        fs::create_dir_all(folder.path(place)).unwrap();
        folder.write(&format!("{place}/term"), format!("in{number}"));
        let library = format!(
            "REC-SPEC B SORTS S CONS in{number} : -> S OPNS imported : -> S RULES imported -> in{number} END-SPEC"
        );
        folder.write(&format!("{place}/b.rec"), library);
    }
    for (number, place) in places.iter().enumerate() {
        assert_eq!(
            output(&folder, "REC/a.rec --include first --include second"),
            format!("in{number}\n").repeat(2)
        );
        for name in ["term", "b.rec"] {
            fs::remove_file(folder.path(place).join(name)).unwrap();
        }
    }
}

#[test]
fn a_folder_need_not_be_named_in_utf_8() {
    let folder = folder_with(&[
        ("x/a.rec", "REC-SPEC A : B EVAL twice(s(z)) END-SPEC"),
        ("x/B.rec", "REC-SPEC B\n#include \"nat.rec\"\nEND-SPEC"),
        ("x/nat.rec", NAT),
    ]);
    let renamed = folder.path("").join(OsStr::from_bytes(b"caf\xe9"));
    fs::rename(folder.path("x"), &renamed).unwrap();
    let mut command = folder.prepare("run");
    command.arg(renamed.join("a.rec"));
    assert_eq!(finish(command, "").ok(), "s(s(z))\n");
}

#[test]
fn only_comments_may_be_in_an_unknown_encoding() {
    let folder =
        Folder::with("a.rec", b"% \xa9 Rh\xf4ne\nREC-SPEC A SORTS S CONS a : -> S EVAL a END-SPEC # \xe9");
    assert_eq!(output(&folder, "a.rec"), "a\n");
    folder.write("a.rec", b"REC-SPEC A SORTS S CONS caf\xe9s : -> S END-SPEC");
    folder.nagare("check a.rec").fails(
        2,
        "error: cannot read a.rec: line 1 is not UTF-8, nor clearly Shift_JIS or EUC-JP; name \
         its encoding with --encoding (such as shift_jis, euc-jp, euc-kr, gbk, big5 or latin1)\n",
    );
}

#[test]
fn wrong_includes() {
    let lines = [
        "#include \"absent.rec\"",
        "#include \"a.rec\"",
        "#include \"parts/ring.rec\"",
        "#include \"parts\"",
        "#include \"parts/typo.rec\"\n#include \"parts/../parts/typo.rec\"",
        "#include nat.rec\n#include <nat.rec>\n#include \"nat.rec\n#include \"nat.rec\" z\n#include\nz #include \"nat.rec\"",
        "# include \"nat.rec\"\n#INCLUDE \"nat.rec\"\n# include the base case\n#included above\n% #include \"nat.rec\"",
    ];
    let message = |line| {
        let folder = evaluating(line);
        fs::create_dir(folder.path("parts")).unwrap();
        folder.write("parts/ring.rec", "z\n#include \"../a.rec\"");
        folder.write("parts/typo.rec", "z\ntwise(z)");
        let done = folder.nagare("check a.rec");
        format!("{}exit {:?}\n", done.stderr, done.code)
    };
    let no_folder = evaluating("z").nagare("check a.rec --include absent").exits(2).stderr;
    assert_snapshot!(lines.map(message).join("\n") + &no_folder);
}

#[test]
fn includes_that_double_meet_the_size_limit() {
    let folder = evaluating("#include \"0\"");
    for level in 0..40 {
        folder.write(&level.to_string(), format!("#include \"{}\"\n", level + 1).repeat(2));
    }
    folder.write("40", format!("% {}", "x".repeat(1 << 20)));
    assert_snapshot!(folder.nagare("check a.rec").exits(5).stderr);
}

const BLOCKS: &str = "\
  z
META % Two terms.
N = 7 % 4  # a remainder
function number(k) {
  % It's recursive.
  return k == 0 ? \"z\" : \"s(\" number(k - 1) \")\"
}
for (I = 1; I < N; ++I) printf \"twice (%s)\\n\", number(I)
END-META % The end.
  pred(z)
META
#include \"more.awk\"
END-META";
const PRINTED: &str = "z\ns(s(z))\ns(s(s(s(z))))\npred(z)\ns(z)\n";

fn with_blocks() -> Folder {
    let folder = evaluating(BLOCKS);
    folder.write("more.awk", "print \"s(z)\"; printf \"\" > \"ran\"");
    folder
}

#[test]
fn meta_blocks_run_in_their_places_and_only_when_asked() {
    let folder = with_blocks();
    assert_eq!(folder.nagare("run a.rec").ok(), "z\npred(z)\n");
    assert_eq!(output(&folder, "a.rec --meta --eval z"), "z\n");
    folder.nagare("fmt a.rec").ok();
    assert!(!folder.path("ran").exists());
    assert_eq!(output(&folder, "a.rec --meta"), PRINTED);
    assert!(folder.path("ran").exists());
}

#[test]
fn wrong_meta_blocks() {
    let blocks = [
        "print \"s(z\"",
        "print \"z\"; print \"twise(z)\"",
        "print \"no room\" > \"/dev/stderr\"; exit 7",
        "print \"take care\" > \"/dev/stderr\"",
        "printf \"s(%c)\", 233",
        "while (1) printf \"%4000s\", \"z\"",
    ];
    let message = |block| {
        let done = evaluating(&format!("META\n{block}\nEND-META")).nagare("check a.rec --meta");
        format!("{}exit {:?}\n", done.stderr, done.code)
    };
    let folder = evaluating("META\nx = 1\nx = = 2\nEND-META");
    let mut without_awk = folder.prepare("check a.rec --meta");
    without_awk.env("PATH", folder.path(""));
    assert_snapshot!(blocks.map(message).join("\n") + &finish(without_awk, "").exits(1).stderr);

    // Each awk has its own words for a syntax error.
    let error = folder.nagare("check a.rec --meta --message-format json").exits(1).stderr;
    let error: serde_json::Value = serde_json::from_str(&error).unwrap();
    assert_eq!([&error["line"], &error["labels"][0]["line"]], [4, 6]);
}

#[test]
fn an_executable_needs_neither_its_sources_nor_awk() {
    let folder = with_blocks();
    fs::create_dir(folder.path("library")).unwrap();
    fs::rename(folder.path("nat.rec"), folder.path("library/nat.rec")).unwrap();
    let traced = folder.nagare("run a.rec --meta --include library --trace");
    folder.nagare("bench a.rec --meta --include library --runs 1").ok();
    folder.nagare("build a.rec --meta --include library").ok();
    for name in ["a.rec", "more.awk", "library/nat.rec"] {
        fs::remove_file(folder.path(name)).unwrap();
    }
    let run = |options: &[&str]| {
        let mut command = folder.command(folder.path("a"));
        command.args(options).env("PATH", folder.path(""));
        finish(command, "")
    };
    assert_eq!(run(&[]).ok(), PRINTED);
    assert_eq!(run(&["--trace"]), traced);
}

#[test]
fn a_failed_bench_reports_in_json() {
    let folder = Folder::with("a.atrs", "?- 1 / 0");
    assert_snapshot!(folder.nagare("bench a.atrs --message-format json").exits(3).stderr);
}

#[test]
fn more_terms_make_no_more_code() {
    let code = |name: &str, text: String| {
        let folder = evaluating(&text);
        folder.write("a.atrs", text.replace("twice", "?- 2 * twice"));
        let module = folder.nagare(&format!("build {name} --emit cps")).ok();
        // The data is declared before the first function.
        module.lines().skip_while(|line| !line.starts_with("fun ")).count()
    };
    let terms = |count: usize| -> String {
        // Each bit of the number picks a symbol, so the terms all differ.
        let term = |number: usize| {
            let mut term = "z".to_owned();
            for bit in 0..12 {
                let symbol = if (number >> bit) & 1 == 0 { "s" } else { "pred" };
                term = format!("{symbol}({term})");
            }
            term
        };
        (0..count).map(|number| format!("twice({})\n", term(number))).collect()
    };
    for name in ["a.rec", "a.atrs"] {
        let few = code(name, terms(300));
        assert!(few > 0, "{name}");
        assert_eq!(code(name, terms(3000)), few, "{name}");
    }
}

/// One step at a time, none of these would end.
#[test]
fn rules_count_at_once_beside_rules_that_overlap_them() {
    let rules = [
        "f(X, z) -> X  f(s(X), Y) -> s(f(X, Y))  f(X, s(Y)) -> s(f(X, Y))",
        "f(z, Y) -> Y  f(X, s(Y)) -> s(f(X, Y))  f(s(X), Y) -> s(f(X, Y))",
        "f(z, Y) -> Y  f(X, z) -> X  f(s(s(z)), Y) -> s(s(Y))  f(s(X), Y) -> f(X, s(Y))",
        "f(X, X) -> twice(X)  f(s(X), s(Y)) -> s(s(f(X, Y)))  f(X, z) -> X  f(z, Y) -> Y",
        "f(X, Y) -> X if Y = z  f(s(X), Y) -> s(f(X, Y)) if pred(Y) <> Y  f(z, Y) -> Y",
    ];
    for rules in rules {
        let text = format!(
            "REC-SPEC A {NAT} {rules}  big -> {}s(z){}  minus(X, z) -> X  minus(s(X), s(Y)) -> minus(X, Y)
             OPNS big : -> N\nf : N N -> N\nminus : N N -> N\nVARS Y : N
             EVAL minus(f(big, s(big)), twice(big))  minus(f(s(s(big)), big), twice(big)) END-SPEC",
            "twice(".repeat(50),
            ")".repeat(50),
        );
        let done = Folder::with("a.rec", text).run(Engine::Jit, "a.rec", "--max-memory 64M", "");
        assert_eq!(done.ok(), "s(z)\ns(s(z))\n", "{rules}");
    }
}

/// A random specification, and the same cut into files that include each other.
struct CutSpecification {
    whole: String,
    /// The name and the text of each. The last is `cut.rec`, which leads to the others.
    files: Vec<(String, String)>,
}

impl CutSpecification {
    fn new(choices: &Choices) -> CutSpecification {
        let whole = program(Family::Rec, choices).to_string();
        let mut lines: Vec<String> = whole.lines().map(|line| format!("{line}\n")).collect();
        let mut files = Vec::new();
        for number in 0..choices.count(8..=8) {
            let _part = choices.part("cut");
            let start = choices.between(1..=lines.len() - 2);
            let end = choices.between(start..=lines.len().min(start + 40) - 1);
            let text = lines.splice(start..end, [format!("#include \"{number}.rec\"\n")]).collect();
            files.push((format!("{number}.rec"), text));
        }
        files.push(("cut.rec".to_owned(), lines.concat()));
        CutSpecification { whole, files }
    }
}

impl fmt::Display for CutSpecification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, text) in &self.files {
            write!(f, "==> {name} <==\n{text}")?;
        }
        Ok(())
    }
}

#[test]
fn random_specifications_mean_the_same_cut_into_files_and_laid_out() {
    random::check(
        12,
        |choices, _| CutSpecification::new(choices),
        |specification, _| {
            let folder = Folder::with("whole.rec", &specification.whole);
            for (name, text) in &specification.files {
                folder.write(name, text);
            }
            let code = |name: &str| folder.nagare(&format!("build {name} --emit cps")).ok();
            let whole = code("whole.rec");
            folder.nagare("fmt .").ok();
            assert_eq!(code("cut.rec"), whole);
        },
    );
}

#[test]
fn fmt_keeps_a_comment_in_latin_1() {
    let folder = Folder::with("a.rec", b"REC-SPEC A\n% caf\xe9\nSORTS     T\nEND-SPEC\n");
    folder.nagare("fmt a.rec").ok();
    assert_eq!(fs::read(folder.path("a.rec")).unwrap(), b"REC-SPEC A\n% caf\xe9\nSORTS\n  T\nEND-SPEC\n");
}
