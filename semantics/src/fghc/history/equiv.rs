//! Whether two sets of histories differ.
//!
//! Two goals reach a depth at different points of the same behaviour, so the starts of their histories need not be
//! equal. A start counts as a difference only if no history of the other goal could still turn into it.

use std::collections::{BTreeMap, BTreeSet};

use super::stream::*;

/// A stream as the environment meets it. Tests do not show, nor does the direction of `X = Y`.
struct Observed<'s> {
    stream: &'s GuardedStream,
    inputs: Guard,
    bindings: BTreeSet<(Guard, Equation)>,
    values: BTreeMap<(Path, bool), Equation>,
}

fn undirected(equation: &Equation) -> Equation {
    match &equation.value {
        Value::Variable(other) if *other > equation.variable => {
            Equation { variable: other.clone(), value: Value::Variable(equation.variable.clone()) }
        }
        _ => equation.clone(),
    }
}

fn subject(equation: &Equation) -> (Path, bool) {
    let (path, is_simple) = equation.subject();
    (path.clone(), is_simple)
}

impl<'s> Observed<'s> {
    fn new(stream: &'s GuardedStream) -> Observed<'s> {
        let binding = |it: &GuardedUnification| {
            Some((it.guard.iter().map(undirected).collect(), undirected(it.binding()?)))
        };
        Observed {
            stream,
            inputs: stream.inputs().into_iter().map(undirected).collect(),
            bindings: stream.elements.iter().filter_map(binding).collect(),
            values: stream.equations().into_iter().map(undirected).map(|it| (subject(&it), it)).collect(),
        }
    }

    /// Whether a goal that was not followed could act on `input` alone.
    fn is_open_at(&self, input: &Guard) -> bool {
        self.stream.frontier.iter().any(|guard| guard.iter().all(|it| input.contains(&undirected(it))))
    }

    /// Whether all that `other` has done, this has done or may yet do.
    fn admits(&self, other: &Observed) -> bool {
        let may_add =
            |equation, input| !self.values.contains_key(&subject(equation)) && self.is_open_at(input);
        other.inputs.iter().all(|input| self.inputs.contains(input) || may_add(input, &other.inputs))
            && other.bindings.iter().all(|binding @ (guard, equation)| {
                // `Y = X` turns into `Y = a` if `X = a` follows without more input.
                let may_change = !equation.subject().1 && other.is_open_at(guard);
                self.bindings.contains(binding) || may_add(equation, guard) || may_change
            })
    }
}

/// A history that one side has and the other cannot have, and which side that is. It is as short as any.
pub fn witness(sides: &[Vec<GuardedStream>; 2]) -> Option<(usize, &GuardedStream)> {
    let sides = sides.each_ref().map(|streams| streams.iter().map(Observed::new).collect::<Vec<_>>());
    let mut candidates: Vec<_> =
        (0..2).flat_map(|side| sides[side].iter().map(move |it| (side, it))).collect();
    candidates.sort_by_key(|(_, it)| (!it.stream.is_complete(), it.stream.elements.len()));
    let is_alone = |&(side, it): &(usize, &Observed)| {
        !sides[1 - side].iter().any(|other| other.admits(it) && it.admits(other))
    };
    candidates.into_iter().find(is_alone).map(|(side, it)| (side, it.stream))
}
