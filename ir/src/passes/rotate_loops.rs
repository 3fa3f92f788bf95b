//! Loop rotation: the test at the top of a loop is repeated at its bottom, so that a trip takes one branch and no jump.
//!
//! ```text
//! head(i: int):                 head(i: int):
//!   more = lt i, n                more = lt i, n
//!   if more -> body, done         if more -> body(i), done
//! body:                         body(i1: int):
//!   j = add i, 1                  j = add i1, 1
//!   head(j)                       more1 = lt j, n
//!                                 if more1 -> body(j), done
//! ```

use cranelift_entity::EntitySet;

use super::rebind::bind_once;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Fun, Program, Transfer};

/// The most statements before the test.
const LARGEST: usize = 8;
/// A function with more loops than this is left alone, since each may add parameters to all joins in it.
const MOST_LOOPS: usize = 64;

pub fn run(program: &mut Program) {
    for id in Calls::new(program).funs() {
        rotate(&mut program.funs[id]);
    }
}

fn rotate(fun: &mut Fun) {
    let cfg = Cfg::hot(fun);
    let headers: Vec<Cont> = cfg.order.iter().copied().filter(|&cont| cfg.is_loop_header(cont)).collect();
    if headers.len() > MOST_LOOPS {
        return;
    }
    let mut rebound = EntitySet::new();
    for header in headers {
        let def = fun.conts[header].clone();
        let is_test = def.exit.transfer == Transfer::If
            && def.exit.conts.iter().all(|&arm| cfg.reaches(arm) && arm != header);
        if !is_test || def.body.len() > LARGEST {
            continue;
        }
        rebound.extend(def.bound());
        let copy = fun.conts.push(def);
        for &from in cfg.predecessors[header].iter().filter(|&&from| cfg.is_back_edge(from, header)) {
            for next in fun.conts[from].exit.conts.iter_mut().filter(|next| **next == header) {
                *next = copy;
            }
        }
    }
    bind_once(fun, &rebound);
}
