//! The passes, and their order.

mod closure_convert;
mod constants;
mod copy;
mod evaluate;
#[cfg(test)]
mod filetests;
mod flow;
mod inline;
mod introduce_loops;
mod pack_arguments;
mod patterns;
mod polls;
mod rebind;
mod remove_checks;
mod remove_restarts;
mod rotate_loops;
mod simplify;
mod sink;
mod specialise;
mod split;
mod switch_to_lookup;
mod tables;
mod tabulate_functions;
mod tail_modulo_cons;
mod unbox_results;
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
    /// Whether the code generator can do without it.
    is_optional: bool,
}

const fn optional(name: &'static str, run: fn(&mut Program), runtimes: &'static [Runtime]) -> Pass {
    Pass { name, run, runtimes, is_optional: true }
}

const fn required(name: &'static str, run: fn(&mut Program), runtimes: &'static [Runtime]) -> Pass {
    Pass { name, run, runtimes, is_optional: false }
}

const PASSES: &[Pass] = &[
    // A process's loops are worked on first, since `closure_convert` adds ways into them and hides what is saved.
    required("polls", polls::run, &[Network]),
    optional("unroll", unroll::run, &[Network]),
    optional("remove_checks", remove_checks::run, &[Network]),
    // The passes after it take the parameters of a function to keep their values.
    required("closure_convert", closure_convert::run, &[Network]),
    // Before those whose time may grow faster than a function does.
    required("split", split::run, ALL),
    // Joins the tests of a rule's conditions into one case, which `flow` can then find exhaustive.
    optional("simplify", simplify::run, ALL),
    // Early, because the arms for stuck terms that it removes would make functions look too large to inline.
    optional("flow", flow::run, TERMS),
    optional("simplify", simplify::run, TERMS),
    optional("remove_restarts", remove_restarts::run, &[Rewriting]),
    optional("evaluate", evaluate::run, TERMS),
    optional("simplify", simplify::run, TERMS),
    // Before `inline`, while the functions on atoms are still whole.
    optional("tabulate_functions", tabulate_functions::run, TERMS),
    // Before `introduce_loops`, which would hide the constants that a function passes to itself.
    optional("specialise", specialise::run, TERMS),
    // Before `inline`: a function that only loops is not recursive.
    optional("introduce_loops", introduce_loops::run, ALL),
    optional("inline", inline::run, ALL),
    // Again, since each inlined copy has a flow of its own.
    optional("flow", flow::run, TERMS),
    optional("simplify", simplify::run, ALL),
    optional("sink", sink::run, ALL),
    // Sinking a call can put it in tail position.
    optional("simplify", simplify::run, ALL),
    optional("introduce_loops", introduce_loops::run, ALL),
    // Only now have the recursive functions become loops, and met their arguments.
    optional("unroll", unroll::run, TERMS),
    optional("remove_checks", remove_checks::run, TERMS),
    // After `inline`, which may yet decide the tests.
    optional("switch_to_lookup", switch_to_lookup::run, TERMS),
    // After `inline`, which brings the code that takes a result apart next to the call.
    optional("unbox_results", unbox_results::run, &[Rewriting]),
    // After all that looks for a test at the top of a loop.
    optional("rotate_loops", rotate_loops::run, &[Network]),
    optional("simplify", simplify::run, ALL),
    // For the kinds of the variables, which spare the code generator tests and roots.
    optional("flow", flow::run, TERMS),
    // Late: the others take a constructed node to be complete.
    optional("tail_modulo_cons", tail_modulo_cons::run, TERMS),
    required("pack_arguments", pack_arguments::run, ALL),
];

/// Other names that [`SKIP`] accepts, each with a pass that it stands for.
const ALIASES: &[(&str, &str)] = &[
    ("holes", "tail_modulo_cons"),
    ("loops", "introduce_loops"),
    ("restarts", "remove_restarts"),
    ("tabulate", "tabulate_functions"),
    ("tabulate", "switch_to_lookup"),
];

impl Pass {
    /// `skipped` is the value of [`SKIP`].
    fn is_skipped(&self, skipped: &str) -> bool {
        let names_it = |name: &str| name == self.name || ALIASES.contains(&(name, self.name));
        self.is_optional && skipped.split(',').any(names_it)
    }
}

pub fn optimise(program: &mut Program) {
    check(program, "lowering");
    let skipped = std::env::var(SKIP).unwrap_or_default();
    for pass in PASSES {
        if pass.runtimes.contains(&program.runtime()) && !pass.is_skipped(&skipped) {
            (pass.run)(program);
            check(program, pass.name);
        }
    }
}

/// Only in a debug build.
fn check(program: &Program, stage: &str) {
    if cfg!(debug_assertions)
        && let Err(fault) = crate::verify(program)
    {
        panic!("after {stage}: {fault}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left_out(skipped: &str) -> Vec<&'static str> {
        PASSES.iter().filter(|pass| pass.is_skipped(skipped)).map(|pass| pass.name).collect()
    }

    #[test]
    fn a_pass_is_skipped_by_its_name_or_an_alias() {
        assert_eq!(left_out("sink,inline"), ["inline", "sink"]);
        assert_eq!(left_out("tabulate"), ["tabulate_functions", "switch_to_lookup"]);
        assert_eq!(
            left_out("holes,loops,restarts"),
            ["remove_restarts", "introduce_loops", "introduce_loops", "tail_modulo_cons"]
        );
    }

    #[test]
    fn a_required_pass_is_never_skipped() {
        assert!(left_out("polls,closure_convert,split,pack_arguments").is_empty());
    }
}
