//! Switch conversion: a switch or a case on atoms, whose arms differ only in a constant, becomes a lookup in a table.
//!
//! ```text
//!   switch month: 1 -> long, 2 -> short, 3 -> long, _ -> other        offset = sub month, #1
//! long:                                                               is_on_axis = below offset, #3
//!   next(#31)                                                         if is_on_axis -> known, other
//! short:                                                            known:
//!   next(#28)                                                         days = lookup [#1:3 | #31, #28, #31] month
//!                                                                     next(days)
//! ```

use nagare_manifest::ShapeKind;

use super::constants::is_constant_term;
use super::patterns::Shapes;
use super::tables::{MOST_ENTRIES, axis_through};
use crate::calls::Calls;
use crate::cfg;
use crate::{
    Arith, Axis, Builder, Compare, Cont, ContDef, Exit, Fun, Op, Pattern, Program, Static, Statics, Transfer,
    Type, Value,
};

/// A test with fewer arms is as quick as a lookup.
const FEWEST_ARMS: usize = 3;

pub fn run(program: &mut Program) {
    for id in Calls::new(program).funs() {
        let fun = &mut program.funs[id];
        for cont in cfg::order(fun) {
            if let Some(lookup) = as_lookup(fun, &fun.conts[cont].exit, &program.shapes) {
                replace_test(fun, cont, lookup, &mut program.statics);
            }
        }
    }
}

/// What a test comes to.
struct Lookup {
    axis: Axis,
    entries: Vec<Value>,
    /// Takes the entry.
    target: Cont,
    /// For an operand that is not on the axis, if there can be one.
    default: Option<Cont>,
}

fn as_lookup(fun: &Fun, test: &Exit, shapes: &Shapes) -> Option<Lookup> {
    let keys = keys_of(fun, test, shapes)?;
    if keys.len() < FEWEST_ARMS {
        return None;
    }
    let target = *fun.conts[test.conts[0]].exit.conts.first()?;
    let mut results = Vec::new();
    for &arm in &test.conts[..keys.len()] {
        results.push(constant_passed(&fun.conts[arm], target)?);
    }
    let axis = axis_through(&keys).filter(|axis| axis.len <= MOST_ENTRIES)?;
    let default = test.conts.get(keys.len()).copied();
    let mut entries = Vec::new();
    for index in 0..axis.len {
        match keys.iter().position(|&key| key == axis.get(index)) {
            Some(arm) => entries.push(results[arm]),
            // A value between the keys must go to the default. If there is none, it does not occur.
            None if default.is_some() => return None,
            None => entries.push(results[0]),
        }
    }
    Some(Lookup { axis, entries, target, default })
}

/// The term that selects each arm, for a switch on a term or an exhaustive case on atoms.
fn keys_of(fun: &Fun, test: &Exit, shapes: &Shapes) -> Option<Vec<Value>> {
    let atom = |pattern: &Pattern| match *pattern {
        Pattern::Shape(shape) if shapes[shape].kind == ShapeKind::Atom => Some(Value::Atom(shape)),
        _ => None,
    };
    match &test.transfer {
        Transfer::Case(patterns) if patterns.len() == test.conts.len() => patterns.iter().map(atom).collect(),
        Transfer::Switch(keys) if fun.type_of(test.args[0]) == Type::Term => {
            Some(keys.iter().copied().map(Value::Small).collect())
        }
        _ => None,
    }
}

/// The constant term that `arm` passes to `target`, if that is all it does.
fn constant_passed(arm: &ContDef, target: Cont) -> Option<Value> {
    let &[value] = &arm.exit.args[..] else { return None };
    let only_jumps = arm.body.is_empty() && arm.exit.is_jump() && arm.exit.conts[0] == target;
    (only_jumps && is_constant_term(value)).then_some(value)
}

fn replace_test(fun: &mut Fun, cont: Cont, lookup: Lookup, statics: &mut Statics) {
    let Lookup { axis, entries, target, default } = lookup;
    let table = statics.intern(Static::Table(vec![axis], entries));
    let operand = fun.conts[cont].exit.args[0];
    let mut b = Builder::at(std::mem::take(fun), cont);
    if let Some(default) = default {
        let offset = b.arith(Arith::Sub, operand, axis.first);
        let is_on_axis = b.compare(Compare::Below, offset, Value::Small(axis.len as i64));
        b.require(is_on_axis, default);
    }
    let entry = b.op(Op::Lookup(table), &[operand]);
    b.jump(target, &[entry]);
    *fun = b.fun;
}
