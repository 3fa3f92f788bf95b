//! Finding the first left side of a symbol that unifies with some patterns, without trying each.
//!
//! This is a path index. Each place lists the rules that have each head there, and those that have a variable. A rule
//! can unify with the patterns only if, at each place where they have a head, it has that head or a variable on the
//! way. So the search tries only the rules that the most selective place admits: in a table, one.
//!
//! ```text
//! 0: f(a, *y)       first argument:   a: 0, 1    b: 2
//! 1: f(a, c)        second argument:  c: 1       d: 2    a variable: 0
//! 2: f(b, d)
//! ```
//!
//! For the patterns `(b, d)`, the first argument admits rule 2 and the second rules 0 and 2. So only rule 2 is tried.

use rustc_hash::FxHashMap;

use super::matching::Head;
use super::system::{Rule, Term};
use super::unify::unifiable;

/// A path into the left sides. The arguments are places 0, 1 and so on, and deeper places are numbered as they are met.
type Place = usize;

#[derive(Clone, Default)]
pub struct LeftSides<'s> {
    rules: &'s [Rule],
    /// The rules with a variable at each place, in order.
    variables: Vec<Vec<usize>>,
    /// The rules with a head at a place, in order, and the place of its first argument.
    heads: FxHashMap<(Place, Head<'s>), (Vec<usize>, Place)>,
}

/// What the index says about a place at which the patterns being looked up have a head.
struct Probe<'a> {
    /// The index of the probe for the place above.
    above: Option<usize>,
    /// The rules with a variable here.
    with_variable: &'a [usize],
    /// How many rules have a variable here or above, and so accept any head here.
    accepting_any: usize,
    /// The rules with the same head here.
    with_head: &'a [usize],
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
        if self.rules.is_empty() {
            return None;
        }
        let unifies = |&index: &usize| unifiable(patterns, &self.rules[index].patterns);
        let probes = self.probes(patterns);
        let Some(best) = probes.iter().min_by_key(|probe| probe.accepting_any + probe.with_head.len()) else {
            return (0..self.rules.len()).find(unifies).map(|index| &self.rules[index]);
        };
        let path = std::iter::successors(Some(best), |probe| Some(&probes[probe.above?]));
        let mut first = self.rules.len();
        for candidates in [best.with_head].into_iter().chain(path.map(|probe| probe.with_variable)) {
            if let Some(earlier) = candidates.iter().copied().take_while(|&index| index < first).find(unifies)
            {
                first = earlier;
            }
        }
        self.rules.get(first)
    }

    /// The indices, below `end`, of the rules that may unify with `patterns`, in no order. All that do are among them.
    pub fn candidates(&self, patterns: &'s [Term], end: usize) -> Box<dyn Iterator<Item = usize> + '_> {
        let probes = self.probes(patterns);
        let Some(best) = probes.iter().min_by_key(|probe| probe.accepting_any + probe.with_head.len()) else {
            return Box::new(0..end);
        };
        let path = std::iter::successors(Some(best), |probe| Some(&probes[probe.above?]));
        let lists: Vec<_> =
            [best.with_head].into_iter().chain(path.map(|probe| probe.with_variable)).collect();
        Box::new(
            lists
                .into_iter()
                .flat_map(move |list| list.iter().copied().take_while(move |&index| index < end)),
        )
    }

    fn probes(&self, patterns: &'s [Term]) -> Vec<Probe<'_>> {
        let mut probes = Vec::<Probe>::new();
        let mut pending: Vec<_> = (0..).zip(patterns).map(|argument| (None::<usize>, argument)).collect();
        while let Some((above, (place, pattern))) = pending.pop() {
            let Some(head) = Head::of(pattern) else { continue };
            let with_variable = &self.variables[place];
            let accepting_any = with_variable.len() + above.map_or(0, |above| probes[above].accepting_any);
            let mut with_head: &[usize] = &[];
            if let Some((rules, first)) = self.heads.get(&(place, head)) {
                with_head = rules;
                for argument in (*first..).zip(pattern.arguments()) {
                    pending.push((Some(probes.len()), argument));
                }
            }
            probes.push(Probe { above, with_variable, accepting_any, with_head });
        }
        probes
    }
}
