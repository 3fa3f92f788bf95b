//! From a checked program to CPS.
//!
//! [`expand`] makes a [`plan`] of each process, [`links`] finds the links that need no work, and [`fuse`] merges light
//! branches into those that feed them. Each plan, and each remaining branch that is more than a call, then becomes a
//! [`unit`]: one function, whose state between two activations is a frame.

mod expand;
mod explain;
mod expression;
mod facts;
mod fuse;
mod links;
mod liveness;
mod plan;
mod region;
mod state;
mod statement;
mod unit;

use std::collections::VecDeque;

pub use explain::explain;
use nagare_ir::network::Op::{Parent, Point};
use nagare_ir::routines::network as routines;
use nagare_ir::{self as ir, Builder, Compare, Cont, FunId, Op, Transfer, Type, Value};
use nagare_manifest::Driver;
use nagare_manifest::network::{FUEL, Interface};
use plan::{Branch, Node, Parameter, Plan, Slots};
use rustc_hash::FxHashMap;

use super::Program;
use crate::source::{Sources, Span};

pub fn lower(program: &Program, sources: &Sources) -> ir::Program {
    let mut interface = Interface { parameters: program.interface(), ..Interface::default() };
    let plans = expand::plans(program, &facts::Table::new(program), &mut interface);
    let mut lowering = Lowering {
        program,
        sources,
        plans: &plans,
        ir: ir::Program::new(Driver::Network(Interface::default())),
        interface,
        sites: FxHashMap::default(),
        processes: vec![None; plans.len()],
        units: 0,
        jobs: VecDeque::new(),
    };
    lowering.process(0);
    while let Some(job) = lowering.jobs.pop_front() {
        let number = lowering.interface.units.len() as u32;
        let (fun, unit) = unit::emit(&mut lowering, number, job);
        lowering.ir.funs.push(fun);
        lowering.interface.units.push(unit);
    }
    let Lowering { mut ir, interface, .. } = lowering;
    ir.funs[ir::Program::MAIN] = worker_loop(&interface);
    ir.driver = Driver::Network(interface);
    ir
}

struct Lowering<'p> {
    program: &'p Program,
    sources: &'p Sources,
    plans: &'p [Plan],
    ir: ir::Program,
    interface: Interface,
    sites: FxHashMap<Span, u32>,
    /// The unit for each plan that has been called so far.
    processes: Vec<Option<u32>>,
    units: u32,
    jobs: VecDeque<Job<'p>>,
}

/// A unit that is still to be emitted.
struct Job<'p> {
    name: String,
    slots: &'p Slots,
    parameters: Vec<Parameter>,
    body: &'p Node,
    call: u32,
    branch: Option<&'p Branch>,
}

fn function(unit: u32) -> FunId {
    FunId::from_u32(ir::Program::MAIN.as_u32() + 1 + unit)
}

impl<'p> Lowering<'p> {
    fn add(&mut self, job: Job<'p>) -> u32 {
        self.jobs.push_back(job);
        self.units += 1;
        self.units - 1
    }

    /// The unit for the plan with this index.
    fn process(&mut self, index: usize) -> u32 {
        let unit = self.processes[index].unwrap_or_else(|| {
            let Plan { process, call, slots, parameters, body } = &self.plans[index];
            let name = self.program.processes[*process].name.clone();
            self.add(Job { name, slots, parameters: parameters.clone(), body, call: *call, branch: None })
        });
        *self.processes[index].insert(unit)
    }

    fn site(&mut self, span: Span) -> u32 {
        *self.sites.entry(span).or_insert_with(|| self.ir.site(self.sources.position(span)))
    }
}

/// The entry function, which each worker calls once: it resumes one frame after another.
fn worker_loop(interface: &Interface) -> ir::Fun {
    let mut b = Builder::new(ir::Fun::new("main", &[Type::Int], &[Type::Int]));
    let (worker, again, done) = (b.param(Cont::ENTRY, 0), b.cont(&[Type::Int; 2]), b.cold_cont(&[]));
    b.jump(again, &[Value::Int(1), Value::Int(0)]);
    b.enter(done);
    b.jump(Cont::RETURN, &[Value::Int(0)]);

    b.enter(again);
    let frame = b.op(Op::Runtime(&routines::NEXT), &[worker, b.param(again, 0), b.param(again, 1)]);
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
            b.jump(again, &[waits, parent]);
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
