//! Which predicates of a dual program are worth printing.

use nagare_frontend::fghc::program::*;
use rustc_hash::FxHashSet;

/// If there is a goal to run, a predicate that only served the old direction of the stream is left out.
/// Without one, any predicate of the original may be what a user calls.
pub fn needed(original: &Program, dual: &Program) -> Vec<PredicateId> {
    let entries =
        |program: &Program| program.query.iter().flat_map(|query| callees(&query.body)).collect::<Vec<_>>();
    let served = reachable(original, entries(original));
    let unrelated = original.predicates.keys().filter(|id| !served.contains(id));
    let kept = reachable(dual, unrelated.chain(entries(original)).chain(entries(dual)).collect());
    dual.predicates.keys().filter(|id| kept.contains(id)).collect()
}

fn callees(body: &[Goal]) -> impl Iterator<Item = PredicateId> {
    body.iter().filter_map(|goal| match goal.kind {
        GoalKind::Call(Callee::Predicate(id), ..) => Some(id),
        _ => None,
    })
}

fn reachable(program: &Program, mut pending: Vec<PredicateId>) -> FxHashSet<PredicateId> {
    let mut reached = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if reached.insert(id) {
            pending.extend(program.predicates[id].clauses.iter().flat_map(|clause| callees(&clause.body)));
        }
    }
    reached
}
