//! How far one run gets on a given input, whoever wins its races.
//!
//! Each goal may commit only to the clause that it took in the run. The result then does not depend on the order.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::open::{Move, Open, each_unbound};
use super::store::{Position, Store, Unification};
use super::stream::{Equation, Guard, Path, Value};
use super::traces::Run;
use super::universe::Universe;
use super::{Head, Unfinished};
use nagare_semantics::fghc::term::Term;
use nagare_semantics::fghc::unify::compare;

pub struct Replay {
    store: Store,
    /// Whether it has come to a goal that the run did not follow.
    pub is_open: bool,
    /// The addresses of the unbound variables of those goals.
    in_reach: FxHashSet<usize>,
    /// Whether a goal of the run waits for more input.
    pub is_waiting: bool,
}

pub enum Entailment {
    Holds,
    Fails,
    /// For a variable, which a goal that was not followed may be able to reach.
    Waits {
        is_in_reach: bool,
    },
}

/// The term at a place. The error is the unbound variable above it, or `None` if the place can never be.
fn term_at(heads: &[Term], path: &Path) -> Result<Term, Option<Term>> {
    let mut term = heads[path[0]].clone();
    for &index in &path[1..] {
        term = match term.resolve() {
            unbound @ Term::Variable(_) => return Err(Some(unbound)),
            value => value.arguments().get(index).ok_or(None)?.clone(),
        };
    }
    Ok(term)
}

fn sides(heads: &[Term], equation: &Equation) -> Result<[Term; 2], Option<Term>> {
    let right = match &equation.value {
        Value::Simple(functor) => functor.apply(|_| Term::fresh()),
        Value::Variable(path) => term_at(heads, path)?,
    };
    Ok([term_at(heads, &equation.variable)?, right])
}

impl Replay {
    /// `None` if the run fails on this input.
    pub fn new<'p>(
        universe: &mut Universe<'p>,
        head: &Head<'p>,
        run: &Run,
        input: &Guard,
    ) -> Result<Option<Replay>, Unfinished> {
        let (mut open, Some(body)) = Open::start(universe, head.query, &head.variables, BTreeSet::new())?
        else {
            return Ok(None);
        };
        let (mut tasks, mut inputs, mut frontier) = (body.tasks, Vec::from_iter(input), Vec::new());
        let mut has_moved = true;
        while has_moved {
            has_moved = false;
            // An input waits until its place is there.
            for equation in std::mem::take(&mut inputs) {
                let Ok(sides) = sides(&open.store.heads, equation) else {
                    inputs.push(equation);
                    continue;
                };
                if !open.unify_now(Unification::new(sides, 0, Position::QUERY), &mut Vec::new()) {
                    return Ok(None);
                }
                has_moved = true;
            }
            for task in std::mem::take(&mut tasks) {
                match run.clauses.get(&task.position) {
                    None => frontier.push(task),
                    Some(&clause) if open.choice(&task).clauses.contains(&clause) => {
                        let Some(body) = open.take(&task, &Move::without_input(clause))? else {
                            return Ok(None);
                        };
                        tasks.extend(body.tasks);
                        has_moved = true;
                    }
                    Some(_) => tasks.push(task),
                }
            }
        }
        let mut in_reach = FxHashSet::default();
        for task in &frontier {
            each_unbound(&task.goal, &mut { usize::MAX }, |address| _ = in_reach.insert(address));
        }
        Ok(Some(Replay {
            store: open.store,
            is_open: !frontier.is_empty(),
            in_reach,
            is_waiting: !tasks.is_empty(),
        }))
    }

    pub fn entails(&self, equation: &Equation) -> Entailment {
        let unbound = match (sides(&self.store.heads, equation), &equation.value) {
            (Err(None), _) => return Entailment::Fails,
            (Err(Some(above)), _) => vec![above],
            (Ok([left, _]), Value::Simple(functor)) => match left.resolve().functor() {
                None => vec![left.resolve()],
                Some(own) if own == *functor => Vec::new(),
                Some(_) => return Entailment::Fails,
            },
            (Ok([left, right]), Value::Variable(_)) => match compare(left, right, &mut ()) {
                Some(open) => open.into_iter().map(|(variable, _)| Term::Variable(variable)).collect(),
                None => return Entailment::Fails,
            },
        };
        if unbound.is_empty() {
            return Entailment::Holds;
        }
        Entailment::Waits { is_in_reach: unbound.iter().any(|it| self.in_reach.contains(&it.address())) }
    }
}
