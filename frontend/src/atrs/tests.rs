//! Every diagnostic of A-TRS and REC. A snapshot holds several, which also shows that parsing recovers.

use insta::assert_snapshot;

use super::lex::{Token, lex};
use super::system::{Annotation, Right, Symbol, System};
use super::{load, load_rec};
use crate::diagnostic::{Diagnostic, Severity, render};
use crate::source::{MAX_NESTING, Sources};

fn attempt(name: &str, text: &str, eval: Option<&str>) -> (Option<System>, Sources, Vec<Diagnostic>) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(name, text);
    let eval = eval.map(|text| sources.add("--eval", text));
    if name.ends_with(".ari") {
        return (super::ari::load(&sources, &[file], eval, &mut diagnostics), sources, diagnostics);
    }
    let load = if name.ends_with(".rec") { load_rec } else { load };
    (load(&mut sources, file, eval, &mut diagnostics), sources, diagnostics)
}

fn messages(name: &str, lines: &[&str], eval: Option<&str>) -> String {
    let (system, sources, diagnostics) = attempt(name, &lines.join("\n"), eval);
    assert_eq!(system.is_some(), diagnostics.iter().all(|found| found.severity == Severity::Warning));
    render(&sources, &diagnostics)
}

fn atrs(lines: &[&str]) -> String {
    messages("t.atrs", lines, None)
}

fn rec(lines: &[&str]) -> String {
    messages("t.rec", lines, None)
}

#[test]
fn habits_from_other_languages() {
    assert_snapshot!(atrs(&[
        "a -> b.",
        "f(*x) = *x",
        "f(*x) -> *x % 2",
        "f(*x) -> 2*x",
        "f(*x) -> -*x",
        "f(* x) -> a",
        "a -> (1.5)",
        "a -> [b, c]",
        "a -> 'b",
        "a -> \"b",
        "a -> \"b\\q\"",
        "a -> “b”",
        "a → b",
        "? a",
    ]));
}

#[test]
fn variables_as_other_languages_write_them() {
    assert_snapshot!(atrs(&[
        "add(s(X), Y) -> s(add(X, Y))",
        "first(*x, _) -> *x",
        "third(*_, *_, *z) -> *z",
        "flip(L, *_) -> R",
        "flip(R, *_) -> L",
        "half(z) -> z",
    ]));
    assert_snapshot!(atrs(&["add(z, y) -> y", "add(s(x), y) -> s(add(x, y))", "?- add(s(z), z)"]));
}

#[test]
fn rules_that_can_never_fire() {
    assert_snapshot!(atrs(&[
        "fact(*n) -> *n * fact(*n - 1)",
        "fact(0) -> 1",
        "same(*x, *x) -> yes",
        "otherwise same(a, a) -> no",
        "otherwise same(a, b) -> no",
    ]));
}

#[test]
fn overlap_is_silent_where_it_cannot_matter() {
    let sign = ["sign(0) -> zero", "sign(*n) -> other", "both(*x) -> (sign(*x), sign(1))"];
    assert_eq!(atrs(&[&sign[..], &["?- both([1 - 1])"]].concat()), "");
    assert_eq!(atrs(&["sign(0) -> zero", "otherwise sign(*n) -> other", "?- sign(1 - 1)"]), "");
    assert_eq!(atrs(&["plus(0, [*y]) -> *y", "plus([*x], 0) -> *x"]), "");
    assert_snapshot!(atrs(&[&sign[..], &["f([*x], a) -> b", "f(*x, *y) -> b", "?- both(1 - 1)"]].concat()));
}

#[test]
fn wrong_imports() {
    assert_snapshot!(atrs(&["import lisst", "import lists, streams", "import \"lists\"", "import"]));
}

#[test]
fn ari_refuses_by_name() {
    let texts = [
        "(format ETRS)",
        "(format CTRS join)",
        "(fun a 0)",
        "(format TRS)\n(fun a 0",
        "(format TRS)\n(fun |a 0)",
        "(format TRS)\n(fun a 0) (fun |a| 1) (fun f x) (sort S) a",
        "(format TRS) (fun a 0) (fun f 1)\n(rule a (f x))\n(rule x a)\n(rule (f a a) a)\n(rule (g a) a)\n\
         (rule a a :cost 0)\n(rule a a (= a a))",
        "(format CTRS oriented) (fun a 0)\n(rule a x (= y x))\n(rule a a a)",
    ];
    assert_snapshot!(texts.map(|text| messages("t.ari", &[text], None)).join("\n"));
}

#[test]
fn broken_structure() {
    assert_snapshot!(atrs(&[
        "a -> f(b,",
        "       c",
        "b -> (c . d, e)",
        "c -> f[d)",
        "f(a)",
        "d -> f",
        "  (a)",
        "e -> f g",
        "?- 1 +",
    ]));
}

#[test]
fn wrong_rules() {
    assert_snapshot!(atrs(&[
        "*x -> a",
        "0 -> a",
        "(a . b) -> a",
        "f[*x] -> a",
        "f({g(*x)}) -> a",
        "f(*rest) -> g(*rset, *y)",
        "?- f(*x)",
    ]));
}

#[test]
fn lisp_syntax() {
    assert_snapshot!(atrs(&[
        "f([*x]) -> (plus *x 1)",
        "f([*x]) -> (PLSU *x 1)",
        "f([*x]) -> g((PLUS *x 1))",
        "f([*x]) -> (PLUS *x, 1)",
        "f(*x) -> (ADD1 [*x])",
        "(DEFUN F (X) (CAR X) ; the head",
        "(DEFUN G (X) (CAR X)",
        "?- a",
    ]));
}

#[test]
fn wrong_lisp() {
    assert_snapshot!(atrs(&[
        "(DEFUN F (COUNT) (LIST CUONT *x done))",
        "(DEFUN f () 1)",
        "(DEFUN CAR (X) X)",
        "(DEFUN G (X x T) (LIST (TIMSE 1) (+ 1 2) (FROB) (1 2)))",
        "(DEFUN H X)",
        "a -> (LIST (F) (IF 1) (MINUS))",
        "b -> (COND T)",
        "c -> (LET (X 1) X)",
        "d -> (DEFUN I () 1)",
        "e([*x]) -> (CONS x *y)",
    ]));
}

#[test]
fn warnings() {
    assert_snapshot!(atrs(&[
        "f(*x, *unused) -> (ADD1 *x)",
        "if1(*a, *b, *c) -> *a",
        "g(f(*x, *y, *z)) -> g",
        "?- if(f(1), f(1, 2, 3), b)",
    ]));
}

#[test]
fn eval_replaces_the_queries() {
    let queries = |eval| attempt("t.atrs", "?- a ?- b ?- c", eval).0.unwrap().queries.len();
    assert_eq!([queries(None), queries(Some("f(1)")), queries(Some("?- a ?- b"))], [3, 1, 2]);
    assert_snapshot!(["", "a\nb", "*x"].map(|eval| messages("t.atrs", &[], Some(eval))).join("\n"));
}

#[test]
fn a_variable_passed_to_lisp_gets_an_annotation() {
    let system = attempt("t.atrs", "f(*x, {*y}, *z) -> (CONS *x *y)", None).0.unwrap();
    let rule = &system.symbols.values().find(|info| info.name == "f").unwrap().rules[0];
    let annotations: Vec<_> = rule.patterns.iter().map(|pattern| pattern.annotation).collect();
    assert_eq!(annotations, [Some(Annotation::Lazy), Some(Annotation::Eager), None]);
    assert_eq!(rule.variables, ["x", "y", "z"]);
    assert_eq!([Symbol::NIL, Symbol::PAIR, Symbol::T].map(|s| &*system.symbols[s].name), ["()", ".", "T"]);
}

#[test]
fn only_a_function_name_starts_a_lisp_call() {
    for (right, lisp) in
        [("(LIST)", true), ("(F)", true), ("(G)", false), ("(f)", false), ("(LIST, a)", false)]
    {
        let system = attempt("t.atrs", &format!("a -> {right}\n(DEFUN F () 1)"), None).0.unwrap();
        let rule = &system.symbols.values().find(|info| info.name == "a").unwrap().rules[0];
        assert_eq!(matches!(rule.right, Right::Lisp(_)), lisp, "for {right}");
    }
}

#[test]
fn the_lexer_keeps_comments() {
    let file = Sources::default().add("t.atrs", "");
    let lexemes: Vec<_> = lex(file, "a # b\n  *c").iter().map(|found| (found.token, found.indent)).collect();
    assert_eq!(lexemes[..3], [(Token::Name, Some(0)), (Token::Comment, None), (Token::Variable, Some(2))]);
}

#[test]
fn every_kind_of_depth_is_limited() {
    let shapes = [
        ("t.atrs", "?- ", "s(", "z", ")", ""),
        ("t.atrs", "?- ", "[", "z", "]", ""),
        ("t.atrs", "?- (", "a, ", "a", "", ")"),
        ("t.atrs", "?- ", "1 + ", "1", "", ""),
        ("t.atrs", "a -> (LIST ", "1 ", "", "", ")"),
        ("t.atrs", "a -> (CAR ", "'", "b", "", ")"),
        ("t.rec", "REC-SPEC T SORTS N CONS z : -> N s : N -> N EVAL ", "s(", "z", ")", " END-SPEC"),
    ];
    let check = move || {
        for (name, before, open, inside, close, after) in shapes {
            let severities = |depth| {
                let text = [before, &open.repeat(depth), inside, &close.repeat(depth), after].concat();
                attempt(name, &text, None).2.iter().map(|found| found.severity).collect::<Vec<_>>()
            };
            assert_eq!(severities(MAX_NESTING / 3 - 1), [], "for {open}");
            assert_eq!(severities(MAX_NESTING + 1), [Severity::Limit], "for {open}");
        }
    };
    std::thread::Builder::new().stack_size(1 << 29).spawn(check).unwrap().join().unwrap();
}

/// A truncated text is the commonest broken one, and reaches the end in every state of the parser.
#[test]
fn no_prefix_of_a_program_panics() {
    let atrs =
        "(DEFUN F-1 (X) (COND ((CAR '(a . -1)) X)))\nf([*x], (a, -2 . *y)) ▷ (F-1 *x)\n?- g{1 - -1} : {a}";
    let rec = "REC-SPEC T SORTS N CONS z : -> N\nOPNS f : N -> N VARS X : N\n\
               RULES f(X) -> z if X <> z and-if z -><- z % c\nOPNS g' : N; N -> N EVAL f(z) META\nEND-META END-SPEC";
    for (name, text) in [("t.atrs", atrs), ("t.rec", rec)] {
        assert!(attempt(name, text, None).0.is_some());
        for (at, _) in text.char_indices() {
            for part in [&text[..at], &text[at..]] {
                let (system, _, diagnostics) = attempt(name, part, Some(part));
                assert!(system.is_some() || !diagnostics.is_empty());
            }
        }
    }
}

#[test]
fn rec_syntax() {
    assert_snapshot!(rec(&[
        "REC-SPEC T",
        "CONS",
        "  z -> Nat",
        "  s : Nat",
        "VARS",
        "  N, M : Nat",
        "RULES",
        "  f(N) = z",
        "  f(N) -> z if N",
        "  f(N: M) -> z",
        "EVAL",
        "  s(z",
        "META",
    ]));
    assert_snapshot!(
        ["SORTS", "REC-SPEC T (", "REC-SPEC T", "REC-SPEC T END-SPEC z"].map(|t| rec(&[t])).join("\n")
    );
}

#[test]
fn rec_sorts() {
    assert_snapshot!(rec(&[
        "REC-SPEC T",
        "SORTS Nat Bool",
        "CONS",
        "  zero : -> Nat",
        "  true : -> Bool",
        "  zero : -> Bool",
        "OPNS",
        "  f : Nat -> Nat",
        "  g : Boll List -> Nat",
        "VARS N M : Nat",
        "RULES",
        "  f(true) -> zreo",
        "  f(N) -> M if N = true",
        "  N -> f",
        "EVAL f(N)",
        "META",
        "END-META",
        "END-SPEC",
    ]));
}

#[test]
fn names_that_are_nearly_right() {
    assert_snapshot!(atrs(&["fib(*n) -> ﬁb(*n)", "?- fob(1)", "?- pair(1)", "?- fib(1)"]));
}

#[test]
fn missing_parts() {
    let atrs = atrs(&["f(*x) g(*x)"]);
    let parts =
        ["", "T CONS ( END-SPEC", "T CONS a : -> END-SPEC", "T VARS ( END-SPEC", "T EVAL unheard END-SPEC"];
    assert_snapshot!(parts.iter().fold(atrs, |all, part| all + &rec(&[&format!("REC-SPEC {part}")])));
}

#[test]
fn rec_imports_are_read_once_and_share_their_declarations() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let write = |name, text| std::fs::write(path(name), text).unwrap();
    write("base.rec", "REC-SPEC Base : Main SORTS S CONS a : -> S RULES if(a) -> a EVAL a a END-SPEC");
    write("lib.rec", "REC-SPEC Lib : Base OPNS if : S -> S VARS X : S RULES if(X) -> X END-SPEC");
    let main = "REC-SPEC Main : Lib Base EVAL if(a) END-SPEC";

    let system = attempt(&path("main.rec"), main, None).0.unwrap();
    let rules = &system.symbols.values().find(|info| info.name == "if").unwrap().rules;
    assert_eq!(rules.iter().map(|rule| rule.variables.len()).collect::<Vec<_>>(), [0, 1]);
    assert_eq!(system.queries.len(), 1);
    assert_eq!(attempt(&path("main.rec"), main, Some("a a a")).0.unwrap().queries.len(), 3);
    assert_snapshot!(rec(&["REC-SPEC T : Absent END-SPEC"]));
}
