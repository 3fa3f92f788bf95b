//! Closure conversion for processes: a stored continuation becomes a point and a few words in a frame.
//!
//! ```text
//! resume frame, point -> k2          switch point: 7 -> k5, _ -> k2
//! k3(i):                             k3(i, n):
//!   suspend(7) frame -> k4, k5         store 32 + frame, i
//!                                      k4
//! k5:                                k5:
//!   k3(i)                              i' = load 32 + frame
//!                                      n' = load 16 + frame
//!                                      k3(i', n')
//! ```
//!
//! What is live in the stored continuation is saved, except an argument such as `n`, which is in the frame
//! already: that is any load from the frame itself. Each such variable now has several bindings, so it becomes
//! a parameter wherever control merges. Control must merge by jumps alone.

use cranelift_entity::{EntitySet, SecondaryMap};
use nagare_manifest::Driver;
use nagare_manifest::network::Interface;
use rustc_hash::FxHashMap;

use crate::cfg::Cfg;
use crate::network::Transfer::{Resume, Suspend};
use crate::{Arith, Builder, Cont, Exit, Fun, Op, Program, Transfer, Value, Var};

const WORD: i32 = 8;

pub fn convert(program: &mut Program) {
    let Driver::Network(interface) = &mut program.driver else { return };
    for fun in program.funs.values_mut() {
        let resumes = |cont: &Cont| fun.conts[*cont].exit.transfer == Transfer::Network(Resume);
        if let Some(dispatch) = fun.conts.keys().find(resumes) {
            drop_dead_parameters(fun);
            convert_function(fun, dispatch, interface);
        }
    }
}

/// A variable that is only passed round a loop would otherwise be saved.
fn drop_dead_parameters(fun: &mut Fun) {
    let order = Cfg::new(fun).order;
    let mut passed = SecondaryMap::<Var, Vec<Var>>::new();
    let mut pending = Vec::new();
    let mut only_jumped_to = SecondaryMap::with_default(true);
    (only_jumped_to[Cont::RETURN], only_jumped_to[Cont::ENTRY]) = (false, false);
    for exit in order.iter().map(|&cont| &fun.conts[cont].exit).filter(|exit| exit.transfer != Transfer::Jump)
    {
        exit.conts.iter().for_each(|&cont| only_jumped_to[cont] = false);
    }
    let jump = |exit: &Exit| exit.conts.first().copied().filter(|&to| only_jumped_to[to]);
    for def in order.iter().map(|&cont| &fun.conts[cont]) {
        pending.extend(def.body.iter().flat_map(|stmt| &stmt.args).filter_map(|arg| arg.var()));
        match jump(&def.exit) {
            Some(to) => (fun.conts[to].params.iter().zip(&def.exit.args))
                .for_each(|(&param, arg)| passed[param].extend(arg.var())),
            None => pending.extend(def.exit.args.iter().filter_map(|arg| arg.var())),
        }
    }
    let mut used = EntitySet::new();
    while let Some(var) = pending.pop() {
        if used.insert(var) {
            pending.extend(&passed[var]);
        }
    }
    for &cont in &order {
        if let Some(to) = jump(&fun.conts[cont].exit) {
            let mut kept = fun.conts[to].params.clone().into_iter().map(|param| used.contains(param));
            fun.conts[cont].exit.args.retain(|_| kept.next() == Some(true));
        }
    }
    for &cont in order.iter().filter(|&&cont| only_jumped_to[cont]) {
        fun.conts[cont].params.retain(|&param| used.contains(param));
    }
}

fn convert_function(fun: &mut Fun, dispatch: Cont, interface: &mut Interface) {
    let cfg = Cfg::new(fun);
    let Exit { args, conts, .. } = fun.conts[dispatch].exit.clone();
    let (frame, point, start) = (args[0], args[1], conts[0]);
    let suspensions: Vec<_> = (cfg.order.iter())
        .filter_map(|&cont| match &fun.conts[cont].exit {
            Exit { transfer: Transfer::Network(Suspend(point)), conts, .. } => Some((cont, *point, conts[1])),
            _ => None,
        })
        .collect();
    let arguments: FxHashMap<Var, Op> = (cfg.order.iter().flat_map(|&cont| &fun.conts[cont].body))
        .filter(|stmt| matches!(stmt.op, Op::Load(..)) && stmt.args[0] == frame)
        .filter_map(|stmt| Some((stmt.result?, stmt.op)))
        .collect();
    let live = cfg.live_in(fun, |var| !fun.params().contains(&var));
    let mut rebound = EntitySet::new();
    suspensions.iter().for_each(|&(_, _, later)| rebound.extend(live[later].iter().copied()));
    let carried = |cont: Cont| live[cont].iter().copied().filter(|&var| rebound.contains(var));

    // Each continuation gets its own names for the variables that it carries.
    let mut b = Builder::new(std::mem::replace(fun, Fun::new("", &[], &[])));
    let mut names = SecondaryMap::<Cont, FxHashMap<Var, Value>>::new();
    let mut size = None;
    for &(cont, point, later) in &suspensions {
        let unit = interface.points[point as usize].unit as usize;
        let base = *size.get_or_insert(interface.units[unit].size);
        let saved =
            || carried(later).filter(|var| !arguments.contains_key(var)).zip((0..).step_by(WORD as usize));
        let end = base + saved().count() as u64 * WORD as u64;
        interface.units[unit].size = interface.units[unit].size.max(end);

        b.enter(cont);
        let area = b.arith(Arith::Add, frame, Value::Int(base as i64));
        saved().for_each(|(var, offset)| b.effect(Op::Store(offset), &[area, var.into()]));
        b.jump(b.fun.conts[cont].exit.conts[0], &[]);

        b.enter(later);
        let rest = std::mem::take(&mut b.fun.conts[later].body);
        let area = b.arith(Arith::Add, frame, Value::Int(base as i64));
        for (var, offset) in saved() {
            names[later].insert(var, b.op(Op::Load(b.fun.vars[var].ty, offset), &[area]));
        }
        for (var, &load) in carried(later).filter_map(|var| Some((var, arguments.get(&var)?))) {
            names[later].insert(var, b.op(load, &[frame]));
        }
        b.fun.conts[later].body.extend(rest);
    }
    *fun = b.fun;

    let merges = |cont: Cont| cont != Cont::RETURN && cfg.predecessors[cont].len() > 1;
    for &cont in &cfg.order {
        for var in carried(cont) {
            if merges(cont) {
                let param = fun.add_var(fun.vars[var].ty);
                fun.conts[cont].params.push(param);
                names[cont].insert(var, param.into());
            } else if let Some(&name) = names[cfg.predecessors[cont][0]].get(&var) {
                names[cont].entry(var).or_insert(name);
            }
        }
        let def = &mut fun.conts[cont];
        if def.exit.transfer == Transfer::Jump && merges(def.exit.conts[0]) {
            def.exit.args.extend(carried(def.exit.conts[0]).map(Value::from));
        }
        for operand in def.operands_mut() {
            *operand = operand.var().and_then(|var| names[cont].get(&var).copied()).unwrap_or(*operand);
        }
    }

    let keys = suspensions.iter().map(|&(_, point, _)| i64::from(point)).collect();
    let targets: Vec<_> = suspensions.iter().map(|&(_, _, later)| later).chain([start]).collect();
    fun.conts[dispatch].exit = Exit::new(Transfer::Switch(keys), &[point], &targets);
}
