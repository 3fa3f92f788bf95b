//! What `nagare check` says about how each process will be compiled.

use std::fmt::Write;

use cranelift_entity::SecondaryMap;
use nagare_manifest::network::Interface;

use super::plan::{Call, Node, Plan};
use super::{expand, facts};
use crate::dnnp::program::{ProcessId, Program};
use crate::dnnp::tail_calls::TailCalls;

pub fn explain(program: &Program) -> String {
    let (facts, mut interface) = (facts::Table::new(program), Interface::default());
    let plans = expand::plans(program, &facts, &mut interface);
    let mut survey = Survey { plans: &plans, pending: vec![0], fusions: SecondaryMap::new() };
    while let Some(plan) = survey.pending.pop().map(|index| &plans[index]) {
        if survey.fusions[plan.process].is_none() {
            let mut fusions = Vec::new();
            survey.node(&plan.body, &mut fusions);
            survey.fusions[plan.process] = Some(fusions);
        }
    }

    let called: rustc_hash::FxHashSet<_> = interface.calls.iter().map(|call| &call.process).collect();
    let tail_calls = TailCalls::new(program);
    let mut text = String::new();
    for (id, process) in &program.processes {
        let how = match &survey.fusions[id] {
            _ if id == program.main => "the main block",
            Some(_) if tail_calls.are_made_by(id) => {
                "recursive, with a frame for each call, which a tail call frees"
            }
            Some(_) if facts[id].is_recursive => "recursive, with a frame for each call",
            Some(_) if facts[id].is_inlined => "a frame for each branch that it is, and inlined elsewhere",
            Some(_) => "a frame for each call",
            None if called.contains(&process.name) => "inlined",
            None => "never called",
        };
        let _ = writeln!(text, "{}: {how}", process.name);
        for fusion in survey.fusions[id].iter().flatten() {
            let _ = writeln!(text, "  fused into one loop: {fusion}");
        }
    }
    text
}

struct Survey<'a> {
    plans: &'a [Plan],
    pending: Vec<usize>,
    /// For each process that has frames, the groups of branches that are fused in it.
    fusions: SecondaryMap<ProcessId, Option<Vec<String>>>,
}

impl Survey<'_> {
    fn node(&mut self, node: &Node, fusions: &mut Vec<String>) {
        match node {
            Node::Call(Call { callee, .. }) if self.fusions[self.plans[*callee].process].is_none() => {
                self.pending.push(*callee);
            }
            Node::Fork(fork) => {
                for branch in &fork.branches {
                    let guests = branch.guests.iter().map(|guest| format!(", {}", guest.name));
                    fusions.extend(
                        (guests.len() > 0).then(|| branch.name.clone() + &guests.collect::<String>()),
                    );
                    self.node(&branch.body, fusions);
                }
            }
            _ => node.children().for_each(|child| self.node(child, fusions)),
        }
    }
}
