//! A function that is called with a constant that it tests gets a version for that constant.
//!
//! Inlining does as much for a small function, but not for a recursive one. In `le(one, p)` the version decides its
//! first test and is often small enough to inline; in `add(carry, p, q)` the carry becomes a choice of function.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::copy::copy_into;
use super::simplify;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Exit, Fun, FunId, Program, Transfer, Value};

/// The most versions of one function, and the most continuations in a function that gets any.
const VERSIONS: usize = 8;
const LARGEST: usize = 80;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let may_have_versions = |&id: &FunId| {
        calls.info[id].recursive && program.funs[id].conts.len() <= LARGEST && !program.funs[id].opaque
    };
    let originals: FxHashMap<_, _> =
        calls.funs().filter(may_have_versions).map(|id| (id, program.funs[id].clone())).collect();
    let mut versions = FxHashMap::<(FunId, Vec<Option<Value>>), FunId>::default();
    let mut counts = SecondaryMap::<FunId, usize>::new();
    let mut pending: Vec<_> = calls.funs().filter(|&id| !program.funs[id].seldom).collect();
    while let Some(id) = pending.pop() {
        let cfg = Cfg::new(&program.funs[id]);
        let cold = cfg.cold(&program.funs[id]);
        for cont in cfg.order.into_iter().filter(|&cont| !cold[cont]) {
            let Transfer::Call(callee) = program.funs[id].conts[cont].exit.transfer else { continue };
            let Some(original) = originals.get(&callee) else { continue };
            let exit = program.funs[id].conts[cont].exit.clone();
            let key = (callee, tested_constants(original, &exit.args));
            if key.1.iter().all(Option::is_none) || counts[callee] == VERSIONS && !versions.contains_key(&key)
            {
                continue;
            }
            let args: Vec<_> = exit
                .args
                .iter()
                .zip(&key.1)
                .filter(|(_, fixed)| fixed.is_none())
                .map(|(&arg, _)| arg)
                .collect();
            let version = *versions.entry(key).or_insert_with_key(|(_, constants)| {
                counts[callee] += 1;
                let version = program.funs.push(version(original, constants));
                simplify::function(program, &calls, version);
                pending.push(version);
                version
            });
            program.funs[id].conts[cont].exit = Exit::new(Transfer::Call(version), &args, &exit.conts);
        }
    }
}

/// A number other than 0 is left out, since a count would use up the versions and gain little by each.
fn tested_constants(callee: &Fun, args: &[Value]) -> Vec<Option<Value>> {
    let is_tested = |param: Value| {
        callee.conts.values().any(|def| def.exit.transfer.is_test() && def.exit.args[0] == param)
    };
    let is_worth_it = |arg: &Value| matches!(arg, Value::Atom(_) | Value::Static(_) | Value::Small(0));
    callee
        .params()
        .iter()
        .zip(args)
        .map(|(&param, &arg)| Some(arg).filter(|arg| is_worth_it(arg) && is_tested(param.into())))
        .collect()
}

fn version(original: &Fun, constants: &[Option<Value>]) -> Fun {
    let mut fun =
        Fun { foreseen: original.foreseen, ..Fun::new(&original.name, &[], &original.types(Cont::RETURN)) };
    let mut args = Vec::new();
    for (&param, constant) in original.params().iter().zip(constants) {
        args.push(constant.unwrap_or_else(|| {
            let param = fun.vars.push(original.vars[param]);
            fun.conts[Cont::ENTRY].params.push(param);
            param.into()
        }));
    }
    let entry = copy_into(&mut fun, original, Cont::RETURN);
    fun.conts[Cont::ENTRY].exit = Exit::jump(entry, &args);
    fun
}
