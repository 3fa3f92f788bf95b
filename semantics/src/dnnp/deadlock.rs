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
use nagare_frontend::dnnp::program::{Portion, Sum, Type, VarId};
use nagare_frontend::source::Span;
use rustc_hash::FxHashMap;

use super::branch::Status;
use super::continuation::{Frame, links, pairs};
use super::machine::Machine;
use super::store::{BranchId, Channel, Environment, Location, Peer};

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
    /// If that links arrays.
    index: Option<usize>,
    holder: Holder,
}

type LinkedOutputs<'p> = FxHashMap<Location, LinkedOutput<'p>>;

/// A number for each place in the source, which grows along each file.
fn order(span: Span) -> u64 {
    u64::from(span.file.as_u32()) << 32 | u64::from(span.start)
}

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
            site: order(self.wait(id).1) as usize,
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
            (order(self.wait(id).1), outputs[&d].name)
        };
        partial::report(&nodes, locate, |id| self.describe(id, &outputs))
    }

    /// The `outch` that a branch waits for, if it waits on a linked channel that has not ended.
    fn awaited_output(&self, id: BranchId) -> Option<Location> {
        let Status::Waiting { channel, .. } = self.branches[id].status else { return None };
        let c = self.store.input(channel.location);
        if let (Peer::Linked(d), false) = (c.peer, c.ended) { Some(d) } else { None }
    }

    /// The channel that a branch waits on, and where.
    fn wait(&self, id: BranchId) -> (Channel, Span) {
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
            channel: channel.name(&k.rho),
            linked: link.map(|link| deadlock::element(link.name, link.index)),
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
                    let (name, is_array) =
                        (rho.name(link.output), rho.process.variables[link.output].ty.elements().is_some());
                    for (_, d) in pairs(link, rho, &self.store) {
                        let index = is_array.then_some(d.offset as usize);
                        outputs.insert(d, LinkedOutput { name, index, holder: Holder::Linker(id) });
                    }
                }
            }
            let Status::Joining { branches, counter, children, .. } = &branch.status else { continue };
            for (place, (source, child)) in branches.iter().cycle().zip(children).enumerate() {
                let counter = counter.map(|(variable, first)| (variable, first + place as i64));
                for &(variable, portion) in &source.channels {
                    for channel in self.portion(variable, portion, &branch.k.rho, counter) {
                        if let Some(output) = outputs.get_mut(&channel) {
                            output.holder = child.map_or(Holder::Finished(source.body.span), Holder::Running);
                        }
                    }
                }
            }
        }
        outputs
    }

    /// The channels of `variable` that a branch has. That of a `par` has its own value of the `counter`.
    fn portion(
        &self,
        variable: VarId,
        portion: Portion,
        rho: &Environment,
        counter: Option<(VarId, i64)>,
    ) -> impl Iterator<Item = Location> + use<> {
        let ty = |variable: VarId| -> &Type { &rho.process.variables[variable].ty };
        let value = |Sum { variable, constant }| {
            constant.saturating_add(match (variable, counter) {
                (None, _) => 0,
                (Some(variable), Some((counter, value))) if variable == counter => value,
                (Some(variable), _) => self
                    .store
                    .get(rho.location(variable), ty(variable).scalar().expect("it is an index"))
                    .to_bits() as i64,
            })
        };
        let location = rho.location(variable);
        let mut offsets = self.store.offsets(location, ty(variable));
        if let Portion::Between(first, last) = portion {
            offsets =
                value(first).max(0) as u64..offsets.end.min(value(last).saturating_add(1).max(0) as u64);
        }
        offsets.map(move |offset| Location { offset, ..location })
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
