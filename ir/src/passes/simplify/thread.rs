//! Jump threading: a jump to a join that tests something known on that path gets its own copy of the join, whose
//! test the next round folds. This is what turns `if(x < y, ...)` into one comparison and one branch.

use cranelift_entity::EntitySet;

use crate::passes::rebind::bind_once;
use crate::{Cont, Fun};

pub fn run(fun: &mut Fun, jumps: &[Cont]) {
    let mut rebound = EntitySet::new();
    for &from in jumps {
        let copy = fun.conts[fun.conts[from].exit.conts[0]].clone();
        rebound.extend(copy.bound());
        fun.conts[from].exit.conts[0] = fun.conts.push(copy);
    }
    bind_once(fun, &rebound);
}
