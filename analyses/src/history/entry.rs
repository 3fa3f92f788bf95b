//! Where the environment supplies what a guard waits for.
//!
//! It can bind the variables of definition 15: those of the head, and the arguments of their values, and so on. The one
//! that the guard waits for may be linked to several of them. After `<A = a | H = X>` and `<B = a | H = Y>`, a guard on a
//! hidden `H` can be met through `X` once there is `A`, or through `Y` once there is `B`. Those are two histories. If one
//! way takes all that another does, only the other is used.

use super::store::{Cause, Store, is_within};
use nagare_semantics::fghc::term::Term;

/// The variables to bind for a guard that waits for `awaited` and has the input `known` anyway, each with the cause of its
/// being in reach. Of equally good ones it is one that the environment made, and then the nearest.
pub fn entries(store: &Store, awaited: &Term, known: Cause) -> Vec<(Term, Cause)> {
    let mut candidates = Vec::new();
    for alias in store.aliases(awaited, |_| false) {
        for way in store.reaches(&alias.variable) {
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
