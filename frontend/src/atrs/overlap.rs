//! Finding rules that overlap: a term that one left side matches holds, at a place that the left side looks at, a
//! redex of another.

use rustc_hash::FxHashMap;

use super::system::{Dialect, Rule, Symbol, System, Term, TermKind};
use crate::diagnostic::Diagnostic;

pub struct Overlap<'s> {
    pub rule: &'s Rule,
    /// An earlier rule of the same symbol, or a rule for `inner`.
    pub other: &'s Rule,
    /// The subterm of `rule`'s left side that `other` can rewrite, unless that is the whole of it.
    pub inner: Option<&'s Term>,
}

/// For each rule of `symbol`, the first overlap, if it has one.
pub fn overlaps(system: &System, symbol: Symbol) -> Vec<Overlap<'_>> {
    let rules = &system.symbols[symbol].rules;
    let mut found = Vec::new();
    // Rules whose first arguments have different roots cannot overlap, which spares a large table most pairs.
    let mut earlier = FxHashMap::<_, Vec<usize>>::default();
    for (index, rule) in rules.iter().enumerate() {
        let root = rule.patterns.first().and_then(|pattern| match &pattern.kind {
            TermKind::Variable(_) => None,
            TermKind::Integer(number) => Some((None, Some(number))),
            TermKind::Apply(symbol, _) => Some((Some(*symbol), None)),
        });
        let clashes = |&other: &usize| unifiable(&rule.patterns, &rules[other].patterns);
        let first_of = |key| earlier.get(key)?.iter().copied().find(clashes);
        let at_root = match root {
            Some(_) => [root, None].iter().filter_map(first_of).min(),
            None => (0..index).find(clashes),
        };
        let at_root = at_root.map(|other| Overlap { rule, other: &rules[other], inner: None });
        found.extend(at_root.or_else(|| {
            rule.left_subterms().find_map(|inner| {
                let others = &system.symbols[inner.symbol()?].rules;
                let other = others.iter().find(|other| unifiable(inner.arguments(), &other.patterns))?;
                Some(Overlap { rule, other, inner: Some(inner) })
            })
        }));
        earlier.entry(root).or_default().push(index);
    }
    found
}

/// One for each rule of an A-TRS that overlaps another.
pub fn warnings(system: &System) -> Vec<Diagnostic> {
    debug_assert_eq!(system.dialect, Dialect::Atrs);
    let of_symbol =
        |symbol| overlaps(system, symbol).into_iter().map(move |overlap| warning(system, symbol, &overlap));
    system.symbols.keys().flat_map(of_symbol).collect()
}

fn warning(system: &System, symbol: Symbol, overlap: &Overlap) -> Diagnostic {
    let name = &system.symbols[symbol].name;
    let Some(inner) = overlap.inner else {
        let warning = Diagnostic::warning(overlap.rule.span, format!("two rules for `{name}` overlap"))
            .label(overlap.other.span, "this rule comes first where both match");
        // The usual slip: a catch-all that fires before its argument has become what the earlier rule wants.
        let is_variable = |pattern: &Term| pattern.variable().is_some();
        let pairs = || overlap.rule.patterns.iter().zip(&overlap.other.patterns);
        let catches_more = pairs().all(|(later, first)| is_variable(later) || !is_variable(first));
        if !catches_more || pairs().all(|(later, first)| is_variable(later) == is_variable(first)) {
            return warning.hint("which one fires depends on the round in which each argument arrives");
        }
        let arguments = pairs()
            .map(|(later, first)| if is_variable(later) && !is_variable(first) { "[...]" } else { "..." });
        let call = format!("{name}({})", arguments.collect::<Vec<_>>().join(", "));
        return warning.hint(format!(
            "the later rule also matches an argument that is not reduced yet; write `{call}` at each call"
        ));
    };
    let inner_name = &system.symbols[inner.symbol().expect("it has rules")].name;
    Diagnostic::warning(inner.span, format!("a rule for `{name}` overlaps a rule for `{inner_name}`"))
        .label(overlap.other.span, "this rule can rewrite that part of the left side")
        .hint("the outer rule fires only if its other arguments are ready before that part is rewritten")
}

/// A term, and which of the two left sides its variables belong to.
type Sided<'s> = (&'s Term, bool);

/// Whether some terms match both lists of patterns.
pub fn unifiable(left: &[Term], right: &[Term]) -> bool {
    let mut bound = FxHashMap::<(usize, bool), Sided>::default();
    let mut pending: Vec<(Sided, Sided)> =
        left.iter().zip(right).map(|(a, b)| ((a, false), (b, true))).collect();
    while let Some((a, b)) = pending.pop() {
        let (a, b) = (resolve(&bound, a), resolve(&bound, b));
        let (a, b) = if a.0.variable().is_some() { (a, b) } else { (b, a) };
        match (&a.0.kind, &b.0.kind) {
            (TermKind::Variable(x), TermKind::Variable(y)) if (x, a.1) == (y, b.1) => {}
            (TermKind::Variable(x), _) if !occurs(&bound, (*x, a.1), b) => _ = bound.insert((*x, a.1), b),
            (TermKind::Integer(x), TermKind::Integer(y)) if x == y => {}
            (TermKind::Apply(f, xs), TermKind::Apply(g, ys)) if f == g => {
                pending.extend(xs.iter().zip(ys).map(|(x, y)| ((x, a.1), (y, b.1))));
            }
            _ => return false,
        }
    }
    true
}

fn resolve<'s>(bound: &FxHashMap<(usize, bool), Sided<'s>>, mut term: Sided<'s>) -> Sided<'s> {
    while let Some(&value) = term.0.variable().and_then(|variable| bound.get(&(variable, term.1))) {
        term = value;
    }
    term
}

fn occurs(bound: &FxHashMap<(usize, bool), Sided>, variable: (usize, bool), term: Sided) -> bool {
    let mut seen = rustc_hash::FxHashSet::default();
    let mut pending = vec![term];
    while let Some((term, side)) = pending.pop() {
        for other in term.subterms().filter_map(Term::variable).map(|other| (other, side)) {
            if other == variable {
                return true;
            }
            pending.extend(bound.get(&other).filter(|_| seen.insert(other)));
        }
    }
    false
}
