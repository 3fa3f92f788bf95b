//! Jump threading: a jump to a join that tests something known on that path gets its own copy of the join, whose
//! test the next round folds. This is what turns `if(x < y, ...)` into one comparison and one branch.
//!
//! ```text
//! yes:                                  yes:
//!   join('true)                           copy('true)
//! join(t: term):                        copy(t1: term):
//!   case t: true -> a, false -> b         case t1: true -> a, false -> b
//! ```

use cranelift_entity::EntitySet;

use crate::passes::rebind::bind_once;
use crate::{Cont, Fun};

/// Each of `jumps` is a continuation that ends in such a jump.
pub fn run(fun: &mut Fun, jumps: &[Cont]) {
    let mut rebound = EntitySet::new();
    for &from in jumps {
        let join = fun.conts[from].exit.conts[0];
        let copy = fun.conts[join].clone();
        rebound.extend(copy.bound());
        fun.conts[from].exit.conts[0] = fun.conts.push(copy);
    }
    bind_once(fun, &rebound);
}
