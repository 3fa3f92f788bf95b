//! Tables in place of branches, which a processor cannot predict when they follow the data.
//!
//! A pure function of a few atoms, such as the carry of three bits, becomes one lookup. So does a test whose arms
//! differ only in a constant.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::evaluate::Evaluator;
use super::flow::Flow;
use crate::calls::Calls;
use crate::cfg;
use crate::{
    Axis, Builder, Compare, Cont, Fun, FunId, Op, Pattern, Program, Static, Statics, Transfer, Type, Value,
};

const LARGEST_TABLE: usize = 512;
/// A test with fewer arms is as quick as a lookup.
const FEWEST_ARMS: usize = 3;

/// Before inlining, while such functions are still whole.
pub fn run(program: &mut Program) {
    let calls = Calls::new(program);
    let is_candidate = |&id: &FunId| {
        let fun = &program.funs[id];
        let branches = fun.conts.values().any(|def| def.exit.transfer != Transfer::Jump);
        let is_term_of_terms = !fun.params().is_empty() && fun.types(Cont::RETURN) == [Type::Term];
        calls.info[id].pure && !fun.seldom && !fun.opaque && branches && is_term_of_terms
    };
    let candidates: Vec<_> = calls.funs().filter(is_candidate).collect();
    if candidates.is_empty() {
        return;
    }
    let (flow, mut evaluator) = (Flow::new(program, &calls), Evaluator::default());
    let tables: Vec<_> = candidates
        .into_iter()
        .filter_map(|id| Some((id, table_of(program, id, &flow, &mut evaluator)?)))
        .collect();
    let mut lookups = SecondaryMap::<FunId, Option<FunId>>::new();
    for (id, table) in tables {
        let old = &program.funs[id];
        let mut b = Builder::new(Fun::new(&old.name, &old.types(Cont::ENTRY), &[Type::Term]));
        let entry = b.op(Op::Lookup(program.statics.intern(table)), &b.params(Cont::ENTRY));
        b.jump(Cont::RETURN, &[entry]);
        lookups[id] = Some(program.funs.push(b.fun));
    }
    calls.funs().for_each(|id| redirect(&mut program.funs[id], &lookups));
}

/// A table needs all its operands. So `or(p, member(x, xs))` keeps its branch, which may spare it the search.
fn redirect(fun: &mut Fun, lookups: &SecondaryMap<FunId, Option<FunId>>) {
    let mut costly = EntitySet::new();
    for def in fun.conts.values() {
        if matches!(def.exit.transfer, Transfer::Call(callee) if lookups[callee].is_none()) {
            costly.extend(fun.conts[def.exit.conts[0]].params.iter().copied());
        }
    }
    for def in fun.conts.values_mut() {
        if let Transfer::Call(callee) = &mut def.exit.transfer
            && !def.exit.args.iter().filter_map(|arg| arg.var()).any(|arg| costly.contains(arg))
        {
            *callee = lookups[*callee].unwrap_or(*callee);
        }
    }
}

fn axis(members: &[Value]) -> Option<Axis> {
    let place = |value: &Value| match value {
        Value::Atom(shape) => i64::from(shape.as_u32()),
        _ => value.number().expect("it is an atom or a number"),
    };
    let (first, last) =
        (members.iter().min_by_key(|it| place(it))?, members.iter().max_by_key(|it| place(it))?);
    Some(Axis { first: *first, len: usize::try_from(place(last) - place(first)).ok()? + 1 })
        .filter(|axis| axis.len <= 4 * members.len())
}

fn table_of(program: &mut Program, id: FunId, flow: &Flow, evaluator: &mut Evaluator) -> Option<Static> {
    let fun = &program.funs[id];
    let atoms = |&param| {
        Some(flow.of(id, param).atoms(&program.shapes)?.iter().map(|&atom| Value::Atom(atom)).collect())
    };
    let members: Vec<Vec<Value>> = fun.params().iter().map(atoms).collect::<Option<_>>()?;
    let axes: Vec<_> = members.iter().map(|members| axis(members)).collect::<Option<_>>()?;
    let size = axes
        .iter()
        .try_fold(1_usize, |size, axis| size.checked_mul(axis.len).filter(|&size| size <= LARGEST_TABLE))?;
    let mut entries = Vec::new();
    for mut index in 0..size {
        let mut args = vec![Value::Small(0); axes.len()];
        for (arg, axis) in args.iter_mut().zip(&axes).rev() {
            (*arg, index) = (axis.get(index % axis.len), index / axis.len);
        }
        let occurs = args.iter().zip(&members).all(|(arg, members)| members.contains(arg));
        entries.push(if occurs { evaluator.call(program, id, &args)?[0] } else { entries[0] });
    }
    Some(Static::Table(axes, entries))
}

/// After inlining, which may yet decide the tests.
pub fn tests(program: &mut Program) {
    for id in Calls::new(program).funs() {
        let Program { funs, statics, shapes, .. } = &mut *program;
        for cont in cfg::order(&funs[id]) {
            let exit = &funs[id].conts[cont].exit;
            let atom = |pattern: &Pattern| match *pattern {
                Pattern::Shape(shape) if shapes[shape].kind == nagare_manifest::ShapeKind::Atom => {
                    Some(Value::Atom(shape))
                }
                _ => None,
            };
            let keys: Option<Vec<_>> = match &exit.transfer {
                Transfer::Case(patterns) if patterns.len() == exit.conts.len() => {
                    patterns.iter().map(atom).collect()
                }
                Transfer::Switch(keys) if funs[id].type_of(exit.args[0]) == Type::Term => {
                    Some(keys.iter().map(|&key| Value::Small(key)).collect())
                }
                _ => None,
            };
            if let Some(keys) = keys.filter(|keys| keys.len() >= FEWEST_ARMS) {
                test(&mut funs[id], cont, &keys, statics);
            }
        }
    }
}

fn test(fun: &mut Fun, cont: Cont, keys: &[Value], statics: &mut Statics) -> Option<()> {
    let exit = fun.conts[cont].exit.clone();
    let target = *fun.conts[exit.conts[0]].exit.conts.first()?;
    let constant = |&arm: &Cont| match (&fun.conts[arm], &fun.conts[arm].exit.args[..]) {
        (def, &[value @ (Value::Small(_) | Value::Atom(_) | Value::Static(_))]) => {
            (def.body.is_empty() && def.exit.transfer == Transfer::Jump && def.exit.conts[0] == target)
                .then_some(value)
        }
        _ => None,
    };
    let results: Vec<_> = exit.conts[..keys.len()].iter().map(constant).collect::<Option<_>>()?;
    let (axis, default) = (axis(keys).filter(|axis| axis.len <= LARGEST_TABLE)?, exit.conts.get(keys.len()));
    let entry = |index| {
        keys.iter()
            .position(|&key| key == axis.get(index))
            .map(|arm| results[arm])
            .or(default.is_none().then_some(results[0]))
    };
    let table = statics.intern(Static::Table(vec![axis], (0..axis.len).map(entry).collect::<Option<_>>()?));

    let mut b = Builder::at(std::mem::take(fun), cont);
    if let Some(&default) = default {
        let offset = b.arith(crate::Arith::Sub, exit.args[0], axis.first);
        let is_on_axis = b.compare(Compare::Below, offset, Value::Small(axis.len as i64));
        b.require(is_on_axis, default);
    }
    let entry = b.op(Op::Lookup(table), &exit.args);
    b.jump(target, &[entry]);
    *fun = b.fun;
    Some(())
}
