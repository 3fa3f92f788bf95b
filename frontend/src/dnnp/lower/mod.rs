//! From a checked program to CPS.
//!
//! Each process gets a [`plan`], which settles inlining, links and fusion. Each plan, and each branch in it that is more
//! than a call, is then [`emit`]ted as a *unit*: one function, whose state between two activations is a frame.

mod emit;
mod explain;
mod plan;
#[cfg(test)]
mod tests;
mod worker_loop;

use std::collections::VecDeque;

pub use explain::explain;
use nagare_ir::{self as ir, FunId};
use nagare_manifest::Driver;
use nagare_manifest::network::Interface;
use plan::{Branch, Node, Parameter, ProcessPlan, Slots, Summaries};
use rustc_hash::FxHashMap;
use worker_loop::worker_loop;

use super::Program;
use super::program::Data;
use crate::source::{Sources, Span};

/// The plans as text.
pub fn show_plans(program: &Program) -> String {
    plan::print::show(program, &plan::plans(program, &Summaries::new(program), &mut Interface::default()))
}

pub fn lower(program: &Program, sources: &Sources) -> ir::Program {
    let mut interface = Interface { parameters: program.interface(), ..Interface::default() };
    let plans = plan::plans(program, &Summaries::new(program), &mut interface);
    let mut lowering = Lowering {
        program,
        sources,
        plans: &plans,
        ir: ir::Program::new(Driver::Network(Interface::default())),
        interface,
        sites: FxHashMap::default(),
        processes: vec![None; plans.len()],
        units: 0,
        pending: VecDeque::new(),
    };
    lowering.process(0);
    while let Some(pending) = lowering.pending.pop_front() {
        let number = lowering.interface.units.len() as u32;
        let (fun, unit) = emit::unit(&mut lowering, number, pending);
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
    plans: &'p [ProcessPlan],
    ir: ir::Program,
    interface: Interface,
    sites: FxHashMap<Span, u32>,
    /// The unit for each plan that has been called so far.
    processes: Vec<Option<u32>>,
    /// How many have been numbered, emitted or not.
    units: u32,
    pending: VecDeque<PendingUnit<'p>>,
}

/// A unit that is still to be emitted.
struct PendingUnit<'p> {
    name: String,
    slots: &'p Slots,
    parameters: Vec<Parameter>,
    body: &'p Node,
    /// The manifest's entry for the call that it is in.
    call: u32,
    branch: Option<&'p Branch>,
}

/// The function of a unit.
fn function(unit: u32) -> FunId {
    FunId::from_u32(ir::Program::MAIN.as_u32() + 1 + unit)
}

impl<'p> Lowering<'p> {
    fn add(&mut self, unit: PendingUnit<'p>) -> u32 {
        self.pending.push_back(unit);
        self.units += 1;
        self.units - 1
    }

    /// The unit for the plan with this index.
    fn process(&mut self, index: usize) -> u32 {
        let unit = self.processes[index].unwrap_or_else(|| {
            let ProcessPlan { process, call, slots, parameters, body } = &self.plans[index];
            let name = self.program.processes[*process].name.clone();
            self.add(PendingUnit {
                name,
                slots,
                parameters: parameters.clone(),
                body,
                call: *call,
                branch: None,
            })
        });
        *self.processes[index].insert(unit)
    }

    /// Its number among the manifest's types.
    fn type_number(&mut self, data: &Data) -> usize {
        let types = &mut self.interface.types;
        types.iter().position(|known| known == data).unwrap_or_else(|| {
            types.push(data.clone());
            types.len() - 1
        })
    }

    fn site(&mut self, span: Span) -> u32 {
        *self.sites.entry(span).or_insert_with(|| self.ir.site(self.sources.position(span)))
    }
}
