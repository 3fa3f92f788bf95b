//! What `nagare check` says about how each process will be compiled.

use std::fmt::Write;

use cranelift_entity::SecondaryMap;
use nagare_manifest::network::Interface;

use super::plan::{self, Call, Node, ProcessPlan, Summaries};
use crate::dnnp::program::{ProcessId, Program};
use crate::dnnp::tail_calls::TailCalls;

pub fn explain(program: &Program) -> String {
    let (summaries, mut interface) = (Summaries::new(program), Interface::default());
    let plans = plan::plans(program, &summaries, &mut interface);
    let mut reached = Reached { plans: &plans, pending: vec![0], fusions: SecondaryMap::new() };
    while let Some(plan) = reached.pending.pop().map(|index| &plans[index]) {
        if reached.fusions[plan.process].is_none() {
            let mut fusions = Vec::new();
            reached.node(&plan.body, &mut fusions);
            reached.fusions[plan.process] = Some(fusions);
        }
    }

    let called: rustc_hash::FxHashSet<_> = interface.calls.iter().map(|call| &call.process).collect();
    let tail_calls = TailCalls::new(program);
    let mut text = String::new();
    for (id, process) in &program.processes {
        let how = match &reached.fusions[id] {
            _ if program.is_module => continue,
            _ if id == program.main => "the main block",
            Some(_) if tail_calls.are_made_by(id) => {
                "recursive, with a frame for each call, which a tail call frees"
            }
            Some(_) if summaries[id].is_recursive => "recursive, with a frame for each call",
            Some(_) if summaries[id].is_inlined => {
                "a frame for each branch that it is, and inlined elsewhere"
            }
            Some(_) => "a frame for each call",
            None if called.contains(&process.name) => "inlined",
            None if process.span.file != program.processes[program.main].span.file => continue,
            None => "never called",
        };
        let _ = writeln!(text, "{}: {how}", process.name);
        for fusion in reached.fusions[id].iter().flatten() {
            let _ = writeln!(text, "  fused into one loop: {fusion}");
        }
    }
    text
}

/// Walks the plans that can be called.
struct Reached<'a> {
    plans: &'a [ProcessPlan],
    pending: Vec<usize>,
    /// For each process that has frames, the groups of branches that are fused in it.
    fusions: SecondaryMap<ProcessId, Option<Vec<String>>>,
}

impl Reached<'_> {
    fn node(&mut self, node: &Node, fusions: &mut Vec<String>) {
        match node {
            Node::Call(Call { callee, .. }) if self.fusions[self.plans[*callee].process].is_none() => {
                self.pending.push(*callee);
            }
            Node::Fork(fork) => {
                for branch in &fork.branches {
                    if !branch.guests.is_empty() {
                        let guests: Vec<&str> = branch.guests.iter().map(|guest| &*guest.name).collect();
                        fusions.push(format!("{}, {}", branch.name, guests.join(", ")));
                    }
                    self.node(&branch.body, fusions);
                }
            }
            _ => {
                for child in node.children() {
                    self.node(child, fusions);
                }
            }
        }
    }
}
