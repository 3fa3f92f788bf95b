//! The local clean-up that runs between the other passes. Each of its steps takes linear time and opens chances
//! for the others, so they are repeated until nothing changes.
//!
//! | step | does |
//! | --- | --- |
//! | `fold` | folds constants, shares repeated work, and decides the tests whose outcome is known |
//! | `thread` | copies a join for a jump that knows the outcome of its test |
//! | `dead` | drops what nothing needs |
//! | `merge` | tidies the graph of continuations |

pub mod dead;
mod fold;
mod merge;
mod params;
mod thread;

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::copy::compact;
use crate::calls::Calls;
use crate::{Fun, FunId, Program, Transfer};

/// A chain of tests that only threading can resolve takes a round for each link. This bounds the time spent on one.
const ROUNDS: usize = 12;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    for id in calls.funs() {
        function(program, &calls, id);
    }
}

pub fn function(program: &mut Program, calls: &Calls, id: FunId) {
    let Program { funs, shapes, statics, simplified, .. } = program;
    let fun = &mut funs[id];
    if simplified[id] == Some(fingerprint(fun, calls)) {
        return;
    }
    merge::run(fun, shapes);
    for _ in 0..ROUNDS {
        let folded = fold::run(fun, shapes, statics, calls);
        thread::run(fun, &folded.threadable);
        let removed = dead::run(fun, calls);
        let merged = merge::run(fun, shapes);
        compact(fun);
        if !folded.changed && !removed && !merged {
            break;
        }
    }
    simplified[id] = Some(fingerprint(fun, calls));
}

/// A hash of all that the steps look at. Most passes leave most functions alone, and those need not be simplified again.
fn fingerprint(fun: &Fun, calls: &Calls) -> u64 {
    let mut hasher = FxHasher::default();
    fun.vars.hash(&mut hasher);
    for def in fun.conts.values() {
        def.hash(&mut hasher);
        if let Transfer::Call(callee) = def.exit.transfer {
            (calls.info[callee].pure, calls.info[callee].optional).hash(&mut hasher);
        }
    }
    hasher.finish()
}
