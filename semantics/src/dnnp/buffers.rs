//! What is done about a buffer that keeps growing: its values are dropped if no one can ever read them, and
//! otherwise it is noted, to be named if memory runs out.
//!
//! In `chan a <- toA, b <- toB: Tee(toA, toB) // Head(a) // Sum(b)`, nothing mentions `a` in any continuation once
//! `Head` has finished. From then on `toA` only counts its values, so that `Tee` is paused just as it would have been.

use std::collections::VecDeque;
use std::iter::successors;

use nagare_frontend::dnnp::program::{End, Stmt, StmtKind, Type, Variable};
use nagare_manifest::network::fullest_channel;

use super::Fullest;
use super::branch::Status;
use super::continuation::{Frame, links};
use super::machine::Machine;
use super::store::{BranchId, Channel, Environment, Location, Peer};

/// A shorter buffer is not worth a look at every continuation.
const LONG: usize = 1 << 13;

impl<'p> Machine<'p> {
    /// Looks at `d`, whose burst is about to double since `writer` is paused at `send`.
    pub(super) fn review_buffer(&mut self, writer: BranchId, send: &Stmt, channel: Channel) {
        let d = channel.location;
        let output = self.store.outch(d);
        if output.burst < LONG || output.is_dropped {
            return;
        }
        let burst = output.burst;
        let destination = if let Peer::Linked(c) = output.peer { c } else { d };
        if !self.may_be_read(destination) {
            let output = self.store.outch(d);
            output.is_dropped = true;
            output.buff = VecDeque::new();
        } else if self.fullest.as_ref().is_none_or(|fullest| fullest.burst <= burst) {
            let name = self.branches[writer].k.rho.name(channel.variable);
            let description = fullest_channel(name, self.link_of(writer, d));
            self.fullest = Some(Box::new(Fullest { burst, description, span: send.span }));
        }
    }

    /// The names of the input and the output in the `chan` that links `d`, which `writer` holds.
    fn link_of(&self, writer: BranchId, d: Location) -> Option<(&'p str, &'p str)> {
        let ancestors = successors(Some(writer), |&id| self.branches[id].parent());
        for (frame, rho) in ancestors.flat_map(|id| self.branches[id].k.frames()) {
            if let Frame::Unlink(chan) = frame
                && let Some(link) = links(chan).iter().find(|link| rho.location(link.output).cell == d.cell)
            {
                return Some((rho.name(link.input), rho.name(link.output)));
            }
        }
        None
    }

    /// Whether any branch may yet read or link the channel.
    fn may_be_read(&self, channel: Location) -> bool {
        let any_reads = |stmts: &[Stmt], rho: &Environment| {
            let has_it = |&(variable, declared): &(_, &Variable)| match declared.ty {
                Type::Channels(..) => rho.location(variable).cell == channel.cell,
                _ => rho.location(variable) == channel,
            };
            let Some((variable, declared)) = rho.process.variables.iter().find(has_it) else { return false };
            stmts.iter().flat_map(Stmt::descendants).any(|stmt| {
                let mut is_mentioned = false;
                stmt.mentions(&mut |mention| is_mentioned |= mention.variable == variable);
                is_mentioned
                    && (declared.ty.end() == Some(End::Read) || matches!(stmt.kind, StmtKind::Chan(..)))
            })
        };
        self.branches.iter().any(|(_, branch)| {
            let is_chosen = matches!(branch.status, Status::Choosing(open) if any_reads(open, &branch.k.rho));
            is_chosen || branch.k.frames().any(|(frame, rho)| any_reads(frame.statements(), rho))
        })
    }
}
