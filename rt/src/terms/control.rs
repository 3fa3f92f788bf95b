//! The routines by which compiled code gets more memory, reaches its shared constants, and stops.

use super::Machine;
use super::layout::Term;
use crate::{Failure, Status};

#[unsafe(no_mangle)]
pub extern "C" fn nagare_collect(machine: &mut Machine) {
    machine.or_stop(Machine::collect);
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_grow_stack(machine: &mut Machine, pointer: usize) {
    machine.or_stop(|machine| {
        machine.poll()?;
        machine.stack.grow(pointer, &machine.run.budget)
    });
    machine.registers().stack_limit = machine.stack.limit;
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_poll(machine: &mut Machine) {
    machine.or_stop(|machine| machine.poll());
}

/// The buffer of written slots is full.
#[unsafe(no_mangle)]
pub extern "C" fn nagare_remember(machine: &mut Machine) {
    machine.flush_written();
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_recall(machine: &mut Machine, index: usize, absent: Term) -> Term {
    machine.constants.recall(index).unwrap_or(absent)
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_keep(machine: &mut Machine, index: usize, term: Term) {
    machine.constants.keep(index, term);
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_not_a_list(machine: &mut Machine, term: Term, site: usize) {
    machine.unexpected("a list", term, site);
}

/// Nobody sees this failure: `run` finds the flag set, and starts the query again.
#[unsafe(no_mangle)]
pub extern "C" fn nagare_give_up(machine: &mut Machine) {
    machine.gave_up = true;
    machine.stop(Failure::interrupted());
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_needs_itself(machine: &mut Machine) {
    machine.fail(Failure::new(Status::Limit, "endless recursion: a constant needs its own value"));
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_too_deep(machine: &mut Machine) {
    machine.stop(Failure::new(Status::Limit, "a term reached the limit of 2^59 nested successors"));
}
