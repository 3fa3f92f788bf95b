//! Inlining, callees first, so that each is simplified before its size is judged.
//!
//! A function with one call is moved there unless it is large, which turns it into continuations of its caller. A small
//! recursive function gets a copy of itself at its own calls, so that half of them, and all the tests for a base case
//! among those, cost no call.

use cranelift_entity::SecondaryMap;

use super::copy::copy_into;
use super::{introduce_loops, simplify};
use crate::calls::Calls;
use crate::cfg::Cfg;
use crate::{Cont, Exit, Fun, FunId, Op, Program, Transfer, Var};

/// No larger than the call that it replaces, so it is inlined even on a cold path.
const TINY: usize = 4;
const SMALL: usize = 24;
/// For a call with a constant or a fresh node among its arguments, which may decide the callee's tests.
const PROMISING: usize = 60;
/// For the only call of a function. Each link of a chain of such calls simplifies all the others again.
const MOVED: usize = 120;
/// The largest function that is unrolled, times the number of its calls of itself.
const UNROLLED: usize = 100;
/// A function stops growing here. The register allocator's time grows faster than the code.
const LARGE: usize = 600;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let mut inliner = Inliner {
        sites: SecondaryMap::new(),
        sizes: SecondaryMap::new(),
        recursive: SecondaryMap::new(),
        calls: &calls,
    };
    calls.funs().for_each(|id| inliner.sites[id] = calls.info[id].sites);
    for group in &calls.groups {
        group.iter().for_each(|&id| inliner.measure(program, id));
        for &id in group {
            inliner.function(program, id);
        }
        for &id in group {
            inliner.unroll(program, id);
        }
    }
}

struct Inliner<'a> {
    calls: &'a Calls,
    sites: SecondaryMap<FunId, usize>,
    sizes: SecondaryMap<FunId, usize>,
    /// How many calls of itself each function has.
    recursive: SecondaryMap<FunId, usize>,
}

fn callees(fun: &Fun) -> impl Iterator<Item = (Cont, FunId)> {
    fun.conts.iter().filter_map(|(cont, def)| {
        if let Transfer::Call(callee) = def.exit.transfer { Some((cont, callee)) } else { None }
    })
}

impl Inliner<'_> {
    fn measure(&mut self, program: &Program, id: FunId) {
        let fun = &program.funs[id];
        let cfg = Cfg::new(fun);
        let cold = cfg.cold(fun);
        let quarters = |&cont: &Cont| {
            let def = &fun.conts[cont];
            let work: usize = def.body.iter().map(|stmt| 1 + stmt.args.len() / 3).sum();
            (work + def.exit.conts.len().max(1) - usize::from(def.exit.transfer == Transfer::Jump))
                * if cold[cont] { 1 } else { 4 }
        };
        self.sizes[id] = cfg.order.iter().map(quarters).sum::<usize>().div_ceil(4);
        self.recursive[id] = callees(fun).filter(|&(_, callee)| callee == id).count();
    }

    fn function(&mut self, program: &mut Program, id: FunId) {
        let fun = &program.funs[id];
        let cfg = Cfg::new(fun);
        let cold = cfg.cold(fun);
        let mut is_fresh = SecondaryMap::<Var, bool>::new();
        for stmt in fun.conts.values().flat_map(|def| &def.body) {
            stmt.result.inspect(|&result| is_fresh[result] = matches!(stmt.op, Op::Construct(_)));
        }
        let stays_small = fun.seldom || fun.opaque;
        let mut changed = false;
        for (cont, callee) in callees(fun).filter(|&(cont, _)| cfg.reaches(cont)).collect::<Vec<_>>() {
            let is_promising = program.funs[id].conts[cont]
                .exit
                .args
                .iter()
                .any(|arg| arg.var().is_none_or(|var| is_fresh[var]));
            let limit = match () {
                _ if cold[cont] || stays_small || self.sizes[id] > LARGE => TINY,
                _ if self.sites[callee] == 1 && !self.calls.info[callee].escapes => MOVED,
                _ if is_promising => PROMISING,
                _ => SMALL,
            };
            if callee != id
                && self.recursive[callee] == 0
                && !program.funs[callee].opaque
                && self.sizes[callee] <= limit.max(TINY)
            {
                let body = program.funs[callee].clone();
                self.sites[callee] -= 1;
                if self.sites[callee] > 0 || self.calls.info[callee].escapes {
                    callees(&body).for_each(|(_, inner)| self.sites[inner] += 1);
                }
                self.sizes[id] += self.sizes[callee];
                expand(&mut program.funs[id], cont, &body);
                changed = true;
            }
        }
        if changed {
            self.finish(program, id);
        }
    }

    fn unroll(&mut self, program: &mut Program, id: FunId) {
        let fun = &program.funs[id];
        // With one call of itself, a function is better made a loop.
        if self.recursive[id] < 2
            || self.sizes[id] * self.recursive[id] > UNROLLED
            || fun.opaque
            || fun.seldom
        {
            return;
        }
        let body = fun.clone();
        for (cont, _) in callees(&body).filter(|&(_, callee)| callee == id) {
            callees(&body).for_each(|(_, inner)| self.sites[inner] += 1);
            expand(&mut program.funs[id], cont, &body);
        }
        self.finish(program, id);
    }

    fn finish(&mut self, program: &mut Program, id: FunId) {
        simplify::function(program, self.calls, id);
        introduce_loops::function(&mut program.funs[id], id);
        self.measure(program, id);
    }
}

/// Replaces the call that ends `cont` by a copy of `callee`.
fn expand(fun: &mut Fun, cont: Cont, callee: &Fun) {
    let entry = copy_into(fun, callee, fun.conts[cont].exit.conts[0]);
    fun.conts[cont].exit = Exit::jump(entry, &fun.conts[cont].exit.args);
}
