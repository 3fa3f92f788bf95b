//! Every diagnostic, in snapshots, and what the checked tree promises.

use super::program::{Argument, Branch, ExprKind, Portion, StmtKind, Sum, Value};
use super::{Program, load};
use crate::diagnostic::{Severity, render};
use crate::source::{MAX_NESTING, Sources};

fn checked(text: &str) -> Program {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.dnnp", text);
    load(&mut sources, file, &mut diagnostics).unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics)))
}

fn errors(text: &str) -> String {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.dnnp", text);
    assert!(load(&mut sources, file, &mut diagnostics).is_none(), "accepted: {text}");
    render(&sources, &diagnostics)
}

fn main_body(program: &Program) -> &StmtKind {
    &program.processes[program.main].body.kind
}

macro_rules! rejected {
    ($($name:ident: $($text:expr),+;)*) => {$(
        #[test]
        fn $name() {
            let messages = [$(errors($text)),+].join("\n");
insta::assert_snapshot!(messages);
        }
    )*};
}

rejected! {
    characters: "program P();\nx := 7 % 2;\nx := a & b | c;\n{ x := 1 − 2；\nd ! \"open\nx := 'a\n/* open";
    literals: "program P();\nx := 9223372036854775808;\nx := 1e999;\nx := 'ab';\nd ! \"a\\qb\"";
    headings:
        "",
        "program P;\nskip",
        "program P(a: integer, b: real);\nconst N := 1;\nprocess Q(x);\nskip\nvar;\nskip";
    declarations_syntax:
        "program P();\nvar a: array[0..9] of integer;\nb: inpch of inpch;\nend: integer;\nc: 3;\nd: real\nskip";
    blocks:
        "program P();\nprocess Q(); skip;\nQ()",
        "program P();\nprocess Q(); skip)\nvar; Q()",
        "program P();\nvar; skip\nprocess Q(); skip",
        "program P();\nvar x: integer;\nvar y: integer; skip",
        "program P();\nskip;\nvar y: integer; skip",
        "program P();\nvar x: integer;\nconst N = 1; skip";
    statements_syntax: "program P();\nx = 1;\nx, y := 1, 2;\nwhlie x do skip;\nfor i := 1;\nl: d ! 1;\nx : = 1;
y: integer;\nx := 1\ny := 2;\nif x skip;\nwhile x then skip;\nchan c < d: skip;\nskip; // note\n();\nbegin skip",
        "program P();\nif x then skip; else skip";
    expressions_syntax: "program P();\nassert x == 1;\nif x != 1 then skip;\nassert 1 < x < 3;\nx := 1 + ;\nx := a[1;
x := (1 + 2";
    names: "program P(total: integer; n: integer);\nconst n = 1;\nconst Size = 2;\nconst Size = 3;
process Filter(x, x: integer); total := 1\nprocess Filter(); skip\nvar a: int; b: Filtre; c: inpch;
totla := 1; Filtr();\nl: c ? total; l: c ? total";
    interface: "program P(a: array[2] of real; q: Q);\nprocess Q(); skip\nvar; skip";
    constants: "program P(n: integer);\nconst A = 1 + 1 div 0;\nconst B = A + 1;\nconst C = D;\nconst D = 2;
var a: array[n + 1] of real; b: array[0] of real;\nc: array[2.0] of real; d: array[10000000000] of real;\nD := 1";
    types: "program P();\nvar i: integer; r: real; b: boolean; c: char;\ni := r;\nr := 1;\nif i then skip;\ni := i / 2;
r := r mod 2.0;\nr := r * 2;\nc := c + 1;\nb := not i;\nr := sqrt(2);\nc := \"a\"";
    functions: "program P();\nprocess Q(); skip\nvar i: integer; a: array[2] of integer;\ni := trunk(1.0);\ni := floor(1.0);
i := Q();\ni := a(1);\ni := min(1);\nassert eof(1)";
    places: "program P();\nvar i: integer; a: array[2] of integer; c: inpch; d: outch;\ni := a;\ni := c;\nd := 1;\ni[0] := 1;
(i, i) := (1, 2);\n(i, a[0]) := (1)";
    channels: "program P();\nvar r: real; c: inpch; d: outch;\nc ! 1;\nd ? r;\nclose(r);\nc ? r;\nd ! r;\nd ! \"text\"";
    links: "program P(p: inpch);\nvar c, e: inpch; d: outch; f: outch of real;\n(chan p <- d: skip);\n(chan c <- f: skip);
(chan c <- d, e <- d: skip);\nchan c <- d: chan c <- f: skip";
    calls: "program P();\nprocess Q(x: real; a: array[2] of real; c: inpch; q: Q); skip\nprocess R(); skip
var i: integer; a: array[3] of real;\nQ(1.0);\ni();\nQ(i, a, 1, R)";
    parallel_sharing: "program P();\nprocess Set(n: integer); n := 1\nprocess Pass(n: integer); Set(n)
var x, y: integer; c: inpch;\ny := x // Pass(x);\nx := 1 // (skip // y := x);\nassert eof(c) // assert eof(c)";
    passing_twice: "program P();\nprocess Q(a, b: integer); a := b\nprocess R(a, b: outch); a ! 1
process S(a: array[2] of integer; b: integer); a[0] := b\nvar x: integer; a: array[2] of integer; d: outch;
Q(x, x);\nQ(a[x], a[1]);\nQ(a[1], a[1]);\nR(d, d);\nS(a, a[0])";
    foreign_habits:
        "program P();\nprocedure Q(); skip\nvar; skip",
        "program P();\nvar x: integer;\nx := x xor 1;\nx := x shl 1;\nif x > 0 && x < 9 then skip;\nif x > 0 || x < 9 then skip",
        "program P();\nvar x: integer;\nrepeat x := 1 until x = 1",
        "program P(c: inpch);\nvar x: integer;\nselect c ? x",
        "program P();\nprocess Q(); begin skip end;\nbegin Q() end.",
        "program P();\nvar b: boolean; r: real; s: string; x: integer;\nb := b & b;\nr := r ^ 2.0;\ns := s + x;\ns := 'a' + 'b';
x := byte(x);\nx := len(s);\nx := integer(r);\ns[0] := 1";
    declared_types: "program P(c: inpch of Point; d: array[2] of outch);\ntype Point = record x, y: integer end;
type Twice = record x: real; x: real end;\ntype Loop = array[2] of Loop;\ntype Wire = record c: inpch end;
type Names = array[2] of string;\ntype Huge = array[1000000] of array[1000000] of real;
process Q(n: integer; a: array[n] of real); skip\nvar k: integer; a: array[k] of real; e: inpch of Names; m: array[2] of array of real; skip";
    records_and_arrays: "program P();\ntype A = record x: integer end;\nconst K = [1, 2];\nconst L = [1, 2.0];
process Q(b: byte; all: array of integer); skip\nvar a: A; b: record x: integer end; u: array[2] of byte; v: array[3] of integer;
a := b;\na.y := 1;\nu.x := 1;\nv := u;\nK[0] := 1;\nassert v = v;\nQ(v[0], u)";
    pure_functions: "program P();\nprocess Q(); skip\nfunction f(n: integer; c: inpch): integer;\nn := 1;\nQ();\nskip // skip;
skip [] skip;\nreturn 1.0\nvar x: integer;\nf(1, 2);\nx := f";
    constant_functions:
        "program P();\nfunction f(n: integer): integer; return 6 div n\nconst A = f(0);\nvar; skip",
        "program P();\nconst A = f();\nfunction f(): integer; return A\nvar; skip",
        "program P();\nfunction f(): integer; skip\nconst A = f();\nvar; skip",
        "program P();\nfunction f(): string; var s: string; s := \"x\"; while true do s := s + s\nconst A = f();\nvar; skip";
    loops: "program P();\nprocess Bump(n: integer); n := n + 1\nvar i: integer; b: byte; c: inpch; d: outch;\nbreak;
for b := 1 to 2 do skip;\nfor i := 1 to 2 do i := 3;\nfor i := 1 to 2 do Bump(i);\nwhile true do (break // skip);
while true do chan c <- d: break";
    par_sharing: "program P(n: integer; out: outch);\nvar i, k: integer; a: array[n] of integer; d: array[n] of outch;
par i := 0 to n do out ! i;\npar i := 0 to n do k := i;\npar i := 1 to n do a[i] := a[i - 1];\npar i := 0 to n do d[2 * i] ! 1;
par i := 0 to n do i := 1;\nd[0] ! 1 // par i := 0 to n do d[i] ! 1;\na[0] := 1 // a[n] := 1;\n(k := 1; a[k] := 1) // a[k + 1] := 1";
}

#[test]
fn elements_that_differ_provably_may_be_shared() {
    checked(
        "program P(n: integer);
         type R = record x, y: integer end;
         process Swap(a, b: integer); (a, b) := (b, a)
         var i: integer; r: R; a, b: array[n] of integer; s: array[n] of string;
         a[n - 1] := 1 // a[1 + n] := 2 // a[n] := b[0];
         a[0] := 0 // par i := 0 to n - 2 do (a[i + 1] := b[i] + b[n - i]; s[i] := str(i) + s[i]);
         Swap(r.x, r.y); Swap(a[i], a[i + 1])",
    );
}

#[test]
fn constants_are_computed_by_functions_in_any_order() {
    let program = checked(
        "program P();
         const Big = fib(20) + length(greeting(3));
         function fib(n: integer): integer; if n < 2 then return n; return fib(n - 1) + fib(n - 2)
         function greeting(n: integer): string;
           var s: string; i: integer; for i := 1 to 9 do if i > n then break else s := s + \"ho\"; return s
         var; assert Big = 6771",
    );
    let StmtKind::Assert(expr) = main_body(&program) else { panic!() };
    assert_eq!(expr.value(), Some(Value::Boolean(true)));
}

/// What is said of `body`, as the main block of a program with three inputs.
fn warnings(body: &str) -> String {
    let text = format!(
        "program P(a, b, c: inpch; out: outch);
process Pass(x: integer; c: inpch); Take(c, x)
process Take(c: inpch; x: integer); c ? x
process Spin(c: inpch); Spin(c)
var x, k: integer; e: inpch; d: outch;
{body}"
    );
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.dnnp", &text);
    assert!(load(&mut sources, file, &mut diagnostics).is_some(), "{}", render(&sources, &diagnostics));
    render(&sources, &diagnostics)
}

#[test]
fn blind_choices() {
    let bodies = [
        "a ? x [] b ? x",
        "skip [] a ? x [] a ? k [] (k := 1; c ? x; out ! x)",
        "(if not eof(a) then a ? x) [] (while not eof(b) do b ? x)",
        "(if k > 0 then a ? x) [] (if k < 9 then b ? x)",
        "Pass(x, a) [] Take(b, x)",
        "chan e <- d: d ! 1 // (a ? x [] e ? x)",
        "while not eof(a) do (a ? x [] b ? x)",
        "while not (eof(a) and eof(b)) do (a ? x [] b ? x)",
        "if not (eof(a) or eof(b)) then (b ? x; (a ? x [] b ? x))",
        "if not (eof(a) or eof(b)) then while true do (a ? x [] b ? x)",
    ];
    insta::assert_snapshot!(bodies.map(warnings).join("\n"));
}

#[test]
fn innocent_choices_get_no_warning() {
    for body in [
        "out ! 1 [] out ! 2",
        "a ? x [] a ? k",
        "a ? x [] skip",
        "a ? x [] e ? x",
        "Pass(x, a) [] a ? x [] Spin(b)",
        "(out ! 1; a ? x) [] (out ! 2; b ? x)",
        "while not eof(a) and not eof(b) do (out ! 0; (a ? x [] Take(b, x)))",
        "if eof(a) then b ? x else if eof(b) then a ? x else (a ? x [] b ? x)",
    ] {
        assert_eq!(warnings(body), "", "{body}");
    }
}

#[test]
fn what_nobody_changes_may_be_shared() {
    checked(
        "program P(n: integer);
         process Add(a, b, sum: integer); sum := a + b
         var x, y: integer; a: array[2] of integer; p: Add;
         p(n, n, x) // p(n, n, y); Add((x), x + 1, x); Add(a[0], a[0], a[1])",
    );
}

#[test]
fn changes_follow_recursive_calls() {
    let program = checked(
        "program P(a, b, c: integer);
         process Even(x, y, z: integer); Odd(y, x, z)
         process Odd(x, y, z: integer); if z > 0 then Even(x, y, z) else x := 1
         var; Even(a, b, c)",
    );
    let main = &program.processes[program.main];
    assert_eq!(main.parameters().map(|(_, each)| each.changed).collect::<Vec<_>>(), [true, true, false]);
}

#[test]
fn a_branch_lists_its_channels() {
    let program = checked(
        "program P(n: integer; c: inpch); var d: array[n] of outch; x, i: integer;
         c ? x // (d[0] ! n [] skip [] skip) // par i := 1 to n - 1 do close(d[i])",
    );
    let StmtKind::Sequence(parts) = main_body(&program) else { panic!() };
    let StmtKind::Parallel(branches) = &parts[parts.len() - 1].kind else { panic!() };
    let sum =
        |sum: Sum| format!("{}{:+}", sum.variable.map_or(String::new(), |it| it.to_string()), sum.constant);
    let shown = |branch: &Branch| match branch.channels[..] {
        [(channel, Portion::Whole)] => format!("{channel}"),
        [(array, Portion::Between(first, last))] => format!("{array}[{}..{}]", sum(first), sum(last)),
        _ => panic!("{:?}", branch.channels),
    };
    assert_eq!(branches.iter().map(shown).collect::<Vec<_>>(), ["var1", "var3[+0..+0]", "var3[+1..var0-1]"]);
    assert!(matches!(&branches[1].body.kind, StmtKind::Choice(alternatives) if alternatives.len() == 3));
}

#[test]
fn operators_bind_and_fold() {
    for fact in [
        "1 + 2 * 3 = 7 and 8 - 4 - 2 = 2",
        "-7 div 2 = -3 and -7 mod 2 = -1 and 7 mod -2 = 1",
        "not 1 > 2 and true or 1 div 0 = 0",
        "-2<-1 AND 1 ≠ 2 and 1 ≤ 1 and 'b' ≥ 'a' and false < true",
        "-9223372036854775808 mod -1 = 0",
        "trunc(-2.7) = -2 and Real(3) / 2.0 = 1.5 and 1e2 = 100.0 and MAX(1, 2) = 2",
        r"ord('\u{3042}') = 12354 and chr(10) = '\n' and '\'' < '\\'",
        "sqrt(-1.0) <> sqrt(-1.0) and 0.0 = -0.0",
    ] {
        let program = checked(&format!("program P(); assert {fact}."));
        let StmtKind::Assert(expr) = main_body(&program) else { panic!() };
        assert!(matches!(expr.kind, ExprKind::Constant(Value::Boolean(true))), "{fact}");
    }
}

#[test]
fn a_label_after_the_variables_starts_the_statements() {
    let program = checked(
        "PROGRAM Skip(); process 倍(q: 倍; x: integer); skip;
         Var p: 倍; x: integer; /* a comment */ l: p(p, x); # another\n",
    );
    assert_eq!(program.processes[program.main].body.label.as_deref(), Some("l"));
    assert!(matches!(main_body(&program), StmtKind::Call(_, all) if matches!(all[..], [Argument::Place(_)])));
}

#[test]
fn habits_and_gaps() {
    let blocks = [
        "var a: bool; b: float; skip",
        "var c: char; c := 65",
        "const = 1; skip",
        "var a: array of integer; skip",
        "if true then ()",
    ];
    insta::assert_snapshot!(blocks.map(|block| errors(&format!("program P(); {block}"))).join("\n"));
}

#[test]
fn nesting_is_limited() {
    let deep = |(open, shut): (&str, &str), depth| {
        let mut sources = Sources::default();
        let start = if open.is_empty() || open == "- " { "x := " } else { "" };
        let inner = if start.is_empty() { "skip" } else { "x" };
        let (open, shut) = (open.repeat(depth), shut.repeat(depth));
        let file = sources.add("deep.dnnp", &format!("program P(x: integer); {start}{open}{inner}{shut}"));
        let mut diagnostics = Vec::new();
        load(&mut sources, file, &mut diagnostics);
        diagnostics.iter().map(|each| each.severity).collect::<Vec<_>>()
    };
    let test = move || {
        for shape in [("(", ")"), ("", "+x"), ("- ", ""), ("if x > 0 then ", ""), ("(skip // ", ")")] {
            assert_eq!(deep(shape, MAX_NESTING - 10), [], "{shape:?}");
            assert_eq!(deep(shape, MAX_NESTING + 10), [Severity::Limit], "{shape:?}");
        }
    };
    // As much for each level as the command gives.
    std::thread::Builder::new().stack_size(MAX_NESTING * (16 << 10)).spawn(test).unwrap().join().unwrap();
}

#[test]
fn every_truncation_is_judged_without_a_panic() {
    let text = "program P(n: integer; o: outch of char); const K = -2; process Q(c: inpch); var a: array[2] of real;
        l: c ? a[0]; var c: inpch; d: outch; begin chan c <- d: (n, n) := (1, abs(K)) [] o ! \"é\\n\" // Q(c) end.";
    for (at, _) in text.char_indices() {
        errors(&text[..at]);
        errors(&text[at..]);
    }
}

#[test]
fn every_wrong_token_is_judged_without_a_panic() {
    let text = "program P ( n : integer ) ; const K = 2 ; process Q ( c : inpch ; q : Q ) ; var a : array [ K ] of \
        integer ; l : c ? a [ 0 ] var c : inpch ; d : outch ; q : Q ; begin chan c <- d : ( n , n ) := ( 1 , \
        abs ( K ) ) [] if eof ( c ) then close ( d ) else d ! - n // q ( c , q ) end .";
    let words: Vec<_> = text.split(' ').collect();
    for at in 0..words.len() {
        for other in words.iter().chain(&["", "\"a\"", "1.5"]).collect::<std::collections::BTreeSet<_>>() {
            let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
            let file =
                sources.add("test.dnnp", &[&words[..at], &[other], &words[at + 1..]].concat().join(" "));
            assert_eq!(load(&mut sources, file, &mut diagnostics).is_some(), diagnostics.is_empty());
        }
    }
}

#[test]
fn the_lists_of_nested_branches_are_limited() {
    let names: Vec<_> = (0..42_000).map(|number| format!("x{number}")).collect();
    let (open, shut) = ("(skip //\n".repeat(100), ")".repeat(100));
    let text =
        format!("program P({}: integer);\n{open}{} := 1{shut}", names.join(", "), names.join(" := 1;\n"));
    let text = text.replacen("x0 :=", "(x0 :=", 1) + ")";
    assert!(errors(&text).starts_with("error: nested `//` branches are past the limit of 4194304 variables"));
}
