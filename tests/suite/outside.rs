//! What a rewrite system is given from outside: values, inputs, queries and modules.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{ENGINES, Engine, Folder};

const DOUBLE: &str = "\
double(()) -> ()
double((*x . *xs)) -> (*x + *x . double(*xs))
?- double(*xs)
";

const NATURALS: &str = "\
REC-SPEC Naturals
SORTS Nat Bool
CONS z : -> Nat  s : Nat -> Nat  yes : -> Bool
OPNS pred : Nat -> Nat  loop : -> Nat
VARS N : Nat
RULES
  pred(s(N)) -> N
  loop -> loop
END-SPEC
";

/// Each line is written only once the answer to the one before has been read.
#[track_caller]
fn converse(name: &str, text: &str, options: &str, exchanges: &[(&str, &str)]) {
    let folder = Folder::with(name, text);
    for engine in ENGINES {
        let mut child =
            folder.launcher(engine, name, options).unwrap().stdin(Stdio::piped()).spawn().unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        for (line, answer) in exchanges {
            writeln!(child.stdin.as_mut().unwrap(), "{line}").unwrap();
            assert_eq!(answers.next().unwrap().unwrap(), *answer, "{engine:?}");
        }
        assert!(child.wait().unwrap().success());
        assert!(answers.next().is_none());
    }
}

#[test]
fn a_filter_answers_each_line_before_the_next_comes() {
    converse("f.atrs", DOUBLE, "--input xs=- --each", &[("1", "2"), ("2 * 3", "12")]);
    converse("f.atrs", "?- *text", "--input text=- --text", &[("one", "one"), ("流れ", "流れ")]);
}

#[test]
fn a_system_without_queries_answers_each_before_the_next_comes() {
    converse("f.atrs", "f(0) -> a  f(*n) -> b", "--queries -", &[("f(1 - 1)", "b"), ("?- f([1 - 1])", "a")]);
    let exchanges = [("pred(s(s(z)))", "s(z)"), ("s(pred(z))", "s(pred(z))"), ("yes", "yes")];
    converse("n.rec", NATURALS, "--queries -", &exchanges);
}

#[test]
fn a_long_input_passes_in_little_memory() {
    let folder = Folder::with("f.atrs", DOUBLE);
    let lines = 400_000;
    for engine in [Engine::Jit, Engine::Build] {
        let output =
            folder.run(engine, "f.atrs", "--input xs=- --each --max-memory 4M", "21\n".repeat(lines)).ok();
        assert!(output == "42\n".repeat(lines), "{engine:?}");
    }
}

#[test]
fn selectors_do_not_keep_a_stream_alive() {
    let split = crate::support::root().join("benches/rewriting/programs/split.atrs");
    let done = Folder::empty().run(Engine::Jit, split, "--eval split(2000000) --max-memory 16M", "");
    assert_eq!(done.ok(), "4000000\n");
}

#[test]
fn a_settled_race_does_not_keep_a_stream_alive() {
    let text = "and(false, *q) -> false  and(*p, false) -> false  and(true, true) -> true
        upto([*n]) -> if(*n == 0, (), (*n . upto(*n - 1)))
        ends(()) -> true  ends((*x . *xs)) -> ends(*xs)
        check(*xs) -> and(ends(*xs), 1 < 2)
        ?- check(upto(3000000))";
    assert_eq!(
        Folder::with("f.atrs", text).run(Engine::Jit, "f.atrs", "--max-memory 16M", "").ok(),
        "true\n"
    );
}

/// The exit code and both streams of each run, which must be the same on every engine.
fn transcript(folder: &Folder, name: &str, runs: &[(&str, &str)]) -> String {
    let mut transcript = String::new();
    for (options, input) in runs {
        let [done, others @ ..] = ENGINES.map(|engine| folder.run(engine, name, options, input));
        for other in others {
            assert_eq!(other, done, "{options} on {input:?}");
        }
        let code = done.code.unwrap();
        transcript +=
            &format!("$ {name} {options} < {input:?}\n{}{}exit {code}\n\n", done.stdout, done.stderr);
    }
    transcript
}

#[test]
fn a_bad_term_names_its_place_and_earlier_answers_are_kept() {
    let folder = Folder::with("f.atrs", DOUBLE);
    folder.write("data.txt", "1\n\n流れ(2,\n");
    let lines = ["1\n2 3\n", "1.5", "*x", "2 *x", "[1]", "(1 . 2, 3)", "\"a\\q\"", "\"a", "1\n1 / 0", "1\na"];
    let mut runs: Vec<_> = lines.map(|line| ("--input xs=- --each", line)).into();
    runs.push(("--input xs=data.txt --each", ""));
    insta::assert_snapshot!(transcript(&folder, "f.atrs", &runs));
}

#[test]
fn a_bad_query_names_its_place() {
    let folder = Folder::with("n.rec", NATURALS);
    folder.write("f.atrs", "half(*n) -> *n / 2");
    folder.write("s.ari", "(format TRS) (fun s 1) (fun z 0)");
    let on = |name, lines: &[&str]| {
        transcript(&folder, name, &lines.iter().map(|&line| ("--queries -", line)).collect::<Vec<_>>())
    };
    let rec = on("n.rec", &["z\npred(yes)", "s(z, z)", "s(y)", "s(z"]);
    let atrs = on("f.atrs", &["half(4)\n  1 / half(1)", "half(a)", "[1, 2]"]);
    insta::assert_snapshot!(rec + &atrs + &on("s.ari", &["(s z) z", "(s |z)", "s"]));
}

#[test]
fn wrong_options_are_refused() {
    let folder = Folder::with("f.atrs", "?- (*a, *b)");
    folder.write("n.rec", NATURALS);
    folder.write("p.ghc", "main :- true.");
    let options = [
        "a=1",
        "a=1 b=2 c=3",
        "a=1 b=2 --input a=-",
        "'a=f(' b=1",
        "a= b=1",
        "--input a=- --input b=-",
        "a=1 --input b=absent.txt",
        "a=1 b=2 --output a=-",
    ];
    let atrs = transcript(&folder, "f.atrs", &options.map(|options| (options, "")));
    let rec = transcript(&folder, "n.rec", &[("--queries - --each", "")]);
    insta::assert_snapshot!(atrs + &rec + &transcript(&folder, "p.ghc", &[("--max-steps 5", "")]));
    folder
        .nagare("build p.ghc --open")
        .fails(2, "error: --open is for rewrite systems: A-TRS, REC and ARI\n");
}

#[test]
fn only_an_open_executable_takes_queries() {
    let folder = Folder::with("f.atrs", "f(*x) -> g(*x)  unused(*x) -> *x + 1  ?- f(1)");
    let message =
        "error: this executable answers only its own queries; for --queries, build it with --open\n";
    folder.run(Engine::Build, "f.atrs", "--queries -", "").fails(2, message);
    folder.nagare("build f.atrs --open").ok();
    let open = folder.command(folder.path("f"));
    assert_eq!(folder.in_shell("\"$@\"; echo 'unused(2)' | \"$@\" --queries -", &open).ok(), "g(1)\n3\n");
}

#[test]
fn max_steps_counts_the_rules_applied_for_each_query() {
    let folder = Folder::with("f.atrs", "a -> b  b -> c  loop -> loop  ?- a  ?- a  ?- loop");
    folder.write("n.rec", NATURALS);
    let atrs = transcript(&folder, "f.atrs", &[("--max-steps 2", ""), ("--max-steps 1", "")]);
    let rec = transcript(&folder, "n.rec", &[("--max-steps 99 --queries -", "pred(s(z))\nloop\n")]);
    insta::assert_snapshot!(atrs + &rec);
}

#[test]
fn a_module_is_read_once_and_an_executable_holds_it() {
    let folder =
        Folder::with("main.atrs", "import a\nimport lists\nwho -> main\n?- (name, size(3), length((1)))");
    folder.write("a.atrs", "import b\nimport main\nname -> (who, other)\nwho -> a\n?- never");
    folder.write("b.atrs", "import a\nother -> b\n(DEFUN TWICE (N) (PLUS N N))\nsize([*n]) -> (TWICE *n)");
    folder.write("lists.atrs", "import lists\nlists_length(*n, *xs) -> mine");
    let expected = "((main, b), 6, mine)\n";
    for engine in ENGINES {
        let done = folder.run(engine, "main.atrs", "", "");
        assert_eq!((&*done.stdout, &*done.stderr), (expected, ""), "{engine:?}");
    }
    std::fs::remove_file(folder.path("b.atrs")).unwrap();
    assert_eq!(
        folder.in_shell("\"$@\" --max-steps 99", &folder.command(folder.path("built"))).ok(),
        expected
    );
}

#[test]
fn two_modules_that_define_one_symbol_get_a_warning() {
    let folder = Folder::with("main.atrs", "import a\nimport b\n?- who");
    folder.write("a.atrs", "who -> a");
    folder.write("b.atrs", "who -> b");
    let done = folder.nagare("run main.atrs");
    assert_eq!(done.stdout, "b\n");
    insta::assert_snapshot!(done.stderr);
}

#[test]
fn fmt_lays_out_the_new_forms_and_refuses_ari() {
    let folder = Folder::with("f.atrs", "import   lists # all\nf( \"a  b\" )->1\notherwise   f( *x )->\"#\"");
    folder.write("s.ari", "(format   TRS)");
    folder.nagare("fmt .").ok();
    let text = std::fs::read_to_string(folder.path("f.atrs")).unwrap();
    assert_eq!(text, "import lists  # all\nf(\"a  b\") -> 1\notherwise f(*x) -> \"#\"\n");
    folder.nagare("fmt s.ari").fails(2, "error: fmt does not lay out ARI\n");
}
