//! Removing statements, parameters and pure calls whose results nothing needs.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Effect, Exit, Fun, Transfer, Value, Var};

#[derive(Clone, Copy, Default)]
enum Origin {
    #[default]
    Nowhere,
    Param(Cont, usize),
    Stmt(Cont, usize),
}

/// Says whether anything changed.
pub fn run(fun: &mut Fun, calls: &Calls) -> bool {
    let cfg = Cfg::new(fun);
    let is_optional_call = |exit: &Exit| matches!(exit.transfer, Transfer::Call(callee) if calls.info[callee].optional && exit.conts[0] != Cont::RETURN && !fun.conts[exit.conts[0]].params.is_empty());
    let mut origins = SecondaryMap::<Var, Origin>::with_capacity(fun.vars.len());
    let mut needed: Vec<Value> = Vec::new();
    for &cont in &cfg.order {
        let def = &fun.conts[cont];
        def.params.iter().enumerate().for_each(|(index, &param)| origins[param] = Origin::Param(cont, index));
        for (index, stmt) in def.body.iter().enumerate() {
            stmt.result.inspect(|&result| origins[result] = Origin::Stmt(cont, index));
            needed.extend(stmt.args.iter().filter(|_| stmt.op.effect() == Effect::Writes));
        }
        let is_inner_jump = def.exit.transfer == Transfer::Jump && def.exit.conts[0] != Cont::RETURN;
        if !is_inner_jump && !is_optional_call(&def.exit) {
            needed.extend(&def.exit.args);
        }
        // A parameter can go only if each predecessor can stop passing it.
        let can_stop = |&from: &Cont| fun.conts[from].exit.transfer == Transfer::Jump;
        if cfg.predecessors[cont].len() > 1 && !cfg.predecessors[cont].iter().all(can_stop) {
            needed.extend(def.params.iter().map(|&param| Value::from(param)));
        }
    }

    let mut live = EntitySet::with_capacity(fun.vars.len());
    while let Some(value) = needed.pop() {
        match value.var().filter(|&var| live.insert(var)).map(|var| origins[var]).unwrap_or_default() {
            Origin::Nowhere => {}
            Origin::Stmt(cont, index) => needed.extend(&fun.conts[cont].body[index].args),
            Origin::Param(cont, index) => {
                for exit in cfg.predecessors[cont].iter().map(|&from| &fun.conts[from].exit) {
                    needed.extend(if exit.transfer == Transfer::Jump {
                        &exit.args[index..=index]
                    } else {
                        &exit.args[..]
                    });
                }
            }
        }
    }

    let is_unused = |cont: Cont| !fun.conts[cont].params.iter().any(|&param| live.contains(param));
    let unneeded =
        |&cont: &Cont| is_optional_call(&fun.conts[cont].exit) && is_unused(fun.conts[cont].exit.conts[0]);
    let unneeded: Vec<_> = cfg.order.iter().copied().filter(unneeded).collect();
    let mut changed = !unneeded.is_empty();
    for cont in unneeded {
        let next = fun.conts[cont].exit.conts[0];
        fun.conts[cont].exit = Exit::jump(next, &[]);
        fun.conts[next].params.clear();
    }
    for &cont in &cfg.order {
        let body = &mut fun.conts[cont].body;
        let length = body.len();
        body.retain(|stmt| {
            stmt.op.effect() == Effect::Writes || stmt.result.is_some_and(|var| live.contains(var))
        });
        changed |= body.len() < length;

        let sources = &cfg.predecessors[cont];
        if cont != Cont::ENTRY && sources.iter().all(|&from| fun.conts[from].exit.transfer == Transfer::Jump)
        {
            for index in (0..fun.conts[cont].params.len()).rev() {
                if !live.contains(fun.conts[cont].params[index]) {
                    fun.conts[cont].params.remove(index);
                    sources.iter().for_each(|&from| _ = fun.conts[from].exit.args.remove(index));
                    changed = true;
                }
            }
        }
    }
    changed
}
