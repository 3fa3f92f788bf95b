//! Guarded streams.
//!
//! A variable goes by its place as seen from the head: in `p(X, Y)`, once `X = [A|X1]`, `A` is 0.0 and `X1` is 0.1.
//! So histories that differ only by renaming are equal, and any two are variable-compatible.

use std::collections::{BTreeMap, BTreeSet};

use crate::fghc::term::Functor;

/// The number of a head variable, then that of an argument at each level.
pub type Path = Vec<usize>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    /// A simple term: its arguments are the variables one level down.
    Simple(Functor),
    Variable(Path),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Equation {
    pub variable: Path,
    pub value: Value,
}

impl Equation {
    /// Two equations on one subject contradict each other unless they are the same.
    pub fn subject(&self) -> (&Path, bool) {
        (&self.variable, matches!(self.value, Value::Simple(_)))
    }
}

/// The paper's σ: the input that something waits for.
pub type Guard = BTreeSet<Equation>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// `X = τ`.
    Bind(Equation),
    /// `X ?= τ`.
    Test(Equation),
    /// Input was taken, and nothing came of it.
    True,
}

/// `<σ | U>`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GuardedUnification {
    pub guard: Guard,
    pub action: Action,
}

impl GuardedUnification {
    pub fn equation(&self) -> Option<&Equation> {
        match &self.action {
            Action::Bind(equation) | Action::Test(equation) => Some(equation),
            Action::True => None,
        }
    }

    pub fn binding(&self) -> Option<&Equation> {
        self.equation().filter(|_| matches!(self.action, Action::Bind(_)))
    }

    /// The paper's `<`: this needs less input than `other`.
    pub fn precedes(&self, other: &GuardedUnification) -> bool {
        self.guard.len() < other.guard.len() && self.guard.is_subset(&other.guard)
    }
}

/// The body of an I/O history, or the start of one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct GuardedStream {
    pub elements: BTreeSet<GuardedUnification>,
    /// For each goal that has not been followed, the input that had led to it. Whatever is missing waits for all of one
    /// of these.
    pub frontier: BTreeSet<Guard>,
}

impl GuardedStream {
    pub fn is_complete(&self) -> bool {
        self.frontier.is_empty()
    }

    pub fn inputs(&self) -> BTreeSet<&Equation> {
        self.elements.iter().flat_map(|element| &element.guard).collect()
    }

    /// The inputs and the bindings.
    pub fn equations(&self) -> BTreeSet<&Equation> {
        self.inputs()
            .into_iter()
            .chain(self.elements.iter().filter_map(GuardedUnification::binding))
            .collect()
    }

    /// The conditions of the declarative paper's definition 12.
    pub fn is_well_formed(&self) -> bool {
        let inputs = self.inputs();
        let mut values = BTreeMap::new();
        let mut all =
            inputs.iter().copied().chain(self.elements.iter().filter_map(GuardedUnification::equation));
        let agree = all.all(|equation| *values.entry(equation.subject()).or_insert(equation) == equation);
        let mut binders = BTreeMap::new();
        let bound_once = self.elements.iter().all(|element| {
            element.binding().is_none_or(|it| !inputs.contains(it) && binders.insert(it, element).is_none())
        });
        let tested_early = |test: &GuardedUnification| {
            test.equation().and_then(|it| binders.get(it)).is_some_and(|binder| test.precedes(binder))
        };
        agree && bound_once && !self.elements.iter().any(tested_early)
    }

    /// Whether it is well formed, and the environment supplies nothing that the goal could have bound without it. The
    /// model has those histories too, but they only repeat others with `?=` in place of `=`.
    pub fn is_listed(&self) -> bool {
        let inputs = self.inputs();
        let is_needless = |element: &GuardedUnification| {
            element.equation().is_some_and(|it| inputs.contains(it) && !element.guard.contains(it))
        };
        self.is_well_formed() && !self.elements.iter().any(is_needless)
    }
}
