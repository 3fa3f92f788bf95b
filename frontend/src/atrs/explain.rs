//! What `check` says about a system: the evaluator that each symbol gets, and why.

use cranelift_entity::EntitySet;

use super::classify::{Classes, Timing, calls_in};
use super::system::{Annotation, Dialect, Symbol, System};

pub fn explain(system: &System) -> String {
    let classes = Classes::new(system);
    let eager = reached_eagerly(system, &classes);
    let name = |symbol: Symbol| format!("{}/{}", system.symbols[symbol].name, system.symbols[symbol].arity);
    let verdict = |symbol: Symbol| {
        if system.dialect == Dialect::Rec {
            return "by value: REC is eager".to_owned();
        }
        let verdict = match classes.timing[symbol] {
            None => "by need: left-linear, without overlap, sequential".to_owned(),
            Some(Timing::Overlap) => "in rounds: its rules overlap".to_owned(),
            Some(Timing::NonLinear) => "in rounds: a left side repeats a variable".to_owned(),
            Some(Timing::NotSequential) => {
                "in rounds: not sequential, no argument is needed by all its rules".to_owned()
            }
            Some(Timing::Calls(callee)) => format!("in rounds: it calls {}", name(callee)),
        };
        verdict + if eager.contains(symbol) { "; by value under an eager annotation" } else { "" }
    };
    let mut own: Vec<_> =
        system.symbols.iter().filter(|(_, info)| !info.rules.is_empty() && !info.prelude).collect();
    own.sort_by_key(|(_, info)| info.rules[0].span);
    let width = own.iter().map(|&(symbol, _)| name(symbol).chars().count()).max().unwrap_or(0);
    own.into_iter().map(|(symbol, _)| format!("{:width$}  {}\n", name(symbol), verdict(symbol))).collect()
}

/// The symbols under an eager annotation, and all that they call outside lazy ones.
fn reached_eagerly(system: &System, classes: &Classes) -> EntitySet<Symbol> {
    let right_sides =
        |symbol: Symbol| system.symbols[symbol].rules.iter().flat_map(|rule| classes.calls(&rule.right));
    let all = system.symbols.keys().flat_map(right_sides).chain(system.queries.iter().flat_map(calls_in));
    let mut pending: Vec<_> = all.filter(|call| call.under == Some(Annotation::Eager)).collect();
    let mut reached = EntitySet::new();
    while let Some(call) = pending.pop() {
        if call.under != Some(Annotation::Lazy) && reached.insert(call.symbol) {
            pending.extend(right_sides(call.symbol));
        }
    }
    reached
}
