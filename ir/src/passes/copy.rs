//! Copying a function's code under new names: into another function, or into itself to drop its garbage.

use cranelift_entity::SecondaryMap;

use crate::cfg;
use crate::{Cont, ContDef, Fun, Var};

/// The new name of each old variable and continuation.
struct Renaming {
    vars: SecondaryMap<Var, Option<Var>>,
    conts: SecondaryMap<Cont, Cont>,
}

impl Renaming {
    /// `return_to` takes the place of [`Cont::RETURN`].
    fn new(return_to: Cont, var_count: usize) -> Renaming {
        Renaming {
            vars: SecondaryMap::with_capacity(var_count),
            conts: SecondaryMap::with_default(return_to),
        }
    }

    fn apply(&self, mut def: ContDef) -> ContDef {
        def.rename(|var| self.vars[var].expect("a variable that is used is bound"));
        for cont in &mut def.exit.conts {
            *cont = self.conts[*cont];
        }
        def
    }
}

/// Copies the code of `from`, so that it passes its results to `return_to`. Gives the copy of the entry.
pub fn copy_into(to: &mut Fun, from: &Fun, return_to: Cont) -> Cont {
    let order = cfg::order(from);
    let mut renaming = Renaming::new(return_to, from.vars.len());
    for &cont in &order {
        renaming.conts[cont] = to.add_cont(&[]);
        for var in from.conts[cont].bound() {
            renaming.vars[var] = Some(to.vars.push(from.vars[var]));
        }
    }
    for cont in order {
        to.conts[renaming.conts[cont]] = renaming.apply(from.conts[cont].clone());
    }
    renaming.conts[Cont::ENTRY]
}

/// Drops the continuations that cannot be reached and the variables that are not bound.
pub fn compact(fun: &mut Fun) {
    let order: Vec<_> = std::iter::once(Cont::RETURN).chain(cfg::order(fun)).collect();
    let mut old_conts = std::mem::take(&mut fun.conts);
    let old_vars = std::mem::take(&mut fun.vars);
    let mut renaming = Renaming::new(Cont::RETURN, old_vars.len());
    for (&cont, index) in order.iter().zip(0..) {
        renaming.conts[cont] = Cont::from_u32(index);
        for var in old_conts[cont].bound() {
            renaming.vars[var] = Some(fun.vars.push(old_vars[var]));
        }
    }
    for cont in order {
        fun.conts.push(renaming.apply(std::mem::take(&mut old_conts[cont])));
    }
}
