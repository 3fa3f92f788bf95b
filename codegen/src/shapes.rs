//! Choosing how the shapes of a program are laid out.

use std::cmp::Reverse;

use cranelift_entity::SecondaryMap;
use nagare_ir::calls::Calls;
use nagare_ir::cfg::{self, Cfg};
use nagare_ir::{Fun, Op, Pattern, Program, Runtime, Shape, Stmt, Transfer, Value};
use nagare_manifest::{ShapeKind, Terms};
use nagare_rt::terms::layout::{Layouts, OWN_TAGS};

/// A use of a shape in a recursive function, or one with a loop, counts as this many.
const REPEATED: usize = 8;

pub fn layouts(program: &Program, calls: &Calls) -> Layouts {
    let mut marked = false;
    let mut has_identities = false;
    for fun in calls.funs().map(|id| &program.funs[id]) {
        for stmt in cfg::order(fun).into_iter().flat_map(|cont| &fun.conts[cont].body) {
            marked |= matches!(stmt.op, Op::HasMark(_) | Op::SetMark(_));
            has_identities |= needs_identity(stmt);
        }
    }
    Layouts::new(Terms {
        shapes: program.shapes.values().cloned().collect(),
        tagged: busiest_shapes(program, calls).iter().take(OWN_TAGS).map(|shape| shape.as_u32()).collect(),
        marked,
        frozen: !has_identities && !marked && program.runtime() == Runtime::Rewriting,
        separator: program.separator.clone(),
        numerals: program.numerals.clone(),
    })
}

/// Whether the statement makes or changes an object that the collector must not merge with an equal one. A node with a
/// hole is safe: the collector leaves it alone until the hole is filled.
fn needs_identity(stmt: &Stmt) -> bool {
    match stmt.op {
        Op::Allocate(_) => !stmt.args.contains(&Value::HOLE),
        Op::Closure(_) | Op::Become(_) => true,
        _ => false,
    }
}

/// The shapes that could have a pointer tag of their own, those that the code makes and tests most first.
fn busiest_shapes(program: &Program, calls: &Calls) -> Vec<Shape> {
    let mut weights = SecondaryMap::<Shape, usize>::new();
    for id in calls.funs() {
        let fun = &program.funs[id];
        if !fun.opaque && !fun.seldom {
            count_uses(fun, calls.info[id].recursive, &mut weights);
        }
    }
    let is_eligible = |&shape: &Shape| {
        let info = &program.shapes[shape];
        info.kind == ShapeKind::Node && info.arity > 0 && weights[shape] > 0
    };
    let mut busiest: Vec<_> = program.shapes.keys().filter(is_eligible).collect();
    busiest.sort_by_key(|&shape| Reverse(weights[shape]));
    busiest
}

/// Adds to `weights` for each allocation, and each arm of a case, that is not cold.
fn count_uses(fun: &Fun, is_recursive: bool, weights: &mut SecondaryMap<Shape, usize>) {
    let cfg = Cfg::new(fun);
    let cold = cfg.cold(fun);
    let repeats = is_recursive || cfg.order.iter().any(|&cont| cfg.is_loop_header(cont));
    let weight = if repeats { REPEATED } else { 1 };
    for &cont in cfg.order.iter().filter(|&&cont| !cold[cont]) {
        let def = &fun.conts[cont];
        for shape in def.body.iter().filter_map(|stmt| stmt.op.allocates()) {
            weights[shape] += weight;
        }
        let Transfer::Case(patterns) = &def.exit.transfer else { continue };
        for (&pattern, &arm) in patterns.iter().zip(&def.exit.conts) {
            if let Pattern::Shape(shape) = pattern
                && !cold[arm]
            {
                weights[shape] += weight;
            }
        }
    }
}
