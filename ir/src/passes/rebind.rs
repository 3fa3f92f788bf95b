//! SSA reconstruction: bringing back the single binding of each variable.
//!
//! A pass that copies code, or adds a way into it, may bind a variable again under its old name. Here each binding
//! gets a name of its own, and each later join that needs the variable gets a parameter for it.
//!
//! ```text
//! left:                   left:
//!   x = add a, 1            x1 = add a, 1
//!   join                    join(x1)
//! right:                  right:
//!   x = add b, 1            x2 = add b, 1
//!   join                    join(x2)
//! join:                   join(x3: int):
//!   return(x)               return(x3)
//! ```
//!
//! A join gets the parameter even if one binding reaches it by all ways. `simplify` drops those.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::cfg::Cfg;
use crate::{Cont, ContDef, Exit, Fun, Value, Var};

/// The name that each rebound variable has at some point.
type Names = FxHashMap<Var, Var>;

/// Every path to a use of a `rebound` variable must bind it, and a continuation that binds one may not use it before.
pub fn bind_once(fun: &mut Fun, rebound: &EntitySet<Var>) {
    if rebound.is_empty() {
        return;
    }
    let cfg = Cfg::new(fun);
    let live = cfg.live_in(fun, |var| rebound.contains(var));
    let is_join = |cont: Cont| cfg.predecessors[cont].iter().any(|&from| from != cfg.predecessors[cont][0]);
    let mut original_params = FxHashMap::default();
    for &cont in &cfg.order {
        if !live[cont].is_empty() {
            original_params.insert(cont, fun.conts[cont].params.clone());
        }
    }

    // A continuation that is no join uses the names of its one predecessor.
    let mut inherited = SecondaryMap::<Cont, Names>::new();
    for &cont in &cfg.order {
        let mut def = std::mem::take(&mut fun.conts[cont]);
        let mut names = std::mem::take(&mut inherited[cont]);
        if is_join(cont) {
            def.params.extend(&live[cont]);
        }
        rename(fun, &mut def, rebound, &mut names);

        for index in 0..def.exit.conts.len() {
            let next = def.exit.conts[index];
            if live[next].is_empty() {
                continue;
            }
            let passed = live[next].iter().map(|var| Value::from(names[var]));
            if !is_join(next) {
                inherited[next] = live[next].iter().map(|var| (*var, names[var])).collect();
            } else if def.exit.is_jump() {
                def.exit.args.extend(passed);
            } else {
                def.exit.conts[index] = split_edge(fun, next, &original_params[&next], passed);
            }
        }
        fun.conts[cont] = def;
    }
}

/// Gives a fresh name to each rebound variable that `def` binds, and uses the present names in its operands.
fn rename(fun: &mut Fun, def: &mut ContDef, rebound: &EntitySet<Var>, names: &mut Names) {
    let results = def.body.iter_mut().filter_map(|stmt| stmt.result.as_mut());
    for var in def.params.iter_mut().chain(results) {
        if rebound.contains(*var) {
            let fresh = fun.copy_var(*var);
            names.insert(*var, fresh);
            *var = fresh;
        }
    }
    for operand in def.operands_mut() {
        if let Value::Var(var) = operand
            && let Some(&name) = names.get(var)
        {
            *var = name;
        }
    }
}

/// Only a jump can pass more arguments. For other exits, this makes a continuation with parameters like `params` that
/// passes those and `more` on to `join`.
fn split_edge(fun: &mut Fun, join: Cont, params: &[Var], more: impl Iterator<Item = Value>) -> Cont {
    let params: Vec<_> = params.iter().map(|&param| fun.copy_var(param)).collect();
    let args: Vec<_> = params.iter().copied().map(Value::from).chain(more).collect();
    fun.conts.push(ContDef { params, exit: Exit::jump(join, &args), ..ContDef::default() })
}
