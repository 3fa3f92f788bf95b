//! The local clean-up that runs between the other passes. Each of its steps takes linear time and opens chances
//! for the others, so they are repeated until nothing changes.

mod dead;
mod facts;
mod fold;
mod merge;
mod thread;

use super::copy::compact;
use crate::calls::Calls;
use crate::{FunId, Program};

/// A chain of tests that only threading can resolve takes a round for each link. This bounds the time spent on one.
const ROUNDS: usize = 12;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    calls.funs().for_each(|id| function(program, &calls, id));
}

pub fn function(program: &mut Program, calls: &Calls, id: FunId) {
    let Program { funs, shapes, statics, .. } = program;
    let fun = &mut funs[id];
    merge::run(fun, shapes);
    for _ in 0..ROUNDS {
        let folded = fold::run(fun, shapes, statics, calls);
        thread::run(fun, &folded.threadable);
        let changed = dead::run(fun, calls) | merge::run(fun, shapes);
        compact(fun);
        if !changed && !folded.changed {
            break;
        }
    }
}
