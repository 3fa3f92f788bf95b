//! The order in which the goals of a body run.
//!
//! Any order is correct. A good one runs whoever binds a variable before those who need it, so that nothing is
//! suspended and the variable is never made. In `Z = [X|T], app(Xs, Y, T)` the call comes first. Otherwise the order
//! is that of the text, but that a recursive call is kept for the end.

use nagare_manifest::goals::builtins::Called;
use rustc_hash::FxHashMap;

use super::{Body, WINDOW};
use crate::fghc::lower::plan::{CallPlan, Use, variable};
use crate::fghc::program::{Callee, Goal, GoalKind, Priority, Term, Var};

/// A goal leaves the window after about this many turns, so that a large one is not looked at for each of the others.
const MAX_OVERTAKEN: usize = 4 * WINDOW;

/// How soon a goal runs, other things being equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    /// It is written in the guard. `display_console` shows a term as it is on commit.
    OnCommit,
    Unification,
    /// It may make a goal of a higher priority ready, which the calls must then give way to.
    Urgent,
    Ordinary,
    LastRecursion,
    /// Another goal should go first, though this one might do without it.
    Early,
    /// Another goal has to go first.
    Blocked,
}

impl Body<'_> {
    /// The index of the pending goal to run next.
    pub(super) fn choose(&mut self, plan: &CallPlan) -> Option<usize> {
        let best = self.best(plan)?;
        let index = if self.overtaken < MAX_OVERTAKEN { best } else { 0 };
        self.overtaken = if index == 0 { self.overtaken.saturating_sub(1) } else { self.overtaken + 1 };
        Some(index)
    }

    fn best(&self, plan: &CallPlan) -> Option<usize> {
        let goals = || self.pending.iter().take(WINDOW);
        let uses: Vec<_> = goals().map(|goal| self.uses(plan, goal)).collect();
        let mut greatest = FxHashMap::default();
        for (&var, &usage) in uses.iter().flatten() {
            raise(&mut greatest, var, usage);
        }
        let last_recursion = goals().rposition(|goal| match (&goal.kind, &self.caller) {
            (&GoalKind::Call(Callee::Predicate(callee), _, None), Some(caller)) => {
                plan.recurs(caller.predicate, callee)
            }
            _ => false,
        });

        let turn = |index: usize| {
            let goal = self.pending[index];
            // Holding a variable says that one may have it bound, which is worth waiting for only if it is new.
            let is_behind = |(var, own): &(&Var, &Use)| {
                **own < greatest[*var] && (greatest[*var] == Use::Binds || self.is_new(**var))
            };
            let behind = uses[index].iter().filter(is_behind).map(|(_, &own)| own).min();
            match (&goal.kind, behind) {
                (GoalKind::Call(Callee::Builtin(builtin), ..), _)
                    if builtin.signature().called == Called::InGuard =>
                {
                    Turn::OnCommit
                }
                (GoalKind::Unify(..), None) => Turn::Unification,
                (GoalKind::Assign(..), None) if plan.prioritised => Turn::Unification,
                _ if plan.prioritised && self.is_urgent(goal) => Turn::Urgent,
                (_, None) if last_recursion == Some(index) => Turn::LastRecursion,
                (_, None) => Turn::Ordinary,
                (_, Some(Use::Needs)) => Turn::Blocked,
                (_, Some(_)) => Turn::Early,
            }
        };
        (0..uses.len()).min_by_key(|&index| turn(index))
    }

    /// Whether it may make a goal of a higher priority ready.
    fn is_urgent(&self, goal: &Goal) -> bool {
        match &goal.kind {
            GoalKind::Unify(a, b) => {
                [a, b].iter().all(|term| variable(term).is_none_or(|var| !self.is_new(var)))
            }
            GoalKind::Call(.., priority) => matches!(priority, Some(Priority::Absolute(_))),
            GoalKind::Assign(..) => false,
        }
    }

    /// The most that a goal does with each of its variables.
    fn uses(&self, plan: &CallPlan, goal: &Goal) -> FxHashMap<Var, Use> {
        let mut uses = FxHashMap::default();
        let mut add = |term: &Term, usage: Use| match variable(term) {
            Some(var) => raise(&mut uses, var, usage),
            None => term.each_variable(&mut |var, _| raise(&mut uses, var, Use::Holds)),
        };
        match &goal.kind {
            GoalKind::Unify(a, b) => {
                for (side, other) in [(a, b), (b, a)] {
                    let is_new = |term: &Term| variable(term).map(|var| self.is_new(var));
                    // A side is bound to what is no variable, and a new variable to an old one.
                    let binds = is_new(other).is_none_or(|new| !new && is_new(side) == Some(true));
                    add(side, if binds { Use::Binds } else { Use::Holds });
                }
            }
            GoalKind::Assign(target, _) => add(target, Use::Binds),
            GoalKind::Call(callee, terms, None) => {
                for (index, term) in terms.iter().enumerate() {
                    add(term, plan.usage(*callee, index));
                }
            }
            // It runs later, so there is no point in waiting for it.
            GoalKind::Call(_, _, Some(_)) => {}
        }
        goal.each_variable(&mut |var, _| raise(&mut uses, var, Use::Needs));
        uses
    }
}

fn raise(uses: &mut FxHashMap<Var, Use>, var: Var, usage: Use) {
    let known = uses.entry(var).or_insert(usage);
    *known = usage.max(*known);
}
