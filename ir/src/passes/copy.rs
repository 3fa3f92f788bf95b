//! Copying code from one function into another.

use cranelift_entity::SecondaryMap;

use crate::cfg;
use crate::{Cont, ContDef, Fun, Var};

/// Copies the code of `from` under fresh names, so that it passes its results to `k`. Gives the copy of the entry.
pub fn copy_into(to: &mut Fun, from: &Fun, k: Cont) -> Cont {
    let order = cfg::order(from);
    let mut conts = SecondaryMap::with_default(k);
    let mut vars = SecondaryMap::<Var, Option<Var>>::with_capacity(from.vars.len());
    for &cont in &order {
        conts[cont] = to.add_cont(&[]);
        from.conts[cont].bound().for_each(|var| vars[var] = Some(to.vars.push(from.vars[var])));
    }
    for cont in order {
        to.conts[conts[cont]] = renamed(from.conts[cont].clone(), &vars, &conts);
    }
    conts[Cont::ENTRY]
}

/// Drops the continuations that cannot be reached and the variables that are not bound.
pub fn compact(fun: &mut Fun) {
    let order: Vec<_> = std::iter::once(Cont::RETURN).chain(cfg::order(fun)).collect();
    let (mut old_conts, old_vars) = (std::mem::take(&mut fun.conts), std::mem::take(&mut fun.vars));
    let mut conts = SecondaryMap::with_default(Cont::RETURN);
    let mut vars = SecondaryMap::<Var, Option<Var>>::with_capacity(old_vars.len());
    for (&cont, index) in order.iter().zip(0..) {
        conts[cont] = Cont::from_u32(index);
        old_conts[cont].bound().for_each(|var| vars[var] = Some(fun.vars.push(old_vars[var])));
    }
    for cont in order {
        fun.conts.push(renamed(std::mem::take(&mut old_conts[cont]), &vars, &conts));
    }
}

fn renamed(
    mut def: ContDef,
    vars: &SecondaryMap<Var, Option<Var>>,
    conts: &SecondaryMap<Cont, Cont>,
) -> ContDef {
    def.rename(|var| vars[var].expect("a variable that is used is bound"));
    def.exit.conts.iter_mut().for_each(|cont| *cont = conts[*cont]);
    def
}
