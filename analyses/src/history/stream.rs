//! Guarded streams: definitions 8 to 12.
//!
//! A variable goes by its place as seen from the head: in `p(X, Y)`, once `X = [A|X1]`, `A` is 0.0 and `X1` is 0.1.
//! So histories that differ only by renaming are equal (definition 18), and any two are variable-compatible
//! (definition 16).

use std::collections::BTreeSet;

use nagare_semantics::fghc::term::Functor;

/// The number of a head variable, then that of an argument at each level.
pub type Path = Vec<usize>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    /// A simple term (definition 3): its arguments are the variables one level down.
    Simple(Functor),
    /// The paper has no `X = Y`. It shares a variable by writing it twice, which a place cannot do.
    Variable(Path),
}

/// Definition 8: `X = τ`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Equation {
    pub variable: Path,
    pub value: Value,
}

/// The paper's σ: the input that something waits for.
pub type Guard = BTreeSet<Equation>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// `X = τ`.
    Bind(Equation),
    /// `X ?= τ` (definition 9).
    Test(Equation),
    /// Input was taken, and nothing came of it.
    True,
}

/// Definition 10: `<σ | U>`.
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

    /// Definition 11, `<`: this needs less input than `other`.
    pub fn precedes(&self, other: &GuardedUnification) -> bool {
        self.guard.len() < other.guard.len() && self.guard.is_subset(&other.guard)
    }
}

/// Definition 12: the body of an I/O history, or the start of one. A variable is bound at most once, by the goal or by
/// its environment, all that mention it agree on its value, and no test of it precedes its binding.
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
}
