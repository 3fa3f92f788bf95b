//! Bringing back the single binding of each variable.
//!
//! A pass that copies code, or adds a way into it, may bind a variable again under its old name. Here each binding
//! gets a name of its own, and each later join that needs the variable gets a parameter for it.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::cfg::Cfg;
use crate::{Cont, ContDef, Exit, Fun, Transfer, Value, Var};

/// Every path to a use of a `rebound` variable must bind it, and a continuation that binds one may not use it before.
pub fn bind_once(fun: &mut Fun, rebound: &EntitySet<Var>) {
    if rebound.is_empty() {
        return;
    }
    let cfg = Cfg::new(fun);
    let live = cfg.live_in(fun, |var| rebound.contains(var));
    let is_join = |cont: Cont| cfg.predecessors[cont].iter().any(|&from| from != cfg.predecessors[cont][0]);
    let mut inherited = SecondaryMap::<Cont, FxHashMap<Var, Var>>::new();
    let original_params: FxHashMap<Cont, Vec<Var>> = cfg
        .order
        .iter()
        .filter(|&&cont| !live[cont].is_empty())
        .map(|&cont| (cont, fun.conts[cont].params.clone()))
        .collect();

    for &cont in &cfg.order {
        let mut def = std::mem::take(&mut fun.conts[cont]);
        let mut names = std::mem::take(&mut inherited[cont]);
        if is_join(cont) {
            def.params.extend(&live[cont]);
        }
        let results = def.body.iter_mut().filter_map(|stmt| stmt.result.as_mut());
        for var in def.params.iter_mut().chain(results).filter(|var| rebound.contains(**var)) {
            let fresh = fun.copy_var(*var);
            names.insert(std::mem::replace(var, fresh), fresh);
        }
        for operand in def.operands_mut() {
            *operand = operand.var().and_then(|var| names.get(&var)).map_or(*operand, |&name| name.into());
        }

        let is_jump = def.exit.transfer == Transfer::Jump;
        for next in def.exit.conts.iter_mut().filter(|next| !live[**next].is_empty()) {
            let passed = live[*next].iter().map(|var| (*var, names[var]));
            if !is_join(*next) {
                inherited[*next] = passed.collect();
            } else if is_jump {
                def.exit.args.extend(passed.map(|(_, name)| Value::from(name)));
            } else {
                let params: Vec<_> = original_params[next].iter().map(|&param| fun.copy_var(param)).collect();
                let args: Vec<Value> =
                    params.iter().copied().chain(passed.map(|(_, name)| name)).map(Value::from).collect();
                *next =
                    fun.conts.push(ContDef { params, exit: Exit::jump(*next, &args), ..ContDef::default() });
            }
        }
        fun.conts[cont] = def;
    }
}
