//! Suspending a goal on the variables that it waits for.
//!
//! A goal that waits for several variables is in the hooks of each. The first to be bound wakes it, and it stays
//! behind in the others as a resolved cell. A process that keeps waiting for a variable that is never bound would
//! leave a trail of those, so they are swept out whenever the hooks have doubled.

use nagare_manifest::goals::shape;
use rustc_hash::FxHashSet;

use super::state::Noted;
use super::view::{UNKNOWN, is_goal, is_unbound, number, small, value};
use crate::terms::Machine;
use crate::terms::layout::Term;

/// How many hooks may be added after a sweep, beyond as many as it has left.
const ALLOWANCE: i64 = 4;

impl Noted {
    pub fn remove_repeats(&mut self) {
        let mut seen = FxHashSet::default();
        self.variables.retain(|variable| seen.insert(variable.0));
    }
}

impl Machine<'_> {
    /// Adds a goal to the hooks of an unbound variable. May collect.
    pub(super) fn hook(&mut self, variable: Term, goal: Term) {
        let mut hooks = self.fields(variable)[0];
        let allowance = match self.fields_if(hooks, shape::HOOK) {
            Some(&[first, ..]) if first == goal => return,
            // The latest hook is stale, so its place can be used again.
            Some(&[first, ..]) if !is_goal(first) => return self.write(hooks, 0, goal),
            // The allowance has run out.
            Some(&[.., Term::ZERO]) => self.sweep(hooks) + ALLOWANCE,
            Some(fields) => number(fields[2]) - 1,
            // A lone goal needs no hook node.
            None if hooks == goal || !is_goal(hooks) => return self.write(variable, 0, goal),
            None => ALLOWANCE,
        };
        self.roots.push(variable);
        hooks = self.construct(shape::HOOK, &mut [goal, hooks, small(allowance)]);
        let variable = self.roots.pop();
        self.write(variable, 0, hooks);
    }

    /// Drops the hooks after the first whose goals have been resumed, and counts the rest.
    fn sweep(&mut self, mut hooks: Term) -> i64 {
        let mut count = 1;
        loop {
            let next = self.fields(hooks)[1];
            match self.fields_if(next, shape::HOOK) {
                Some(&[goal, rest, _]) if !is_goal(goal) => self.write(hooks, 1, rest),
                Some(_) => {
                    hooks = next;
                    count += 1;
                }
                None => return count,
            }
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_hook(machine: &mut Machine, variable: Term, goal: Term) {
    machine.hook(variable, goal);
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_start_noting(machine: &mut Machine) {
    machine.goals.noted.variables.clear();
    machine.goals.noted.kept = 0;
    machine.goals.noted.has_live_clause = false;
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_note(machine: &mut Machine, term: Term) -> Term {
    let term = value(term);
    if !is_unbound(term) {
        return term;
    }
    machine.goals.noted.variables.push(term);
    UNKNOWN
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_end_clause(machine: &mut Machine, failed: u64) -> usize {
    let noted = &mut machine.goals.noted;
    if failed != 0 {
        noted.variables.truncate(noted.kept);
    }
    noted.has_live_clause |= failed == 0;
    noted.kept = noted.variables.len();
    noted.kept
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_suspend(machine: &mut Machine, mut goal: Term) {
    if machine.goals.noted.variables.is_empty() {
        machine.stop(machine.no_clause(goal));
    }
    while let Some(variable) = machine.goals.noted.variables.pop() {
        machine.roots.push(goal);
        machine.hook(variable, goal);
        goal = machine.roots.pop();
    }
}
