//! Recursion under a constructor becomes a loop.
//!
//! In `append((*x . *xs), *ys) ▷ (*x . append(*xs, *ys))` the pair can be made before the call, with a hole for its
//! second field. A second version of the function takes the first node and the one with the hole. It fills the hole
//! where the original returns, and loops where the original calls itself.

use super::copy::copy_into;
use crate::calls::Calls;
use crate::cfg;
use crate::{Builder, Cont, Exit, Fun, FunId, Kinds, Op, Program, Shape, Stmt, Transfer, Type, Value, Var};

/// The field that the result of the call goes into.
type Hole = (Shape, u32);

pub fn run(program: &mut Program) {
    for id in Calls::new(program).funs() {
        let fun = &program.funs[id];
        let holes: Vec<_> =
            cfg::order(fun).into_iter().filter_map(|cont| hole(fun, id, cont, Cont::RETURN)).collect();
        if let Some(&hole) =
            holes.iter().max_by_key(|hole| holes.iter().filter(|other| other == hole).count())
        {
            let filler = filler(fun, id, hole);
            let filler = program.funs.push(filler);
            redirect(&mut program.funs[id], id, hole, Cont::RETURN, |b, node, args| {
                b.exit(Transfer::Call(filler), &[&[node, node], args].concat(), &[Cont::RETURN]);
            });
        }
    }
}

/// If `cont` ends in a call of `id` whose result only goes into a new node, which is passed to `finish`.
fn hole(fun: &Fun, id: FunId, cont: Cont, finish: Cont) -> Option<Hole> {
    let exit = &fun.conts[cont].exit;
    let after = &fun.conts[*exit.conts.first().filter(|_| exit.transfer == Transfer::Call(id))?];
    let (&[result], Some(Stmt { result: Some(node), op: Op::Construct(shape), args })) =
        (&after.params[..], after.body.last())
    else {
        return None;
    };
    let is_result = |value: &Value| *value == result.into();
    let returns_it = after.exit.transfer == Transfer::Jump
        && after.exit.conts[0] == finish
        && after.exit.args[..] == [(*node).into()];
    let can_go_first = after.body.iter().all(|stmt| stmt.op.effect() == crate::Effect::Pure);
    let field = args.iter().position(is_result)? as u32;
    (returns_it && can_go_first && after.operands().filter(is_result).count() == 1).then_some((*shape, field))
}

/// At each call with this hole, makes the node first and lets `call` go on with it and the arguments.
fn redirect(
    fun: &mut Fun,
    id: FunId,
    wanted: Hole,
    finish: Cont,
    mut call: impl FnMut(&mut Builder, Value, &[Value]),
) {
    let sites: Vec<_> =
        cfg::order(fun).into_iter().filter(|&cont| hole(fun, id, cont, finish) == Some(wanted)).collect();
    let mut b = Builder::new(std::mem::take(fun));
    for cont in sites {
        let Exit { args, conts, .. } = b.fun.conts[cont].exit.clone();
        let mut body = b.fun.conts[conts[0]].body.clone();
        let mut names: Vec<(Var, Value)> = vec![(b.fun.conts[conts[0]].params[0], Value::HOLE)];
        for stmt in &mut body {
            for arg in &mut stmt.args {
                *arg = names.iter().find(|(old, _)| *arg == (*old).into()).map_or(*arg, |&(_, new)| new);
            }
            let old = stmt.result.expect("a pure statement has a result");
            let new = *stmt.result.insert(b.fun.copy_var(old));
            names.push((old, new.into()));
        }
        body.last_mut().expect("it ends with the node").op = Op::Allocate(wanted.0);
        b.fun.conts[cont].body.extend(body);
        b.enter(cont);
        call(&mut b, names[names.len() - 1].1, &args);
    }
    *fun = b.fun;
}

fn filler(original: &Fun, id: FunId, (shape, field): Hole) -> Fun {
    let types = [&[Type::Term; 2], &original.types(Cont::ENTRY)[..]].concat();
    let mut b = Builder::new(Fun::new(format!("{}.loop", original.name), &types, &[Type::Term]));
    let (params, header, finish) = (b.params(Cont::ENTRY), b.cont(&types[1..]), b.cont(&[Type::Term]));
    for (index, &param) in original.params().iter().enumerate() {
        let copies = [b.fun.params()[index + 2], b.fun.conts[header].params[index + 1]];
        copies.into_iter().for_each(|copy| b.fun.vars[copy] = original.vars[param]);
    }
    let (first, last) = (params[0], b.param(header, 0));
    b.fun.vars[last.var().expect("it is a parameter")].kinds = Kinds::NODE;
    b.jump(header, &params[1..]);
    let result = b.receive(finish);
    b.effect(Op::Write(shape, field), &[last, result]);
    b.jump(Cont::RETURN, &[first]);
    let entry = copy_into(&mut b.fun, original, finish);
    b.enter(header);
    b.jump(entry, &b.params(header)[1..]);

    let mut fun = b.fun;
    redirect(&mut fun, id, (shape, field), finish, |b, node, args| {
        b.effect(Op::Write(shape, field), &[last, node]);
        b.jump(header, &[&[node], args].concat());
    });
    fun
}
