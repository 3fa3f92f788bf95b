//! What is done about a buffer that keeps growing: its values are dropped if no one can ever read them, and
//! otherwise it is noted, to be named if memory runs out.
//!
//! In `chan a <- toA, b <- toB: Tee(toA, toB) // Head(a) // Sum(b)`, nothing mentions `a` in any continuation once
//! `Head` has finished. From then on `toA` only counts its values, so that `Tee` is paused just as it would have been.

use std::collections::VecDeque;
use std::iter::successors;

use nagare_frontend::dnnp::program::{Argument, Expr, ExprKind, Place, Stmt, StmtKind, Type, VarId};
use nagare_manifest::network::fullest_channel;

use super::Fullest;
use super::branch::Status;
use super::continuation::{Frame, links};
use super::machine::Machine;
use super::store::{BranchId, Environment, Location, Peer};

/// A shorter buffer is not worth a look at every continuation.
const LONG: usize = 1 << 13;

impl<'p> Machine<'p> {
    /// Looks at `d`, whose burst is about to double since `writer` is paused at `send`.
    pub(super) fn review_buffer(&mut self, writer: BranchId, send: &Stmt, d: Location) {
        let output = self.store.outch(d);
        if output.burst < LONG || output.dropped.is_some() {
            return;
        }
        let burst = output.burst;
        let destination = if let Peer::Linked(c) = output.peer { c } else { d };
        if !self.may_be_read(destination) {
            let output = self.store.outch(d);
            output.dropped = Some(output.buff.len());
            output.buff = VecDeque::new();
        } else if self.fullest.as_ref().is_none_or(|fullest| fullest.burst <= burst) {
            let (StmtKind::Send(channel, _) | StmtKind::SendText(channel, _)) = send.kind else {
                unreachable!("a writer is paused at a send")
            };
            let name = self.branches[writer].k.rho.name(channel);
            let description = fullest_channel(name, self.link_of(writer, d));
            self.fullest = Some(Box::new(Fullest { burst, description, span: send.span }));
        }
    }

    /// The names of the input and the output in the `chan` that links `d`, which `writer` holds.
    fn link_of(&self, writer: BranchId, d: Location) -> Option<(&'p str, &'p str)> {
        let ancestors = successors(Some(writer), |&id| self.branches[id].parent());
        for (frame, rho) in ancestors.flat_map(|id| self.branches[id].k.frames()) {
            if let Frame::Unlink(chan) = frame
                && let Some(link) = links(chan).iter().find(|link| rho.location(link.output) == d)
            {
                return Some((rho.name(link.input), rho.name(link.output)));
            }
        }
        None
    }

    /// Whether any branch may yet read or link the channel.
    fn may_be_read(&self, channel: Location) -> bool {
        let any_reads = |stmts: &[Stmt], rho: &Environment| {
            let Some(variable) = rho.process.variables.keys().find(|&it| rho.location(it) == channel) else {
                return false;
            };
            let is_input = matches!(rho.process.variables[variable].ty, Type::Inpch(_));
            stmts.iter().flat_map(Stmt::descendants).any(|stmt| match &stmt.kind {
                StmtKind::Chan(links, _) => {
                    links.iter().any(|link| [link.input, link.output].contains(&variable))
                }
                _ => is_input && mentions(stmt, variable),
            })
        };
        self.branches.iter().any(|(_, branch)| {
            let is_chosen = matches!(branch.status, Status::Choosing(open) if any_reads(open, &branch.k.rho));
            is_chosen || branch.k.frames().any(|(frame, rho)| any_reads(frame.statements(), rho))
        })
    }
}

/// Whether `stmt` names the `inpch` itself, leaving out the statements inside it.
fn mentions(stmt: &Stmt, input: VarId) -> bool {
    let in_expr = |expr| tests_eof(expr, input);
    let in_place =
        |place: &Place| place.variable == input || place.index.iter().any(|index| tests_eof(index, input));
    match &stmt.kind {
        StmtKind::Receive(channel, _) => *channel == input,
        StmtKind::Assert(expr)
        | StmtKind::If(expr, ..)
        | StmtKind::While(expr, _)
        | StmtKind::Send(_, expr) => in_expr(expr),
        StmtKind::Assign(places, values) => places.iter().any(in_place) || values.iter().any(in_expr),
        StmtKind::Call(_, arguments) => arguments.iter().any(|argument| match argument {
            Argument::Place(place) => in_place(place),
            Argument::Value(value) => in_expr(value),
        }),
        _ => false,
    }
}

/// Whether `eof(input)` is part of `expr`.
fn tests_eof(expr: &Expr, input: VarId) -> bool {
    match &expr.kind {
        ExprKind::Constant(_) => false,
        ExprKind::Place(place) => place.index.iter().any(|index| tests_eof(index, input)),
        ExprKind::Unary(_, operand) => tests_eof(operand, input),
        ExprKind::Binary(_, left, right) | ExprKind::And(left, right) | ExprKind::Or(left, right) => {
            tests_eof(left, input) || tests_eof(right, input)
        }
        ExprKind::Function(_, arguments) => arguments.iter().any(|argument| tests_eof(argument, input)),
        ExprKind::Eof(channel) => *channel == input,
    }
}
