//! Whether two goals have the same histories.
//!
//! Equivalent goals must stay so in any context, and a context may race with them. That has two consequences. With
//!
//! ```text
//! write(A, Z) :- A = a | Z = a.
//! both(A, Z, O) :- A = a, Z = a | O = a.
//! ```
//!
//! - `write(A, Z), write(Z, O)` is not `write(A, Z), write(A, O)`, since a context that binds `Z` itself gets `O` from the
//!   first at once. So the histories in which the environment wins a race are compared too.
//! - `write(A, Z), both(A, Z, O)` is `write(A, Z), write(A, O)`. Yet if another wins the race for `Z`, definition 13 has
//!   the first wait for that winner, although its own `write` would have done as well. So where a variable is written
//!   twice, a history is matched by any run with the same result that is never later. [`Replay`] finds that out.
//!
//! Two goals reach a depth at different points of the same behaviour, so the starts of their histories need not be
//! equal. A start counts as a difference only if no history of the other goal could still turn into it.

use std::collections::{BTreeMap, BTreeSet};

use super::replay::{Entailment, Replay};
use super::stream::*;
use super::traces::{Run, Trace};
use super::universe::Universe;
use super::{Difference, Head, Unfinished};

/// A stream as the environment meets it. Tests do not show, nor does the direction of `X = Y`.
struct Observed<'s> {
    stream: &'s GuardedStream,
    inputs: Guard,
    bindings: BTreeSet<(Guard, Equation)>,
    values: BTreeMap<Subject, Equation>,
}

fn undirected(equation: &Equation) -> Equation {
    match &equation.value {
        Value::Variable(other) if *other > equation.variable => {
            Equation { variable: other.clone(), value: Value::Variable(equation.variable.clone()) }
        }
        _ => equation.clone(),
    }
}

/// What an equation settles: the functor of a place, or its link to one other. A place can have many links.
type Subject = (Path, Option<Path>);

fn subject(equation: &Equation) -> Subject {
    match &equation.value {
        Value::Simple(_) => (equation.variable.clone(), None),
        Value::Variable(other) => (equation.variable.clone(), Some(other.clone())),
    }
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
                let may_change = matches!(equation.value, Value::Variable(_)) && other.is_open_at(guard);
                self.bindings.contains(binding) || may_add(equation, guard) || may_change
            })
    }

    /// Whether the two give some place different functors.
    fn contradicts(&self, other: &Observed) -> bool {
        let mut functors = self.values.iter().filter(|((_, link), _)| link.is_none());
        functors.any(|(subject, own)| other.values.get(subject).is_some_and(|it| it != own))
    }
}

/// A history of a goal, with one of the runs that have it.
#[derive(Clone, Copy)]
struct Side<'s, 'p> {
    head: &'s Head<'p>,
    observed: &'s Observed<'s>,
    run: &'s Run,
}

impl<'p> Side<'_, 'p> {
    fn given(&self, universe: &mut Universe<'p>, input: &Guard) -> Result<Option<Replay>, Unfinished> {
        Replay::new(universe, self.head, self.run, input)
    }

    /// Whether this run ends with all the equations of `other`, or may yet.
    fn ends_with(&self, universe: &mut Universe<'p>, other: &Observed) -> Result<bool, Unfinished> {
        let Some(end) = self.given(universe, &self.observed.inputs)? else { return Ok(false) };
        let mut is_short = false;
        for equation in other.values.values() {
            match end.entails(equation) {
                Entailment::Holds => {}
                Entailment::Fails => return Ok(false),
                Entailment::Waits { .. } => is_short = true,
            }
        }
        Ok(!is_short || self.given(universe, &other.inputs)?.is_some_and(|it| it.is_open))
    }

    /// Whether this run makes each binding of `other` on no more input, or may yet, and needs no more input to end.
    fn keeps_up_with(
        &self,
        universe: &mut Universe<'p>,
        other: &Observed,
        has_race: bool,
    ) -> Result<bool, Unfinished> {
        // A goal that was not followed may yet bind such an input, and then all that waits for it comes sooner.
        let takes_an_output = other.bindings.iter().any(|(_, it)| self.observed.inputs.contains(it));
        let bindings = Vec::from_iter(&other.bindings);
        for together in bindings.chunk_by(|a, b| a.0 == b.0) {
            let Some(replay) = self.given(universe, &together[0].0)? else { return Ok(false) };
            for (_, equation) in together {
                let is_in_time = match replay.entails(equation) {
                    Entailment::Holds => true,
                    Entailment::Fails => false,
                    Entailment::Waits { .. } if takes_an_output => replay.is_open,
                    // It is bound later, so only a second writer could be in time.
                    Entailment::Waits { is_in_reach }
                        if self.observed.values.contains_key(&subject(equation)) =>
                    {
                        has_race && is_in_reach
                    }
                    Entailment::Waits { .. } => replay.is_open,
                };
                if !is_in_time {
                    return Ok(false);
                }
            }
        }
        let Some(end) = self.given(universe, &other.inputs)? else { return Ok(false) };
        Ok(!end.is_waiting || end.is_open || !other.stream.is_complete())
    }

    /// Whether this can stand for `other`, though they are written differently.
    fn matches(&self, universe: &mut Universe<'p>, other: &Side<'_, 'p>) -> Result<bool, Unfinished> {
        let has_race = self.run.has_race || other.run.has_race;
        Ok(self.ends_with(universe, other.observed)?
            && other.ends_with(universe, self.observed)?
            && self.keeps_up_with(universe, other.observed, has_race)?
            && (has_race || other.keeps_up_with(universe, self.observed, has_race)?))
    }
}

/// A history that one side has and the other cannot have, and which side that is. It is as short as any, and if possible
/// one that `history` lists.
pub fn witness<'p>(
    universe: &mut Universe<'p>,
    heads: &[Head<'p>; 2],
    sides: &[Vec<Trace>; 2],
) -> Result<Difference, Unfinished> {
    let observed =
        sides.each_ref().map(|traces| Vec::from_iter(traces.iter().map(|it| Observed::new(&it.stream))));
    let exact = sides.each_ref().map(|traces| BTreeSet::from_iter(traces.iter().map(|it| &it.stream)));
    let mut candidates = Vec::new();
    for side in 0..2 {
        candidates.extend(sides[side].iter().zip(&observed[side]).map(|(trace, own)| (side, trace, own)));
    }
    candidates.sort_by_key(|(_, it, _)| (!it.is_listed, !it.stream.is_complete(), it.stream.elements.len()));
    'candidates: for (side, trace, own) in candidates {
        let across = 1 - side;
        if exact[across].contains(&trace.stream)
            || observed[across].iter().any(|it| it.admits(own) && own.admits(it))
        {
            continue;
        }
        // A run with a race is the easier to match, and those sort last.
        let run = trace.runs.last().expect("a trace comes from a run");
        let this = Side { head: &heads[side], observed: own, run };
        for (other, observed) in sides[across].iter().zip(&observed[across]) {
            if observed.contradicts(own) {
                continue;
            }
            for run in &other.runs {
                if (Side { head: &heads[across], observed, run }).matches(universe, &this)? {
                    continue 'candidates;
                }
            }
        }
        return Ok(Some((side, trace.stream.clone())));
    }
    Ok(None)
}
