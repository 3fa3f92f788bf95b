//! Where no code is left that can give up, `main` is never started again, and the code for that can go.
//! See [`GIVE_UP`].

use crate::calls::Calls;
use crate::routines::terms::GIVE_UP;
use crate::{Cont, Program, Transfer, Value};

pub fn run(program: &mut Program) {
    let gives_up =
        |id| program.funs[id].conts.values().any(|def| def.exit.transfer == Transfer::Fail(&GIVE_UP));
    if matches!(program.driver, nagare_manifest::Driver::Rewriting)
        && !Calls::new(program).funs().any(gives_up)
    {
        let main = &mut program.funs[Program::MAIN];
        let start = Value::from(main.params()[0]);
        main.conts[Cont::ENTRY]
            .operands_mut()
            .filter(|operand| **operand == start)
            .for_each(|operand| *operand = Value::Int(0));
    }
}
