//! Unifying two left sides, and comparing what their rules make of a term that both match.

use rustc_hash::{FxHashMap, FxHashSet};

use super::system::{Annotation, Right, Rule, Term, TermKind};

/// Which of the two lists being unified a term comes from. Both number their variables from 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    Left,
    Right,
}

type Variable = (usize, Side);
type Substitution<'s> = FxHashMap<Variable, Sided<'s>>;

#[derive(Clone, Copy)]
struct Sided<'s> {
    term: &'s Term,
    side: Side,
}

impl Sided<'_> {
    fn variable(self) -> Option<Variable> {
        Some((self.term.variable()?, self.side))
    }
}

/// Whether some terms match both lists of patterns.
pub fn unifiable(left: &[Term], right: &[Term]) -> bool {
    unify(left, right).is_some()
}

/// Whether two rules give the same term wherever both match, and normalise the same parts of it first.
///
/// `merge((), *ys) ▷ *ys` and `merge(*xs, ()) ▷ *xs` both match only `merge((), ())`, and both give `()`.
pub fn agree(first: &Rule, second: &Rule) -> bool {
    let (Right::Term(left), Right::Term(right)) = (&first.right, &second.right) else { return false };
    if !first.is_linear() || !second.is_linear() {
        return false;
    }
    let Some(bound) = unify(&first.patterns, &second.patterns) else { return true };
    if annotated(&bound, first, Side::Left) != annotated(&bound, second, Side::Right) {
        return false;
    }
    // Each term comes with whether it is part of a left side, whose annotations have been compared.
    let mut pending = vec![[
        (Sided { term: left, side: Side::Left }, false),
        (Sided { term: right, side: Side::Right }, false),
    ]];
    while let Some(terms) = pending.pop() {
        let [own, other] = terms.map(|(sided, is_pattern)| sided.term.annotation.filter(|_| !is_pattern));
        let [(a, in_a), (b, in_b)] = terms
            .map(|(sided, is_pattern)| (resolve(&bound, sided), is_pattern || sided.variable().is_some()));
        match (&a.term.kind, &b.term.kind) {
            _ if own != other => return false,
            (TermKind::Variable(_), TermKind::Variable(_)) if a.variable() == b.variable() => {}
            (TermKind::Integer(x), TermKind::Integer(y)) if x == y => {}
            (TermKind::Apply(f, xs), TermKind::Apply(g, ys)) if f == g => {
                pending.extend(pairs(xs, a.side, ys, b.side).map(|(x, y)| [(x, in_a), (y, in_b)]));
            }
            _ => return false,
        }
    }
    true
}

/// The unbound variables that a rule's left side has normalised, and how.
fn annotated(bound: &Substitution, rule: &Rule, side: Side) -> FxHashSet<(Variable, Annotation)> {
    let mut found = FxHashSet::default();
    for term in rule.left_subterms() {
        let Some(annotation) = term.annotation else { continue };
        let mut pending = vec![Sided { term, side }];
        while let Some(next) = pending.pop() {
            let Sided { term, side } = resolve(bound, next);
            found.extend(term.variable().map(|variable| ((variable, side), annotation)));
            pending.extend(term.arguments().iter().map(|term| Sided { term, side }));
        }
    }
    found
}

/// Whether `general` matches every term that `special` does.
pub fn subsumes(general: &Rule, special: &Rule) -> bool {
    let mut values = FxHashMap::default();
    let mut pending: Vec<_> = general.patterns.iter().zip(&special.patterns).collect();
    while let Some((pattern, term)) = pending.pop() {
        match (&pattern.kind, &term.kind) {
            (&TermKind::Variable(variable), _) => {
                if values.insert(variable, term).is_some_and(|earlier| !earlier.same(term)) {
                    return false;
                }
            }
            (TermKind::Integer(x), TermKind::Integer(y)) if x == y => {}
            (TermKind::Apply(f, xs), TermKind::Apply(g, ys)) if f == g => pending.extend(xs.iter().zip(ys)),
            _ => return false,
        }
    }
    true
}

fn unify<'s>(left: &'s [Term], right: &'s [Term]) -> Option<Substitution<'s>> {
    let mut bound = Substitution::default();
    let mut pending: Vec<_> = pairs(left, Side::Left, right, Side::Right).collect();
    while let Some((a, b)) = pending.pop() {
        let (a, b) = (resolve(&bound, a), resolve(&bound, b));
        // If either is a variable, let it be `a`.
        let (a, b) = if a.variable().is_some() { (a, b) } else { (b, a) };
        match (&a.term.kind, &b.term.kind) {
            (TermKind::Variable(_), TermKind::Variable(_)) if a.variable() == b.variable() => {}
            (&TermKind::Variable(x), _) if !occurs(&bound, (x, a.side), b) => {
                bound.insert((x, a.side), b);
            }
            (TermKind::Integer(x), TermKind::Integer(y)) if x == y => {}
            (TermKind::Apply(f, xs), TermKind::Apply(g, ys)) if f == g => {
                pending.extend(pairs(xs, a.side, ys, b.side))
            }
            _ => return None,
        }
    }
    Some(bound)
}

fn pairs<'s>(
    xs: &'s [Term],
    x_side: Side,
    ys: &'s [Term],
    y_side: Side,
) -> impl Iterator<Item = (Sided<'s>, Sided<'s>)> {
    xs.iter().zip(ys).map(move |(x, y)| (Sided { term: x, side: x_side }, Sided { term: y, side: y_side }))
}

/// Follows the bindings of a variable to an unbound one, or to a term that is no variable.
fn resolve<'s>(bound: &Substitution<'s>, mut term: Sided<'s>) -> Sided<'s> {
    while let Some(&value) = term.variable().and_then(|variable| bound.get(&variable)) {
        term = value;
    }
    term
}

/// The occurs check.
fn occurs(bound: &Substitution, variable: Variable, term: Sided) -> bool {
    let mut seen = FxHashSet::default();
    let mut pending = vec![term];
    while let Some(Sided { term, side }) = pending.pop() {
        for other in term.subterms().filter_map(Term::variable).map(|other| (other, side)) {
            if other == variable {
                return true;
            }
            if let Some(&value) = bound.get(&other)
                && seen.insert(other)
            {
                pending.push(value);
            }
        }
    }
    false
}
