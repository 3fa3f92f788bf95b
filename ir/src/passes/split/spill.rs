//! Moving terms out of variables and into one node, where too many are alive at once.
//!
//! In `([f(1)], [f(2)], ..., [f(n)])` each result lives across all later calls. That would make n² entries in the stack
//! maps, and n arguments at each cut.

use std::ops::ControlFlow;

use cranelift_entity::SecondaryMap;
use nagare_manifest::{ShapeInfo, ShapeKind};
use rustc_hash::FxHashMap;

use crate::cfg::Cfg;
use crate::passes::constants::Shapes;
use crate::{Cont, Fun, Op, Stmt, Type, Value, Values, Var};

/// Leaves about `most` long-lived terms in variables at any point.
pub fn run(fun: &mut Fun, shapes: &mut Shapes, most: usize) {
    let cfg = Cfg::new(fun);
    let fields = crowded(fun, &cfg, most);
    if fields.is_empty() {
        return;
    }
    // One field stays a hole, which keeps the collector from merging the node with another.
    let holes = Values::from_elem(Value::HOLE, fields.len() + 1);
    let shape = shapes.push(ShapeInfo::new(format!("{}.spilt", fun.name), holes.len(), ShapeKind::Node));
    let record = fun.add_var(Type::Term);
    let write = |var: Var| {
        let op = Op::Write(shape, *fields.get(&var)?);
        Some(Stmt { result: None, op, args: [record.into(), var.into()][..].into() })
    };

    for &cont in &cfg.order {
        let mut def = std::mem::take(&mut fun.conts[cont]);
        let allocation = || Stmt { result: Some(record), op: Op::Allocate(shape), args: holes.clone() };
        let mut body = Vec::from_iter((cont == Cont::ENTRY).then(allocation));
        body.extend(def.params.iter().filter_map(|&param| write(param)));
        let mut reload = |args: &mut Values, body: &mut Vec<Stmt>| {
            for arg in args {
                if let Some(&field) = arg.var().and_then(|var| fields.get(&var)) {
                    let result = fun.add_var(Type::Term);
                    let args = [record.into()][..].into();
                    body.push(Stmt { result: Some(result), op: Op::Read(shape, field), args });
                    *arg = result.into();
                }
            }
        };
        for mut stmt in def.body {
            reload(&mut stmt.args, &mut body);
            let written = stmt.result.and_then(write);
            body.extend([stmt].into_iter().chain(written));
        }
        reload(&mut def.exit.args, &mut body);
        def.body = body;
        fun.conts[cont] = def;
    }
}

/// The variables to spill, each with its field. The first `most` edges of a live range are free. The rest of it takes
/// room in the continuations, which goes to whichever variables come first.
fn crowded(fun: &Fun, cfg: &Cfg, most: usize) -> FxHashMap<Var, u32> {
    let mut fields = FxHashMap::default();
    let (mut lengths, mut crowds) = (SecondaryMap::<Var, usize>::new(), SecondaryMap::<Cont, usize>::new());
    let is_term = |var: Var| fun.vars[var].ty == Type::Term;
    cfg.walk_live_ranges(fun, is_term, |var, cont| {
        lengths[var] += cfg.predecessors[cont].len();
        if lengths[var] > most {
            crowds[cont] += 1;
            if crowds[cont] > most {
                fields.insert(var, fields.len() as u32);
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    });
    fields
}
