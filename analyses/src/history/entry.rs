//! Where the environment supplies what a guard waits for.
//!
//! It can bind the variables of definition 15: those of the head, and the arguments of their values, and so on. The one
//! that the guard waits for may be linked to several of them. After `<A = a | H = X>` and `<B = a | H = Y>`, a guard on a
//! hidden `H` can be met through `X` once there is `A`, or through `Y` once there is `B`. Those are two histories. If one
//! way takes all that another does, only the other is used.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::store::{Author, Cause, Store, is_within};
use nagare_semantics::fghc::term::Term;

/// One way from the head to a variable.
struct Reach {
    cause: Cause,
    /// Whether it leads through a structure that the goal built.
    is_output: bool,
}

/// By address, the least ways to each variable of definition 15.
fn reachable(store: &Store) -> FxHashMap<usize, Vec<Reach>> {
    let mut found = FxHashMap::<_, Vec<Reach>>::default();
    let mut rest = VecDeque::from_iter(store.heads.iter().map(|head| (head.clone(), 0, false)));
    while let Some((variable, cause, is_output)) = rest.pop_front() {
        let ways = found.entry(variable.address()).or_default();
        if ways.iter().any(|way| is_within(way.cause, cause) && way.is_output <= is_output) {
            continue;
        }
        ways.push(Reach { cause, is_output });
        if let Some(binding) = store.binding(&variable) {
            let cause = cause | binding.cause_of_links();
            let is_input = matches!(binding.origin.author, Author::Environment(_)) && binding.way.len() == 1;
            for argument in binding.value.arguments() {
                rest.push_back((argument.clone(), cause, is_output || !is_input));
            }
        }
    }
    found
}

/// The variables to bind for a guard that waits for `awaited` and has the input `known` anyway, each with the cause of its
/// being in reach. Of equally good ones it is one that the environment made, and then the nearest.
pub fn entries(store: &Store, awaited: &Term, known: Cause) -> Vec<(Term, Cause)> {
    let reachable = reachable(store);
    let mut candidates = Vec::new();
    for alias in store.aliases(awaited, |_| false) {
        for way in reachable.get(&alias.variable.address()).into_iter().flatten() {
            candidates.push((known | alias.cause | way.cause, way, alias.variable.clone()));
        }
    }
    candidates.sort_by_key(|(needed, way, _)| (needed.count_ones(), way.is_output));
    let (mut least, mut entries) = (Vec::new(), Vec::new());
    for (needed, way, variable) in candidates {
        if !least.iter().any(|&other| is_within(other, needed)) {
            least.push(needed);
            entries.push((variable, way.cause));
        }
    }
    entries
}
