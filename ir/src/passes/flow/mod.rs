//! Flow analysis: which shapes can reach each variable, over the whole program.
//!
//! The languages are untyped, and a call that no rule matches is a value too, so the front ends guard every step.
//! This pass finds the guards that cannot fail. It removes them, and records the kinds of each variable.
//!
//! The analysis is monovariant, as 0CFA is: it has one set of terms for each variable, each field of each shape, and
//! each result of each function. The sets start empty and only grow, and an arm counts only once something can match it.
//!
//! ```text
//! fun main(v0: int) -> return(term)
//!   call length('cons(#1, 'cons(#2, 'nil))) -> return
//!
//! fun length(list: term) -> return(term)
//!   case list: nil -> empty, cons -> longer, _ -> stuck
//! empty:
//!   return(#0)
//! longer:
//!   rest = field cons.1 list
//!   call length(rest) -> counted
//! counted(n: term):
//!   case n: %small -> number, _ -> stuck
//! number:
//!   sum = add n, #1
//!   return(sum)
//! stuck:
//!   term = construct stuck_length list
//!   return(term)
//! ```
//!
//! | walk over | adds | and so reaches |
//! | --- | --- | --- |
//! | `main` | `cons` to `list`; `cons` and `nil` to the field `cons.1` | `length` |
//! | `length` | `cons` and `nil` to `rest`, and so `nil` to `list` | `longer` |
//! | `length` | small integers to the result, and so to `n` | `empty`, `number` |
//!
//! Nothing reaches `stuck`, so no `stuck_length` is ever made, and so none reaches `n`. An analysis that took all arms to
//! run would miss that. The first case loses its default, the second becomes a jump, and `n` is marked `small`.

mod set;
mod solver;

use self::set::TermSet;
pub use self::solver::Flow;
use super::patterns::Shapes;
use crate::calls::Calls;
use crate::{ContDef, Exit, Fun, FunId, Program, Transfer, Type, Value};

pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let flow = Flow::new(program, &calls);
    for id in calls.funs() {
        rewrite(&mut program.funs[id], id, &flow, &program.shapes);
    }
}

fn rewrite(fun: &mut Fun, id: FunId, flow: &Flow, shapes: &Shapes) {
    for (var, def) in &mut fun.vars {
        if def.ty == Type::Term {
            def.kinds = flow.of(id, var).kinds(shapes);
        }
    }
    // In either case the callers will no longer use the result.
    let result = flow.first_result(id);
    if result == TermSet::default() || result.only_atom(shapes).is_some() {
        fun.foreseen = true;
    }
    for &cont in flow.order(id) {
        let def = &mut fun.conts[cont];
        if flow.reaches(id, cont) {
            rewrite_cont(def, id, flow, shapes);
        } else {
            def.body = Vec::new();
            def.exit = Exit::unreachable();
        }
    }
}

/// Drops the arms that nothing matches, and puts an atom in place of each variable that can only be that atom.
fn rewrite_cont(def: &mut ContDef, id: FunId, flow: &Flow, shapes: &Shapes) {
    if let (Transfer::Case(patterns), &[Value::Var(var)]) = (&def.exit.transfer, &def.exit.args[..]) {
        def.exit = flow.of(id, var).prune_case(&def.exit, patterns, shapes);
    }
    for operand in def.operands_mut() {
        if let Value::Var(var) = *operand
            && let Some(atom) = flow.of(id, var).only_atom(shapes)
        {
            *operand = Value::Atom(atom);
        }
    }
}
