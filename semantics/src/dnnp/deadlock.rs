//! Who waits for whom.
//!
//! A linked `outch` belongs first to the branch that ran the `chan`, and each `//` hands it down to the one
//! branch that uses it. Its last holder is who should have written.

use nagare_frontend::dnnp::program::VarId;
use nagare_frontend::source::Span;
use nagare_manifest::deadlock::partial::{self, Node};
use nagare_manifest::deadlock::{self, Chain, Wait, Waiter, Writer};
use rustc_hash::FxHashMap;

use super::machine::{Machine, Status};
use super::statement::{Frame, links};
use super::store::{BranchId, Cell, Location, Peer};

#[derive(Clone, Copy)]
enum Holder {
    /// The branch that ran the `chan`.
    Linker(BranchId),
    Running(BranchId),
    Finished(Span),
}

/// For each linked `outch`, its name in the `chan` and its holder.
type Holders<'p> = FxHashMap<Location, (&'p str, Holder)>;

impl<'p> Machine<'p> {
    /// The report for a network in which nothing can move.
    pub(super) fn deadlock(&self) -> String {
        let holders = self.holders();
        // A branch at a `//` is stood for by the first wait under it, which is the next in the tree's order.
        let mut first_wait = FxHashMap::default();
        let mut waiting = Vec::new();
        for (id, branch) in self.tree() {
            first_wait.insert(id, waiting.len());
            if let Status::Waiting { span, .. } = branch.status {
                waiting.push((id, span, self.awaited_output(id).map(|d| holders[&d])));
            }
        }
        let writer = |holder| match holder {
            Holder::Linker(id) if matches!(self.branches[id].status, Status::Joining { .. }) => {
                Writer::Nobody
            }
            Holder::Linker(id) | Holder::Running(id) => Writer::Waits(first_wait[&id]),
            Holder::Finished(_) => Writer::Finished,
        };
        let waits = waiting.iter().map(|&(_, span, link)| Wait {
            site: span.start as usize,
            writer: link.map_or(Writer::Unlinked, |(_, holder)| writer(holder)),
        });
        deadlock::report(&waits.collect::<Vec<_>>(), |index| self.describe(waiting[index].0, &holders))
    }

    /// The report of the branches that wait for each other, if any do, whatever the others are doing.
    pub fn partial_deadlock(&self) -> Option<String> {
        self.branches.iter().find_map(|(id, _)| self.awaited_output(id))?;
        let holders = self.holders();
        let mut nodes = vec![Node::default(); self.branches.capacity()];
        for (id, branch) in &self.branches {
            let writer = match self.awaited_output(id).map(|d| holders[&d].1) {
                Some(Holder::Linker(writer) | Holder::Running(writer)) => Some(writer as u32),
                Some(Holder::Finished(_)) | None => None,
            };
            let parent = branch.parent().map(|parent| parent as u32);
            nodes[id] = Node { parent, writer, calls: branch.calls().count() as u32 };
        }
        let locate = |id| {
            let d = self.awaited_output(id).expect("a branch with a writer waits for it");
            (self.wait(id).1.start.into(), holders[&d].0)
        };
        partial::report(&nodes, locate, |id| self.describe(id, &holders))
    }

    /// The `outch` that a branch waits for, if it waits on a linked channel that has not ended.
    fn awaited_output(&self, id: BranchId) -> Option<Location> {
        let Status::Waiting { channel, .. } = self.branches[id].status else { return None };
        match self.store.cell(self.branches[id].k.rho.location(channel)) {
            Cell::Inpch(c) if let (Peer::Linked(d), false) = (c.peer, c.ended) => Some(d),
            _ => None,
        }
    }

    fn wait(&self, id: BranchId) -> (VarId, Span) {
        let Status::Waiting { channel, span } = self.branches[id].status else {
            unreachable!("the branch waits")
        };
        (channel, span)
    }

    fn describe(&self, id: BranchId, holders: &Holders) -> Waiter {
        let ((channel, span), k) = (self.wait(id), &self.branches[id].k);
        let link = self.awaited_output(id).map(|d| holders[&d]);
        Waiter {
            chain: self.chain(id),
            label: match k.theta.last() {
                Some(Frame::Run(stmt)) if stmt.span == span => stmt.label.clone(),
                _ => None,
            },
            position: self.sources.position(span),
            channel: k.rho.name(channel).to_owned(),
            linked: link.map(|(name, _)| name.to_owned()),
            finished: match link {
                Some((_, Holder::Finished(branch))) => Some(self.sources.position(branch)),
                _ => None,
            },
        }
    }

    fn holders(&self) -> Holders<'p> {
        let mut holders = Holders::default();
        for (id, branch) in self.tree() {
            for (frame, rho) in branch.k.frames() {
                let Frame::Unlink(chan) = frame else { continue };
                for link in links(chan) {
                    holders.insert(rho.location(link.output), (rho.name(link.output), Holder::Linker(id)));
                }
            }
            let Status::Joining { branches, children, .. } = &branch.status else { continue };
            for (source, child) in branches.iter().zip(children) {
                for &variable in &source.uses {
                    if let Some((_, holder)) = holders.get_mut(&branch.k.rho.location(variable)) {
                        *holder = child.map_or(Holder::Finished(source.body.span), Holder::Running);
                    }
                }
            }
        }
        holders
    }

    fn chain(&self, id: BranchId) -> Chain {
        let mut chain = Chain::default();
        let ancestors = std::iter::successors(Some(id), |&id| self.branches[id].parent());
        for rho in ancestors.flat_map(|id| self.branches[id].calls().rev()) {
            chain.push(&rho.process.name, rho.call.and_then(|call| call.label.as_deref()));
        }
        chain
    }
}
