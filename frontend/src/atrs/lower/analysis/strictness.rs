//! Which arguments a call by need may evaluate before the call.
//!
//! An argument qualifies if every rule that can fire evaluates it. The order is kept too, and the list ends at
//! anything that is promised to report an error first: an annotated call, a division by a variable, or Lisp. So in
//! `f(*x, *y) ▷ g([1 / *x], *y)` an endless `*y` cannot hide a division by zero.
//!
//! A call that no rule matches counts as evaluating all its arguments. No rule matches the calls around it either,
//! so it ends up in a normal form, whole. The exception is a symbol that stands in some left side.
//!
//! ```text
//! sum(*n, *total) ▷ if(*n == 0, *total, sum(*n - 1, *total + *n))
//! ```
//!
//! The analysis is a fixed point, which starts from the assumption that `sum` never ends and so evaluates everything.
//! The condition evaluates `*n`. Then one branch evaluates `*total`, and so does the other, because the inner call is
//! assumed to evaluate `*total + *n`. That gives the demand `[*n, *total]`, which the next iteration confirms. So the
//! sum is computed as the loop goes, and not kept as a chain of closures.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::SystemAnalysis;
use crate::atrs::matching::{Need, Tree};
use crate::atrs::system::{Annotation, Right, Rule, Symbol, Term, TermKind};

/// A demand lists about this many arguments at most, which keeps the analysis of a very wide call linear.
const LONGEST: usize = 64;

/// What evaluating something does first with the arguments of the function that it is in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Demand {
    /// In the order in which they are evaluated.
    pub arguments: Vec<usize>,
    then: Then,
}

/// What happens once the arguments of a demand have been evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Then {
    /// It never ends, as far as is known yet, and so may be taken to evaluate everything.
    Diverges,
    /// What is evaluated next joins the list.
    #[default]
    GoesOn,
    /// It may report an error, which nothing that is evaluated later may come before.
    MayFail,
}

impl Demand {
    fn nothing(then: Then) -> Demand {
        Demand { arguments: Vec::new(), then }
    }

    fn add_arguments(&mut self, arguments: &[usize]) {
        let new: Vec<_> = arguments.iter().filter(|argument| !self.arguments.contains(argument)).collect();
        self.arguments.extend(new);
    }

    /// Makes this the demand of doing what it describes, and then `next`.
    fn append(&mut self, next: &Demand) {
        if self.then == Then::GoesOn {
            self.add_arguments(&next.arguments);
            self.then = if self.arguments.len() < LONGEST { next.then } else { Then::MayFail };
        }
    }

    /// What both alternatives do.
    fn meet(mut self, other: Demand) -> Demand {
        if self.then == Then::Diverges {
            self.add_arguments(&other.arguments);
        }
        if other.then != Then::Diverges {
            self.arguments.retain(|argument| other.arguments.contains(argument));
        }
        Demand { then: self.then.max(other.then), ..self }
    }
}

/// Finds the demands of symbols that call each other, given those of all else that they call.
pub fn analyse(analysis: &mut SystemAnalysis, group: &[Symbol]) {
    let mut callers = FxHashMap::<Symbol, Vec<Symbol>>::default();
    for &symbol in group {
        analysis.strict[symbol] = Demand::nothing(Then::Diverges);
        for callee in analysis.callees(symbol) {
            callers.entry(callee).or_default().push(symbol);
        }
    }
    let mut pending: VecDeque<_> = group.iter().copied().collect();
    let mut is_pending: FxHashSet<_> = group.iter().copied().collect();
    while let Some(symbol) = pending.pop_front() {
        is_pending.remove(&symbol);
        let own = |argument| Demand { arguments: vec![argument], then: Then::GoesOn };
        let arguments: Vec<_> = (0..analysis.system.symbols[symbol].arity).map(own).collect();
        let old = &analysis.strict[symbol];
        let new = of_rules(analysis, symbol, &arguments).meet(old.clone());
        if new.then != old.then || new.arguments.len() != old.arguments.len() {
            for &caller in callers.get(&symbol).into_iter().flatten() {
                if is_pending.insert(caller) {
                    pending.push_back(caller);
                }
            }
        }
        analysis.strict[symbol] = new;
    }
}

/// The demand of trying a symbol's rules, where `arguments` are the demands of evaluating each argument.
fn of_rules(analysis: &SystemAnalysis, symbol: Symbol, arguments: &[Demand]) -> Demand {
    let mut stuck = Demand::default();
    if analysis.classes.inner[symbol].is_empty() {
        for argument in arguments {
            stuck.append(argument);
        }
    }
    of_tree(analysis, &analysis.matcher(symbol).tree, arguments, &stuck)
}

/// `stuck` is the demand for when no rule matches.
fn of_tree(analysis: &SystemAnalysis, tree: &Tree, arguments: &[Demand], stuck: &Demand) -> Demand {
    // A position below the arguments is a field, whose evaluation demands no argument.
    let at = |position: usize| arguments.get(position).cloned().unwrap_or_default();
    match tree {
        Tree::Inspect { need: Need::Unknown, .. } | Tree::Try(..) => Demand::nothing(Then::MayFail),
        Tree::Inspect { position, need, arms, default } => {
            let arms = arms.iter().map(|arm| &arm.tree).chain([&**default]);
            let after = arms.map(|arm| of_tree(analysis, arm, arguments, stuck)).reduce(Demand::meet);
            let mut demand = at(*position);
            demand.append(&after.expect("there is the default"));
            if let Need::BypassedBy(rules) = need {
                for rule in rules {
                    demand = demand.meet(of_rule(analysis, rule, arguments));
                }
            }
            demand
        }
        Tree::Fire { rule, bindings, otherwise } => {
            let mut variables = vec![Demand::default(); rule.variables.len()];
            for binding in bindings {
                variables[binding.variable] = at(binding.position);
            }
            let demand = of_firing(analysis, rule, &variables);
            if rule.is_linear() {
                demand
            } else {
                demand.meet(of_tree(analysis, otherwise, arguments, stuck))
            }
        }
        Tree::Fail | Tree::Count { .. } => stuck.clone(),
    }
}

/// The demand of matching one rule, and firing it. `merge(*xs, ()) ▷ *xs` bypasses its first argument, yet evaluates it.
fn of_rule(analysis: &SystemAnalysis, rule: &Rule, arguments: &[Demand]) -> Demand {
    let mut demand = Demand::default();
    let mut variables = vec![Demand::default(); rule.variables.len()];
    for (pattern, argument) in rule.patterns.iter().zip(arguments) {
        match pattern.variable() {
            Some(variable) => variables[variable] = argument.clone(),
            None => demand.append(argument),
        }
    }
    demand.append(&of_firing(analysis, rule, &variables));
    demand
}

/// A rule normalises its annotated terms, left side first, and then finds the head of its right side.
fn of_firing(analysis: &SystemAnalysis, rule: &Rule, variables: &[Demand]) -> Demand {
    let mut demand = Demand::default();
    for (variable, _) in rule.annotated_variables() {
        demand.append(&variables[variable]);
    }
    let Right::Term(right) = &rule.right else {
        demand.append(&Demand::nothing(Then::MayFail));
        return demand;
    };
    for term in right.annotated_subterms() {
        let is_variable = term.variable().is_some();
        if is_variable || term.annotation == Some(Annotation::Lazy) {
            demand.append(&of_head(analysis, term, variables));
        }
        demand.append(&Demand::nothing(if is_variable { Then::GoesOn } else { Then::MayFail }));
    }
    demand.append(&of_subterm(analysis, right, variables));
    demand
}

/// As [`of_head`], except that an annotated term has been evaluated by the time that the term around it is.
fn of_subterm(analysis: &SystemAnalysis, term: &Term, variables: &[Demand]) -> Demand {
    if term.annotation.is_some() { Demand::default() } else { of_head(analysis, term, variables) }
}

/// The demand of finding the head normal form of a term.
fn of_head(analysis: &SystemAnalysis, term: &Term, variables: &[Demand]) -> Demand {
    let mut demand = Demand::default();
    match &term.kind {
        TermKind::Variable(variable) => demand.append(&variables[*variable]),
        TermKind::Apply(..) if analysis.classes.is_island(term) => demand = Demand::nothing(Then::MayFail),
        TermKind::Apply(symbol, arguments) if analysis.unfolded[*symbol].is_some() => {
            let arguments: Vec<_> =
                arguments.iter().map(|argument| of_subterm(analysis, argument, variables)).collect();
            demand = of_rules(analysis, *symbol, &arguments);
        }
        TermKind::Apply(symbol, arguments) if analysis.system.is_defined(*symbol) => {
            let callee = &analysis.strict[*symbol];
            let mut evaluated = callee.arguments.clone();
            if callee.then == Then::Diverges {
                evaluated.extend((0..arguments.len()).filter(|index| !callee.arguments.contains(index)));
            }
            for index in evaluated {
                demand.append(&of_subterm(analysis, &arguments[index], variables));
            }
            let operator = analysis.operators[*symbol].as_ref();
            let is_safe = operator.is_some_and(|operator| !operator.may_divide_by_zero(arguments));
            demand.append(&Demand::nothing(if is_safe { Then::GoesOn } else { callee.then }));
        }
        _ => {}
    }
    demand
}
