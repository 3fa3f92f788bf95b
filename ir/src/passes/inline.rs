//! Inlining, callees first, so that each is simplified before its size is judged.
//!
//! A function with one call is moved there unless it is large, which turns it into continuations of its caller. A small
//! recursive function gets a copy of itself at its own calls, so that half of them, and all the tests for a base case
//! among those, cost no call.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::copy::copy_into;
use super::{introduce_loops, simplify};
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, ContDef, Exit, Fun, FunId, Op, Program, Var};

// The limits on a callee, in the units of `size`.

/// No larger than the call that it replaces, so it is inlined even on a cold path.
const TINY: usize = 4;
const SMALL: usize = 24;
/// For a call with a constant or a fresh node among its arguments, which may decide the callee's tests.
const PROMISING: usize = 60;
/// For the only call of a function. There is a limit because, in a chain of such calls, each link simplifies all the
/// others again.
const ONLY_CALL: usize = 120;
/// For a function that is inlined into itself: its size times the number of its calls of itself.
const INTO_ITSELF: usize = 100;

/// A caller stops growing here. The register allocator's time grows faster than the code.
const LARGEST_CALLER: usize = 600;
/// Cold code counts as this many times smaller than it is.
const COLD_DISCOUNT: usize = 4;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let mut inliner = Inliner {
        calls: &calls,
        sites: SecondaryMap::new(),
        sizes: SecondaryMap::new(),
        self_calls: SecondaryMap::new(),
    };
    for id in calls.funs() {
        inliner.sites[id] = calls.info[id].sites;
    }
    for group in &calls.groups {
        for &id in group {
            inliner.measure(program, id);
        }
        for &id in group {
            inliner.inline_callees(program, id);
        }
        for &id in group {
            inliner.inline_into_itself(program, id);
        }
    }
}

struct Inliner<'a> {
    /// As it was before the pass. The maps below are kept up to date.
    calls: &'a Calls,
    /// How many calls name each function.
    sites: SecondaryMap<FunId, usize>,
    sizes: SecondaryMap<FunId, usize>,
    /// How many calls of itself each function has.
    self_calls: SecondaryMap<FunId, usize>,
}

impl Inliner<'_> {
    fn measure(&mut self, program: &Program, id: FunId) {
        let fun = &program.funs[id];
        self.sizes[id] = size(fun);
        self.self_calls[id] = calls_in(fun).filter(|&(_, callee)| callee == id).count();
    }

    fn inline_callees(&mut self, program: &mut Program, id: FunId) {
        let fun = &program.funs[id];
        let cfg = Cfg::new(fun);
        let cold = cfg.cold(fun);
        let fresh_nodes = constructed(fun);
        let stays_small = fun.seldom || fun.opaque;
        let sites: Vec<_> = calls_in(fun).filter(|&(cont, _)| cfg.reaches(cont)).collect();

        let mut changed = false;
        for (cont, callee) in sites {
            if callee == id || self.self_calls[callee] > 0 || program.funs[callee].opaque {
                continue;
            }
            let args = &program.funs[id].conts[cont].exit.args;
            let limit = if cold[cont] || stays_small || self.sizes[id] > LARGEST_CALLER {
                TINY
            } else if self.sites[callee] == 1 && !self.calls.info[callee].escapes {
                ONLY_CALL
            } else if args.iter().any(|arg| arg.var().is_none_or(|var| fresh_nodes.contains(var))) {
                PROMISING
            } else {
                SMALL
            };
            if self.sizes[callee] > limit {
                continue;
            }

            let body = program.funs[callee].clone();
            self.sites[callee] -= 1;
            // If the callee is now dead, its calls have only moved.
            if self.sites[callee] > 0 || self.calls.info[callee].escapes {
                self.count_copied_calls(&body);
            }
            self.sizes[id] += self.sizes[callee];
            replace_call(&mut program.funs[id], cont, &body);
            changed = true;
        }
        if changed {
            self.clean_up(program, id);
        }
    }

    fn inline_into_itself(&mut self, program: &mut Program, id: FunId) {
        let fun = &program.funs[id];
        // With one call of itself, a function is better made a loop.
        let is_worth_it = self.self_calls[id] >= 2 && self.sizes[id] * self.self_calls[id] <= INTO_ITSELF;
        if !is_worth_it || fun.opaque || fun.seldom {
            return;
        }
        let body = fun.clone();
        for (cont, callee) in calls_in(&body) {
            if callee == id {
                self.count_copied_calls(&body);
                replace_call(&mut program.funs[id], cont, &body);
            }
        }
        self.clean_up(program, id);
    }

    fn count_copied_calls(&mut self, body: &Fun) {
        for (_, callee) in calls_in(body) {
            self.sites[callee] += 1;
        }
    }

    fn clean_up(&mut self, program: &mut Program, id: FunId) {
        simplify::function(program, self.calls, id);
        // Inlining one of two functions that call each other leaves one that calls itself.
        introduce_loops::function(&mut program.funs[id], id);
        self.measure(program, id);
    }
}

/// Each continuation that ends in a call, with the callee.
fn calls_in(fun: &Fun) -> impl Iterator<Item = (Cont, FunId)> {
    fun.conts.iter().filter_map(|(cont, def)| Some((cont, def.exit.callee()?)))
}

/// The variables that `construct` binds.
fn constructed(fun: &Fun) -> EntitySet<Var> {
    let mut nodes = EntitySet::new();
    for stmt in fun.conts.values().flat_map(|def| &def.body) {
        if let (Some(node), Op::Construct(_)) = (stmt.result, stmt.op) {
            nodes.insert(node);
        }
    }
    nodes
}

/// Roughly the number of instructions.
fn size(fun: &Fun) -> usize {
    let cfg = Cfg::new(fun);
    let cold = cfg.cold(fun);
    let (mut hot_size, mut cold_size) = (0, 0);
    for &cont in &cfg.order {
        if cold[cont] {
            cold_size += cont_size(&fun.conts[cont]);
        } else {
            hot_size += cont_size(&fun.conts[cont]);
        }
    }
    hot_size + cold_size.div_ceil(COLD_DISCOUNT)
}

fn cont_size(def: &ContDef) -> usize {
    let body: usize = def.body.iter().map(|stmt| 1 + stmt.args.len() / 3).sum();
    let exit = if def.exit.is_jump() { 0 } else { def.exit.conts.len().max(1) };
    body + exit
}

/// Replaces the call that ends `cont` by a copy of `callee`.
fn replace_call(fun: &mut Fun, cont: Cont, callee: &Fun) {
    let entry = copy_into(fun, callee, fun.conts[cont].exit.conts[0]);
    fun.conts[cont].exit = Exit::jump(entry, &fun.conts[cont].exit.args);
}
