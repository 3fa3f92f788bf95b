//! The passes, and their order.

mod constants;
mod copy;
mod evaluate;
#[cfg(test)]
mod filetests;
mod flow;
mod frames;
mod holes;
mod inline;
mod loops;
mod pack;
mod polls;
mod rebind;
mod remove_checks;
mod restarts;
mod simplify;
mod sink;
mod specialise;
mod split;
mod tabulate;
mod unroll;

use Runtime::{Goals, Network, Rewriting};

use crate::{Program, Runtime};

/// Names passes to leave out, separated by commas, to measure what each is worth.
const SKIP: &str = "NAGARE_SKIP_PASSES";

const ALL: &[Runtime] = &[Rewriting, Goals, Network];
const TERMS: &[Runtime] = &[Rewriting, Goals];

struct Pass {
    name: &'static str,
    run: fn(&mut Program),
    /// The programs that it is run on at this place in the list.
    runtimes: &'static [Runtime],
    is_optional: bool,
}

const fn optional(name: &'static str, run: fn(&mut Program), runtimes: &'static [Runtime]) -> Pass {
    Pass { name, run, runtimes, is_optional: true }
}

const fn required(name: &'static str, run: fn(&mut Program), runtimes: &'static [Runtime]) -> Pass {
    Pass { name, run, runtimes, is_optional: false }
}

const PASSES: &[Pass] = &[
    // A process's loops are worked on first, since `frames` adds ways into them and hides what is saved.
    required("polls", polls::run, &[Network]),
    optional("unroll", unroll::run, &[Network]),
    optional("remove_checks", remove_checks::run, &[Network]),
    // The passes after it take the parameters of a function to keep their values.
    required("frames", frames::convert, &[Network]),
    // Before those whose time may grow faster than a function does.
    required("split", split::run, ALL),
    // Joins the tests of a rule's conditions into one case, which `flow` can then find exhaustive.
    optional("simplify", simplify::run, ALL),
    // Early, because the arms for stuck terms that it removes would make functions look too large to inline.
    optional("flow", flow::run, TERMS),
    optional("simplify", simplify::run, TERMS),
    optional("restarts", restarts::run, &[Rewriting]),
    optional("evaluate", evaluate::run, TERMS),
    optional("simplify", simplify::run, TERMS),
    optional("tabulate", tabulate::functions, TERMS),
    // Before `loops`, which would hide the constants that a function passes to itself.
    optional("specialise", specialise::run, TERMS),
    // Before `inline`: a function that only loops is not recursive.
    optional("loops", loops::run, ALL),
    optional("inline", inline::run, ALL),
    // Again, since each inlined copy has a flow of its own.
    optional("flow", flow::run, TERMS),
    optional("simplify", simplify::run, ALL),
    optional("sink", sink::run, ALL),
    // Sinking a call can put it in tail position.
    optional("simplify", simplify::run, ALL),
    optional("loops", loops::run, ALL),
    // Only now have the recursive functions become loops, and met their arguments.
    optional("unroll", unroll::run, TERMS),
    optional("remove_checks", remove_checks::run, TERMS),
    optional("tabulate_tests", tabulate::tests, TERMS),
    optional("simplify", simplify::run, ALL),
    // For the kinds of the variables, which spare the code generator tests and roots.
    optional("flow", flow::run, TERMS),
    // Late: the others take a constructed node to be complete.
    optional("holes", holes::run, TERMS),
    required("pack", pack::run, ALL),
];

pub fn optimise(program: &mut Program) {
    check(program, "lowering");
    let skipped = std::env::var(SKIP).unwrap_or_default();
    for pass in PASSES {
        let is_skipped = pass.is_optional && skipped.split(',').any(|name| name == pass.name);
        if pass.runtimes.contains(&program.runtime()) && !is_skipped {
            (pass.run)(program);
            check(program, pass.name);
        }
    }
}

fn check(program: &Program, stage: &str) {
    if cfg!(debug_assertions)
        && let Err(fault) = crate::verify(program)
    {
        panic!("after {stage}: {fault}");
    }
}
