use insta::assert_snapshot;
use nagare_frontend::atrs::{load, load_rec};
use nagare_frontend::diagnostic::render;
use nagare_frontend::source::Sources;

use crate::stop::{Host, Stop};

/// Stops the run after so many polls, or once so many bytes are printed.
struct Probe {
    output: String,
    trace: Option<String>,
    polls: usize,
    bytes: usize,
}

impl Default for Probe {
    fn default() -> Probe {
        Probe { output: String::new(), trace: None, polls: 100_000, bytes: usize::MAX }
    }
}

impl super::World for Probe {}

impl Host for Probe {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.output.push_str(text);
        if self.output.len() < self.bytes { Ok(()) } else { Err(Stop::Host) }
    }

    fn traces(&self) -> bool {
        self.trace.is_some()
    }

    fn trace(&mut self, step: &str) {
        self.trace.get_or_insert_default().extend([step, "\n"]);
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.polls = self.polls.checked_sub(1).ok_or(Stop::Host)?;
        Ok(())
    }
}

/// The trace, the output, and then how the run was stopped, if it was.
fn run_with(text: &str, mut probe: Probe) -> String {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test", text);
    let load = if text.starts_with("REC-SPEC") { load_rec } else { load };
    let system = load(&mut sources, file, None, &mut diagnostics);
    let system = system.unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)));
    let ending = match super::run(&system, &mut probe) {
        Ok(()) => String::new(),
        Err(Stop::Error { message, span }) => {
            let at = sources.position(span);
            format!("{}:{}:{}: {message}", at.file, at.line, at.column)
        }
        Err(_) => "<stopped>".to_owned(),
    };
    probe.trace.unwrap_or_default() + &probe.output + &ending
}

fn run(text: &str) -> String {
    run_with(text, Probe::default())
}

fn trace(text: &str) -> String {
    run_with(text, Probe { trace: Some(String::new()), ..Probe::default() })
}

#[track_caller]
fn check(rules: &str, cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        assert_eq!(run(&format!("?- {query}\n{rules}")).trim_end(), *expected, "for {query}");
    }
}

fn peano(operations: &str, rules: &str, terms: &str) -> String {
    format!(
        "REC-SPEC Test SORTS Nat\nCONS z : -> Nat\ns : Nat -> Nat\nOPNS {operations}\n\
         VARS N M : Nat\nRULES {rules}\nEVAL {terms}\nEND-SPEC"
    )
}

#[test]
fn terms_print_as_they_are_read() {
    for term in
        ["f(a, -7)", "()", "(a)", "(a, b . c)", "((a : b))", "((a . b), ())", "((a : b) : c)", "木(葉)"]
    {
        check("", &[(term, term)]);
    }
    check("", &[("a()", "a"), ("(a . (b . ()))", "(a, b)"), ("a : (b : c)", "(a : (b : c))")]);
}

#[test]
fn signs_and_stars_read_as_meant() {
    let rules = "f(*x, *y) -> (*x -1, *x-1, *x - -1, *x*2, *x * *y, *x**y, *x×*y, -7, *x<-1)
                 -1 : neg -> yes";
    check(rules, &[("f(5, 3)", "(4, 4, 6, 10, 15, 15, 15, -7, false)"), ("-1 : neg", "yes")]);
    check("", &[("1 + 2 * 3 - 4 - 5 == -2 : 8 / 2 / 2", "(true : 2)"), ("1\n  -1", "0")]);
}

#[test]
fn the_prelude_truncates_and_compares_any_terms() {
    check(
        "",
        &[
            ("(7 / 2, -7 / 2, 7 / -2, mod(7, 2), mod(-7, 2), mod(7, -2))", "(3, -3, -3, 1, -1, 1)"),
            ("(1 < 1, 1 <= 1, 2 > 1, 1 >= 2, eq0(0), eq0(3))", "(false, true, true, false, true, false)"),
            ("(f(1 + 1) == f(2), eq((a, b), (a, c)), a == 1)", "(true, false, false)"),
            ("4294967296 * 4294967296 - 1", "18446744073709551615"),
            ("if(maybe, 1 + 1, b)", "if1(maybe, 2, b)"),
        ],
    );
}

#[test]
fn replacing_a_prelude_symbol_leaves_the_others() {
    let rules = "*x - *y -> minus\neq(*x, *y) -> same\n*x > *y -> more";
    check(
        rules,
        &[("(3 - 1, 3 + 1, eq(a, b), a == b, eq0(1), 1 <= 2)", "(minus, 4, same, false, false, true)")],
    );
}

#[test]
fn annotations_decide_when_a_term_is_reduced() {
    let rules = "first(*x, *y) -> *x\nforce(*x, [*y]) -> *x\nloop -> loop\nkind(0) -> zero\nkind(*n) -> other
                 lazily([*x]) -> *x\neagerly({*x}) -> *x\nnought -> 0";
    check(
        rules,
        &[
            ("first(a, loop)", "a"),
            ("first[a, 1 / 0]", "a"),
            ("first{a, 1 / 0}", "test:1:13: division by zero"),
            ("first(a, [1 / 0])", "test:1:14: division by zero"),
            ("force(a, 1 / 0)", "test:1:13: division by zero"),
            ("(lazily(kind(1 - 1)), eagerly(kind(1 - 1)))", "(other, zero)"),
            ("([{kind(1 - 1)}], {[kind(1 - 1)]})", "(zero, other)"),
            ("(kind(nought), kind(nought[]), kind{nought})", "(other, zero, zero)"),
        ],
    );
}

#[test]
fn rounds_advance_every_outermost_redex_once() {
    let rules = "race(go, *y) -> left\nrace(*x, go) -> right\nafter(z) -> go\nafter(s(*n)) -> after(*n)
                 twin(*x, *x) -> *x\nloop -> loop\npeek(after(*n)) -> *n";
    check(
        rules,
        &[
            ("race(after(s(z)), after(z))", "right"),
            ("race(after(z), after(z))", "left"),
            ("race(loop, after(s(s(z))))", "right"),
            ("(twin(loop, a : loop) . 1 / 0)", "test:1:28: division by zero"),
            ("(twin(after(z), after(s(z))), twin(a, b))", "(go, twin(a, b))"),
            ("(peek(after(z)), peek{after(z)})", "(z, peek(go))"),
        ],
    );
}

#[test]
fn lisp_forms() {
    for (call, value) in [
        (
            "(LIST (PLUS) (TIMES) (PLUS 1 2 3) (MINUS 4) (MINUS 9 2 3) (QUOTIENT 100 5 -3))",
            "(0, 1, 6, -4, 4, -6)",
        ),
        ("(LIST (AND) (OR) (AND 1 2) (AND nil (CAR 1)) (OR NIL 3 (CAR 1)) (NOT 0))", "(T, (), 2, (), 3, ())"),
        ("(LIST (COND) (COND (nil 1) (2)) (COND ((CDR '(1))) (t 4 5)) (IF () 1))", "((), 2, 5, ())"),
        ("(LET ((A 1) (B 2)) (let ((a b) (b a)) (OR nil (LET ((C 3)) (LIST A B C)))))", "(2, 1, 3)"),
        (
            "(LIST 'nil 'NIL 't t '(a (-1 . B)) (QUOTE *x) (CAR ()))",
            "(nil, (), t, T, (a, (-1 . B)), g(2), ())",
        ),
        ("(LIST (ATOM *x) (ATOM '(1)) (NUMBERP *x) (NULL ()) (EQ *x *x))", "(T, (), (), T, T)"),
        ("(CONS 'two (is-even 7))", "(2)"),
        ("(CAR *x)", "test:2:12: expected a list, found g(2)"),
        ("(ADD1 *x)", "test:2:12: expected an integer, found g(2)"),
    ] {
        let functions = "(DEFUN IS-EVEN (N) (OR (ZEROP N) (IS-ODD (SUB1 N))))
                         (defun is-odd (n) (and (greaterp n 0) (is-even (sub1 n))))";
        check(&format!("f([*x]) -> {call}\ntwo -> 2\n{functions}"), &[("f(g(1 + 1))", value)]);
    }
}

#[test]
fn a_failing_query_prints_nothing_of_its_line() {
    let text = "half(*x) -> *x / 2\n?- half(8)\n?- (1, 2, half(half(a)))\n?- never";
    assert_eq!(run(text), "4\ntest:1:13: expected an integer, found a");
}

#[test]
fn an_infinite_normal_form_prints_as_it_is_found() {
    let output =
        run_with("from([*n]) -> (*n . from(*n + 1))\n?- from(1)", Probe { bytes: 9, ..Probe::default() });
    let printed = output.strip_suffix("<stopped>").expect("the host ends the run");
    let numbers: String = (1..20_000).map(|number| format!("{number}, ")).collect();
    assert!(printed.len() > 9);
    assert_eq!(printed, &format!("({numbers}")[..printed.len()]);
    let output = run_with("loop -> loop\n?- (1, 1 + 1 . loop)", Probe { bytes: 1, ..Probe::default() });
    assert_eq!(output, "(1, 2<stopped>");
}

#[test]
fn depth_is_not_bounded_by_the_stack() {
    let rules = "sum([*n]) -> if(*n == 0, 0, *n + sum(*n - 1))
                 nest([*n]) -> if(*n == 0, z, s(nest(*n - 1)))
                 id(*x) -> *x
                 (DEFUN DEPTH (N) (IF (ZEROP N) 0 (ADD1 (DEPTH (SUB1 N)))))
                 depth([*n]) -> (DEPTH *n)";
    let deep = format!("{}z{}", "s(".repeat(100_000), ")".repeat(100_000));
    check(
        rules,
        &[
            ("(sum(100000), depth(100000))", "(5000050000, 100000)"),
            ("nest(100000) == nest(100000)", "true"),
            ("id[nest(100000)]", &deep),
        ],
    );
}

#[test]
fn the_host_can_end_endless_work() {
    for text in [
        "f(*x) -> 1 + f(*x)\n?- f(a)",
        "f([*x]) -> f(*x * *x)\n?- f(3)",
        "f({*x}) -> f((*x . *x))\n?- f(a)",
        "(DEFUN F () (F))\nf -> (F)\n?- f",
        &peano("f : -> Nat", "f -> z if f = z", "f"),
    ] {
        assert_eq!(run_with(text, Probe { polls: 10, ..Probe::default() }), "<stopped>");
    }
}

#[test]
fn the_trace_shows_rounds_and_indents_annotations() {
    assert_snapshot!(trace("double([*x]) -> *x + *x\n?- f(double(1 + 2), 4 - 1)\n?- g{double(1)}"));
}

#[test]
fn rec_tries_rules_and_conditions_in_order() {
    let rules = "f(N, N) -> z
                 f(s(N), M) -> N if M <> z and-if N = M
                 f(s(N), M) -> s(s(M)) if f(N, N) = M";
    let text = peano("f : Nat Nat -> Nat", rules, "f(z, z) f(s(s(z)), s(z)) f(s(z), z) s(f(z, s(z)))");
    assert_eq!(run(&text), "z\ns(z)\ns(s(z))\ns(f(z,s(z)))\n");
    let text = peano("f : Nat Nat -> Nat", rules, "f(f(s(z), z), z)");
    assert_snapshot!(trace(&text));
}

#[test]
fn rec_reduces_equal_subterms_once() {
    let operations = "f : Nat -> Nat\nleft : Nat Nat -> Nat";
    let rules = "left(N, M) -> N\nf(z) -> z\nf(s(N)) -> left(f(N), f(N)) if f(N) = z";
    assert_eq!(run(&peano(operations, rules, &format!("f({}z{})", "s(".repeat(99), ")".repeat(99)))), "z\n");
}
