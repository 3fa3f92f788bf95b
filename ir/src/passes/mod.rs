//! The optimising passes, and their order.

mod constants;
mod copy;
mod evaluate;
mod flow;
mod frames;
mod holes;
mod inline;
mod loops;
mod pack;
mod rebind;
mod restarts;
mod simplify;
mod sink;
mod specialise;
mod split;
mod tabulate;

use crate::Program;

/// Names passes to leave out, separated by commas, to measure what each is worth.
const SKIP: &str = "NAGARE_SKIP_PASSES";

pub type Pass = fn(&mut Program);

pub const PASSES: &[(&str, Pass)] = &[
    // Joins the tests of a rule's conditions into one case, which `flow` can then find exhaustive.
    ("simplify", simplify::run),
    // Early, because the arms for stuck terms that it removes would make functions look too large to inline.
    ("flow", flow::run),
    ("simplify", simplify::run),
    ("restarts", restarts::run),
    ("evaluate", evaluate::run),
    ("simplify", simplify::run),
    ("tabulate", tabulate::functions),
    // Before `loops`, which would hide the constants that a function passes to itself.
    ("specialise", specialise::run),
    // Before `inline`: a function that only loops is not recursive.
    ("loops", loops::run),
    ("inline", inline::run),
    // Again, since each inlined copy has a flow of its own.
    ("flow", flow::run),
    ("simplify", simplify::run),
    ("sink", sink::run),
    // Sinking a call can put it in tail position.
    ("simplify", simplify::run),
    ("loops", loops::run),
    ("tabulate", tabulate::tests),
    ("simplify", simplify::run),
    // For the kinds of the variables, which spare the code generator tests and roots.
    ("flow", flow::run),
    // Last: the others take a constructed node to be complete.
    ("holes", holes::run),
];

/// These have nothing to do in a program without terms.
const ON_TERMS: &[&str] = &["flow", "evaluate", "tabulate", "specialise", "holes"];

pub fn optimise(program: &mut Program) {
    check(program, "lowering");
    // Not optional, and first, since the other passes take the parameters of a function to keep their values.
    frames::convert(program);
    check(program, "frames");
    // Before the others, whose time may grow faster than a function does.
    split::run(program);
    check(program, "split");
    let setting = std::env::var(SKIP).unwrap_or_default();
    let mut skipped: Vec<_> = setting.split(',').collect();
    skipped.extend(ON_TERMS.iter().filter(|_| !program.has_terms()));
    for &(name, pass) in PASSES.iter().filter(|(name, _)| !skipped.contains(name)) {
        pass(program);
        check(program, name);
    }
    pack::run(program);
    check(program, "pack");
}

fn check(program: &Program, stage: &str) {
    if let Some(Err(fault)) = cfg!(debug_assertions).then(|| crate::verify(program)) {
        panic!("after {stage}: {fault}");
    }
}
