//! A short call of a pure function on constants is made at compile time, so `ten ▷ plus(five, five)` is a constant.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::constants::{apply, decide};
use crate::calls::Calls;
use crate::{Cont, Exit, FunId, Program, Transfer, Value, Values};

/// The most continuations that one call may pass through, and all the calls of a program together.
const STEPS_PER_CALL: usize = 500;
const STEPS_IN_ALL: usize = 200_000;
const DEPTH: usize = 64;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let mut evaluator = Evaluator::default();
    for id in calls.funs() {
        // The results of a call, for the calls that take them as arguments.
        let mut known = SecondaryMap::<_, Option<Value>>::new();
        let cfg = crate::cfg::Cfg::new(&program.funs[id]);
        for &cont in &cfg.order {
            let Program { funs, statics, .. } = &mut *program;
            let def = &mut funs[id].conts[cont];
            for stmt in &def.body {
                let args = constants(&stmt.args, &known);
                stmt.result
                    .inspect(|&result| known[result] = args.and_then(|args| apply(stmt.op, &args, statics)));
            }
            let (Transfer::Call(callee), Some(args)) =
                (&def.exit.transfer, constants(&def.exit.args, &known))
            else {
                continue;
            };
            let (callee, next) = (*callee, def.exit.conts[0]);
            if let Some(results) =
                calls.info[callee].pure.then(|| evaluator.call(program, callee, &args)).flatten()
            {
                let fun = &mut program.funs[id];
                fun.conts[cont].exit = Exit::jump(next, &results);
                if next != Cont::RETURN && cfg.predecessors[next].len() == 1 {
                    fun.conts[next]
                        .params
                        .iter()
                        .zip(results)
                        .for_each(|(&param, result)| known[param] = Some(result));
                }
            }
        }
    }
}

fn constants(args: &[Value], known: &SecondaryMap<crate::Var, Option<Value>>) -> Option<Values> {
    args.iter().map(|&arg| arg.var().map_or(Some(arg), |var| known[var])).collect()
}

#[derive(Default)]
pub struct Evaluator {
    results: FxHashMap<(FunId, Values), Option<Values>>,
    steps: usize,
    limit: usize,
}

impl Evaluator {
    /// `None` if the call takes too long, or does something that needs the runtime.
    pub fn call(&mut self, program: &mut Program, id: FunId, args: &[Value]) -> Option<Values> {
        let key = (id, Values::from(args));
        if let Some(results) = self.results.get(&key) {
            return results.clone();
        }
        self.limit = (self.steps + STEPS_PER_CALL).min(STEPS_IN_ALL);
        let results = self.run(program, id, args, DEPTH);
        self.results.insert(key, results.clone());
        results
    }

    fn run(&mut self, program: &mut Program, id: FunId, args: &[Value], depth: usize) -> Option<Values> {
        if let Some(results) = self.results.get(&(id, args.into())) {
            return results.clone();
        }
        let mut known = SecondaryMap::new();
        let (mut cont, mut passed) = (Cont::ENTRY, Values::from(args));
        while cont != Cont::RETURN {
            self.steps = Some(self.steps + 1).filter(|&steps| steps <= self.limit)?;
            let Program { funs, shapes, statics, .. } = &mut *program;
            let def = &funs[id].conts[cont];
            def.params.iter().zip(passed).for_each(|(&param, value)| known[param] = Some(value));
            for stmt in &def.body {
                known[stmt.result?] = Some(apply(stmt.op, &constants(&stmt.args, &known)?, statics)?);
            }
            let args = constants(&def.exit.args, &known)?;
            (cont, passed) = match def.exit.transfer {
                Transfer::Jump => (def.exit.conts[0], args),
                Transfer::Call(callee) => {
                    (def.exit.conts[0], self.run(program, callee, &args, depth.checked_sub(1)?)?)
                }
                _ => {
                    let jump = decide(&def.exit, &args, shapes, statics)?;
                    (*jump.conts.first()?, jump.args)
                }
            };
        }
        Some(passed)
    }
}
