//! The main function of a network.

use nagare_ir::network::Op::{Parent, Point};
use nagare_ir::routines::network as routines;
use nagare_ir::{self as ir, Builder, Compare, Cont, Op, Transfer, Type, Value};
use nagare_manifest::network::{FUEL, Interface};

use super::function;

/// Each worker calls it once, and it resumes one frame after another.
pub fn worker_loop(interface: &Interface) -> ir::Fun {
    let mut b = Builder::new(ir::Fun::new("main", &[Type::Int], &[Type::Int]));
    let (worker, again, done) = (b.param(Cont::ENTRY, 0), b.cont(&[Type::Int; 3]), b.cold_cont(&[]));
    b.jump(again, &[Value::Int(1), Value::Int(0), Value::Int(FUEL)]);
    b.enter(done);
    b.jump(Cont::RETURN, &[Value::Int(0)]);

    b.enter(again);
    let frame = b.op(Op::Runtime(&routines::NEXT), &[vec![worker], b.params(again)].concat());
    b.require(frame, done);
    let [parent, point] = [Parent, Point].map(|op| b.op(Op::Network(op), &[frame]));

    // Each unit's points are consecutive. A binary search for them is predicted better than a table's jump.
    let mut pending = vec![(b.current(), 0..interface.units.len() as u32)];
    while let Some((cont, units)) = pending.pop() {
        b.enter(cont);
        if units.len() == 1 {
            let back = b.cont(&[Type::Int; 2]);
            b.exit(Transfer::Call(function(units.start)), &[worker, frame, Value::Int(FUEL), point], &[back]);
            let waits = b.receive(back);
            b.jump(again, &[waits, parent, b.param(back, 1)]);
            continue;
        }
        let middle = units.start.midpoint(units.end);
        let first = interface.points.partition_point(|point| point.unit < middle);
        let (is_lower, lower, upper) =
            (b.compare(Compare::Lt, point, Value::Int(first as i64)), b.cont(&[]), b.cont(&[]));
        b.branch(is_lower, lower, upper);
        pending.extend([(lower, units.start..middle), (upper, middle..units.end)]);
    }
    b.fun
}
