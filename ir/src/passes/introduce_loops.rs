//! A function's tail calls of itself become jumps, as in MLton's pass of this name.

use crate::calls::Calls;
use crate::{Cont, ContDef, Exit, Fun, FunId, Program, Value};

pub fn run(program: &mut Program) {
    for id in Calls::new(program).funs() {
        function(&mut program.funs[id], id);
    }
}

pub fn function(fun: &mut Fun, id: FunId) {
    let is_self_tail_call = |exit: &Exit| exit.callee() == Some(id) && exit.conts[0] == Cont::RETURN;
    if !fun.conts.values().any(|def| is_self_tail_call(&def.exit)) {
        return;
    }
    // Nothing may lead to the entry, so its code moves to a new continuation, the header of the loop.
    let old_entry = std::mem::take(&mut fun.conts[Cont::ENTRY]);
    let params: Vec<_> = old_entry.params.iter().map(|&param| fun.copy_var(param)).collect();
    let args: Vec<_> = params.iter().copied().map(Value::from).collect();
    let header = fun.conts.push(old_entry);
    fun.conts[Cont::ENTRY] = ContDef { params, exit: Exit::jump(header, &args), ..ContDef::default() };
    for def in fun.conts.values_mut() {
        if is_self_tail_call(&def.exit) {
            def.exit = Exit::jump(header, &def.exit.args);
        }
    }
}
