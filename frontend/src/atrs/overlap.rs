//! Finding the arguments that *decide*: those whose round of arrival can change what a call is rewritten to.
//!
//! ```text
//! nth(0, (*x . *xs)) ▷ *x                     The first argument decides. While it is 1 - 1, only the second rule
//! nth(*n, (*x . *xs)) ▷ ...                   matches. The second does not: both rules wait for the same pair.
//!
//! zip((), *ys) ▷ ()                           None decides. Both rules match zip((), ()), but they agree.
//! zip(*xs, ()) ▷ ()
//!
//! same(*x, *x) ▷ true                         Both decide, since terms are compared as they stand.
//!
//! g(h(*x)) ▷ a                                It decides: g(h(1)) matches only until a round has rewritten h(1).
//! h(1) ▷ b
//! ```
//!
//! A call whose deciding arguments are normal forms from the start is rewritten to the same term in any round.

use cranelift_entity::SecondaryMap;

use super::left_sides::LeftSides;
use super::matching::Matcher;
use super::system::{Rule, Symbol, System, Term};
use super::unify::{agree, subsumes, unifiable};

/// A symbol's rules are compared in this many pairs for each rule, and a fixed number more. After that, each argument
/// that a rule looks at is taken to decide.
const PAIRS_PER_RULE: usize = 8;
const FREE_PAIRS: usize = 10_000;

/// Why an argument decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conflict {
    Overlap,
    RepeatedVariable,
    /// A left side has a symbol with rules there.
    Inner(Symbol),
}

/// Two rules that match the same term, and differ in what they make of it.
#[derive(Clone)]
pub struct Overlap<'s> {
    pub rule: &'s Rule,
    /// An earlier rule of the same symbol, or a rule for `inner`.
    pub other: &'s Rule,
    /// The subterm of `rule`'s left side that `other` can rewrite, unless that is the whole of it.
    pub inner: Option<&'s Term>,
    /// The arguments that decide between them.
    pub arguments: Vec<usize>,
}

/// What the left sides of one symbol say.
#[derive(Clone, Default)]
pub struct Conflicts<'s> {
    /// For each argument, why it decides, if it does.
    pub deciding: Vec<Option<Conflict>>,
    /// In the order of the rules.
    pub overlaps: Vec<Overlap<'s>>,
    /// Each rule that can never fire, with an earlier one that matches all that it does.
    pub shadowed: Vec<(&'s Rule, &'s Rule)>,
    /// Whether two rules overlap and agree.
    pub has_agreement: bool,
    /// The subterms of left sides that are calls which no rule can ever match, each with the argument that it is in.
    pub stuck_calls: Vec<(usize, &'s Term)>,
}

impl Conflicts<'_> {
    fn decide(&mut self, arguments: impl IntoIterator<Item = usize>, conflict: Conflict) {
        for argument in arguments {
            self.deciding[argument].get_or_insert(conflict);
        }
    }

    /// For each argument, whether it decides.
    pub fn settled(&self) -> Vec<bool> {
        self.deciding.iter().map(Option::is_some).collect()
    }
}

pub fn conflicts(system: &System) -> SecondaryMap<Symbol, Conflicts<'_>> {
    let sides: SecondaryMap<_, _> =
        system.symbols.iter().map(|(symbol, info)| (symbol, LeftSides::new(&info.rules))).collect();
    let mut all = SecondaryMap::new();
    for (symbol, info) in &system.symbols {
        let mut conflicts = Conflicts { deciding: vec![None; info.arity], ..Conflicts::default() };
        compare_rules(&info.rules, &sides[symbol], &mut conflicts);
        find_inner_calls(system, &info.rules, &sides, &mut conflicts);
        find_repeated_variables(&info.rules, &mut conflicts);
        conflicts.overlaps.sort_by_key(|overlap| overlap.rule.span);
        all[symbol] = conflicts;
    }
    all
}

fn compare_rules<'s>(rules: &'s [Rule], sides: &LeftSides<'s>, conflicts: &mut Conflicts<'s>) {
    let mut pairs_left = FREE_PAIRS + PAIRS_PER_RULE * rules.len();
    for (index, rule) in rules.iter().enumerate() {
        let mut earlier: Vec<_> = sides.candidates(&rule.patterns, index).take(pairs_left).collect();
        pairs_left -= earlier.len();
        if pairs_left == 0 {
            return conflicts.decide(inspected(rules), Conflict::Overlap);
        }
        earlier.sort_unstable();
        earlier.retain(|&other| unifiable(&rules[other].patterns, &rule.patterns));

        // A rule under `otherwise` may still be waiting when a later, plain one fires.
        let shadows = |other: &&Rule| (rule.is_otherwise || !other.is_otherwise) && subsumes(other, rule);
        if let Some(other) = earlier.iter().map(|&other| &rules[other]).find(shadows) {
            conflicts.shadowed.push((rule, other));
        }
        if rule.is_otherwise {
            continue;
        }
        for place in earlier {
            let other = &rules[place];
            if agree(other, rule) {
                conflicts.has_agreement = true;
                continue;
            }
            let arguments = if other.is_otherwise {
                inspected(&rules[..=place])
            } else {
                let is_implied = |argument: usize| other.patterns[argument].covers(&rule.patterns[argument]);
                let repeats = [repeats(other), repeats(rule)].concat().concat();
                (0..rule.patterns.len()).filter(|at| !is_implied(*at) || repeats.contains(at)).collect()
            };
            conflicts.decide(arguments.iter().copied(), Conflict::Overlap);
            conflicts.overlaps.push(Overlap { rule, other, inner: None, arguments });
        }
    }
}

/// The arguments in which some rule has a symbol or a repeated variable.
fn inspected(rules: &[Rule]) -> Vec<usize> {
    let mut is_inspected = vec![false; rules[0].patterns.len()];
    for rule in rules {
        for (argument, pattern) in rule.patterns.iter().enumerate() {
            is_inspected[argument] |= pattern.variable().is_none();
        }
        for argument in repeats(rule).concat() {
            is_inspected[argument] = true;
        }
    }
    (0..is_inspected.len()).filter(|&argument| is_inspected[argument]).collect()
}

/// For each variable that a rule repeats, the argument that each occurrence is in.
fn repeats(rule: &Rule) -> Vec<Vec<usize>> {
    let mut arguments = vec![Vec::new(); rule.variables.len()];
    for (argument, pattern) in rule.patterns.iter().enumerate() {
        for variable in pattern.subterms().filter_map(Term::variable) {
            arguments[variable].push(argument);
        }
    }
    arguments.retain(|occurrences| occurrences.len() > 1);
    arguments
}

fn find_inner_calls<'s>(
    system: &System,
    rules: &'s [Rule],
    sides: &SecondaryMap<Symbol, LeftSides<'s>>,
    conflicts: &mut Conflicts<'s>,
) {
    // A clash inside a call need not last.
    let has_otherwise = rules.iter().any(|rule| rule.is_otherwise);
    for rule in rules {
        for (argument, pattern) in rule.patterns.iter().enumerate() {
            for inner in pattern.subterms() {
                let Some(symbol) = inner.symbol().filter(|&symbol| system.is_defined(symbol)) else {
                    continue;
                };
                let other = sides[symbol].first_unifiable(inner.arguments());
                if other.is_some() || has_otherwise {
                    conflicts.decide([argument], Conflict::Inner(symbol));
                } else {
                    conflicts.stuck_calls.push((argument, inner));
                }
                if let Some(other) = other {
                    conflicts.overlaps.push(Overlap {
                        rule,
                        other,
                        inner: Some(inner),
                        arguments: vec![argument],
                    });
                }
            }
        }
    }
}

/// A term is identical to a normal form only once it is normal itself. So where no rule can fire until the comparison
/// is made, it is enough that one of the two terms is normal from the start.
fn find_repeated_variables(rules: &[Rule], conflicts: &mut Conflicts) {
    if rules.iter().all(Rule::is_linear) {
        return;
    }
    let matcher = Matcher::by_need(rules, &[], &conflicts.settled());
    let one_is_enough = matcher.comparisons_are_needed && matcher.races.is_empty();
    for rule in rules {
        for arguments in repeats(rule) {
            if one_is_enough {
                let whole = arguments.iter().find(|&&argument| rule.patterns[argument].variable().is_some());
                conflicts.decide([*whole.unwrap_or(&arguments[0])], Conflict::RepeatedVariable);
            } else {
                conflicts.decide(arguments, Conflict::RepeatedVariable);
            }
        }
    }
}
