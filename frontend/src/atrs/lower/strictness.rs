//! Which arguments a call by need may evaluate before the call.
//!
//! An argument qualifies if every rule that can fire evaluates it. The order is kept too, and the list ends at
//! anything that is promised to report an error first: an annotated call, a division by a variable, or Lisp. So in
//! `f(*x, *y) ▷ g([1 / *x], *y)` an endless `*y` cannot hide a division by zero.
//!
//! A call that no rule matches counts as evaluating all its arguments. No rule matches the calls around it either,
//! so it ends up in a normal form, whole. The exception is a symbol that stands in some left side.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::Plan;
use crate::atrs::matching::Tree;
use crate::atrs::system::{Right, Rule, Symbol, Term, TermKind};

/// A list ends here too, which keeps the analysis of a very wide call linear.
const LONGEST: usize = 64;

/// What evaluating something does first with the arguments of the function that it is in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Demand {
    pub arguments: Vec<usize>,
    then: Then,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Then {
    /// It never ends, as far as is known yet, and so may be taken to evaluate everything.
    Diverges,
    /// What is evaluated next joins the list.
    #[default]
    GoesOn,
    MayFail,
}

impl Demand {
    fn nothing(then: Then) -> Demand {
        Demand { arguments: Vec::new(), then }
    }

    fn append(&mut self, next: &Demand) {
        if self.then == Then::GoesOn {
            let new: Vec<_> =
                next.arguments.iter().filter(|argument| !self.arguments.contains(argument)).collect();
            self.arguments.extend(new);
            self.then = if self.arguments.len() < LONGEST { next.then } else { Then::MayFail };
        }
    }

    /// What both alternatives do.
    fn meet(mut self, other: Demand) -> Demand {
        if self.then == Then::Diverges {
            let new: Vec<_> =
                other.arguments.iter().filter(|argument| !self.arguments.contains(argument)).collect();
            self.arguments.extend(new);
        }
        self.arguments.retain(|argument| other.then == Then::Diverges || other.arguments.contains(argument));
        Demand { then: self.then.max(other.then), ..self }
    }
}

/// Finds the demands of symbols that call each other, given those of all else that they call.
pub fn analyse(plan: &mut Plan, group: &[Symbol]) {
    group.iter().for_each(|&symbol| plan.strict[symbol] = Demand::nothing(Then::Diverges));
    let mut callers = FxHashMap::<Symbol, Vec<Symbol>>::default();
    for &symbol in group {
        plan.callees(symbol).for_each(|callee| callers.entry(callee).or_default().push(symbol));
    }
    let mut pending: VecDeque<_> = group.iter().copied().collect();
    let mut is_pending: FxHashSet<_> = group.iter().copied().collect();
    while let Some(symbol) = pending.pop_front() {
        is_pending.remove(&symbol);
        let own = |argument| Demand { arguments: vec![argument], then: Then::GoesOn };
        let arguments: Vec<_> = (0..plan.system.symbols[symbol].arity).map(own).collect();
        let (old, found) = (&plan.strict[symbol], unfold(plan, symbol, &arguments));
        let new = found.meet(old.clone());
        if new.then != old.then || new.arguments.len() != old.arguments.len() {
            pending.extend(callers.get(&symbol).into_iter().flatten().filter(|&&it| is_pending.insert(it)));
        }
        plan.strict[symbol] = new;
    }
}

fn unfold(plan: &Plan, symbol: Symbol, arguments: &[Demand]) -> Demand {
    let mut stuck = Demand::default();
    arguments
        .iter()
        .filter(|_| plan.classes.inner[symbol].is_empty())
        .for_each(|argument| stuck.append(argument));
    tree(plan, &plan.matcher(symbol).tree, arguments, &stuck)
}

fn tree(plan: &Plan, node: &Tree, arguments: &[Demand], stuck: &Demand) -> Demand {
    let at = |position: usize| arguments.get(position).cloned().unwrap_or_default();
    match node {
        Tree::Inspect { position, arms, default } => {
            let arms = arms.iter().map(|arm| &arm.tree).chain([&**default]);
            let after = arms.map(|arm| tree(plan, arm, arguments, stuck)).reduce(Demand::meet);
            let mut demand = at(*position);
            demand.append(&after.expect("there is the default"));
            demand
        }
        Tree::Fire { rule, bindings, .. } => {
            let mut variables = vec![Demand::default(); rule.variables.len()];
            bindings.iter().for_each(|binding| variables[binding.variable] = at(binding.position));
            fire(plan, rule, &variables)
        }
        _ => stuck.clone(),
    }
}

fn fire(plan: &Plan, rule: &Rule, variables: &[Demand]) -> Demand {
    let mut demand = Demand::default();
    rule.annotated_variables().for_each(|(variable, _)| demand.append(&variables[variable]));
    match &rule.right {
        Right::Lisp(_) => demand.append(&Demand::nothing(Then::MayFail)),
        Right::Term(right) => {
            for term in super::fire::annotated_in(right) {
                if term.annotation == Some(crate::atrs::system::Annotation::Lazy) || term.variable().is_some()
                {
                    demand.append(&root(plan, term, variables));
                }
                demand.append(&Demand::nothing(if term.variable().is_some() {
                    Then::GoesOn
                } else {
                    Then::MayFail
                }));
            }
            demand.append(&inner(plan, right, variables));
        }
    }
    demand
}

/// An annotated term has been evaluated by the time that the term around it is.
fn inner(plan: &Plan, term: &Term, variables: &[Demand]) -> Demand {
    if term.annotation.is_some() { Demand::default() } else { root(plan, term, variables) }
}

/// Of finding the head of a term.
fn root(plan: &Plan, term: &Term, variables: &[Demand]) -> Demand {
    let mut demand = Demand::default();
    match &term.kind {
        TermKind::Variable(variable) => demand.append(&variables[*variable]),
        TermKind::Apply(symbol, arguments) if plan.unfolded[*symbol].is_some() => {
            let arguments: Vec<_> =
                arguments.iter().map(|argument| inner(plan, argument, variables)).collect();
            demand = unfold(plan, *symbol, &arguments);
        }
        TermKind::Apply(symbol, arguments) if plan.system.is_defined(*symbol) => {
            let callee = &plan.strict[*symbol];
            let all = (0..arguments.len())
                .filter(|index| callee.then == Then::Diverges && !callee.arguments.contains(index));
            for index in callee.arguments.iter().copied().chain(all) {
                demand.append(&inner(plan, &arguments[index], variables));
            }
            let is_safe = plan.operators[*symbol]
                .as_ref()
                .is_some_and(|operator| !operator.may_divide_by_zero(arguments));
            demand.append(&Demand::nothing(if is_safe { Then::GoesOn } else { callee.then }));
        }
        _ => {}
    }
    demand
}
