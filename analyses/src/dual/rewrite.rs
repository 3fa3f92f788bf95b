//! Reversing the streams of one body.
//!
//! A reversed variable carries the consumer to the producer. The reversal starts at each call of a consumer,
//! and spreads backwards to whatever writes its stream, as long as the stream has no other reader. With `sum` as the consumer:
//!
//! | a body | becomes | since |
//! | --- | --- | --- |
//! | `count(3, L), sum(L, S)` | `count_dual(3, L), L = sum(S)` | the writer of `L` gets a version that makes calls |
//! | `L = [1\|T], count(3, T), sum(L, S)` | `p_cons(L, 1, T), count_dual(3, T), L = sum(S)` | a message becomes a call, and its rest is reversed in turn |
//! | `count(3, L), sum(L, S), show(L)` | `count(3, L), K = sum(S), replay(L, K), show(L)` | `L` has another reader, so it stays data |

use cranelift_entity::{PrimaryMap, SecondaryMap};
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::consumer::untested;
use super::syntax::{call, each_in_head_and_guard, unify, variable};
use super::{Dualiser, Target, Version};
use crate::flat::Functor;

/// The variables of a clause's head that are reversed already.
#[derive(Default)]
pub struct Reversed {
    /// The clause must bind these to a consumer.
    pub inputs: Vec<Var>,
    /// The clause must make calls on these.
    pub outputs: Vec<Var>,
}

/// What becomes of one goal.
#[derive(Clone, Default)]
struct GoalChange {
    /// The argument by which the call consumes a reversed stream.
    input: Option<usize>,
    /// The variable that then takes that argument's place.
    stream: Option<Var>,
    /// The arguments by which the call produces reversed streams.
    outputs: Vec<usize>,
    /// It is a unification, and `added` does its work.
    replaced: bool,
    /// The last message comes first.
    added: Vec<Goal>,
}

struct Rewriter<'a, 'p> {
    dualiser: &'a mut Dualiser<'p>,
    variables: &'a mut PrimaryMap<Var, Variable>,
    goals: &'a [Goal],
    changes: Vec<GoalChange>,
    /// For each variable, the goal of each occurrence.
    uses: SecondaryMap<Var, Vec<usize>>,
    /// The variables of the head and the guard.
    given: FxHashSet<Var>,
    /// The reversed inputs that no consumer has taken yet.
    inputs: Vec<Var>,
}

pub fn rewrite(dualiser: &mut Dualiser, mut clause: Clause, reversed: Reversed) -> Clause {
    let goals = std::mem::take(&mut clause.body);
    let span = clause.span;
    let mut given = FxHashSet::default();
    each_in_head_and_guard(&clause, &mut |var, _| {
        given.insert(var);
    });
    let mut uses = SecondaryMap::<Var, Vec<usize>>::new();
    for (at, goal) in goals.iter().enumerate() {
        goal.each_variable(&mut |var, _| uses[var].push(at));
    }
    let mut rewriter = Rewriter {
        dualiser,
        variables: &mut clause.variables,
        goals: &goals,
        changes: vec![GoalChange::default(); goals.len()],
        uses,
        given,
        inputs: reversed.inputs,
    };

    // All consumers are found first, so that none is taken for the writer of its own stream.
    for at in 0..goals.len() {
        rewriter.changes[at].input = rewriter.consumed(at);
    }
    for (at, goal) in goals.iter().enumerate() {
        if let Some((_, arguments)) = plain_call(goal)
            && let Some(input) = rewriter.changes[at].input
        {
            rewriter.changes[at].stream = Some(rewriter.supply(&arguments[input], at));
        }
    }
    // A variable of the head that cannot be reversed stays a stream, with an adapter to a new one.
    let mut adapters = Vec::new();
    let mut renamed = FxHashMap::default();
    for var in reversed.outputs {
        if rewriter.uses[var].len() != 1 || !rewriter.reverse_writer(var) {
            let consumer = rewriter.fresh(span);
            renamed.entry(var).or_insert(consumer);
            adapters.push(rewriter.dualiser.replay(variable(var, span), consumer));
        }
    }
    for var in std::mem::take(&mut rewriter.inputs) {
        let consumer = rewriter.fresh(span);
        renamed.entry(var).or_insert(consumer);
        adapters.push(unify(variable(consumer, span), rewriter.dualiser.collect(variable(var, span))));
    }
    for at in 0..goals.len() {
        clause.body.extend(rewriter.finish(at));
    }
    clause.body.extend(adapters);
    rename(&mut clause.head, &renamed);
    clause
}

fn rename(terms: &mut [Term], renamed: &FxHashMap<Var, Var>) {
    for term in terms {
        match &mut term.kind {
            TermKind::Var(var) => *var = renamed.get(var).copied().unwrap_or(*var),
            TermKind::Cons(pair) => rename(&mut pair[..], renamed),
            TermKind::Struct(_, parts) => rename(parts, renamed),
            _ => {}
        }
    }
}

fn is_variable(term: &Term, var: Var) -> bool {
    matches!(term.kind, TermKind::Var(other) if other == var)
}

/// A call with a priority is left as it is, since its work would move to another goal.
fn plain_call(goal: &Goal) -> Option<(PredicateId, &[Term])> {
    match &goal.kind {
        GoalKind::Call(Callee::Predicate(id), arguments, None) => Some((*id, arguments)),
        _ => None,
    }
}

impl Rewriter<'_, '_> {
    fn fresh(&mut self, span: Span) -> Var {
        self.variables.push(Variable { name: "K".into(), span })
    }

    /// The argument by which a goal consumes a stream that is to be reversed.
    fn consumed(&mut self, at: usize) -> Option<usize> {
        let (id, arguments) = plain_call(&self.goals[at])?;
        let Target { predicate, argument } = self.dualiser.target;
        if id == predicate {
            return Some(argument);
        }
        (0..arguments.len()).find(|&index| {
            self.inputs.iter().any(|&var| is_variable(&arguments[index], var) && self.uses[var].len() == 1)
                && self.dualiser.can_consume(id, index)
        })
    }

    /// A reversed variable whose consumer is given the messages of `stream`, which occurs in the goal `at`.
    fn supply(&mut self, stream: &Term, at: usize) -> Var {
        match stream.kind {
            TermKind::Var(var) if self.reverse(var) => var,
            _ => {
                let consumer = self.fresh(stream.span);
                self.deliver(stream, consumer, at);
                consumer
            }
        }
    }

    /// Adds to the goal `at` what gives `consumer` the messages of `stream`.
    fn deliver(&mut self, stream: &Term, consumer: Var, at: usize) {
        let span = stream.span;
        let message =
            Functor::of(stream).and_then(|functor| Some((functor, self.dualiser.message(functor)?)));
        let goal = match (&stream.kind, message) {
            (&TermKind::Var(var), _) if self.reverse(var) => {
                unify(variable(var, span), variable(consumer, span))
            }
            (_, Some((functor, predicate))) => {
                let mut arguments = vec![variable(consumer, span)];
                for (index, part) in stream.arguments().iter().enumerate() {
                    if self.dualiser.continues(functor, index) {
                        arguments.push(variable(self.supply(part, at), span));
                    } else {
                        arguments.push(part.clone());
                    }
                }
                call(predicate, arguments, span)
            }
            _ => self.dualiser.replay(stream.clone(), consumer),
        };
        self.changes[at].added.push(goal);
    }

    /// Reverses a variable that a consumer reads, if nothing else reads it.
    fn reverse(&mut self, var: Var) -> bool {
        match (self.uses[var].len(), self.inputs.iter().position(|&input| input == var)) {
            // It comes reversed from the head.
            (1, Some(index)) => {
                self.inputs.remove(index);
                true
            }
            // Its other occurrence must be its writer.
            (2, None) => !self.given.contains(&var) && self.reverse_writer(var),
            _ => false,
        }
    }

    /// Has the goal that writes `var` make calls on it instead, if that goal can.
    fn reverse_writer(&mut self, var: Var) -> bool {
        for at in self.uses[var].clone() {
            let goal = &self.goals[at];
            let change = &mut self.changes[at];
            if let GoalKind::Unify(left, right) = &goal.kind
                && !change.replaced
                && (is_variable(left, var) || is_variable(right, var))
            {
                change.replaced = true;
                self.deliver(if is_variable(left, var) { right } else { left }, var, at);
                return true;
            }
            let Some((id, arguments)) = plain_call(goal) else { continue };
            let is_output =
                |&index: &usize| is_variable(&arguments[index], var) && change.input != Some(index);
            let Some(index) = (0..arguments.len()).find(is_output) else { continue };
            let clauses = &self.dualiser.source.predicates[id].clauses;
            if clauses.iter().all(|clause| untested(clause, &clause.head[index]).is_some()) {
                change.outputs.push(index);
                return true;
            }
        }
        false
    }

    /// The goals that take the place of the goal `at`.
    fn finish(&mut self, at: usize) -> Vec<Goal> {
        let goal = &self.goals[at];
        let GoalChange { input, stream, mut outputs, replaced, mut added } =
            std::mem::take(&mut self.changes[at]);
        added.reverse();
        if replaced {
            return added;
        }
        let is_reversed = input.is_some() || !outputs.is_empty();
        let Some((predicate, arguments)) = plain_call(goal).filter(|_| is_reversed) else {
            added.push(goal.clone());
            return added;
        };
        outputs.sort_unstable();
        let counterpart = self.dualiser.counterpart(Version { predicate, input, outputs });
        let mut arguments = arguments.to_vec();
        if let Some((index, stream)) = input.zip(stream) {
            arguments[index] = variable(stream, goal.span);
        }
        let start = match counterpart.predicate {
            Some(predicate) => call(predicate, arguments, goal.span),
            None => counterpart.state.expect("a version has one or the other").send(arguments),
        };
        added.insert(0, start);
        added
    }
}
