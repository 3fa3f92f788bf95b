//! Reversing the streams of one body.
//!
//! A reversed variable carries the consumer to the producer. The reversal starts at each call of a consumer,
//! and spreads backwards to whatever writes its stream, as long as the stream has no other reader.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;
use rustc_hash::FxHashSet;

use super::consumer::{each_in_head_and_guard, untested};
use super::{Dualiser, Version, apply, call, unify, variable};
use crate::flat::{Functor, each_variable};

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
struct Plan {
    input: Option<usize>,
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
    plans: Vec<Plan>,
    /// For each variable, the goal of each occurrence.
    uses: SecondaryMap<Var, Vec<usize>>,
    /// The variables of the head and the guard.
    given: FxHashSet<Var>,
    /// The reversed inputs that no consumer has taken yet.
    inputs: Vec<Var>,
}

pub fn rewrite(dualiser: &mut Dualiser, mut clause: Clause, reversed: Reversed) -> Clause {
    let (goals, span) = (std::mem::take(&mut clause.body), clause.span);
    let (mut given, mut uses) = (FxHashSet::default(), SecondaryMap::<_, Vec<_>>::new());
    each_in_head_and_guard(&clause, &mut |var, _| _ = given.insert(var));
    goals.iter().enumerate().for_each(|(at, goal)| each_variable(goal, &mut |var, _| uses[var].push(at)));
    let (plans, variables) = (vec![Plan::default(); goals.len()], &mut clause.variables);
    let mut rewriter =
        Rewriter { dualiser, variables, goals: &goals, plans, uses, given, inputs: reversed.inputs };

    (0..goals.len()).for_each(|at| rewriter.plans[at].input = rewriter.consumed(at));
    let streams: Vec<_> = (0..goals.len()).map(|at| rewriter.supply_goal(at)).collect();
    // A variable of the head that cannot be reversed stays a stream, with an adapter to a new one.
    let (mut adapters, mut renamed) = (Vec::new(), Vec::new());
    for var in reversed.outputs {
        if rewriter.uses[var].len() != 1 || !rewriter.reverse_writer(var) {
            let consumer = rewriter.fresh(span);
            renamed.push((var, consumer));
            adapters.push(rewriter.dualiser.replay(variable(var, span), consumer));
        }
    }
    for var in std::mem::take(&mut rewriter.inputs) {
        let consumer = rewriter.fresh(span);
        renamed.push((var, consumer));
        adapters.push(unify(variable(consumer, span), rewriter.dualiser.collect(variable(var, span))));
    }
    clause.body =
        streams.into_iter().enumerate().flat_map(|(at, stream)| rewriter.finish(at, stream)).collect();
    clause.body.extend(adapters);
    clause.head.iter_mut().for_each(|pattern| rename(pattern, &renamed));
    clause
}

fn rename(term: &mut Term, renamed: &[(Var, Var)]) {
    match &mut term.kind {
        TermKind::Var(var) => *var = renamed.iter().find(|pair| pair.0 == *var).map_or(*var, |pair| pair.1),
        TermKind::Cons(pair) => pair.iter_mut().for_each(|part| rename(part, renamed)),
        TermKind::Struct(_, parts) => parts.iter_mut().for_each(|part| rename(part, renamed)),
        _ => {}
    }
}

fn is(term: &Term, var: Var) -> bool {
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
        if id == self.dualiser.target.0 {
            return Some(self.dualiser.target.1);
        }
        (0..arguments.len()).find(|&index| {
            self.inputs.iter().any(|&var| is(&arguments[index], var) && self.uses[var].len() == 1)
                && self.dualiser.can_consume(id, index)
        })
    }

    fn supply_goal(&mut self, at: usize) -> Option<Var> {
        let (_, arguments) = plain_call(&self.goals[at])?;
        Some(self.supply(&arguments[self.plans[at].input?], at))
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
                    let continues = self.dualiser.continues(functor, index);
                    arguments.push(if continues {
                        variable(self.supply(part, at), span)
                    } else {
                        part.clone()
                    });
                }
                call(predicate, arguments, span)
            }
            _ => self.dualiser.replay(stream.clone(), consumer),
        };
        self.plans[at].added.push(goal);
    }

    /// Reverses a variable that a consumer reads, if nothing else reads it.
    fn reverse(&mut self, var: Var) -> bool {
        match (self.uses[var].len(), self.inputs.iter().position(|&input| input == var)) {
            (1, Some(index)) => {
                self.inputs.remove(index);
                true
            }
            (2, None) => !self.given.contains(&var) && self.reverse_writer(var),
            _ => false,
        }
    }

    fn reverse_writer(&mut self, var: Var) -> bool {
        for at in self.uses[var].clone() {
            let (goal, plan) = (&self.goals[at], &mut self.plans[at]);
            if let GoalKind::Unify(left, right) = &goal.kind
                && !plan.replaced
                && (is(left, var) || is(right, var))
            {
                plan.replaced = true;
                self.deliver(if is(left, var) { right } else { left }, var, at);
                return true;
            }
            if let Some((id, arguments)) = plain_call(goal)
                && let Some(index) =
                    (0..arguments.len()).find(|&it| is(&arguments[it], var) && plan.input != Some(it))
                && self.dualiser.source.predicates[id]
                    .clauses
                    .iter()
                    .all(|it| untested(it, &it.head[index]).is_some())
            {
                plan.outputs.push(index);
                return true;
            }
        }
        false
    }

    fn finish(&mut self, at: usize, stream: Option<Var>) -> Vec<Goal> {
        let (goal, Plan { input, mut outputs, replaced, mut added }) =
            (&self.goals[at], std::mem::take(&mut self.plans[at]));
        added.reverse();
        match plain_call(goal) {
            _ if replaced => {}
            Some((predicate, arguments)) if input.is_some() || !outputs.is_empty() => {
                outputs.sort_unstable();
                let made = self.dualiser.version(Version { predicate, input, outputs });
                let mut arguments = arguments.to_vec();
                if let Some((index, stream)) = input.zip(stream) {
                    arguments[index] = variable(stream, goal.span);
                }
                added.insert(
                    0,
                    match (made.predicate, made.state.zip(input)) {
                        (Some(predicate), _) => call(predicate, arguments, goal.span),
                        (None, state) => {
                            become_message(state.expect("a version has one or the other"), arguments)
                        }
                    },
                );
            }
            _ => added.push(goal.clone()),
        }
        added
    }
}

/// `p(X, Y, Z)` as `X = p(Y, Z)`, where `index` is that of `X`.
pub fn become_message((name, index): (Atom, usize), mut arguments: Vec<Term>) -> Goal {
    let stream = arguments.remove(index);
    let state = apply(Functor::Named(name, arguments.len()), arguments, stream.span);
    unify(stream, state)
}
