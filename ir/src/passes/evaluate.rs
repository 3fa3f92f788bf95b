//! Compile-time evaluation: a short call of a pure function on constants is replaced by its result. So after the rule
//! `ten ▷ plus(five, five)`, `ten` is a constant.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::constants::{apply, decide};
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Exit, FunId, Program, Transfer, Value, Values, Var};

/// The most continuations that one call may pass through, and all the calls of a program together.
const STEPS_PER_CALL: usize = 500;
const STEPS_IN_ALL: usize = 200_000;
/// How deep calls may nest. The evaluator recurses as they do.
const DEPTH: usize = 64;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let mut evaluator = Evaluator::default();
    for id in calls.funs() {
        replace_calls(program, &calls, &mut evaluator, id);
    }
}

fn replace_calls(program: &mut Program, calls: &Calls, evaluator: &mut Evaluator, id: FunId) {
    // Results are followed through the function, since one call's may be another's arguments.
    let mut known = Environment::default();
    let cfg = Cfg::new(&program.funs[id]);
    for &cont in &cfg.order {
        let def = &program.funs[id].conts[cont];
        for stmt in &def.body {
            if let Some(result) = stmt.result
                && let Some(args) = known.constants(&stmt.args)
            {
                known.0[result] = apply(stmt.op, &args, &mut program.statics);
            }
        }
        let Some(callee) = def.exit.callee().filter(|&callee| calls.info[callee].pure) else { continue };
        let Some(args) = known.constants(&def.exit.args) else { continue };
        let next = def.exit.conts[0];
        let Some(results) = evaluator.call(program, callee, &args) else { continue };

        let fun = &mut program.funs[id];
        fun.conts[cont].exit = Exit::jump(next, &results);
        if next != Cont::RETURN && cfg.predecessors[next].len() == 1 {
            known.bind(&fun.conts[next].params, &results);
        }
    }
}

/// The variables whose values are known.
#[derive(Default)]
struct Environment(SecondaryMap<Var, Option<Value>>);

impl Environment {
    fn bind(&mut self, params: &[Var], values: &[Value]) {
        for (&param, &value) in params.iter().zip(values) {
            self.0[param] = Some(value);
        }
    }

    /// The values of the operands, if all are known.
    fn constants(&self, args: &[Value]) -> Option<Values> {
        let constant = |&arg: &Value| if let Value::Var(var) = arg { self.0[var] } else { Some(arg) };
        args.iter().map(constant).collect()
    }
}

/// An interpreter for the pure part of the language.
#[derive(Default)]
pub struct Evaluator {
    /// The outcome of each call that has been asked for, failures included.
    results: FxHashMap<(FunId, Values), Option<Values>>,
    /// Over all calls so far.
    steps: usize,
    /// The value of `steps` at which the present call is given up.
    limit: usize,
}

impl Evaluator {
    /// `None` if the call takes too long, or does something that needs the runtime.
    pub fn call(&mut self, program: &mut Program, id: FunId, args: &[Value]) -> Option<Values> {
        self.limit = (self.steps + STEPS_PER_CALL).min(STEPS_IN_ALL);
        let results = self.interpret(program, id, args, DEPTH);
        self.results.insert((id, args.into()), results.clone());
        results
    }

    fn interpret(
        &mut self,
        program: &mut Program,
        id: FunId,
        args: &[Value],
        depth: usize,
    ) -> Option<Values> {
        if let Some(results) = self.results.get(&(id, args.into())) {
            return results.clone();
        }
        let mut known = Environment::default();
        let mut cont = Cont::ENTRY;
        let mut passed = Values::from(args);
        while cont != Cont::RETURN {
            if self.steps >= self.limit {
                return None;
            }
            self.steps += 1;
            let def = &program.funs[id].conts[cont];
            known.bind(&def.params, &passed);
            for stmt in &def.body {
                let value = apply(stmt.op, &known.constants(&stmt.args)?, &mut program.statics)?;
                known.0[stmt.result?] = Some(value);
            }
            let args = known.constants(&def.exit.args)?;
            match def.exit.transfer {
                Transfer::Jump => {
                    cont = def.exit.conts[0];
                    passed = args;
                }
                Transfer::Call(callee) => {
                    cont = def.exit.conts[0];
                    passed = self.interpret(program, callee, &args, depth.checked_sub(1)?)?;
                }
                _ => {
                    let jump = decide(&def.exit, &args, &program.shapes, &program.statics)?;
                    cont = *jump.conts.first()?;
                    passed = jump.args;
                }
            }
        }
        Some(passed)
    }
}
