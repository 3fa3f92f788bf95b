//! Who waits for whom, when nothing can move.
//!
//! A linked `outch` belongs first to the branch that ran the `chan`, and each `//` hands it down to the one
//! branch that uses it. Its last holder is who should have written.

use nagare_frontend::source::Span;
use nagare_manifest::deadlock::{self, Chain, Wait, Waiter, Writer};
use rustc_hash::FxHashMap;

use super::machine::{BranchId, Machine, Status};
use super::statement::{Frame, links};
use super::store::{Cell, Location, Peer};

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
    pub(super) fn deadlock(&self) -> String {
        let holders = self.holders();
        // A branch at a `//` is stood for by the first wait under it, which is the next in the tree's order.
        let mut first_wait = FxHashMap::default();
        let mut waiting = Vec::new();
        for (id, branch) in self.tree() {
            first_wait.insert(id, waiting.len());
            if let Status::Waiting { channel, span } = branch.status {
                let link = match self.store.cell(branch.k.rho.location(channel)) {
                    Cell::Inpch(c) if let Peer::Linked(d) = c.peer => Some(holders[&d]),
                    _ => None,
                };
                waiting.push((id, channel, span, link));
            }
        }
        let writer = |holder| match holder {
            Holder::Linker(id) if matches!(self.branches[id].status, Status::Joining { .. }) => {
                Writer::Nobody
            }
            Holder::Linker(id) | Holder::Running(id) => Writer::Waits(first_wait[&id]),
            Holder::Finished(_) => Writer::Finished,
        };
        let waits = waiting.iter().map(|&(_, _, span, link)| Wait {
            site: span.start as usize,
            writer: link.map_or(Writer::Unlinked, |(_, holder)| writer(holder)),
        });
        deadlock::report(&waits.collect::<Vec<_>>(), |index| {
            let (id, channel, span, link) = waiting[index];
            let k = &self.branches[id].k;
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
        })
    }

    fn holders(&self) -> Holders<'p> {
        let mut holders = Holders::default();
        for (id, branch) in self.tree() {
            let mut rho = &branch.k.rho;
            for frame in branch.k.theta.iter().rev() {
                match frame {
                    Frame::Return(caller) => rho = caller,
                    Frame::Unlink(chan) => holders.extend(links(chan).iter().map(|link| {
                        (rho.location(link.output), (rho.name(link.output), Holder::Linker(id)))
                    })),
                    Frame::Run(_) | Frame::Rest(..) => {}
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
