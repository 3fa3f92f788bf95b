//! Moving terms out of variables and into one node, where too many are alive at once.
//!
//! In `([f(1)], [f(2)], ..., [f(n)])` each result lives across all later calls. That would make n² entries in the stack
//! maps, and n arguments at each cut.

use std::ops::ControlFlow;

use cranelift_entity::SecondaryMap;
use nagare_manifest::{ShapeInfo, ShapeKind};
use rustc_hash::FxHashMap;

use crate::cfg::Cfg;
use crate::passes::patterns::Shapes;
use crate::{Cont, Fun, Op, Shape, Stmt, Type, Value, Values, Var};

/// Leaves about `most` long-lived terms in variables at any point.
pub fn run(fun: &mut Fun, shapes: &mut Shapes, most: usize) {
    let cfg = Cfg::new(fun);
    let fields = choose_spills(fun, &cfg, most);
    if fields.is_empty() {
        return;
    }
    // One field stays a hole, which keeps the collector from merging the node with another.
    let holes = Values::from_elem(Value::HOLE, fields.len() + 1);
    let shape = shapes.push(ShapeInfo::new(format!("{}.spilt", fun.name), holes.len(), ShapeKind::Node));
    let record = SpillRecord { var: fun.add_var(Type::Term), shape, fields };

    for &cont in &cfg.order {
        let mut def = std::mem::take(&mut fun.conts[cont]);
        let mut body = Vec::new();
        if cont == Cont::ENTRY {
            body.push(Stmt::new(Some(record.var), Op::Allocate(shape), &holes));
        }
        for &param in &def.params {
            record.spill(param, &mut body);
        }
        for mut stmt in def.body {
            record.reload(fun, &mut stmt.args, &mut body);
            let result = stmt.result;
            body.push(stmt);
            if let Some(result) = result {
                record.spill(result, &mut body);
            }
        }
        record.reload(fun, &mut def.exit.args, &mut body);
        def.body = body;
        fun.conts[cont] = def;
    }
}

/// The node that holds the spilt variables of one activation.
struct SpillRecord {
    var: Var,
    shape: Shape,
    fields: FxHashMap<Var, u32>,
}

impl SpillRecord {
    /// Appends a write of `var` to `body`, if it has a field.
    fn spill(&self, var: Var, body: &mut Vec<Stmt>) {
        if let Some(&field) = self.fields.get(&var) {
            body.push(Stmt::new(None, Op::Write(self.shape, field), &[self.var.into(), var.into()]));
        }
    }

    /// Replaces each spilt variable among `args` by the result of a read, which is appended to `body`.
    fn reload(&self, fun: &mut Fun, args: &mut [Value], body: &mut Vec<Stmt>) {
        for arg in args {
            if let Value::Var(var) = arg
                && let Some(&field) = self.fields.get(var)
            {
                *var = fun.add_var(Type::Term);
                body.push(Stmt::new(Some(*var), Op::Read(self.shape, field), &[self.var.into()]));
            }
        }
    }
}

/// The variables to spill, each with its field.
///
/// A live range of up to `most` edges is always kept in a variable. Beyond that, each continuation has room for `most`
/// ranges, and one that finds a continuation full is spilt.
fn choose_spills(fun: &Fun, cfg: &Cfg, most: usize) -> FxHashMap<Var, u32> {
    let mut fields = FxHashMap::default();
    let mut lengths = SecondaryMap::<Var, usize>::new();
    let mut pressure = SecondaryMap::<Cont, usize>::new();
    let is_term = |var: Var| fun.vars[var].ty == Type::Term;
    cfg.walk_live_ranges(fun, is_term, |var, cont| {
        lengths[var] += cfg.predecessors[cont].len();
        if lengths[var] > most {
            pressure[cont] += 1;
            if pressure[cont] > most {
                fields.insert(var, fields.len() as u32);
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    });
    fields
}
