//! Removing a parameter of a continuation.

use crate::cfg::Cfg;
use crate::{Cont, Fun};

/// Only such a continuation can lose a parameter, since other exits fix what they pass.
pub fn is_only_jumped_to(fun: &Fun, cfg: &Cfg, cont: Cont) -> bool {
    cfg.predecessors[cont].iter().all(|&from| fun.conts[from].exit.is_jump())
}

/// Removes the parameter, and the argument for it in each jump.
pub fn remove_param(fun: &mut Fun, cfg: &Cfg, cont: Cont, index: usize) {
    fun.conts[cont].params.remove(index);
    for &from in &cfg.predecessors[cont] {
        fun.conts[from].exit.args.remove(index);
    }
}
