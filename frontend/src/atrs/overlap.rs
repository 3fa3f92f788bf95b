//! Finding rules that overlap: a term that one left side matches holds, at a place that the left side looks at, a
//! redex of another.
//!
//! ```text
//! f(0) ▷ a    f(*n) ▷ b       overlap at the root: both match f(0)
//! g(h(*x)) ▷ a    h(1) ▷ b    overlap inside: the first matches g(h(1)), of which the second rewrites a part
//! ```

use cranelift_entity::SecondaryMap;

use super::left_sides::LeftSides;
use super::system::{Dialect, Rule, Symbol, System, Term};
use crate::diagnostic::Diagnostic;

pub struct Overlap<'s> {
    pub rule: &'s Rule,
    /// An earlier rule of the same symbol, or a rule for `inner`.
    pub other: &'s Rule,
    /// The subterm of `rule`'s left side that `other` can rewrite, unless that is the whole of it.
    pub inner: Option<&'s Term>,
}

/// The left sides of each symbol.
pub struct Overlaps<'s> {
    system: &'s System,
    sides: SecondaryMap<Symbol, LeftSides<'s>>,
}

impl<'s> Overlaps<'s> {
    pub fn new(system: &'s System) -> Overlaps<'s> {
        let sides = system.symbols.iter().map(|(symbol, info)| (symbol, LeftSides::new(&info.rules)));
        Overlaps { system, sides: sides.collect() }
    }

    /// The first rule before `rule` that matches some call that it matches.
    pub fn earlier(&self, symbol: Symbol, rule: &'s Rule) -> Option<&'s Rule> {
        self.sides[symbol].first_unifiable(&rule.patterns).filter(|&first| !std::ptr::eq(first, rule))
    }

    /// For each rule of `symbol`, the first overlap, if it has one.
    pub fn of(&self, symbol: Symbol) -> impl Iterator<Item = Overlap<'s>> {
        self.system.symbols[symbol].rules.iter().filter_map(move |rule| {
            let at_root = self.earlier(symbol, rule).map(|other| Overlap { rule, other, inner: None });
            at_root.or_else(|| {
                rule.left_subterms().find_map(|inner| {
                    let other = self.sides[inner.symbol()?].first_unifiable(inner.arguments())?;
                    Some(Overlap { rule, other, inner: Some(inner) })
                })
            })
        })
    }
}

/// A warning for each rule of an A-TRS that overlaps another.
pub fn warnings(system: &System) -> Vec<Diagnostic> {
    debug_assert_eq!(system.dialect, Dialect::Atrs);
    let overlaps = Overlaps::new(system);
    let of_symbol = |symbol| overlaps.of(symbol).map(move |overlap| warning(system, symbol, &overlap));
    system.symbols.keys().flat_map(of_symbol).collect()
}

fn warning(system: &System, symbol: Symbol, overlap: &Overlap) -> Diagnostic {
    let name = &system.symbols[symbol].name;
    let Some(inner) = overlap.inner else {
        let warning = Diagnostic::warning(overlap.rule.span, format!("two rules for `{name}` overlap"))
            .label(overlap.other.span, "this rule comes first where both match");
        // The usual mistake: a catch-all that fires before its argument has become what the earlier rule wants.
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
