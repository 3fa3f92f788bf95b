//! Making each continuation small, so that a piece can end anywhere.

use crate::{Cont, ContDef, Exit, Fun, Transfer, cfg};

/// Leaves no body with more than `most` statements, and takes the arms of a test `most` at a time.
pub fn run(fun: &mut Fun, most: usize) {
    for cont in cfg::order(fun) {
        group_arms(fun, cont, most);
        chop_body(fun, cont, most);
    }
}

/// From the end, so that no statement is moved twice.
fn chop_body(fun: &mut Fun, cont: Cont, most: usize) {
    while fun.conts[cont].body.len() > most {
        let def = &mut fun.conts[cont];
        let body = def.body.split_off(def.body.len() - most);
        let exit = std::mem::take(&mut def.exit);
        let rest = fun.conts.push(ContDef { body, exit, ..ContDef::default() });
        fun.conts[cont].exit = Exit::jump(rest, &[]);
    }
}

/// The test now chooses a group of arms, and a second one on the same operand chooses within that.
fn group_arms(fun: &mut Fun, cont: Cont, most: usize) {
    let exit = &fun.conts[cont].exit;
    if exit.conts.len() <= most + 1 {
        return;
    }
    let (key_count, inner_tests): (usize, Vec<Transfer>) = match &exit.transfer {
        Transfer::Switch(keys) => {
            (keys.len(), keys.chunks(most).map(|keys| Transfer::Switch(keys.into())).collect())
        }
        Transfer::Case(patterns) => {
            (patterns.len(), patterns.chunks(most).map(|patterns| Transfer::Case(patterns.into())).collect())
        }
        _ => return,
    };
    let mut outer = std::mem::take(&mut fun.conts[cont].exit);
    for (test, arms) in inner_tests.into_iter().zip(outer.conts[..key_count].chunks_mut(most)) {
        let mut inner = Exit::new(test, &outer.args, arms);
        if let Transfer::Switch(_) = inner.transfer {
            // A switch needs a default, though this one never takes it.
            inner.conts.push(fun.add_cont(&[]));
        }
        let group = fun.conts.push(ContDef { exit: inner, ..ContDef::default() });
        arms.fill(group);
    }
    fun.conts[cont].exit = outer;
}
