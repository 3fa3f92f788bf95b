//! Guessing which arguments a predicate binds.
//!
//! ```text
//! app([], Y, Z) :- Z = Y.
//! app([X|Xs], Y, Z) :- Z = [X|T], app(Xs, Y, T).
//! ```
//!
//! `Z = [X|T]` is direct evidence that the third argument is bound. In the next round the recursive call is known to
//! bind `T`, which makes that argument a stream. `Z = Y` could go either way, but by the time that weaker evidence
//! counts, `Z` is known to be the output, so `Y` is not taken for one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{CallPlan, Use, calls, open_end, variable};
use crate::fghc::program::{Callee, Clause, GoalKind, PredicateId, Program, Term, Var};

/// A guess may pass along a cycle of calls by one predicate a round. This bounds the time spent on a long cycle.
const MAX_ROUNDS: usize = 16;

/// The grounds for taking `X = Y` to bind the argument `X`, from the strongest.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// `Y` is no variable.
    Direct,
    /// `Y` is an input, and `X` is not.
    Contrast,
    /// `X` is written on the left.
    Habit,
}

impl CallPlan {
    /// `members` call each other, and all else that they call has been done.
    pub(super) fn infer_outputs(&mut self, program: &Program, members: &[PredicateId]) {
        for evidence in [Evidence::Direct, Evidence::Contrast, Evidence::Habit] {
            for _ in 0..MAX_ROUNDS {
                let mut changed = false;
                for &id in members {
                    for clause in &program.predicates[id].clauses {
                        changed |= Inference::new(self, id, clause).learn(clause, evidence);
                    }
                }
                if !changed {
                    break;
                }
            }
        }
    }
}

/// One look at one clause.
struct Inference<'a> {
    plan: &'a mut CallPlan,
    predicate: PredicateId,
    /// The position of each variable of the head that is an untested argument.
    positions: FxHashMap<Var, usize>,
    /// The variables that a recursive call binds.
    tails: FxHashSet<Var>,
    changed: bool,
}

/// Sets a flag if it `holds`, and says whether that is a change.
fn raise(flag: &mut bool, holds: bool) -> bool {
    let is_new = holds && !*flag;
    *flag |= holds;
    is_new
}

impl<'a> Inference<'a> {
    fn new(plan: &'a mut CallPlan, predicate: PredicateId, clause: &Clause) -> Inference<'a> {
        let untested =
            clause.head.iter().enumerate().filter(|&(index, _)| !plan.arguments[predicate][index].tested);
        let positions = untested.filter_map(|(index, term)| Some((variable(term)?, index))).collect();
        let tails = calls(&clause.body)
            .filter(|&(callee, _)| plan.recurs(predicate, callee))
            .flat_map(|(callee, terms)| terms.iter().zip(&plan.arguments[callee]))
            .filter_map(|(term, argument)| variable(term).filter(|_| argument.bound))
            .collect();
        Inference { plan, predicate, positions, tails, changed: false }
    }

    fn position(&self, term: &Term) -> Option<usize> {
        self.positions.get(&variable(term)?).copied()
    }

    /// Adds what the body shows about the arguments. Says whether that was anything new.
    fn learn(mut self, clause: &Clause, evidence: Evidence) -> bool {
        for goal in &clause.body {
            match &goal.kind {
                GoalKind::Unify(left, right) => {
                    self.unification(left, right, evidence);
                    self.unification(right, left, evidence);
                }
                GoalKind::Assign(target, expr) => {
                    if let Some(index) = self.position(target) {
                        self.changed |= raise(&mut self.plan.arguments[self.predicate][index].bound, true);
                    }
                    expr.each_variable(&mut |var, _| {
                        if let Some(&index) = self.positions.get(&var) {
                            self.changed |=
                                raise(&mut self.plan.arguments[self.predicate][index].needed, true);
                        }
                    });
                }
                GoalKind::Call(callee, terms, _) => self.call(*callee, terms),
            }
        }
        self.changed
    }

    /// Decides whether a unification binds `side`, if that is an argument.
    fn unification(&mut self, side: &Term, other: &Term, evidence: Evidence) {
        let Some(index) = self.position(side) else { return };
        let other_argument = self.position(other).map(|index| self.plan.arguments[self.predicate][index]);
        let own = &mut self.plan.arguments[self.predicate][index];
        let binds = if variable(other).is_none() {
            true
        } else if evidence == Evidence::Direct || own.is_input() {
            false
        } else {
            other_argument.is_none_or(|other| other.is_input() || evidence == Evidence::Habit && !other.bound)
        };
        let is_stream = open_end(other).is_some_and(|tail| self.tails.contains(&tail));
        self.changed |= raise(&mut own.bound, binds);
        self.changed |= raise(&mut own.stream, is_stream);
    }

    /// An argument that is passed on is used as the callee uses it.
    fn call(&mut self, callee: Callee, terms: &[Term]) {
        for (at, term) in terms.iter().enumerate() {
            let Some(index) = self.position(term) else { continue };
            let usage = self.plan.usage(callee, at);
            let own = &mut self.plan.arguments[self.predicate][index];
            self.changed |= raise(&mut own.bound, usage == Use::Binds);
            self.changed |= raise(&mut own.needed, usage == Use::Needs);
            // A stream is one all the way round a recursion, so that the calls stay tail calls.
            if let Callee::Predicate(callee) = callee
                && usage == Use::Binds
                && self.plan.recurs(self.predicate, callee)
            {
                let arguments = &mut self.plan.arguments;
                let is_stream = arguments[self.predicate][index].stream || arguments[callee][at].stream;
                self.changed |= raise(&mut arguments[self.predicate][index].stream, is_stream);
                self.changed |= raise(&mut arguments[callee][at].stream, is_stream);
            }
        }
    }
}
