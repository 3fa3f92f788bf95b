//! A function with very many parameters takes its terms in one node. A machine's return instruction can drop only so many
//! from the stack: 8,191 on x86-64.

use cranelift_entity::SecondaryMap;
use nagare_manifest::{ShapeInfo, ShapeKind};

use crate::{Cont, FunId, Op, Program, Shape, Stmt, Transfer, Type, Values};

const MOST_TERMS: usize = 128;

pub fn run(program: &mut Program) {
    run_with(program, MOST_TERMS);
}

pub fn run_with(program: &mut Program, most_terms: usize) {
    let mut shapes = SecondaryMap::<FunId, Option<Shape>>::new();
    for (id, fun) in &mut program.funs {
        let (terms, mut params): (Vec<_>, _) =
            fun.params().iter().partition(|&&it| fun.vars[it].ty == Type::Term);
        if terms.len() > most_terms {
            let info = ShapeInfo::new(format!("{}.arguments", fun.name), terms.len(), ShapeKind::Node);
            let (shape, node) = (program.shapes.push(info), fun.add_var(Type::Term));
            let field = |(term, index)| Stmt {
                result: Some(term),
                op: Op::Field(shape, index),
                args: [node.into()][..].into(),
            };
            params.push(node);
            let entry = &mut fun.conts[Cont::ENTRY];
            entry.body.splice(..0, terms.into_iter().zip(0..).map(field));
            (entry.params, shapes[id]) = (params, Some(shape));
        }
    }
    for fun in program.funs.values_mut() {
        for cont in fun.conts.keys() {
            let Transfer::Call(callee) = fun.conts[cont].exit.transfer else { continue };
            let Some(shape) = shapes[callee] else { continue };
            let args = std::mem::take(&mut fun.conts[cont].exit.args);
            let (terms, mut args): (Values, _) =
                args.into_iter().partition(|&it| fun.type_of(it) == Type::Term);
            let node = fun.add_var(Type::Term);
            args.push(node.into());
            fun.conts[cont].body.push(Stmt { result: Some(node), op: Op::Construct(shape), args: terms });
            fun.conts[cont].exit.args = args;
        }
    }
}
