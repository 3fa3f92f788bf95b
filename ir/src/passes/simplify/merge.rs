//! Simplifying the graph of continuations: skipping those that only pass their arguments on, merging those that
//! have one way in, and dropping parameters that always get the same value.

use cranelift_entity::SecondaryMap;

use crate::cfg::Cfg;
use crate::passes::constants::{Shapes, covers, overlap};
use crate::{Cont, Exit, Fun, Transfer, Value, Var};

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

/// Says whether anything changed.
pub fn run(fun: &mut Fun, shapes: &Shapes) -> bool {
    let mut changed = forward(fun);
    let cfg = Cfg::new(fun);
    let mut substitution = Substitution::default();
    for &cont in &cfg.order[1..] {
        changed |= drop_constant_params(fun, &cfg, cont, &mut substitution);
    }
    for &cont in &cfg.order {
        fun.conts[cont].operands_mut().for_each(|operand| *operand = substitution.resolve(*operand));
    }
    for &cont in &cfg.order {
        while absorb(fun, &cfg, cont) || join_cases(fun, &cfg, cont, shapes) {
            changed = true;
        }
    }
    changed
}

/// Lets each exit go straight to where an empty continuation would send it.
fn forward(fun: &mut Fun) -> bool {
    let cfg = Cfg::new(fun);
    let mut uses = SecondaryMap::<Var, u32>::with_capacity(fun.vars.len());
    cfg.order
        .iter()
        .flat_map(|&cont| fun.conts[cont].operands())
        .filter_map(Value::var)
        .for_each(|var| uses[var] += 1);
    // Judged before any change: a parameter that later continuations use must stay bound.
    let mut passes_on = SecondaryMap::<Cont, bool>::with_capacity(fun.conts.len());
    for &cont in &cfg.order[1..] {
        let def = &fun.conts[cont];
        let only_here = |&param: &Var| {
            def.exit.args.iter().filter(|&&arg| arg == param.into()).count() == uses[param] as usize
        };
        passes_on[cont] =
            def.body.is_empty() && def.exit.transfer == Transfer::Jump && def.params.iter().all(only_here);
    }

    let mut changed = false;
    for &cont in cfg.order.iter().rev() {
        for index in 0..fun.conts[cont].exit.conts.len() {
            let (exit, via) = (&fun.conts[cont].exit, fun.conts[cont].exit.conts[index]);
            if !passes_on[via] || via == cont || fun.conts[via].exit.conts[0] == via {
                continue;
            }
            let (via, target) = (&fun.conts[via], fun.conts[via].exit.conts[0]);
            if exit.transfer == Transfer::Jump {
                let passed = |&arg: &Value| {
                    via.params.iter().position(|&param| arg == param.into()).map_or(arg, |at| exit.args[at])
                };
                let (args, cold) =
                    (via.exit.args.iter().map(passed).collect::<Vec<_>>(), via.cold && cont != Cont::ENTRY);
                fun.conts[cont].exit = Exit::jump(target, &args);
                fun.conts[cont].cold |= cold;
            } else {
                let is_call = matches!(exit.transfer, Transfer::Call(_) | Transfer::Force);
                let unchanged =
                    via.exit.args.iter().copied().eq(via.params.iter().map(|&param| param.into()));
                let keeps_coldness = is_call || !via.cold || fun.conts[target].cold;
                if !unchanged || !keeps_coldness || (target == Cont::RETURN && !is_call) {
                    continue;
                }
                fun.conts[cont].exit.conts[index] = target;
            }
            changed = true;
        }
        let exit = &mut fun.conts[cont].exit;
        if exit.transfer.is_test() && exit.conts.iter().all(|&target| target == exit.conts[0]) {
            *exit = Exit::jump(exit.conts[0], &[]);
            changed = true;
        }
    }
    changed
}

fn drop_constant_params(fun: &mut Fun, cfg: &Cfg, cont: Cont, substitution: &mut Substitution) -> bool {
    let sources = &cfg.predecessors[cont];
    if sources.iter().any(|&from| fun.conts[from].exit.transfer != Transfer::Jump) {
        return false;
    }
    let count = fun.conts[cont].params.len();
    for index in (0..count).rev() {
        let param = fun.conts[cont].params[index];
        let passed = sources.iter().map(|&from| substitution.resolve(fun.conts[from].exit.args[index]));
        let mut others = passed.filter(|&value| value != param.into());
        if let Some(value) = others.next().filter(|&first| others.all(|value| value == first)) {
            substitution.0[param] = Some(value);
            fun.conts[cont].params.remove(index);
            sources.iter().for_each(|&from| _ = fun.conts[from].exit.args.remove(index));
        }
    }
    fun.conts[cont].params.len() < count
}

fn has_one_way_in(cfg: &Cfg, cont: Cont) -> bool {
    cont != Cont::RETURN && cfg.predecessors[cont].len() == 1
}

/// Appends the continuation that `cont` alone jumps to. That has lost its parameters by now.
fn absorb(fun: &mut Fun, cfg: &Cfg, cont: Cont) -> bool {
    let exit = &fun.conts[cont].exit;
    if exit.transfer != Transfer::Jump || !has_one_way_in(cfg, exit.conts[0]) {
        return false;
    }
    let next = exit.conts[0];
    let next = std::mem::take(&mut fun.conts[next]);
    let def = &mut fun.conts[cont];
    def.body.extend(next.body);
    def.exit = next.exit;
    def.cold |= next.cold && cont != Cont::ENTRY;
    true
}

/// Makes one case of two, where the default of the first does nothing but test the same term again.
fn join_cases(fun: &mut Fun, cfg: &Cfg, cont: Cont, shapes: &Shapes) -> bool {
    let outer = &fun.conts[cont].exit;
    let Transfer::Case(patterns) = &outer.transfer else { return false };
    let Some(&default) = outer.conts.get(patterns.len()).filter(|&&default| has_one_way_in(cfg, default))
    else {
        return false;
    };
    let inner = &fun.conts[default];
    let Transfer::Case(more) = &inner.exit.transfer else { return false };
    let is_new = |&pattern: &_| !patterns.iter().any(|&earlier| covers(earlier, pattern, shapes));
    let clashes = |&pattern: &_| patterns.iter().any(|&earlier| overlap(earlier, pattern, shapes));
    if !inner.body.is_empty()
        || inner.cold
        || inner.exit.args != outer.args
        || more.iter().any(|it| is_new(it) && clashes(it))
    {
        return false;
    }
    let added = more.iter().zip(&inner.exit.conts).filter(|(pattern, _)| is_new(pattern));
    let (patterns, mut conts): (Vec<_>, Vec<_>) =
        patterns.iter().zip(&outer.conts).chain(added).map(|(&a, &b)| (a, b)).unzip();
    conts.extend(inner.exit.conts.get(more.len()));
    fun.conts[cont].exit = Exit::new(Transfer::Case(patterns), &outer.args, &conts);
    fun.conts[default] = Default::default();
    true
}
