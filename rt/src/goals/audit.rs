//! Finding, while others still run, a suspended goal that has failed.
//!
//! `take(0, Xs)` is hooked on `Xs` even if its one clause also needs a positive count. The recheck at the end of a
//! run finds that out, but beside a perpetual process there is no end. So now and then compiled code runs the guards
//! of each suspended goal, as it does for the recheck.

use super::state::Audit;
use super::view::is_goal;
use crate::Failure;
use crate::terms::Machine;
use crate::terms::layout::Term;

/// The reductions between two audits, for each suspended goal. So audits take a small share of any run.
const REDUCTIONS_PER_GOAL: u64 = 4096;

impl Audit {
    pub fn is_under_way(&self) -> bool {
        self.next.is_some()
    }
}

impl Machine<'_> {
    /// Starts an audit if one is due, and says so.
    #[inline]
    pub(super) fn start_audit(&mut self) -> bool {
        let end = self.registers().suspended;
        let goals = &mut self.goals;
        let count = goals.suspended.earlier.len() + goals.suspended.recent(end).len();
        let is_due =
            goals.reductions - goals.audit.last >= goals.slice as u64 + REDUCTIONS_PER_GOAL * count as u64;
        if is_due {
            goals.audit.last = goals.reductions;
            goals.audit.next = Some(0);
        }
        is_due
    }

    /// Judges the goal that it gave last, and gives the next. A small integer ends the audit.
    pub(super) fn next_audited(&mut self) -> Result<Term, Failure> {
        if let Some(goal) = self.goals.audit.current.take()
            && !self.goals.noted.has_live_clause
        {
            return Err(self.no_clause(goal));
        }
        let end = self.registers().suspended;
        let start = self.goals.audit.next.unwrap_or(0);
        let suspended = self.goals.suspended.earlier.iter().chain(self.goals.suspended.recent(end));
        // One that would have to wait for its turn must not fail before it.
        let is_eligible =
            |&goal: &Term| is_goal(goal) && self.has_clauses(goal) && !self.would_give_way(goal);
        let found = suspended.copied().skip(start).zip(start..).find(|(goal, _)| is_eligible(goal));
        self.goals.audit.current = found.map(|(goal, _)| goal);
        self.goals.audit.next = found.map(|(_, index)| index + 1);
        Ok(self.goals.audit.current.unwrap_or(Term::ZERO))
    }
}
