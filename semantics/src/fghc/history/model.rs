//! The declarative semantics: synchronised merge, and the operator Φ whose greatest fixed point is the model.
//!
//! This works from the bottom up, on each predicate with distinct variables as its arguments, and never runs a call.
//! An interpretation has infinitely many histories, and infinite ones, so it is known here by their finite starts. All
//! that the top element says is that a predicate may not have started, and each application of Φ adds a level.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use nagare_frontend::fghc::program::{GoalKind, PredicateId, Query, Separator, Test};

use super::open::{Open, Task, Universe, reachable};
use super::store::{Cause, writer};
use super::stream::*;
use super::{Unfinished, deeper};
use crate::fghc::goal::{Goal, Work};
use crate::fghc::term::{Term, Variable};
use crate::fghc::unify::{Observer, compare};

type Interpretation = BTreeMap<PredicateId, BTreeSet<GuardedStream>>;

fn not_started() -> GuardedStream {
    GuardedStream { frontier: [Guard::new()].into(), ..GuardedStream::default() }
}

/// The histories of `query` in Φ applied `depth` times to the top element.
///
/// The papers' language has only unification, and no `otherwise`.
pub fn histories<'p>(
    universe: &mut Universe<'p>,
    query: &'p Query,
    depth: usize,
) -> Result<Vec<GuardedStream>, Unfinished> {
    let predicates = reachable(universe.program, &[query]);
    let clauses = || predicates.iter().flat_map(|&id| &universe.program.predicates[id].clauses);
    let guards = clauses()
        .flat_map(|it| &it.guard)
        .filter(|it| !matches!(it.test, Test::Match(..) | Test::Let(..) | Test::Fail));
    let goals = clauses()
        .flat_map(|it| &it.body)
        .chain(&query.body)
        .filter(|it| matches!(it.kind, GoalKind::Assign(..)));
    let defaults = clauses().filter(|it| it.after == Some(Separator::Otherwise));
    if let Some(span) =
        guards.map(|it| it.span).chain(goals.map(|it| it.span)).chain(defaults.map(|it| it.span)).next()
    {
        return Err(Unfinished::Unsupported(
            "the fixed point is defined for clauses that only unify".into(),
            span,
        ));
    }
    let mut interpretation = predicates.iter().map(|&id| (id, [not_started()].into())).collect();
    for _ in 0..depth {
        interpretation = phi(universe, &interpretation)?;
    }
    let mut found = BTreeSet::new();
    if let (mut open, Some(goals)) = Open::start(universe, query, &query.shown)? {
        open.with_races(|open| combine(open, &goals, &interpretation, &mut Vec::new(), true, &mut found))?;
    }
    Ok(found.into_iter().filter(GuardedStream::is_listed).collect())
}

/// For each clause `H :- Ug | Ub, B1, …, Bk` and histories `GUi` of its goals: `{<Ug | Ub>} ∪ ((GU1 ∥ … ∥ GUk) $ Ug) ↓ Var(H)`.
fn phi(universe: &mut Universe, before: &Interpretation) -> Result<Interpretation, Unfinished> {
    let mut after = Interpretation::new();
    for &id in before.keys() {
        let heads: Vec<_> = (0..universe.program.predicates[id].arity).map(|_| Term::fresh()).collect();
        let goal = Goal { work: Work::Reduce(id), arguments: heads[..].into(), priority: 0 };
        let (head, mut open) = (Task { goal, cause: 0, depth: 0, born: 0 }, Open::new(universe, heads));
        let mut found = BTreeSet::from([not_started()]);
        for clause in open.moves(&head)? {
            let mark = open.store.mark();
            if let Some(goals) = open.take(&head, &clause)? {
                open.with_races(|open| combine(open, &goals, before, &mut Vec::new(), true, &mut found))?;
            }
            open.store.undo(mark);
        }
        after.insert(id, found);
    }
    Ok(after)
}

/// Merges each choice of a history for every goal.
fn combine<'s>(
    open: &mut Open,
    goals: &'s [Task],
    interpretation: &'s Interpretation,
    pending: &mut Vec<Pending<'s>>,
    is_complete: bool,
    found: &mut BTreeSet<GuardedStream>,
) -> Result<(), Unfinished> {
    let Some((Task { goal: Goal { work: Work::Reduce(id), arguments, .. }, cause, .. }, rest)) =
        goals.split_first()
    else {
        let frontier = if is_complete { &[][..] } else { &[0] };
        return Merge { open, keeps_tests: false, frontier, found }.choose(pending, 0);
    };
    for stream in &interpretation[id] {
        let before = pending.len();
        pending.extend(stream.elements.iter().map(|element| Pending {
            element,
            arguments,
            cause: *cause,
            yields: false,
        }));
        combine(open, rest, interpretation, pending, is_complete && stream.is_complete(), found)?;
        pending.truncate(before);
    }
    Ok(())
}

/// `GU1 ∥ … ∥ GUn` over `variables` variables, if it is defined.
pub fn merge(
    universe: &mut Universe,
    variables: usize,
    streams: &[GuardedStream],
) -> Result<Option<GuardedStream>, Unfinished> {
    let arguments: Vec<_> = (0..variables).map(|_| Term::fresh()).collect();
    let elements = streams.iter().flat_map(|stream| &stream.elements);
    let pending =
        elements.map(|element| Pending { element, arguments: &arguments, cause: 0, yields: false }).collect();
    let (mut open, mut found) = (Open::new(universe, arguments.clone()), BTreeSet::new());
    Merge { open: &mut open, keeps_tests: true, frontier: &[], found: &mut found }
        .run(pending, Vec::new())?;
    Ok(found.into_iter().find(GuardedStream::is_well_formed))
}

/// A guarded unification of one of the streams, which has yet to join their merge.
#[derive(Clone, Copy)]
struct Pending<'s> {
    element: &'s GuardedUnification,
    /// What the stream's head variables stand for.
    arguments: &'s [Term],
    /// The guard of the clause, which `$` adds to each element.
    cause: Cause,
    /// Whether it leaves the binding to a rival.
    yields: bool,
}

enum Readiness {
    Done,
    Contradicted,
    /// This input would be a step toward its guard.
    Needs(Rc<Variable>, Term),
    /// For a place that is not there yet.
    Waits,
}

/// An element joins once each equation of its guard is an input or has been bound by one that joined before: the
/// paper's `Gu_k`. The merge is defined if all join.
struct Merge<'a, 'u, 'p> {
    open: &'a mut Open<'u, 'p>,
    /// Whether `=` must bind and `?=` must not. Otherwise each is the paper's `uni`, which stands for either.
    keeps_tests: bool,
    frontier: &'a [Cause],
    found: &'a mut BTreeSet<GuardedStream>,
}

impl Merge<'_, '_, '_> {
    /// Merges with each element that races, of those after the first few, as `=` and as `?=`.
    fn choose(&mut self, pending: &mut [Pending], chosen: usize) -> Result<(), Unfinished> {
        let races = |&index: &usize| self.open.racers.contains(&writer(pending[index].element));
        let Some(index) = (chosen..pending.len()).find(races) else {
            return self.run(pending.to_vec(), Vec::new());
        };
        for yields in [true, false] {
            pending[index].yields = yields;
            deeper(|| self.choose(pending, index + 1))?;
        }
        Ok(())
    }

    /// The variables in `internal` are not to be inputs.
    fn run(&mut self, mut pending: Vec<Pending>, mut internal: Vec<Rc<Variable>>) -> Result<(), Unfinished> {
        let mark = self.open.store.mark();
        'merge: loop {
            self.open.universe.tick()?;
            let (mut needs, mut left) = (Vec::new(), Vec::new());
            for &each in &pending {
                match self.join(each) {
                    Readiness::Done => continue,
                    Readiness::Contradicted => break 'merge,
                    Readiness::Needs(variable, value) => needs.push((variable, value)),
                    Readiness::Waits => {}
                }
                left.push(each);
            }
            if left.is_empty() {
                self.found.extend(self.open.store.restrict(self.frontier, &self.open.universe.atoms)?);
                break;
            }
            if std::mem::replace(&mut pending, left).len() > pending.len() {
                continue;
            }
            for (variable, value) in needs {
                let is_secret = value.functor().is_none() && !self.open.store.is_visible(value.address());
                if self.open.is_open(&variable)
                    && !is_secret
                    && !internal.iter().any(|it| Rc::ptr_eq(it, &variable))
                {
                    let before = self.open.store.mark();
                    self.open.store.input(&variable, value.clone());
                    deeper(|| self.run(pending.clone(), internal.clone()))?;
                    self.open.store.undo(before);
                    internal.extend(value.functor().map(|_| variable));
                }
            }
            break;
        }
        self.open.store.undo(mark);
        Ok(())
    }

    fn join(&mut self, Pending { element, arguments, cause, yields }: Pending) -> Readiness {
        self.open.store.current = cause;
        for equation in &element.guard {
            match self.entailed(equation, arguments) {
                Readiness::Done => {}
                other => return other,
            }
        }
        let Some(equation) = element.equation() else { return Readiness::Done };
        let Some([left, right]) = self.sides(equation, arguments) else { return Readiness::Waits };
        let cause = self.open.store.current;
        if yields && left.resolve().functor().is_none() {
            return Readiness::Waits;
        }
        // A test should bind the new variables of a simple term, and not the old ones to them.
        let [left, right] = if right.functor().is_some() { [right, left] } else { [left, right] };
        match (self.keeps_tests.then(|| self.entailed(equation, arguments)), &element.action) {
            (Some(Readiness::Done), Action::Bind(_)) => Readiness::Contradicted,
            (Some(needs @ Readiness::Needs(..)), Action::Test(_)) => needs,
            _ if self.open.store.unify(&left, &right, writer(element), cause) => Readiness::Done,
            _ => Readiness::Contradicted,
        }
    }

    fn entailed(&mut self, equation: &Equation, arguments: &[Term]) -> Readiness {
        let Some([left, right]) = self.sides(equation, arguments) else { return Readiness::Waits };
        if let Value::Simple(functor) = &equation.value {
            return match self.open.store.resolve(&left) {
                Term::Variable(variable) => Readiness::Needs(variable, right),
                value if value.functor().as_ref() == Some(functor) => Readiness::Done,
                _ => Readiness::Contradicted,
            };
        }
        let Some(open) = compare(left, right, &mut self.open.store) else { return Readiness::Contradicted };
        match open.iter().find(|(variable, _)| self.open.is_open(variable)).cloned() {
            Some((variable, other)) => {
                Readiness::Needs(variable, other.functor().map_or(other, |it| it.apply(|_| Term::fresh())))
            }
            None if open.is_empty() => Readiness::Done,
            None => Readiness::Waits,
        }
    }

    fn sides(&mut self, Equation { variable, value }: &Equation, arguments: &[Term]) -> Option<[Term; 2]> {
        let mut at = |path: &Path| {
            let step =
                |term: Term, &index: &usize| self.open.store.resolve(&term).arguments().get(index).cloned();
            path[1..].iter().try_fold(arguments[path[0]].clone(), step)
        };
        Some([
            at(variable)?,
            match value {
                Value::Simple(functor) => functor.apply(|_| Term::fresh()),
                Value::Variable(path) => at(path)?,
            },
        ])
    }
}
