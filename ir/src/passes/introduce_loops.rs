//! A function's tail calls of itself become jumps.

use crate::calls::Calls;
use crate::{Cont, Exit, Fun, FunId, Program, Transfer, Value};

pub fn run(program: &mut Program) {
    Calls::new(program).funs().for_each(|id| function(&mut program.funs[id], id));
}

pub fn function(fun: &mut Fun, id: FunId) {
    let is_tail_call = |exit: &Exit| exit.transfer == Transfer::Call(id) && exit.conts[0] == Cont::RETURN;
    if !fun.conts.values().any(|def| is_tail_call(&def.exit)) {
        return;
    }
    let old_entry = std::mem::take(&mut fun.conts[Cont::ENTRY]);
    let params: Vec<_> = old_entry.params.iter().map(|&param| fun.copy_var(param)).collect();
    let header = fun.conts.push(old_entry);
    fun.conts[Cont::ENTRY].exit =
        Exit::jump(header, &params.iter().copied().map(Value::from).collect::<Vec<_>>());
    fun.conts[Cont::ENTRY].params = params;
    for def in fun.conts.values_mut().filter(|def| is_tail_call(&def.exit)) {
        def.exit = Exit::jump(header, &def.exit.args);
    }
}
