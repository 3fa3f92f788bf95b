//! Making each continuation small, so that a piece can end anywhere.

use crate::{Cont, ContDef, Exit, Fun, Transfer, cfg};

/// Leaves no body with more than `most` statements, and takes the arms of a test `most` at a time.
pub fn run(fun: &mut Fun, most: usize) {
    for cont in cfg::order(fun) {
        arms(fun, cont, most);
        body(fun, cont, most);
    }
}

fn body(fun: &mut Fun, cont: Cont, most: usize) {
    while fun.conts[cont].body.len() > most {
        let def = &mut fun.conts[cont];
        let (body, exit) = (def.body.split_off(def.body.len() - most), std::mem::take(&mut def.exit));
        let rest = fun.conts.push(ContDef { body, exit, ..ContDef::default() });
        fun.conts[cont].exit = Exit::jump(rest, &[]);
    }
}

/// The test now chooses a group of arms, and a second one on the same operand chooses within that.
fn arms(fun: &mut Fun, cont: Cont, most: usize) {
    let exit = &fun.conts[cont].exit;
    let (groups, keyed): (Vec<_>, _) = match &exit.transfer {
        _ if exit.conts.len() <= most + 1 => return,
        Transfer::Switch(keys) => {
            (keys.chunks(most).map(|it| Transfer::Switch(it.into())).collect(), keys.len())
        }
        Transfer::Case(patterns) => {
            (patterns.chunks(most).map(|it| Transfer::Case(it.into())).collect(), patterns.len())
        }
        _ => return,
    };
    let mut exit = std::mem::take(&mut fun.conts[cont].exit);
    for (transfer, arms) in groups.into_iter().zip(exit.conts[..keyed].chunks_mut(most)) {
        let mut inner = Exit::new(transfer, &exit.args, arms);
        // A switch needs a default, though this one never takes it.
        inner.conts.extend(matches!(inner.transfer, Transfer::Switch(_)).then(|| fun.add_cont(&[])));
        arms.fill(fun.conts.push(ContDef { exit: inner, ..ContDef::default() }));
    }
    fun.conts[cont].exit = exit;
}
