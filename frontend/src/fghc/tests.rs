//! Every diagnostic of Flat GHC. A snapshot holds several, which also shows that parsing recovers.

use insta::assert_snapshot;

use super::program::{Program, Separator, Test};
use super::{load, parse};
use crate::diagnostic::{Diagnostic, Severity, render};
use crate::source::{MAX_NESTING, Sources};

fn attempt(text: &str, eval: Option<&str>) -> (Option<Program>, Sources, Vec<Diagnostic>) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("t.ghc", text);
    let eval = eval.map(|text| sources.add("--eval", text));
    (load(&sources, &[file], eval, &mut diagnostics), sources, diagnostics)
}

fn messages(lines: &[&str], eval: Option<&str>) -> String {
    let (program, sources, diagnostics) = attempt(&lines.join("\n"), eval);
    assert_eq!(program.is_some(), diagnostics.iter().all(|found| found.severity == Severity::Warning));
    render(&sources, &diagnostics)
}

fn ghc(lines: &[&str]) -> String {
    messages(lines, None)
}

#[test]
fn tokens() {
    assert_snapshot!(ghc(&[
        "p(1.5).",
        "p({a, b}).",
        "p(1152921504606846976).",
        "p(8'9).",
        "p('\\xd800').",
        "p（a).",
        "p(X) :- X ≤ 1 | true.",
        "p(X) :- X ≠ 1 | true.",
        "p('a).",
        "p.",
        "p(\"a).",
        "p.",
        "/* p.",
    ]));
}

#[test]
fn grammar() {
    assert_snapshot!(ghc(&[
        "p(a, ).",
        "p(a b).",
        "p([a | b, c]).",
        "p([a b]).",
        "p :- (a, b.",
        "p (a).",
        "p(X) :- X = a = b.",
        "p(X) :- X=-1.",
        "p(X) :- X != 1 | true.",
        "p.q.",
        "p :- q",
        "q :- p.",
        "r",
    ]));
}

#[test]
fn heads_and_directives() {
    assert_snapshot!(ghc(&[
        ":- module klicio.",
        ":- module(f(x)).",
        ":- public p/1.",
        "X :- true.",
        "p(a)-_S.",
        "a => b.",
        "m:p.",
        "p, q.",
        "_ = _.",
    ]));
}

#[test]
fn separators_and_warnings() {
    assert_snapshot!(ghc(&["otherwise.", "p(X, _Y).", "alternatively.", "q.", "p(_, _).", "otherwise."]));
}

#[test]
fn guards() {
    assert_snapshot!(ghc(&[
        "p(X) :- q(X) | true.",
        "p(X) :- X > Y | q(Y).",
        "p(X) :- X \\= [_|_] | true.",
        "p(X) :- X <= 1 | true.",
        "p(X) :- X == a | true.",
        "p(X) :- X \\== a | true.",
        "p(X) :- \\+ q(X) | true.",
        "p(X) :- X | true.",
        "p(X) :- X > 0, q(X).",
        "q(_).",
    ]));
}

#[test]
fn bodies() {
    assert_snapshot!(ghc(&[
        "p(X) :- X is 1, !.",
        "p(X) :- X := a + 1 // 2 + abs(1) + #\"ab\".",
        "p(X) :- p(X)@soon, p(X)@priority(high).",
        "p(X) :- p(X)@priority(1)@lower_priority, (X = 1)@priority(1).",
        "p(X) :- X:p(1), otherwise, (true | true).",
        "p(X) :- ( X > 0 -> true ; p(1) ; otherwise ).",
    ]));
}

#[test]
fn other_features_of_kl1() {
    assert_snapshot!(ghc(&[
        "p(X) :- vector(X, _), functor(X, _, _), X @< a, atomic(X) | true.",
        "p(X) :- generic:new(merge, X, _), unix:unix(X), new_string(X, 1, 8).",
        "p(X) :- p(a)-X, X $:= 1, inline:q(X).",
        "p(X) :- X = module#main, X = $~(1).",
    ]));
}

#[test]
fn undefined_names() {
    let modules = [
        "main :- apend(a, b, _), append(a, b), print(a), push(a).",
        "main :- lists:push(a), stack:pop(a), builtin:prin(a).",
        "append(_, _, _).",
        ":- module list.",
        "push(_).",
    ];
    assert_snapshot!(messages(&modules, Some("mian")));
}

#[test]
fn limits() {
    let first = |text: String| {
        let deep = std::thread::Builder::new().stack_size(64 << 20);
        let found = deep.spawn(move || attempt(&text, None).2).unwrap().join().unwrap();
        assert_eq!(found[0].severity, Severity::Limit);
        found[0].message.clone()
    };
    assert!(first(format!("p([{}a]).", "a,".repeat(MAX_NESTING))).contains("nesting limit"));
    assert!(
        first(format!("p(X) :- {}true | true.", "(X = a ; X = b), ".repeat(40)))
            .contains("1024 alternatives")
    );
    assert!(
        first(format!("p :- {}true{}.", "(true -> ".repeat(300), ")".repeat(300))).contains("200 nested")
    );
}

#[test]
fn each_test_comes_after_what_gives_it_values() {
    let (program, ..) = attempt("p(X) :- Z > 0, Z := Y + 1, f(Y, a) = f(W, a), g(W) = X | true.", None);
    let program = program.unwrap();
    let guard = &program.predicates.values().next().unwrap().clauses[0].guard;
    let tests: Vec<_> = guard.iter().map(|guard| &guard.test).collect();
    assert!(
        matches!(tests[..], [Test::Match(..), Test::Let(..), Test::Assign(..), Test::Compare(..)]),
        "{tests:?}"
    );
}

#[test]
fn a_conditional_shares_only_what_its_host_uses() {
    let text = "p(X, R) :- ( X = f(Y) ; X = g(Y) ) | ( Y = h(Z) -> R = Z ; otherwise ; true -> R = [Z|Z] ).";
    let program = attempt(text, None).0.unwrap();
    let [host, conditional] = program.predicates.values().as_slice() else { panic!("{program:?}") };
    assert_eq!((host.clauses.len(), &*conditional.name, conditional.arity), (2, "p$1", 2));
    assert_eq!(conditional.clauses[1].after, Some(Separator::Otherwise));
}

#[test]
fn a_tool_refuses_by_name_the_first_builtin_that_it_cannot_take() {
    let (program, sources, _) = attempt("main :- open_port(P, _), send(P, a), builtin:print(P).", None);
    let program = program.unwrap();
    assert!(program.refuse_builtins("tool", |_| true).is_ok());
    let error = program.refuse_builtins("tool", |builtin| !builtin.effect.races()).unwrap_err();
    assert_snapshot!(render(&sources, &[error]));
}

#[test]
fn comments_are_kept() {
    let mut sources = Sources::default();
    let file = sources.add("t.ghc", "% one\np(/* two */ a). % three");
    let comments = parse::file(&sources, file, &mut Vec::new()).comments;
    let texts: Vec<_> = comments.iter().map(|span| &sources.text(file)[span.range()]).collect();
    assert_eq!(texts, ["% one", "/* two */", "% three"]);
}
