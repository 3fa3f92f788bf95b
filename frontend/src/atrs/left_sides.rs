//! Finding the first left side of a symbol that unifies with some patterns, without trying each.
//!
//! This is a path index. Each place lists the rules that have each head there, and those that have a variable. A rule
//! can unify with the patterns only if, at each place where they have a head, it has that head or a variable on the way.
//! So the search tries only the rules that the most selective place admits: in a table, one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::matching::Head;
use super::system::{Rule, Term, TermKind};

/// The arguments are the first ones.
type Place = usize;

#[derive(Clone, Default)]
pub struct LeftSides<'s> {
    rules: &'s [Rule],
    /// The rules with a variable at each place, in order.
    variables: Vec<Vec<usize>>,
    /// The rules with a head at a place, in order, and the place of its first argument.
    heads: FxHashMap<(Place, Head<'s>), (Vec<usize>, Place)>,
}

/// A place at which the patterns have a head.
struct Step<'a> {
    /// The index of the step above it.
    above: Option<usize>,
    variables: &'a [usize],
    /// How many rules have a variable here or above.
    open: usize,
    same: &'a [usize],
}

impl<'s> LeftSides<'s> {
    pub fn new(rules: &'s [Rule]) -> LeftSides<'s> {
        let mut variables = vec![Vec::new(); rules.first().map_or(0, |rule| rule.patterns.len())];
        let mut heads = FxHashMap::default();
        for (index, rule) in rules.iter().enumerate() {
            let mut pending: Vec<_> = (0..).zip(&rule.patterns).collect();
            while let Some((place, pattern)) = pending.pop() {
                let Some(head) = Head::of(pattern) else {
                    variables[place].push(index);
                    continue;
                };
                let (rules, first) = heads.entry((place, head)).or_insert_with(|| {
                    let first = variables.len();
                    variables.resize(first + pattern.arguments().len(), Vec::new());
                    (Vec::new(), first)
                });
                rules.push(index);
                pending.extend((*first..).zip(pattern.arguments()));
            }
        }
        LeftSides { rules, variables, heads }
    }

    /// The first rule such that some terms match both its left side and `patterns`.
    pub fn first_unifiable(&self, patterns: &'s [Term]) -> Option<&'s Rule> {
        let clashes = |&index: &usize| unifiable(patterns, &self.rules[index].patterns);
        self.rules.first()?;
        let steps = self.steps(patterns);
        let Some(best) = steps.iter().min_by_key(|step| step.open + step.same.len()) else {
            return (0..self.rules.len()).find(clashes).map(|index| &self.rules[index]);
        };
        let path = std::iter::successors(Some(best), |step| Some(&steps[step.above?]));
        let lists = [best.same].into_iter().chain(path.map(|step| step.variables));
        let first = lists.fold(self.rules.len(), |first, list| {
            list.iter().copied().take_while(|&index| index < first).find(clashes).unwrap_or(first)
        });
        self.rules.get(first)
    }

    fn steps(&self, patterns: &'s [Term]) -> Vec<Step<'_>> {
        let mut steps = Vec::<Step>::new();
        let mut pending: Vec<_> = (0..).zip(patterns).map(|argument| (None::<usize>, argument)).collect();
        while let Some((above, (place, pattern))) = pending.pop() {
            let Some(head) = Head::of(pattern) else { continue };
            let (entry, variables) = (self.heads.get(&(place, head)), &self.variables[place]);
            let open = variables.len() + above.map_or(0, |above| steps[above].open);
            let arguments = entry.into_iter().flat_map(|&(_, first)| (first..).zip(pattern.arguments()));
            pending.extend(arguments.map(|argument| (Some(steps.len()), argument)));
            steps.push(Step { above, variables, open, same: entry.map_or(&[], |(rules, _)| rules) });
        }
        steps
    }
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
    let mut seen = FxHashSet::default();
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
