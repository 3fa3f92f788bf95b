//! Drops the code for a restart that cannot happen.
//!
//! Fast code for a REC specification assumes that no call gets stuck. If one does, the code calls [`GIVE_UP`], and the
//! runtime starts `main` again with an argument other than 0, which selects the general code. Where `flow` has removed
//! every such call, the argument is always 0. This pass says so, and `simplify` then drops the general code.

use crate::calls::Calls;
use crate::routines::terms::GIVE_UP;
use crate::{ContDef, Fun, Program, Runtime, Transfer, Value};

pub fn run(program: &mut Program) {
    if program.runtime() != Runtime::Rewriting
        || Calls::new(program).funs().any(|id| gives_up(&program.funs[id]))
    {
        return;
    }
    let main = &mut program.funs[Program::MAIN];
    let restart = Value::from(main.params()[0]);
    for operand in main.conts.values_mut().flat_map(ContDef::operands_mut) {
        if *operand == restart {
            *operand = Value::Int(0);
        }
    }
}

fn gives_up(fun: &Fun) -> bool {
    fun.conts.values().any(|def| def.exit.transfer == Transfer::Fail(&GIVE_UP))
}
