//! How a run can be watched from outside.

use nagare_frontend::dnnp::program::{Stmt, VarId};
use nagare_frontend::source::Sources;

use super::store::{BranchId, Environment, Location, Peer, Store};

/// Hears of each call, branch, link and message of a run. As in the paper, `c` is an `inpch` and `d` an `outch`.
pub trait Observer {
    /// `branch` has entered a process, or the main block. Functions are left out.
    fn call(&mut self, branch: BranchId, callee: &Environment, store: &Store);

    /// The call that has just been made is a tail call, so its caller will not be returned to.
    fn replace_caller(&mut self, branch: BranchId);

    /// `branch` has returned from its innermost call.
    fn leave(&mut self, branch: BranchId);

    /// A `//` in `parent` has started `child`, to run `body`. It is the branch at this `place` among them.
    fn fork(
        &mut self,
        parent: BranchId,
        child: BranchId,
        place: usize,
        body: &Stmt,
        rho: &Environment,
        sources: &Sources,
    );

    /// An array of channels has got its elements.
    fn allocate(&mut self, array: VarId, rho: &Environment, store: &Store);

    fn link(&mut self, c: Location, d: Location);

    fn send(&mut self, branch: BranchId, d: Location, peer: Peer);

    fn receive(&mut self, branch: BranchId, c: Location, peer: Peer);

    /// Whether to end the run, now that this many messages have been sent. It is asked before each slice of steps.
    fn ends_run(&mut self, messages: u64) -> bool;
}
