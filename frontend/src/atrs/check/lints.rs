//! Warnings about terms that are legal, but would stay unreduced against the writer's intent.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::atrs::report::{Report, arguments};
use crate::atrs::system::{Right, Symbol, SymbolInfo, System, Term, TermKind};
use crate::diagnostic::{Diagnostic, as_typed, did_you_mean};
use crate::source::Span;

/// The first place at which each symbol occurs.
type Occurrences = SecondaryMap<Symbol, Option<Span>>;

pub fn warn(system: &System, report: &mut Report) {
    // The symbols in the patterns of the program's own rules, and those in their right sides.
    let mut matched = Occurrences::new();
    let mut built = Occurrences::new();
    for rule in system.symbols.values().filter(|info| !info.prelude).flat_map(|info| &info.rules) {
        for pattern in &rule.patterns {
            record(pattern, &mut matched);
        }
        if let Right::Term(term) = &rule.right {
            record(term, &mut built);
        }
    }
    // This lint looks for symbols that only queries have, so it runs before they are recorded.
    misspelt_queries(system, &matched, &built, report);
    for query in &system.queries {
        record(query, &mut built);
    }
    wrong_arity(system, &matched, &built, report);
    pasted_names(system, &matched, &built, report);
    replaced_if1(system, &built, report);
}

fn record(term: &Term, occurrences: &mut Occurrences) {
    let TermKind::Apply(symbol, arguments) = &term.kind else { return };
    if occurrences[*symbol].is_none_or(|first| term.span < first) {
        occurrences[*symbol] = Some(term.span);
    }
    for argument in arguments {
        record(argument, occurrences);
    }
}

/// `f(a)`, where only `f(*x, *y)` has rules and no pattern treats `f(a)` as data.
fn wrong_arity(system: &System, matched: &Occurrences, built: &Occurrences, report: &mut Report) {
    let functions = system.symbols.values().filter(|info| info.arity > 0 && !info.rules.is_empty());
    let functions: FxHashMap<&str, &SymbolInfo> = functions.map(|info| (&*info.name, info)).collect();
    for (symbol, info) in &system.symbols {
        if info.arity > 0
            && info.rules.is_empty()
            && matched[symbol].is_none()
            && let Some(span) = built[symbol]
            && let Some(meant) = functions.get(&*info.name)
        {
            let message = format!("`{}` has no rules for {}", info.name, arguments(info.arity));
            let hint = format!("its rules take {}, so this term stays as it is", arguments(meant.arity));
            report.add(Diagnostic::warning(span, message).hint(hint));
        }
    }
}

/// `?- fob(5)`, where no rule knows of `fob` and `fib` has rules.
fn misspelt_queries(system: &System, matched: &Occurrences, built: &Occurrences, report: &mut Report) {
    for query in &system.queries {
        let TermKind::Apply(symbol, _) = query.kind else { continue };
        let info = &system.symbols[symbol];
        let is_unknown = info.rules.is_empty() && matched[symbol].or(built[symbol]).is_none();
        let functions = system.symbols.values().filter(|it| it.arity == info.arity && !it.rules.is_empty());
        if is_unknown
            && info.arity > 0
            && as_typed(&info.name) == info.name
            && report.may_suggest()
            && let Some(meant) = did_you_mean(&info.name, functions.map(|it| &*it.name))
        {
            let warning = Diagnostic::warning(query.span, format!("`{}` has no rules", info.name));
            report.add(warning.hint(format!("did you mean `{meant}`?")));
        }
    }
}

/// `ﬁb`, with the ligature that a PDF gives, in a program that also has `fib`.
fn pasted_names(system: &System, matched: &Occurrences, built: &Occurrences, report: &mut Report) {
    let names: FxHashSet<&str> = system.symbols.values().map(|info| &*info.name).collect();
    for (symbol, info) in system.symbols.iter().filter(|(_, info)| !info.name.is_ascii()) {
        let typed = as_typed(&info.name);
        if let Some(span) = info.rules.first().map(|rule| rule.span).or(matched[symbol]).or(built[symbol])
            && typed != info.name
            && names.contains(&*typed)
        {
            let message =
                format!("`{}` has a ligature or a full-width letter, so it is not `{typed}`", info.name);
            report.add(Diagnostic::warning(span, message).hint(format!("type `{typed}` in its place")));
        }
    }
}

/// A program defines `if1` and uses the prelude's `if`, which calls it. No other symbol of the prelude calls another.
fn replaced_if1(system: &System, built: &Occurrences, report: &mut Report) {
    let find = |name| system.symbols.iter().find(|(_, info)| info.name == name && info.arity == 3);
    if let (Some((symbol, conditional)), Some((_, helper))) = (find("if"), find("if1"))
        && let Some(call) = built[symbol]
        && conditional.prelude
        && !helper.prelude
    {
        report.add(
            Diagnostic::warning(helper.rules[0].span, "these rules for `if1` change what `if` does")
                .label(call, "the prelude rewrites this to `if1`")
                .hint("rename `if1`, or define `if` as well"),
        );
    }
}
