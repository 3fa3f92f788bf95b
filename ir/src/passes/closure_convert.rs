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
//! a parameter wherever control merges.

use cranelift_entity::EntitySet;
use nagare_manifest::Driver;
use nagare_manifest::network::Interface;
use rustc_hash::FxHashMap;

use super::rebind::bind_once;
use super::simplify::dead;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::network::Transfer::{Resume, Suspend};
use crate::{Arith, Builder, Cont, Exit, Fun, Op, Program, Stmt, Transfer, Value, Var};

const WORD: i32 = 8;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let Program { driver: Driver::Network(interface), funs, .. } = program else { return };
    for fun in funs.values_mut() {
        let resumes = |cont: &Cont| fun.conts[*cont].exit.transfer == Transfer::Network(Resume);
        if let Some(dispatch) = fun.conts.keys().find(resumes) {
            // A variable that is only passed round a loop would otherwise be saved.
            dead::run(fun, &calls);
            convert_function(fun, dispatch, interface);
        }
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

    let mut b = Builder::new(std::mem::take(fun));
    let mut size = None;
    for &(cont, point, later) in &suspensions {
        let unit = interface.points[point as usize].unit as usize;
        let base = *size.get_or_insert(interface.units[unit].size);
        let unsaved = live[later].iter().copied().filter(|var| !arguments.contains_key(var));
        let saved = || unsaved.clone().zip((0..).step_by(WORD as usize));
        let end = base + saved().count() as u64 * WORD as u64;
        interface.units[unit].size = interface.units[unit].size.max(end);

        b.enter(cont);
        let area = b.arith(Arith::Add, frame, Value::Int(base as i64));
        saved().for_each(|(var, offset)| b.effect(Op::Store(offset), &[area, var.into()]));
        b.jump(b.fun.conts[cont].exit.conts[0], &[]);

        b.enter(later);
        let rest = std::mem::take(&mut b.fun.conts[later].body);
        let area = b.arith(Arith::Add, frame, Value::Int(base as i64));
        let restores = saved().map(|(var, offset)| (var, Op::Load(b.fun.vars[var].ty, offset), area));
        let reloads = live[later].iter().filter_map(|var| Some((*var, *arguments.get(var)?, frame)));
        let load = |(var, op, base)| Stmt { result: Some(var), op, args: [base][..].into() };
        let loads: Vec<_> = restores.chain(reloads).map(load).collect();
        b.fun.conts[later].body.extend(loads.into_iter().chain(rest));
        rebound.extend(live[later].iter().copied());
    }
    *fun = b.fun;

    let keys = suspensions.iter().map(|&(_, point, _)| i64::from(point)).collect();
    let targets: Vec<_> = suspensions.iter().map(|&(_, _, later)| later).chain([start]).collect();
    fun.conts[dispatch].exit = Exit::new(Transfer::Switch(keys), &[point], &targets);
    bind_once(fun, &rebound);
}
