//! Closure conversion for processes: a stored continuation becomes a point, which is its number, and a few words in the
//! process's frame.
//!
//! ```text
//!   resume frame, point -> start              if point >= 7 -> resumed, start
//! start:                                    start:
//!   n = load int 16 + frame                   n = load int 16 + frame
//!   loop(0)                                   loop(0, n)
//! loop(i: int):                             loop(i: int, n1: int):
//!                                             area = add frame, 24
//!                                             store 0 + area, i
//!   suspend(7) frame -> leave, resumed        leave
//! resumed:                                  resumed:
//!                                             area2 = add frame, 24
//!                                             i2 = load int 0 + area2
//!                                             n2 = load int 16 + frame
//!   next = add i, n                           next = add i2, n2
//!   loop(next)                                loop(next, n2)
//! ```
//!
//! What is live in the stored continuation is saved at the end of the frame, which grows to hold it. A variable such as
//! `n`, which was loaded from the frame itself, is an argument of the process: it is only loaded again. Each of these
//! variables now has several bindings, so it becomes a parameter wherever control merges.

use cranelift_entity::EntitySet;
use nagare_manifest::Driver;
use nagare_manifest::network::Interface;
use rustc_hash::FxHashMap;

use super::rebind::bind_once;
use super::simplify::dead;
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::network::Transfer::{Resume, Suspend};
use crate::{Arith, Builder, Compare, Cont, Exit, Fun, Op, Program, Stmt, Transfer, Value, Var};

const WORD: usize = 8;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let Program { driver: Driver::Network(interface), funs, .. } = program else { return };
    for fun in funs.values_mut() {
        let resumes = |cont: &Cont| fun.conts[*cont].exit.transfer == Transfer::Network(Resume);
        if let Some(dispatch) = fun.conts.keys().find(resumes) {
            // A variable that is only passed round a loop would otherwise be saved.
            dead::run(fun, &calls);
            convert(fun, dispatch, interface);
        }
    }
}

/// An exit `suspend(point) frame -> leave, resumed`.
struct Suspension {
    /// The continuation that ends with it.
    from: Cont,
    point: u32,
    leave: Cont,
    resumed: Cont,
}

/// `dispatch` is the continuation that ends in `resume`.
fn convert(fun: &mut Fun, dispatch: Cont, interface: &mut Interface) {
    let cfg = Cfg::new(fun);
    let resume = &fun.conts[dispatch].exit;
    let (frame, point, start) = (resume.args[0], resume.args[1], resume.conts[0]);
    let suspensions = suspensions(fun, &cfg);
    let arguments = loads_from(fun, &cfg, frame);
    // The function's own parameters are passed again by the call that resumes it.
    let live = cfg.live_in(fun, |var| !fun.params().contains(&var));

    let mut b = Builder::new(std::mem::take(fun));
    let mut rebound = EntitySet::new();
    // A frame is suspended at one point at a time, so all of them save to the same area.
    let mut original_size = None;
    for suspension in &suspensions {
        let live = &live[suspension.resumed];
        let saved: Vec<Var> = live.iter().copied().filter(|var| !arguments.contains_key(var)).collect();
        let unit = &mut interface.units[interface.points[suspension.point as usize].unit as usize];
        let area_offset = *original_size.get_or_insert(unit.size);
        unit.size = unit.size.max(area_offset + (saved.len() * WORD) as u64);

        b.enter(suspension.from);
        let area = b.arith(Arith::Add, frame, Value::Int(area_offset as i64));
        for (&var, offset) in saved.iter().zip((0..).step_by(WORD)) {
            b.effect(Op::Store(offset), &[area, var.into()]);
        }
        b.jump(suspension.leave, &[]);

        b.enter(suspension.resumed);
        let old_body = std::mem::take(&mut b.fun.conts[suspension.resumed].body);
        let area = b.arith(Arith::Add, frame, Value::Int(area_offset as i64));
        let body = &mut b.fun.conts[suspension.resumed].body;
        for (&var, offset) in saved.iter().zip((0..).step_by(WORD)) {
            body.push(Stmt::new(Some(var), Op::Load(b.fun.vars[var].ty, offset), &[area]));
        }
        for &var in live {
            if let Some(&load) = arguments.get(&var) {
                body.push(Stmt::new(Some(var), load, &[frame]));
            }
        }
        body.extend(old_body);
        rebound.extend(live.iter().copied());
    }
    *fun = b.fun;

    fun.conts[dispatch].exit = Exit::jump(start, &[]);
    if let Some(last) = suspensions.last() {
        // The start is told from the rest first. A search from the entry then finds each loop by its own way in.
        let mut b = Builder::at(std::mem::take(fun), dispatch);
        let least = suspensions.iter().map(|suspension| suspension.point).fold(last.point, u32::min);
        let (is_resumed, resume) = (b.compare(Compare::Ge, point, Value::Int(least.into())), b.cont(&[]));
        b.branch(is_resumed, resume, start);
        b.enter(resume);
        let keys = suspensions[..suspensions.len() - 1].iter().map(|suspension| i64::from(suspension.point));
        let targets: Vec<_> = suspensions.iter().map(|suspension| suspension.resumed).collect();
        b.exit(Transfer::Switch(keys.collect()), &[point], &targets);
        *fun = b.fun;
    }
    bind_once(fun, &rebound);
}

fn suspensions(fun: &Fun, cfg: &Cfg) -> Vec<Suspension> {
    let mut suspensions = Vec::new();
    for &from in &cfg.order {
        let exit = &fun.conts[from].exit;
        if let Transfer::Network(Suspend(point)) = exit.transfer {
            suspensions.push(Suspension { from, point, leave: exit.conts[0], resumed: exit.conts[1] });
        }
    }
    suspensions
}

/// The variables that are loaded from `frame`, each with its load.
fn loads_from(fun: &Fun, cfg: &Cfg, frame: Value) -> FxHashMap<Var, Op> {
    let mut loads = FxHashMap::default();
    for stmt in cfg.order.iter().flat_map(|&cont| &fun.conts[cont].body) {
        if let (Some(result), Op::Load(..)) = (stmt.result, stmt.op)
            && stmt.args[0] == frame
        {
            loads.insert(result, stmt.op);
        }
    }
    loads
}
