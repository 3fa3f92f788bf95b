//! Sources that are past the bounds which keep compile time linear, against the interpreters.

use crate::support::{Engine, Folder};

/// `template` so many times, with `@` for the count so far and `$` for one more.
fn each(count: usize, template: &str, separator: &str) -> String {
    let copy =
        |index: usize| template.replace('@', &index.to_string()).replace('$', &(index + 1).to_string());
    (0..count).map(copy).collect::<Vec<_>>().join(separator)
}

/// `core` inside so many copies of `opening`, each closed by a parenthesis.
fn nest(depth: usize, opening: &str, core: &str) -> String {
    each(depth, opening, "") + core + &")".repeat(depth)
}

/// Gives the output, which must be the same with a nursery that forces collections.
#[track_caller]
fn agreed(name: &str, text: &str, arguments: &str) -> String {
    let folder = Folder::with(name, text);
    let expected = folder.run(Engine::Interp, name, arguments, "").ok();
    for engine in [Engine::Jit, Engine::Split] {
        assert_eq!(folder.run(engine, name, &format!("{arguments} --nursery 256"), "").ok(), expected);
    }
    expected
}

const SLOW: &str = "slow([*n]) -> if(*n > 2000, *n - 2000, slow(*n + 1000))\n";

#[test]
fn many_terms_are_alive_at_once() {
    let text = format!("{SLOW}f(*x) -> ({})\n?- f(slow(7))", each(400, "[p(slow(*x + @))]", ", "));
    let elements: Vec<_> = (7..407).map(|number| format!("p({number})")).collect();
    assert_eq!(agreed("alive.atrs", &text, ""), format!("({})\n", elements.join(", ")));
}

#[test]
fn a_wide_call_matches_or_is_stuck() {
    let (left, right) = (each(100, "k@", ", "), each(100, "*x@", " + "));
    let text = format!(
        "{SLOW}f({left}, 7) -> yes\ng({}) -> {right}\n?- f({left}, slow(7))\n?- f({left}, slow(8))\n?- g({})",
        each(100, "*x@", ", "),
        each(100, "slow($)", ", "),
    );
    assert_eq!(agreed("wide.atrs", &text, ""), format!("yes\nf({left}, 8)\n5050\n"));
}

#[test]
fn more_arguments_than_a_return_instruction_can_drop() {
    let (sorts, variables) = ("N ".repeat(8300), each(8300, "X@", ", "));
    let text = format!(
        "REC-SPEC Wide SORTS N CONS a : -> N b : N N -> N OPNS h : N {sorts} -> N VARS Y Z {} : N
         RULES h(a, {variables}) -> b(X0, X8299)  h(b(Y, Z), {variables}) -> b(Z, h(Y, {variables}))
         EVAL h({}, {}, b(a, a)) END-SPEC",
        each(8300, "X@", " "),
        nest(300, "b(", "a").replace(')', ", a)"),
        each(8299, "a", ", "),
    );
    let folder = Folder::with("wide.rec", text);
    let expected = nest(300, "b(a,", "b(a,b(a,a))") + "\n";
    assert_eq!(folder.run(Engine::Jit, "wide.rec", "--nursery 256", "").ok(), expected);
}

#[test]
fn the_first_of_many_overlapping_rules_fires() {
    let text =
        each(300, "f(@, *y) -> v@\nf(*x, @) -> w@\n", "") + "?- f(250, 251)\n?- f(251, 250)\n?- f(a, 299)";
    assert_eq!(agreed("overlaps.atrs", &text, ""), "v250\nw250\nw299\n");
}

#[test]
fn a_long_cycle_builds_many_shapes() {
    let rules = each(400, "f@(z, *y) -> *y\nf@(s(*x), *y) -> f$(*x, c@(*y))\n", "");
    let text = format!("{rules}f400(*x, *y) -> f0(*x, *y)\n?- f0({}, e)", nest(402, "s(", "z"));
    let openings: String = (0..402).rev().map(|step| format!("c{}(", step % 400)).collect();
    assert_eq!(agreed("cycle.atrs", &text, ""), format!("{openings}e{}\n", ")".repeat(402)));
}

#[test]
fn a_long_loop_waits_in_many_places() {
    let text = format!(
        "program Long(x: integer; out: outch); var i, j, y: integer; c: inpch; d: outch;
         chan c <- d: (while i < 3 do ({}; i := i + 1)) // (while j < 600 do (d ! 2; j := j + 1)); out ! x",
        each(200, "c ? y; if y > 0 then x := x + y * @; out ! x", ";")
    );
    let mut expected = String::new();
    let mut x = 0;
    for step in 0..600 {
        x += 2 * (step % 200);
        expected += &format!("{x}\n");
    }
    assert_eq!(agreed("long.dnnp", &text, "x=0"), expected + "119400\nx = 119400\n");
}

#[test]
fn loops_and_operands_nest_deep() {
    let (loops, operands) =
        (nest(30, "while i < 5 do (x := x + 1; ", "i := i + 1"), nest(40, "x * @ - (", "0"));
    let text = format!("program Deep(x: integer); var i: integer; {loops}; x := {operands}");
    assert_eq!(agreed("deep.dnnp", &text, "x=0"), "x = -680\n");
}

#[test]
fn a_long_assignment_computes_all_before_it_stores() {
    let (places, values) = (each(80, "a[i + @]", ", "), each(80, "a[i + $] + x", ", "));
    let text = format!(
        "program Wide(x: integer); var i: integer; a: array[81] of integer;
         a[80] := 5; ({places}) := ({values}); x := a[0] + a[78] * 10 + a[79] * 100"
    );
    assert_eq!(agreed("wide.dnnp", &text, "x=1"), "x = 611\n");
}

#[test]
fn a_wide_goal_waits_for_each_argument() {
    let (variables, guard) = (each(150, "X@", ", "), each(150, "X@ >= 0", ", "));
    let text = format!(
        "main :- p({variables})@priority(2), {}.\nq(N, X) :- X = N.\np({variables}) :- {guard} | builtin:print(X149).",
        each(150, "q(@, X@)!priority(1)", ", ").replace('!', "@"),
    );
    assert_eq!(agreed("wide.ghc", &text, ""), "149\n");
}

#[test]
fn a_long_body_binds_a_list_before_its_elements() {
    let (list, goals) = (each(400, "Z@", ", "), each(400, "twice(@, Z@)", ", "));
    let text =
        format!("main :- Y = [{list}], {goals}, builtin:print(Y).\ntwice(X, Y) :- X >= 0 | Y = f(~(2 * X)).");
    let elements: Vec<_> = (0..400).map(|number| format!("f({})", 2 * number)).collect();
    assert_eq!(agreed("body.ghc", &text, ""), format!("[{}]\n", elements.join(",")));
}
