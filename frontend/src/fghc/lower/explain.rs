//! What `check` says about a program: which way each argument is taken to go.

use super::plan::{CallPlan, Use};
use crate::fghc::program::{Callee, PredicateId, Program};

pub fn explain(program: &Program) -> String {
    let plan = CallPlan::new(program);
    let direction = |id: PredicateId, index: usize| match plan.usage(Callee::Predicate(id), index) {
        Use::Needs => "in",
        Use::Holds => "held",
        Use::Binds if plan.is_stream(id, index) => "stream out",
        Use::Binds => "out",
    };
    let mut own: Vec<_> = program.predicates.iter().filter(|(_, predicate)| !predicate.conditional).collect();
    own.sort_by_key(|(_, predicate)| predicate.span);
    let names: Vec<_> = own.iter().map(|(_, it)| format!("{}/{}", it.qualified(), it.arity)).collect();
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let mut text = String::new();
    for ((id, predicate), name) in own.into_iter().zip(names) {
        let directions: Vec<_> = (0..predicate.arity).map(|index| direction(id, index)).collect();
        let producer = if plan.is_producer(id) { "; a producer, paced by its consumers" } else { "" };
        text += &format!("{name:width$}  ({}){producer}\n", directions.join(", "));
    }
    text
}
