//! Choosing how the shapes of a program are laid out.

use std::cmp::Reverse;

use cranelift_entity::SecondaryMap;
use nagare_ir::calls::Calls;
use nagare_ir::cfg::Cfg;
use nagare_ir::{Op, Pattern, Program, Shape, Transfer, Value};
use nagare_manifest::{Driver, ShapeKind, Terms};
use nagare_rt::terms::layout::{Layouts, OWN_TAGS};

/// Gives the pointer tags to the shapes that recursive code makes and tests most.
pub fn layouts(program: &Program, calls: &Calls) -> Layouts {
    let mut weights = SecondaryMap::<Shape, usize>::new();
    let (mut marked, mut frozen) = (false, true);
    for id in calls.funs() {
        let fun = &program.funs[id];
        let cfg = Cfg::new(fun);
        let cold = cfg.cold(fun);
        let repeats = calls.info[id].recursive || cfg.order.iter().any(|&cont| cfg.is_loop_header(cont));
        for &cont in &cfg.order {
            let def = &fun.conts[cont];
            marked |= def.body.iter().any(|stmt| matches!(stmt.op, Op::HasMark(_) | Op::SetMark(_)));
            frozen &= def.body.iter().all(|stmt| match stmt.op {
                Op::Allocate(_) => stmt.args.contains(&Value::HOLE),
                op => !matches!(op, Op::Closure(_) | Op::Become(_)),
            });
            let tested = if let Transfer::Case(patterns) = &def.exit.transfer { &patterns[..] } else { &[] };
            let tested = tested.iter().zip(&def.exit.conts).filter_map(|(pattern, &arm)| match pattern {
                Pattern::Shape(shape) if !cold[arm] => Some(*shape),
                _ => None,
            });
            let made = def.body.iter().filter_map(|stmt| stmt.op.allocates());
            for shape in made.chain(tested).filter(|_| !cold[cont] && !fun.opaque && !fun.seldom) {
                weights[shape] += if repeats { 8 } else { 1 };
            }
        }
    }
    let eligible = |&shape: &Shape| {
        let info = &program.shapes[shape];
        info.kind == ShapeKind::Node && info.arity > 0 && weights[shape] > 0
    };
    let mut busiest: Vec<_> = program.shapes.keys().filter(eligible).collect();
    busiest.sort_by_key(|&shape| Reverse(weights[shape]));
    Layouts::new(Terms {
        shapes: program.shapes.values().cloned().collect(),
        tagged: busiest.iter().take(OWN_TAGS).map(|shape| shape.as_u32()).collect(),
        marked,
        frozen: frozen && !marked && matches!(program.driver, Driver::Rewriting),
        separator: program.separator.clone(),
        numerals: program.numerals.clone(),
    })
}
