//! Jump threading: a jump to a join that tests something known on that path gets its own copy of the join, whose
//! test the next round folds. This is what turns `if(x < y, ...)` into one comparison and one branch.
//!
//! The copy binds the same variables as the original. Each later join that needs one of them then gets a parameter
//! for it, which brings back the single binding.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::cfg::Cfg;
use crate::{Cont, ContDef, Exit, Fun, Transfer, Value, Var};

pub fn run(fun: &mut Fun, jumps: &[Cont]) {
    let mut rebound = EntitySet::new();
    for &from in jumps {
        let copy = fun.conts[fun.conts[from].exit.conts[0]].clone();
        rebound.extend(copy.bound());
        fun.conts[from].exit.conts[0] = fun.conts.push(copy);
    }
    if !rebound.is_empty() {
        bind_once(fun, &rebound);
    }
}

fn bind_once(fun: &mut Fun, rebound: &EntitySet<Var>) {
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
