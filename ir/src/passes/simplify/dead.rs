//! Dead code elimination: removes the statements, parameters and pure calls whose results nothing needs.
//!
//! It marks what is live, starting from the effects and the exits, and sweeps the rest. So a variable that only feeds
//! itself round a loop goes too.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::params::{is_only_jumped_to, remove_param};
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Effect, Exit, Fun, Value, Var};

/// Where a variable is bound: the continuation, and the index among its parameters or in its body.
#[derive(Clone, Copy)]
enum Binding {
    Param(Cont, usize),
    Stmt(Cont, usize),
}

/// Says whether anything changed.
pub fn run(fun: &mut Fun, calls: &Calls) -> bool {
    let cfg = Cfg::new(fun);
    let live = mark(fun, &cfg, calls);
    let mut changed = remove_calls(fun, &cfg, calls, &live);
    for &cont in &cfg.order {
        changed |= remove_stmts(fun, cont, &live);
        if cont != Cont::ENTRY && is_only_jumped_to(fun, &cfg, cont) {
            for index in (0..fun.conts[cont].params.len()).rev() {
                if !live.contains(fun.conts[cont].params[index]) {
                    remove_param(fun, &cfg, cont, index);
                    changed = true;
                }
            }
        }
    }
    changed
}

/// Whether the exit is a call that is needed only if one of its results is.
fn is_optional_call(fun: &Fun, exit: &Exit, calls: &Calls) -> bool {
    exit.callee().is_some_and(|callee| calls.info[callee].optional)
        && exit.conts[0] != Cont::RETURN
        && !fun.conts[exit.conts[0]].params.is_empty()
}

fn mark(fun: &Fun, cfg: &Cfg, calls: &Calls) -> EntitySet<Var> {
    let mut bindings = SecondaryMap::<Var, Option<Binding>>::with_capacity(fun.vars.len());
    let mut needed: Vec<Value> = Vec::new();
    for &cont in &cfg.order {
        let def = &fun.conts[cont];
        for (index, &param) in def.params.iter().enumerate() {
            bindings[param] = Some(Binding::Param(cont, index));
        }
        for (index, stmt) in def.body.iter().enumerate() {
            if let Some(result) = stmt.result {
                bindings[result] = Some(Binding::Stmt(cont, index));
            }
            if stmt.op.effect() == Effect::Writes {
                needed.extend(&stmt.args);
            }
        }
        let is_inner_jump = def.exit.is_jump() && def.exit.conts[0] != Cont::RETURN;
        if !is_inner_jump && !is_optional_call(fun, &def.exit, calls) {
            needed.extend(&def.exit.args);
        }
        // A parameter of a join can go only if each predecessor can stop passing it.
        if cfg.predecessors[cont].len() > 1 && !is_only_jumped_to(fun, cfg, cont) {
            needed.extend(def.params.iter().copied().map(Value::from));
        }
    }

    let mut live = EntitySet::with_capacity(fun.vars.len());
    while let Some(value) = needed.pop() {
        let Value::Var(var) = value else { continue };
        if !live.insert(var) {
            continue;
        }
        match bindings[var] {
            Some(Binding::Stmt(cont, index)) => needed.extend(&fun.conts[cont].body[index].args),
            Some(Binding::Param(cont, index)) => {
                for &from in &cfg.predecessors[cont] {
                    let exit = &fun.conts[from].exit;
                    if exit.is_jump() {
                        needed.push(exit.args[index]);
                    } else {
                        needed.extend(&exit.args);
                    }
                }
            }
            None => {}
        }
    }
    live
}

fn remove_calls(fun: &mut Fun, cfg: &Cfg, calls: &Calls, live: &EntitySet<Var>) -> bool {
    let mut changed = false;
    for &cont in &cfg.order {
        if !is_optional_call(fun, &fun.conts[cont].exit, calls) {
            continue;
        }
        // If no result is live, this call is the only way to `next`.
        let next = fun.conts[cont].exit.conts[0];
        if !fun.conts[next].params.iter().any(|&result| live.contains(result)) {
            fun.conts[cont].exit = Exit::jump(next, &[]);
            fun.conts[next].params.clear();
            changed = true;
        }
    }
    changed
}

fn remove_stmts(fun: &mut Fun, cont: Cont, live: &EntitySet<Var>) -> bool {
    let body = &mut fun.conts[cont].body;
    let old_length = body.len();
    body.retain(|stmt| {
        stmt.op.effect() == Effect::Writes || stmt.result.is_some_and(|var| live.contains(var))
    });
    body.len() < old_length
}
