//! What lowering and the passes make of small programs. Each snapshot shows one optimisation at work.

use nagare_ir::Program;

use crate::atrs::{explain, load, load_rec, lower};
use crate::diagnostic::render;
use crate::source::Sources;

fn optimised(text: &str) -> Program {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test", text);
    let load = if text.starts_with("REC-SPEC") { load_rec } else { load };
    let system = load(&mut sources, file, None, &mut diagnostics);
    let mut program =
        lower(&system.unwrap_or_else(|| panic!("{}", render(&sources, &diagnostics))), &sources, false);
    nagare_ir::optimise(&mut program);
    program
}

/// The name in a printed function's heading, without its quotes.
fn name_of(function: &str) -> Option<&str> {
    let (name, _) = function.strip_prefix("fun ")?.split_once('(')?;
    Some(name.trim_matches('"'))
}

/// The text of the functions with this name.
fn function(text: &str, name: &str) -> String {
    let program = optimised(text).to_string();
    let wanted: Vec<_> = program.split("\n\n").filter(|fun| name_of(fun) == Some(name)).collect();
    assert!(!wanted.is_empty(), "no function `{name}` in\n{program}");
    wanted.join("\n\n")
}

/// A specification with numbers, bits and lists. `many` and `bits` give terms that no pass can foresee.
fn rec(operations: &str, rules: &str, query: &str) -> String {
    format!(
        "REC-SPEC Test
         SORTS Nat Bit List
         CONS
           z : -> Nat
           s : Nat -> Nat
           o : -> Bit
           i : -> Bit
           nil : -> List
           cons : Bit List -> List
         OPNS
           many : -> Nat
           bits : Nat Bit Bit -> List
           {operations}
         VARS
           X Y : Nat
           A B C : Bit
           K L : List
         RULES
           many -> {}z{}
           bits(z, A, B) -> nil
           bits(s(X), A, B) -> cons(A, bits(X, B, A))
           {rules}
         EVAL
           {query}
         END-SPEC",
        "s(".repeat(900),
        ")".repeat(900),
    )
}

#[test]
fn a_counting_rule_takes_all_its_steps_at_once() {
    let rules = "monus(s(X), s(Y)) -> monus(X, Y)\n monus(X, z) -> X\n monus(z, s(Y)) -> z
                 size(nil) -> z\n size(cons(A, L)) -> s(size(L))";
    let text = rec(
        "monus : Nat Nat -> Nat\n size : List -> Nat",
        rules,
        "monus(size(bits(many, o, i)), size(bits(many, i, o)))",
    );
    insta::assert_snapshot!(function(&text, "monus"));
}

#[test]
fn recursion_under_a_constructor_is_a_loop() {
    let rules = "append(nil, L) -> L\n append(cons(A, K), L) -> cons(A, append(K, L))";
    let text = rec("append : List List -> List", rules, "append(bits(many, o, i), bits(many, i, o))");
    insta::assert_snapshot!(function(&text, "append.loop"));
}

#[test]
fn a_function_of_bits_is_a_table() {
    let rules = "most(o, o, C) -> o\n most(i, i, C) -> i\n most(o, i, C) -> C\n most(i, o, C) -> C
                 vote(nil, A, B) -> A\n vote(cons(C, L), A, B) -> vote(L, most(A, B, C), A)";
    let text =
        rec("most : Bit Bit Bit -> Bit\n vote : List Bit Bit -> Bit", rules, "vote(bits(many, o, i), o, i)");
    insta::assert_snapshot!(function(&text, "vote"));
}

#[test]
fn a_repeated_condition_is_evaluated_once_and_an_unneeded_call_not_at_all() {
    let rules = "both(o, B) -> o\n both(i, B) -> B
                 all(nil) -> i\n all(cons(A, L)) -> both(A, all(L))
                 pick(L, K) -> L if all(L) = i\n pick(L, K) -> pick(K, L) if all(L) = o";
    let operations = "both : Bit Bit -> Bit\n all : List -> Bit\n pick : List List -> List";
    let text = rec(operations, rules, "pick(bits(many, o, i), bits(many, i, o))");
    insta::assert_snapshot!(function(&text, "query.1") + "\n\n" + &function(&text, "all"));
}

#[test]
fn only_a_specification_that_can_get_stuck_has_general_code() {
    let functions = |rules: &str| {
        let text = rec("first : List -> Bit", rules, "first(bits(many, o, i))");
        optimised(&text).to_string().lines().filter_map(name_of).collect::<Vec<_>>().join(" ")
    };
    let partial = functions("first(cons(A, L)) -> A");
    let total = functions("first(cons(A, L)) -> A\n first(nil) -> o");
    insta::assert_snapshot!(format!("partial: {partial}\ntotal: {total}"));
}

#[test]
fn a_strict_accumulator_needs_no_closure() {
    let text = "sum(*n, *total) -> if(*n == 0, *total, sum(*n - 1, *total + *n))\n?- sum(100, 0)";
    insta::assert_snapshot!(function(text, "sum"));
}

#[test]
fn a_chain_of_conditions_takes_linear_code() {
    let size = |length: usize| {
        let chain: String = (0..length).map(|index| format!("if(is(*x, {index}), {index}, ")).collect();
        let text = format!("f(*x) -> {chain}none{}\n?- f(3)", ")".repeat(length));
        optimised(&text).to_string().lines().count()
    };
    assert!(size(40) < 5 * size(10));
}

#[test]
fn check_names_each_evaluator_and_warns_of_overlap() {
    let text = "sign(0) -> zero\nsign(*n) -> other\n\
                same(*x, *x) -> yes\n\
                berry(a, b, *z) -> 1\nberry(b, *y, a) -> 2\nberry(*x, a, b) -> 3\n\
                twice(*x) -> (sign(*x) . *x)\n\
                settled(*x) -> sign{*x}\n\
                peek(twice(*x)) -> *x\n\
                or(true, *y) -> true\nor(*x, true) -> true\n\
                kind(0) -> zero\notherwise kind(*n) -> other\n\
                nth(0, (*x . *xs)) -> *x\nnth(*n, (*x . *xs)) -> nth([*n - 1], *xs)\n\
                less([*n]) -> (sign(*n - 1) . *n)\n\
                down(*n) -> (sign(*n) . down(*n - 1))\n";
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.atrs", text);
    let system = load(&mut sources, file, None, &mut diagnostics).expect("overlap is no error");
    insta::assert_snapshot!(render(&sources, &diagnostics) + &explain(&system));
}
