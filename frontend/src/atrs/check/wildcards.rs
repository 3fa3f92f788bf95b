//! Warnings about left sides that are written as another language would have them.

use cranelift_entity::EntitySet;
use indexmap::IndexSet;

use crate::atrs::report::Report;
use crate::atrs::system::{Lisp, Right, Rule, Symbol, System, Term};
use crate::diagnostic::Diagnostic;

pub fn warn(system: &System, report: &mut Report) {
    let rules: Vec<_> = system.symbols.values().filter(|it| !it.prelude).flat_map(|it| &it.rules).collect();
    let introduced = introduced(system, &rules);
    let has_stars = rules.iter().any(|rule| !rule.variables.is_empty());
    for rule in rules {
        underscores(system, rule, &introduced, report);
        forgotten_stars(system, rule, &introduced, has_stars, report);
    }
}

/// The symbols that a term can come to hold other than by holding them already: those of the queries, and those that
/// some rule has only on its right.
fn introduced(system: &System, rules: &[&Rule]) -> EntitySet<Symbol> {
    let mut symbols = EntitySet::new();
    symbols.extend(system.queries.iter().flat_map(Term::subterms).filter_map(Term::symbol));
    let mut lisp: Vec<_> = system.defuns.values().map(|defun| &defun.body).collect();
    for rule in
        system.symbols.values().filter(|it| it.prelude).flat_map(|it| &it.rules).chain(rules.iter().copied())
    {
        match &rule.right {
            Right::Term(right) => {
                let left: IndexSet<_> = rule.left_subterms().filter_map(Term::symbol).collect();
                symbols.extend(right.subterms().filter_map(Term::symbol).filter(|it| !left.contains(it)));
            }
            Right::Lisp(call) => lisp.push(call),
            Right::Input => {}
        }
    }
    symbols.insert(Symbol::T);
    while let Some(form) = lisp.pop() {
        if let Lisp::Quote(term) = form {
            symbols.extend(term.subterms().filter_map(Term::symbol));
        }
        lisp.extend(form.parts());
    }
    symbols
}

/// `f(_)`, in which `_` is a constant, and `f(*_, *_)`, whose arguments must be identical.
fn underscores(system: &System, rule: &Rule, introduced: &EntitySet<Symbol>, report: &mut Report) {
    let is_underscore = |term: &&Term| {
        let is_named = |symbol: Symbol| system.symbols[symbol].name == "_" && !introduced.contains(symbol);
        term.arguments().is_empty() && term.symbol().is_some_and(is_named)
    };
    if let Some(term) = rule.left_subterms().find(is_underscore) {
        let warning = Diagnostic::warning(term.span, "`_` is a constant here, and matches only itself");
        report.add(warning.hint("a variable matches any term: write `*_`, and `*_2` for a second one"));
    }
    let mut uses =
        rule.left_subterms().filter(|term| term.variable().is_some_and(|it| rule.variables[it] == "_"));
    if let (Some(first), Some(second)) = (uses.next(), uses.next()) {
        report.add(
            Diagnostic::warning(second.span, "`*_` is repeated, so the two terms must be identical")
                .label(first.span, "it is a variable like any other")
                .hint("give each a name of its own, such as `*_1` and `*_2`"),
        );
    }
}

/// `add(s(X), Y) -> s(add(X, Y))`, where nothing ever makes an `X` or a `Y`.
fn forgotten_stars(
    system: &System,
    rule: &Rule,
    introduced: &EntitySet<Symbol>,
    has_stars: bool,
    report: &mut Report,
) {
    let Right::Term(right) = &rule.right else { return };
    let on_the_right: IndexSet<_> = right.subterms().filter_map(Term::symbol).collect();
    // Without queries of its own, or with terms from outside, a program may be given any constant.
    let is_closed = !system.queries.is_empty() && system.variables.is_empty();
    let mut names = IndexSet::new();
    let mut first = None;
    for term in rule.left_subterms() {
        let Some(symbol) = term.symbol().filter(|&it| !introduced.contains(it) && !system.is_defined(it))
        else {
            continue;
        };
        let name = &system.symbols[symbol].name;
        let is_short = name.trim_end_matches(|it: char| it.is_ascii_digit()).chars().count() <= 2;
        let is_passed_on = on_the_right.contains(&symbol);
        let is_suspect = if name.starts_with(char::is_uppercase) {
            (is_short && (is_passed_on || !has_stars && is_closed))
                || (is_passed_on && !has_stars && is_closed)
        } else {
            name.starts_with(char::is_alphabetic) && is_short && is_passed_on && is_closed && !has_stars
        };
        if is_suspect && term.arguments().is_empty() {
            first = first.or(Some(term.span));
            names.insert(name);
        }
    }
    if let Some(span) = first {
        let warning =
            Diagnostic::warning(span, format!("`{}` is a constant here, and matches only itself", names[0]));
        let starred: Vec<_> = names.iter().map(|name| format!("`*{name}`")).collect();
        report.add(warning.hint(format!("a variable starts with a star: {}", starred.join(", "))));
    }
}
