//! Tail recursion modulo cons: recursion under a constructor becomes a loop.
//!
//! In `append((*x . *xs), *ys) ▷ (*x . append(*xs, *ys))` the pair can be made before the call, with a hole for its
//! second field:
//!
//! ```text
//!   call append(xs, ys) -> prepend          pair = allocate cons x, '%busy
//! prepend(tail: term):                      call "append.loop"(pair, pair, xs, ys) -> return
//!   pair = construct cons x, tail
//!   return(pair)
//! ```
//!
//! `append.loop` is a copy of the function in destination-passing style. It takes the first node, which it returns in the
//! end, and the last, which has the hole. It fills the hole where the original returns, and loops where the original
//! calls itself.

use super::copy::copy_into;
use crate::calls::Calls;
use crate::cfg;
use crate::{Builder, Cont, Effect, Exit, Fun, FunId, Kinds, Op, Program, Shape, Transfer, Type, Value, Var};

/// The field that the result of a call goes into.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Hole {
    shape: Shape,
    field: u32,
}

pub fn run(program: &mut Program) {
    for id in Calls::new(program).funs() {
        let Some(hole) = commonest_hole(&program.funs[id], id) else { continue };
        let looping = destination_passing_version(&program.funs[id], id, hole);
        let looping = program.funs.push(looping);
        replace_calls(&mut program.funs[id], id, hole, Cont::RETURN, |b, node, args| {
            b.exit(Transfer::Call(looping), &[&[node, node], args].concat(), &[Cont::RETURN]);
        });
    }
}

/// The loop fills one field of one shape. Calls with another hole stay calls.
fn commonest_hole(fun: &Fun, id: FunId) -> Option<Hole> {
    let holes: Vec<_> =
        cfg::order(fun).into_iter().filter_map(|cont| hole_of_call(fun, id, cont, Cont::RETURN)).collect();
    holes.iter().copied().max_by_key(|hole| holes.iter().filter(|&other| other == hole).count())
}

/// The hole, if `cont` ends in a call of `id` whose result only goes into a new node, which is passed to `finish`.
fn hole_of_call(fun: &Fun, id: FunId, cont: Cont, finish: Cont) -> Option<Hole> {
    let call = &fun.conts[cont].exit;
    if call.callee() != Some(id) {
        return None;
    }
    let after = &fun.conts[call.conts[0]];
    let &[result] = &after.params[..] else { return None };
    let last = after.body.last()?;
    let (Some(node), Op::Construct(shape)) = (last.result, last.op) else { return None };
    let field = last.args.iter().position(|&arg| arg == result.into())? as u32;

    let returns_node =
        after.exit.is_jump() && after.exit.conts[0] == finish && after.exit.args[..] == [node.into()];
    let can_precede_call = after.body.iter().all(|stmt| stmt.op.effect() == Effect::Pure);
    let uses_result_once = after.operands().filter(|&operand| operand == result.into()).count() == 1;
    (returns_node && can_precede_call && uses_result_once).then_some(Hole { shape, field })
}

/// At each call with this hole, makes the node first. `go_on` then ends the continuation, given the node and the
/// arguments of the call.
fn replace_calls(
    fun: &mut Fun,
    id: FunId,
    hole: Hole,
    finish: Cont,
    mut go_on: impl FnMut(&mut Builder, Value, &[Value]),
) {
    let mut sites = cfg::order(fun);
    sites.retain(|&cont| hole_of_call(fun, id, cont, finish) == Some(hole));
    let mut b = Builder::new(std::mem::take(fun));
    for cont in sites {
        let Exit { args, conts, .. } = b.fun.conts[cont].exit.clone();
        let node = allocate_early(&mut b.fun, cont, conts[0], hole.shape);
        b.enter(cont);
        go_on(&mut b, node, &args);
    }
    *fun = b.fun;
}

/// Appends to `cont` a copy of the body of `after`, with a hole in place of its parameter. Gives the node.
fn allocate_early(fun: &mut Fun, cont: Cont, after: Cont, shape: Shape) -> Value {
    let mut body = fun.conts[after].body.clone();
    let mut replacements: Vec<(Var, Value)> = vec![(fun.conts[after].params[0], Value::HOLE)];
    for stmt in &mut body {
        for arg in &mut stmt.args {
            if let Some(&(_, new)) = replacements.iter().find(|(old, _)| arg.var() == Some(*old)) {
                *arg = new;
            }
        }
        let old = stmt.result.expect("a pure statement has a result");
        let new = fun.copy_var(old);
        stmt.result = Some(new);
        replacements.push((old, new.into()));
    }
    let last = body.last_mut().expect("it ends with the node");
    // Unlike a constructed node, this one will be written.
    last.op = Op::Allocate(shape);
    let node = last.result.expect("it has just been named");
    fun.conts[cont].body.extend(body);
    node.into()
}

/// A function of `(first, last, arguments...)`.
fn destination_passing_version(original: &Fun, id: FunId, hole: Hole) -> Fun {
    let types = [&[Type::Term; 2], &original.types(Cont::ENTRY)[..]].concat();
    let mut b = Builder::new(Fun::new(format!("{}.loop", original.name), &types, &[Type::Term]));
    // The loop's parameters are all but `first`.
    let header = b.cont(&types[1..]);
    let finish = b.cont(&[Type::Term]);
    for (index, &param) in original.params().iter().enumerate() {
        for copy in [b.fun.params()[index + 2], b.fun.conts[header].params[index + 1]] {
            b.fun.vars[copy] = original.vars[param];
        }
    }
    let params = b.params(Cont::ENTRY);
    let first = params[0];
    let last = b.fun.conts[header].params[0];
    b.fun.vars[last].kinds = Kinds::NODE;
    let fill_hole =
        |b: &mut Builder, value| b.effect(Op::Write(hole.shape, hole.field), &[last.into(), value]);
    b.jump(header, &params[1..]);

    let result = b.receive(finish);
    fill_hole(&mut b, result);
    b.jump(Cont::RETURN, &[first]);

    let body = copy_into(&mut b.fun, original, finish);
    b.enter(header);
    b.jump(body, &b.params(header)[1..]);

    let mut fun = b.fun;
    replace_calls(&mut fun, id, hole, finish, |b, node, args| {
        fill_hole(b, node);
        b.jump(header, &[&[node], args].concat());
    });
    fun
}
