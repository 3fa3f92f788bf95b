//! A function with very many parameters takes its terms in one node, after its other parameters. A machine's return
//! instruction can drop only so many from the stack: 8,191 on x86-64.

use cranelift_entity::SecondaryMap;
use nagare_manifest::{ShapeInfo, ShapeKind};

use super::patterns::Shapes;
use crate::{Cont, Fun, FunId, Op, Program, Shape, Stmt, Type, Values, Var};

const MOST_TERMS: usize = 128;

pub fn run(program: &mut Program) {
    run_with(program, MOST_TERMS);
}

pub fn run_with(program: &mut Program, most_terms: usize) {
    let mut packed = SecondaryMap::<FunId, Option<Shape>>::new();
    for (id, fun) in &mut program.funs {
        packed[id] = unpack_on_entry(fun, &mut program.shapes, most_terms);
    }
    for fun in program.funs.values_mut() {
        for cont in fun.conts.keys() {
            if let Some(callee) = fun.conts[cont].exit.callee()
                && let Some(shape) = packed[callee]
            {
                pack_at_call(fun, cont, shape);
            }
        }
    }
}

/// Gives the shape of the node that the function now takes, if it had too many terms.
fn unpack_on_entry(fun: &mut Fun, shapes: &mut Shapes, most_terms: usize) -> Option<Shape> {
    let (terms, mut params): (Vec<Var>, Vec<Var>) =
        fun.params().iter().partition(|&&param| fun.vars[param].ty == Type::Term);
    if terms.len() <= most_terms {
        return None;
    }
    let shape = shapes.push(ShapeInfo::new(format!("{}.arguments", fun.name), terms.len(), ShapeKind::Node));
    let node = fun.add_var(Type::Term);
    params.push(node);
    let mut body = Vec::new();
    for (term, field) in terms.into_iter().zip(0..) {
        body.push(Stmt::new(Some(term), Op::Field(shape, field), &[node.into()]));
    }
    let entry = &mut fun.conts[Cont::ENTRY];
    body.append(&mut entry.body);
    entry.body = body;
    entry.params = params;
    Some(shape)
}

fn pack_at_call(fun: &mut Fun, cont: Cont, shape: Shape) {
    let (terms, mut args): (Values, Values) =
        fun.conts[cont].exit.args.iter().copied().partition(|&arg| fun.type_of(arg) == Type::Term);
    let node = fun.add_var(Type::Term);
    args.push(node.into());
    fun.conts[cont].body.push(Stmt::new(Some(node), Op::Construct(shape), &terms));
    fun.conts[cont].exit.args = args;
}
