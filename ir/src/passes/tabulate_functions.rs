//! A pure function of a few atoms, such as the carry of three bits, becomes one lookup in a table.
//!
//! `flow` tells which atoms reach each parameter, and `evaluate` gives the result for each combination:
//!
//! ```text
//! fun xor(p: term, q: term) -> return(term)
//!   entry = lookup ['false:2, 'false:2 | 'false, 'true, 'true, 'false] p, q
//!   return(entry)
//! ```

use cranelift_entity::{EntitySet, SecondaryMap};

use super::evaluate::Evaluator;
use super::flow::Flow;
use super::tables::{MOST_ENTRIES, axis_through};
use crate::calls::Calls;
use crate::{Axis, Builder, Cont, Fun, FunId, Op, Program, Static, Transfer, Type, Value};

/// For each function that has a table, the new function that looks it up.
type Lookups = SecondaryMap<FunId, Option<FunId>>;

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let candidates: Vec<_> =
        calls.funs().filter(|&id| calls.info[id].pure && is_candidate(&program.funs[id])).collect();
    if candidates.is_empty() {
        return;
    }
    let flow = Flow::new(program, &calls);
    let mut evaluator = Evaluator::default();
    let mut tables = Vec::new();
    for id in candidates {
        if let Some(table) = table_of(program, id, &flow, &mut evaluator) {
            tables.push((id, table));
        }
    }
    let mut lookups = Lookups::new();
    for (id, table) in tables {
        lookups[id] = Some(add_lookup(program, id, table));
    }
    for id in calls.funs() {
        redirect_calls(&mut program.funs[id], &lookups);
    }
}

fn is_candidate(fun: &Fun) -> bool {
    let does_more_than_jump = fun.conts.values().any(|def| !def.exit.is_jump());
    let gives_one_term = fun.types(Cont::RETURN) == [Type::Term];
    !fun.seldom && !fun.opaque && !fun.params().is_empty() && does_more_than_jump && gives_one_term
}

fn table_of(program: &mut Program, id: FunId, flow: &Flow, evaluator: &mut Evaluator) -> Option<Static> {
    // For each parameter, the atoms that reach it.
    let mut domains = Vec::new();
    let mut axes = Vec::new();
    let mut size = 1;
    for &param in program.funs[id].params() {
        let atoms = flow.of(id, param).atoms(&program.shapes)?;
        let domain: Vec<_> = atoms.iter().copied().map(Value::Atom).collect();
        let axis = axis_through(&domain)?;
        size *= axis.len;
        if size > MOST_ENTRIES {
            return None;
        }
        domains.push(domain);
        axes.push(axis);
    }

    let mut entries = Vec::new();
    for index in 0..size {
        let args = operands_at(&axes, index);
        let occurs = args.iter().zip(&domains).all(|(arg, domain)| domain.contains(arg));
        // Any entry will do where none is looked up. The first occurs, since each axis starts with a member.
        let entry = if occurs { evaluator.call(program, id, &args)?[0] } else { entries[0] };
        entries.push(entry);
    }
    Some(Static::Table(axes, entries))
}

/// The operands that select the entry at `index`.
fn operands_at(axes: &[Axis], mut index: usize) -> Vec<Value> {
    let mut operands = Vec::new();
    for axis in axes.iter().rev() {
        operands.push(axis.get(index % axis.len));
        index /= axis.len;
    }
    operands.reverse();
    operands
}

/// Adds a function like `id` that looks its result up.
fn add_lookup(program: &mut Program, id: FunId, table: Static) -> FunId {
    let original = &program.funs[id];
    let mut b = Builder::new(Fun::new(&original.name, &original.types(Cont::ENTRY), &[Type::Term]));
    let entry = b.op(Op::Lookup(program.statics.intern(table)), &b.params(Cont::ENTRY));
    b.jump(Cont::RETURN, &[entry]);
    program.funs.push(b.fun)
}

/// A table needs all its operands. So a call that takes the result of a real call, as `or(p, member(x, xs))` does, keeps
/// its branches: `sink` may yet spare one of them the search.
fn redirect_calls(fun: &mut Fun, lookups: &Lookups) {
    let mut costly = EntitySet::new();
    for def in fun.conts.values() {
        if def.exit.callee().is_some_and(|callee| lookups[callee].is_none()) {
            costly.extend(fun.conts[def.exit.conts[0]].params.iter().copied());
        }
    }
    for def in fun.conts.values_mut() {
        if let Some(callee) = def.exit.callee()
            && let Some(lookup) = lookups[callee]
            && !def.exit.args.iter().filter_map(|arg| arg.var()).any(|arg| costly.contains(arg))
        {
            def.exit.transfer = Transfer::Call(lookup);
        }
    }
}
