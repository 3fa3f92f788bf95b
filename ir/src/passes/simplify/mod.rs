//! The local clean-up that runs between the other passes. Each of its steps takes linear time and opens chances
//! for the others, so they are repeated until nothing changes.

pub mod dead;
mod facts;
mod fold;
mod merge;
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
    calls.funs().for_each(|id| function(program, &calls, id));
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
        let changed = dead::run(fun, calls) | merge::run(fun, shapes);
        compact(fun);
        if !changed && !folded.changed {
            break;
        }
    }
    simplified[id] = Some(fingerprint(fun, calls));
}

/// A hash of all that the steps look at. Most passes leave most functions alone.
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
