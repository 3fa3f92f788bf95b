//! The main block, or one branch of a `//`: what it has yet to do, and why it is not running.

use nagare_common::choice::Generator;
use nagare_frontend::dnnp::program::{self, Stmt, VarId};
use nagare_frontend::source::Span;

use super::continuation::{Continuation, Frame};
use super::store::{BranchId, Channel, Environment, Location};

#[derive(Clone)]
pub struct Branch<'p> {
    pub k: Continuation<'p>,
    pub status: Status<'p>,
    /// Absent for the main block.
    pub(super) origin: Option<Origin>,
    pub(super) generator: Generator,
    /// The generator's first state, by which a replay text knows the branch.
    pub(super) key: u64,
    /// In order of starting, for traces.
    pub(super) number: u64,
    /// The variables that a branch of a `par` has for itself.
    pub private: Box<[Location]>,
}

/// The `//` that started a branch.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub parent: BranchId,
    /// The branch's index among those of the `//`.
    pub place: usize,
}

#[derive(Clone)]
pub enum Status<'p> {
    Ready,
    /// At an empty input channel.
    Waiting {
        channel: Channel,
        span: Span,
    },
    /// At a send on `d`, which holds a whole burst, since this step of the machine.
    Paused {
        d: Channel,
        send: &'p Stmt,
        since: u64,
    },
    /// At a `//`. A child that has finished is `None`.
    Joining {
        branches: &'p [program::Branch],
        /// For a `par`, whose one branch is that of every child: its counter, and the first value of that.
        counter: Option<(VarId, i64)>,
        children: Box<[Option<BranchId>]>,
        running: usize,
    },
    /// At a `[]` that is left to [`Machine::choose`](super::machine::Machine::choose).
    Choosing(&'p [Stmt]),
    Finished,
    /// It has closed the last output of a program without results.
    ClosedLast,
}

impl<'p> Branch<'p> {
    pub fn parent(&self) -> Option<BranchId> {
        self.origin.map(|origin| origin.parent)
    }

    /// The environments of the calls that this branch has made and not left, outermost first. The root's
    /// list starts with the main block's.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Environment<'p>> {
        let callers = self.k.theta.iter().filter_map(|frame| match frame {
            Frame::Return(caller) => Some(&**caller),
            _ => None,
        });
        let mut all = callers.chain([&*self.k.rho]);
        if self.origin.is_some() {
            // The environment that it started in is its parent's.
            all.next();
        }
        all
    }
}
