//! Warnings about rules that overlap.

use super::classify::Classes;
use super::overlap::Overlap;
use super::system::{Rule, Symbol, System};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// One for each rule that can never fire, and one for each that overlaps another where that can matter. It cannot if
/// the symbol is called, and the arguments that decide are normal at each call.
pub fn about_overlap(system: &System) -> Vec<Diagnostic> {
    let classes = Classes::new(system);
    let (unmet, called) = (classes.unmet(), classes.called());
    let mut warnings = Vec::new();
    for (symbol, _) in system.symbols.iter().filter(|(_, info)| !info.prelude) {
        let conflicts = &classes.conflicts[symbol];
        let mut own: Vec<_> =
            conflicts.shadowed.iter().map(|&(rule, other)| never_fires(rule, other)).collect();
        for overlap in &conflicts.overlaps {
            let is_unmet =
                |&argument: &usize| !called.contains(symbol) || unmet.contains(&(symbol, argument));
            if overlap.arguments.iter().any(is_unmet) {
                own.push((overlap.rule.span, overlaps(system, symbol, overlap)));
            }
        }
        own.sort_by_key(|&(rule, _)| rule);
        own.dedup_by_key(|&mut (rule, _)| rule);
        warnings.extend(own.into_iter().map(|(_, warning)| warning));
    }
    warnings
}

fn never_fires(rule: &Rule, other: &Rule) -> (Span, Diagnostic) {
    let warning = Diagnostic::warning(rule.span, "this rule can never fire")
        .label(other.span, "this earlier rule matches all that it does")
        .hint("remove it, or put it first and write `otherwise` before the more general rule");
    (rule.span, warning)
}

fn overlaps(system: &System, symbol: Symbol, overlap: &Overlap) -> Diagnostic {
    let name = &system.symbols[symbol].name;
    if let Some(inner) = overlap.inner {
        let inner_name = &system.symbols[inner.symbol().expect("it has rules")].name;
        return Diagnostic::warning(
            inner.span,
            format!("a rule for `{name}` overlaps a rule for `{inner_name}`"),
        )
        .label(overlap.other.span, "this rule can rewrite that part of the left side")
        .hint("the outer rule fires only if its other arguments are ready before that part is rewritten");
    }
    let warning = Diagnostic::warning(overlap.rule.span, format!("two rules for `{name}` overlap"))
        .label(overlap.other.span, "this rule comes first where both match");
    // The usual mistake: a catch-all that fires before its argument has become what the earlier rule wants.
    let is_caught =
        |&argument: &usize| overlap.rule.patterns[argument].covers(&overlap.other.patterns[argument]);
    let cause = if overlap.arguments.iter().all(is_caught) {
        "the later rule also matches an argument that is not reduced yet"
    } else {
        "which one fires depends on the round in which each argument arrives"
    };
    let arguments: Vec<_> = (0..overlap.rule.patterns.len())
        .map(|argument| if overlap.arguments.contains(&argument) { "[...]" } else { "..." })
        .collect();
    let call = format!("{name}({})", arguments.join(", "));
    warning.hint(format!("{cause}; write `otherwise` before the later rule, or `{call}` at each call"))
}
