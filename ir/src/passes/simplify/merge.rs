//! Simplifying the graph of continuations: skipping those that only pass their arguments on, dropping parameters that
//! always get the same value, merging continuations that have one way in, and joining cases on the same term.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::params::{is_only_jumped_to, remove_param};
use crate::cfg::Cfg;
use crate::passes::patterns::{Shapes, any_covers, any_overlaps};
use crate::{Cont, Exit, Fun, Transfer, Value, Var};

/// Says whether anything changed.
pub fn run(fun: &mut Fun, shapes: &Shapes) -> bool {
    let mut changed = skip_forwarders(fun);
    let cfg = Cfg::new(fun);
    let mut substitution = Substitution::default();
    for &cont in &cfg.order[1..] {
        changed |= drop_constant_params(fun, &cfg, cont, &mut substitution);
    }
    for &cont in &cfg.order {
        for operand in fun.conts[cont].operands_mut() {
            *operand = substitution.resolve(*operand);
        }
    }
    for &cont in &cfg.order {
        while absorb_successor(fun, &cfg, cont) || join_cases(fun, &cfg, cont, shapes) {
            changed = true;
        }
    }
    changed
}

/// The value of each parameter that has been dropped.
#[derive(Default)]
struct Substitution(SecondaryMap<Var, Option<Value>>);

impl Substitution {
    fn resolve(&self, mut value: Value) -> Value {
        while let Some(next) = value.var().and_then(|var| self.0[var]) {
            value = next;
        }
        value
    }
}

/// Lets each exit go straight to where a forwarder would send it.
fn skip_forwarders(fun: &mut Fun) -> bool {
    let cfg = Cfg::new(fun);
    let forwarders = forwarders(fun, &cfg);
    let mut changed = false;
    // From the end, so that a chain of forwarders is skipped whole.
    for &cont in cfg.order.iter().rev() {
        for index in 0..fun.conts[cont].exit.conts.len() {
            let via = fun.conts[cont].exit.conts[index];
            if !forwarders.contains(via) || via == cont || fun.conts[via].exit.conts[0] == via {
                continue;
            }
            if fun.conts[cont].exit.is_jump() {
                jump_past(fun, cont, via);
                changed = true;
            } else if can_branch_past(fun, &fun.conts[cont].exit, via) {
                fun.conts[cont].exit.conts[index] = fun.conts[via].exit.conts[0];
                changed = true;
            }
        }
        let exit = &mut fun.conts[cont].exit;
        if exit.transfer.is_test() && exit.conts.iter().all(|&target| target == exit.conts[0]) {
            *exit = Exit::jump(exit.conts[0], &[]);
            changed = true;
        }
    }
    changed
}

/// The continuations that do nothing but jump. One whose parameter a later continuation uses is left out, since that
/// parameter must stay bound.
fn forwarders(fun: &Fun, cfg: &Cfg) -> EntitySet<Cont> {
    let mut uses = SecondaryMap::<Var, u32>::with_capacity(fun.vars.len());
    for &cont in &cfg.order {
        for var in fun.conts[cont].operands().filter_map(Value::var) {
            uses[var] += 1;
        }
    }
    let mut forwarders = EntitySet::with_capacity(fun.conts.len());
    for &cont in &cfg.order[1..] {
        let def = &fun.conts[cont];
        let is_used_only_here = |&param: &Var| {
            def.exit.args.iter().filter(|&&arg| arg == param.into()).count() == uses[param] as usize
        };
        if def.body.is_empty() && def.exit.is_jump() && def.params.iter().all(is_used_only_here) {
            forwarders.insert(cont);
        }
    }
    forwarders
}

/// Replaces the jump from `cont` to the forwarder `via` by the jump that `via` makes.
fn jump_past(fun: &mut Fun, cont: Cont, via: Cont) {
    let given = &fun.conts[cont].exit.args;
    let via = &fun.conts[via];
    let substitute = |&arg: &Value| match via.params.iter().position(|&param| arg == param.into()) {
        Some(index) => given[index],
        None => arg,
    };
    let args: Vec<_> = via.exit.args.iter().map(substitute).collect();
    let exit = Exit::jump(via.exit.conts[0], &args);
    if via.cold && cont != Cont::ENTRY {
        fun.conts[cont].cold = true;
    }
    fun.conts[cont].exit = exit;
}

/// Whether `exit`, which is no jump, can name the target of the forwarder `via` in its place.
fn can_branch_past(fun: &Fun, exit: &Exit, via: Cont) -> bool {
    let via = &fun.conts[via];
    let target = via.exit.conts[0];
    let passes_its_params = via.exit.args.iter().copied().eq(via.params.iter().copied().map(Value::from));
    if matches!(exit.transfer, Transfer::Call(_) | Transfer::Force) {
        return passes_its_params;
    }
    // A test may not lead to the return continuation, and a cold arm must not become a hot one.
    passes_its_params && target != Cont::RETURN && (!via.cold || fun.conts[target].cold)
}

/// Drops each parameter that gets one value from all jumps, not counting a loop that passes it back as it is.
fn drop_constant_params(fun: &mut Fun, cfg: &Cfg, cont: Cont, substitution: &mut Substitution) -> bool {
    if !is_only_jumped_to(fun, cfg, cont) {
        return false;
    }
    let mut changed = false;
    for index in (0..fun.conts[cont].params.len()).rev() {
        let param = fun.conts[cont].params[index];
        let mut passed = cfg.predecessors[cont]
            .iter()
            .map(|&from| substitution.resolve(fun.conts[from].exit.args[index]))
            .filter(|&value| value != param.into());
        if let Some(first) = passed.next()
            && passed.all(|value| value == first)
        {
            substitution.0[param] = Some(first);
            remove_param(fun, cfg, cont, index);
            changed = true;
        }
    }
    changed
}

fn has_one_way_in(cfg: &Cfg, cont: Cont) -> bool {
    cont != Cont::RETURN && cfg.predecessors[cont].len() == 1
}

/// Appends the continuation that `cont` alone jumps to. That has lost its parameters by now.
fn absorb_successor(fun: &mut Fun, cfg: &Cfg, cont: Cont) -> bool {
    let exit = &fun.conts[cont].exit;
    if !exit.is_jump() || !has_one_way_in(cfg, exit.conts[0]) {
        return false;
    }
    let next = exit.conts[0];
    let next = std::mem::take(&mut fun.conts[next]);
    let def = &mut fun.conts[cont];
    def.body.extend(next.body);
    def.exit = next.exit;
    if next.cold && cont != Cont::ENTRY {
        def.cold = true;
    }
    true
}

/// Makes one case of two, where the default of the first does nothing but test the same term again.
fn join_cases(fun: &mut Fun, cfg: &Cfg, cont: Cont, shapes: &Shapes) -> bool {
    let outer = &fun.conts[cont].exit;
    let Transfer::Case(outer_patterns) = &outer.transfer else { return false };
    let Some(&default) = outer.conts.get(outer_patterns.len()) else { return false };
    let inner = &fun.conts[default];
    let Transfer::Case(inner_patterns) = &inner.exit.transfer else { return false };
    if !has_one_way_in(cfg, default) || !inner.body.is_empty() || inner.cold || inner.exit.args != outer.args
    {
        return false;
    }

    let mut patterns = outer_patterns.clone();
    let mut conts = outer.conts[..outer_patterns.len()].to_vec();
    for (&pattern, &arm) in inner_patterns.iter().zip(&inner.exit.conts) {
        if any_covers(outer_patterns, pattern, shapes) {
            continue;
        }
        // The patterns of a case must be disjoint.
        if any_overlaps(outer_patterns, pattern, shapes) {
            return false;
        }
        patterns.push(pattern);
        conts.push(arm);
    }
    if let Some(&inner_default) = inner.exit.conts.get(inner_patterns.len()) {
        conts.push(inner_default);
    }
    fun.conts[cont].exit = Exit::new(Transfer::Case(patterns), &outer.args, &conts);
    fun.conts[default] = Default::default();
    true
}
