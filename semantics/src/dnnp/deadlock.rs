//! Who waits for whom.
//!
//! A linked `outch` belongs first to the branch that ran the `chan`, and each `//` hands it down to the one
//! branch that uses it. Its last holder is who should have written. In
//!
//! ```text
//! chan a <- toA, b <- toB: Relay(a, toB) // Relay(b, toA)
//! ```
//!
//! the first branch waits on `a`, whose `toA` was handed to the second, and the second waits on `b`, whose `toB` was
//! handed to the first. So each waits for the other.

use nagare_common::deadlock::partial::{self, Node};
use nagare_common::deadlock::{self, Chain, Wait, Waiter, Writer};
use nagare_frontend::dnnp::program::VarId;
use nagare_frontend::source::Span;
use rustc_hash::FxHashMap;

use super::branch::Status;
use super::continuation::{Frame, links};
use super::machine::Machine;
use super::store::{BranchId, Cell, Location, Peer};

#[derive(Clone, Copy)]
enum Holder {
    /// The branch that ran the `chan`.
    Linker(BranchId),
    /// A branch of a `//` under that one.
    Running(BranchId),
    /// Such a branch that has finished, and where it is written.
    Finished(Span),
}

#[derive(Clone, Copy)]
struct LinkedOutput<'p> {
    /// In the `chan`.
    name: &'p str,
    holder: Holder,
}

type LinkedOutputs<'p> = FxHashMap<Location, LinkedOutput<'p>>;

impl<'p> Machine<'p> {
    /// The report for a network in which nothing can move.
    pub(super) fn deadlock(&self) -> String {
        let outputs = self.linked_outputs();
        // A branch at a `//` is stood for by the first wait under it, which is the next in the tree's order.
        let mut first_wait = FxHashMap::default();
        let mut waiting = Vec::new();
        for (id, branch) in self.tree() {
            first_wait.insert(id, waiting.len());
            if let Status::Waiting { .. } = branch.status {
                waiting.push(id);
            }
        }
        let writer = |holder| match holder {
            Holder::Linker(id) if matches!(self.branches[id].status, Status::Joining { .. }) => {
                Writer::Nobody
            }
            Holder::Linker(id) | Holder::Running(id) => Writer::Waits(first_wait[&id]),
            Holder::Finished(_) => Writer::Finished,
        };
        let waits = waiting.iter().map(|&id| Wait {
            site: self.wait(id).1.start as usize,
            writer: self.awaited_output(id).map_or(Writer::Unlinked, |d| writer(outputs[&d].holder)),
        });
        deadlock::report(&waits.collect::<Vec<_>>(), |index| self.describe(waiting[index], &outputs))
    }

    /// The report of the branches that wait for each other, if any do, whatever the others are doing.
    pub fn partial_deadlock(&self) -> Option<String> {
        if self.branches.iter().all(|(id, _)| self.awaited_output(id).is_none()) {
            return None;
        }
        let outputs = self.linked_outputs();
        let mut nodes = vec![Node::default(); self.branches.capacity()];
        for (id, branch) in &self.branches {
            let writer = match self.awaited_output(id).map(|d| outputs[&d].holder) {
                Some(Holder::Linker(writer) | Holder::Running(writer)) => Some(writer as u32),
                Some(Holder::Finished(_)) | None => None,
            };
            let parent = branch.parent().map(|parent| parent as u32);
            nodes[id] = Node { parent, writer, calls: branch.calls().count() as u32 };
        }
        let locate = |id| {
            let d = self.awaited_output(id).expect("a branch with a writer waits for it");
            (self.wait(id).1.start.into(), outputs[&d].name)
        };
        partial::report(&nodes, locate, |id| self.describe(id, &outputs))
    }

    /// The `outch` that a branch waits for, if it waits on a linked channel that has not ended.
    fn awaited_output(&self, id: BranchId) -> Option<Location> {
        let Status::Waiting { channel, .. } = self.branches[id].status else { return None };
        match self.store.cell(self.branches[id].k.rho.location(channel)) {
            Cell::Inpch(c)
                if !c.ended
                    && let Peer::Linked(d) = c.peer =>
            {
                Some(d)
            }
            _ => None,
        }
    }

    /// The channel that a branch waits on, and where.
    fn wait(&self, id: BranchId) -> (VarId, Span) {
        let Status::Waiting { channel, span } = self.branches[id].status else {
            unreachable!("the branch waits")
        };
        (channel, span)
    }

    fn describe(&self, id: BranchId, outputs: &LinkedOutputs) -> Waiter {
        let (channel, span) = self.wait(id);
        let k = &self.branches[id].k;
        let link = self.awaited_output(id).map(|d| outputs[&d]);
        Waiter {
            chain: self.chain(id),
            label: match k.theta.last() {
                Some(Frame::Run(stmt)) if stmt.span == span => stmt.label.clone(),
                _ => None,
            },
            position: self.sources.position(span),
            channel: k.rho.name(channel).to_owned(),
            linked: link.map(|link| link.name.to_owned()),
            finished: match link.map(|link| link.holder) {
                Some(Holder::Finished(branch)) => Some(self.sources.position(branch)),
                _ => None,
            },
        }
    }

    fn linked_outputs(&self) -> LinkedOutputs<'p> {
        let mut outputs = LinkedOutputs::default();
        for (id, branch) in self.tree() {
            for (frame, rho) in branch.k.frames() {
                let Frame::Unlink(chan) = frame else { continue };
                for link in links(chan) {
                    let output = LinkedOutput { name: rho.name(link.output), holder: Holder::Linker(id) };
                    outputs.insert(rho.location(link.output), output);
                }
            }
            let Status::Joining { branches, children, .. } = &branch.status else { continue };
            for (source, child) in branches.iter().zip(children) {
                for &variable in &source.uses {
                    if let Some(output) = outputs.get_mut(&branch.k.rho.location(variable)) {
                        output.holder = child.map_or(Holder::Finished(source.body.span), Holder::Running);
                    }
                }
            }
        }
        outputs
    }

    /// The calls that lead to a branch, innermost first.
    fn chain(&self, id: BranchId) -> Chain {
        let mut chain = Chain::default();
        let ancestors = std::iter::successors(Some(id), |&id| self.branches[id].parent());
        for rho in ancestors.flat_map(|id| self.branches[id].calls().rev()) {
            chain.push(&rho.process.name, rho.call.and_then(|call| call.label.as_deref()));
        }
        chain
    }
}
