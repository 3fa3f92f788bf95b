//! The races and probes that are under way, as the machine holds them.

use crate::Failure;
use crate::terms::frames::Frames;
use crate::terms::layout::Term;

#[derive(Default)]
pub struct Races {
    /// The races and probes that are on the stack, outermost first.
    pub(super) arms: Vec<Arm>,
    /// The arms below this index have not changed since the last collection.
    pub(super) old: usize,
    /// How many arms the lists below take account of. Most races end before anything has looked at them.
    pub(super) listed: usize,
    /// The indices of the arms that may yet be abandoned, in order.
    pub(super) unsettled: Vec<usize>,
    /// The indices of the probes, in order.
    pub(super) probes: Vec<usize>,
    /// The closures that have failed, each with the index of the race that they are in.
    pub(super) failed: Vec<(usize, Term)>,
    /// The outermost settled race in which closures may be entered and not busy.
    pub(super) unswept: Option<usize>,
    /// Whether a failure has left closures marked as entered. No mark can be trusted then.
    pub(super) has_stale_marks: bool,
    /// How many slices have ended.
    pub(super) clock: u64,
    /// Why the arm that is being abandoned ends.
    pub(super) ending: Option<Ending>,
    /// A work list. A frame that may be abandoned can own none.
    pub(super) wanted: Vec<Term>,
}

/// The evaluation of one closure.
pub(super) struct Arm {
    pub(super) cell: Term,
    /// For a race, the call that the closure is part of.
    pub(super) call: Term,
    /// For a race, the time at which it started. For a probe, the time at which it is abandoned.
    pub(super) time: u64,
    /// For a race, how many slices its next probe may take, or 0 until it has been looked at.
    pub(super) allowance: u64,
    pub(super) is_settled: bool,
    pub(super) landing: usize,
    /// The compiled frames that wait for it.
    pub(super) innermost_frame: usize,
    pub(super) outermost_frame: usize,
}

pub(super) enum Ending {
    Won(usize),
    Failed(Box<Failure>),
    Expired,
}

impl Races {
    /// Brings `unsettled` up to date.
    pub(super) fn list_new_arms(&mut self) {
        self.unsettled.extend(self.listed..self.arms.len());
        self.listed = self.arms.len();
    }

    /// That of all compiled frames, if there are arms.
    pub fn outermost_frame(&self) -> Option<usize> {
        self.arms.first().map(|arm| arm.outermost_frame)
    }

    /// Visits the roots of the arms and of the frames that wait for them: all, or only those that may be young.
    ///
    /// # Safety
    /// Each arm must be on the stack.
    pub unsafe fn visit(&mut self, frames: &Frames, all: bool, mut visit: impl FnMut(&mut Term)) {
        let first = if all { 0 } else { self.old };
        for arm in &mut self.arms[first..] {
            visit(&mut arm.cell);
            visit(&mut arm.call);
            // SAFETY: those frames wait for the routine that started the arm.
            unsafe { frames.visit(arm.innermost_frame, arm.outermost_frame, all, &mut visit) };
        }
        self.old = self.arms.len();
        for (_, cell) in &mut self.failed {
            visit(cell);
        }
    }
}
