//! The order in which the goals of a body run.
//!
//! Any order is correct. A good one runs whoever binds a variable before those who need it, so that nothing is
//! suspended and the variable is never made. In `Z = [X|T], app(Xs, Y, T)` the call comes first. Otherwise the order
//! is that of the text, but that a recursive call is kept for the end.

use rustc_hash::FxHashMap;

use super::body::Body;
use super::plan::{Plan, Use, variable};
use crate::fghc::program::{Builtin, Callee, Goal, GoalKind, Priority, Term, Var};

/// The choice is among this many goals, so that a long body takes linear time.
pub const WINDOW: usize = 24;

/// A goal leaves the window after about this many turns, so that a large one is not looked at for each of the others.
const PATIENCE: usize = 4 * WINDOW;

pub fn each_variable(goal: &Goal, visit: &mut impl FnMut(Var)) {
    let mut visit = |var, _| visit(var);
    match &goal.kind {
        GoalKind::Unify(a, b) => [a, b].iter().for_each(|term| term.each_variable(&mut visit)),
        GoalKind::Assign(target, expr) => {
            target.each_variable(&mut visit);
            expr.each_variable(&mut visit);
        }
        GoalKind::Call(_, terms, priority) => {
            let level = priority.iter().map(|(Priority::Absolute(level) | Priority::Lower(level))| level);
            terms.iter().chain(level).for_each(|term| term.each_variable(&mut visit));
        }
    }
}

/// How soon a goal runs, other things being equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    /// `display_console` shows a term as it is on commit.
    Display,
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
    pub(super) fn choose(&mut self, plan: &Plan) -> Option<usize> {
        let index = self.best(plan).map(|best| if self.overtaken < PATIENCE { best } else { 0 })?;
        self.overtaken = if index == 0 { self.overtaken.saturating_sub(1) } else { self.overtaken + 1 };
        Some(index)
    }

    fn best(&self, plan: &Plan) -> Option<usize> {
        let goals = || self.pending.iter().take(WINDOW);
        let uses: Vec<_> = goals().map(|goal| self.uses(plan, goal)).collect();
        let mut greatest = FxHashMap::default();
        uses.iter().flatten().for_each(|(&var, &usage)| raise(&mut greatest, var, usage));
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
                (GoalKind::Call(Callee::Builtin(Builtin::Display), ..), _) => Turn::Display,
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

    fn is_urgent(&self, goal: &Goal) -> bool {
        match &goal.kind {
            GoalKind::Unify(a, b) => {
                [a, b].iter().all(|term| variable(term).is_none_or(|var| !self.is_new(var)))
            }
            GoalKind::Call(.., priority) => matches!(priority, Some(Priority::Absolute(_))),
            GoalKind::Assign(..) => false,
        }
    }

    fn uses(&self, plan: &Plan, goal: &Goal) -> FxHashMap<Var, Use> {
        let mut uses = FxHashMap::default();
        let mut add = |term: &Term, usage: Use| match variable(term) {
            Some(var) => raise(&mut uses, var, usage),
            None => term.each_variable(&mut |var, _| raise(&mut uses, var, Use::Holds)),
        };
        match &goal.kind {
            GoalKind::Unify(a, b) => {
                for (side, other) in [(a, b), (b, a)] {
                    let is_new = |term: &Term| variable(term).map(|var| self.is_new(var));
                    let binds = is_new(other).is_none_or(|new| !new && is_new(side) == Some(true));
                    add(side, if binds { Use::Binds } else { Use::Holds });
                }
            }
            GoalKind::Assign(target, _) => add(target, Use::Binds),
            GoalKind::Call(callee, terms, None) => {
                terms.iter().enumerate().for_each(|(index, term)| add(term, plan.usage(*callee, index)));
            }
            // It runs later, so there is no point in waiting for it.
            GoalKind::Call(_, _, Some(_)) => {}
        }
        each_variable(goal, &mut |var| raise(&mut uses, var, Use::Needs));
        uses
    }
}

fn raise(uses: &mut FxHashMap<Var, Use>, var: Var, usage: Use) {
    uses.entry(var).and_modify(|known| *known = usage.max(*known)).or_insert(usage);
}
