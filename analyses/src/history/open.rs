//! Goals in an open world, where the environment may bind any variable that it can see.
//!
//! A commit is one use of definition 25, read from the top down:
//!
//! ```text
//! H :- {<Ug | uni(X, τ)>} ∪ ((GU1 ∥ … ∥ GUk) $ Ug) ↓ Var(H)
//! ```
//!
//! The environment supplies just what `Ug` still lacks. The body's unifications and goals then inherit the cause of all
//! that `Ug` has read, which is the `$` of definition 24.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use nagare_frontend::fghc::program::{self as ast, Builtin, Callee, GoalKind, Kind, Query, Separator};
use rustc_hash::FxHashSet;

use super::store::{Cause, Input, Position, Store, Unification};
use super::universe::Universe;
use super::{Unfinished, deeper, entry};
use nagare_semantics::fghc::arithmetic::evaluate;
use nagare_semantics::fghc::goal::{Goal, Site, Work};
use nagare_semantics::fghc::guard::{Choice, Guards, Need, Verdict, Wait};
use nagare_semantics::fghc::term::{Term, Variable};
use nagare_semantics::fghc::unify::Observer;

/// A call, or a `:=`.
#[derive(Clone)]
pub struct Task<'p> {
    pub goal: Goal<'p>,
    pub position: Position,
    /// The input that led to it.
    pub cause: Cause,
    /// The commits above it in the derivation tree.
    pub depth: usize,
    /// The number of steps that had been taken when it was made.
    pub born: u64,
}

/// What is left to do of a clause's body.
#[derive(Clone, Default)]
pub struct Body<'p> {
    pub tasks: Vec<Task<'p>>,
    /// The unifications that are in [`Open::racers`]. The others have been done.
    pub racing: Vec<Unification>,
}

/// A way for a goal to go on.
#[derive(Clone)]
pub struct Move {
    pub inputs: Vec<Input>,
    pub clause: usize,
}

impl Move {
    pub fn without_input(clause: usize) -> Move {
        Move { inputs: Vec::new(), clause }
    }
}

/// The terms that a guard has looked at, in order.
#[derive(Default)]
struct Reads(Vec<Term>);

impl Observer for Reads {
    fn resolve(&mut self, term: &Term) -> Term {
        self.0.push(term.clone());
        term.resolve()
    }
}

/// One goal clause, under way.
pub struct Open<'u, 'p> {
    pub universe: &'u mut Universe<'p>,
    pub store: Store,
    guards: Guards<'p>,
    reads: Reads,
    /// The addresses of variables that the environment leaves alone though it can see them.
    pub reserved: FxHashSet<usize>,
    /// The simple equations that are known to race, which the search decides on.
    pub racers: BTreeSet<Position>,
}

impl<'u, 'p> Open<'u, 'p> {
    /// With the query's body, unless its unifications fail. `order` lists its shown variables as the head does.
    pub fn start(
        universe: &'u mut Universe<'p>,
        query: &'p Query,
        order: &[ast::Var],
        racers: BTreeSet<Position>,
    ) -> Result<(Open<'u, 'p>, Option<Body<'p>>), Unfinished> {
        let mut guards = Guards::default();
        guards.environment.reset(query.variables.len());
        let store = Store::new(order.iter().map(|&var| guards.environment.variable(var)).collect());
        let (reads, reserved) = Default::default();
        let mut open = Open { universe, store, guards, reads, reserved, racers };
        let body = open.body(&query.body, (Position::QUERY, 0), 0, 0)?;
        Ok((open, body))
    }

    pub fn is_open(&self, variable: &Rc<Variable>) -> bool {
        let address = Rc::as_ptr(variable).addr();
        self.store.is_visible(address) && !self.reserved.contains(&address)
    }

    /// What `task` can do without more input. What it waits for is left in `self.guards`.
    pub fn choice(&mut self, task: &Task<'p>) -> Choice {
        if let Work::Reduce(id) = task.goal.work {
            return self.guards.choice(&self.universe.program.predicates[id], &task.goal.arguments, false);
        }
        self.guards.waits.clear();
        match self.attempt(task, 0) {
            Verdict::Succeeds => Choice { clauses: vec![0], settled: true },
            verdict => Choice { clauses: Vec::new(), settled: !matches!(verdict, Verdict::Waits) },
        }
    }

    /// The variables that `task` waits for.
    pub fn awaited(&mut self, task: &Task<'p>) -> Vec<Rc<Variable>> {
        self.choice(task);
        self.guards.waits.drain(..).map(|wait| wait.variable).collect()
    }

    /// Tries one clause. `:=` counts as a goal with one clause, whose guard is that its operands are integers.
    fn attempt(&mut self, task: &Task<'p>, clause: usize) -> Verdict {
        if let Work::Reduce(id) = task.goal.work {
            let clause = &self.universe.program.predicates[id].clauses[clause];
            return self.guards.attempt(clause, &task.goal.arguments, &mut self.reads);
        }
        for operand in &task.goal.arguments[1..] {
            match self.reads.resolve(operand) {
                Term::Integer(_) => {}
                Term::Variable(variable) => {
                    self.guards.waits.push(Wait { variable, need: Need::Kind(Kind::Integer) });
                    return Verdict::Waits;
                }
                _ => return Verdict::Fails,
            }
        }
        Verdict::Succeeds
    }

    /// The number of clauses that must fail before this one is tried.
    fn rivals(&self, task: &Task, clause: usize) -> usize {
        let Work::Reduce(id) = task.goal.work else { return 0 };
        let clauses = &self.universe.program.predicates[id].clauses[..=clause];
        clauses.iter().rposition(|clause| clause.after == Some(Separator::Otherwise)).unwrap_or(0)
    }

    /// Every clause that `task` can commit to, with each least input that lets it.
    pub fn moves(&mut self, task: &Task<'p>) -> Result<Vec<Move>, Unfinished> {
        let count = match task.goal.work {
            Work::Reduce(id) => self.universe.program.predicates[id].clauses.len(),
            _ => 1,
        };
        let mut moves = Vec::new();
        for clause in 0..count {
            self.complete(task, &mut Move::without_input(clause), &mut moves)?;
        }
        Ok(moves)
    }

    /// Adds inputs to `partial` until its clause succeeds and the rivals of that clause fail.
    fn complete(
        &mut self,
        task: &Task<'p>,
        partial: &mut Move,
        moves: &mut Vec<Move>,
    ) -> Result<(), Unfinished> {
        self.universe.tick()?;
        for clause in [partial.clause].into_iter().chain(0..self.rivals(task, partial.clause)) {
            let is_own = clause == partial.clause;
            self.guards.waits.clear();
            self.reads.0.clear();
            match (self.attempt(task, clause), is_own) {
                (Verdict::Succeeds, true) | (Verdict::Fails, false) => continue,
                (Verdict::Waits, _) => {}
                _ => return Ok(()),
            }
            for input in self.wanted(task, is_own) {
                let mark = self.store.mark();
                self.store.input(&input);
                partial.inputs.push(input);
                let done = deeper(|| self.complete(task, partial, moves));
                partial.inputs.pop();
                self.store.undo(mark);
                done?;
            }
            return Ok(());
        }
        moves.push(partial.clone());
        Ok(())
    }

    /// The inputs that would take the clause that has just waited a step toward success, or else toward any verdict.
    fn wanted(&mut self, task: &Task<'p>, to_succeed: bool) -> Vec<Input> {
        let mut waits = std::mem::take(&mut self.guards.waits);
        waits.retain(|wait| self.is_open(&wait.variable));
        // To succeed a clause needs all that it waits for, whereas it can fail on any one.
        if to_succeed {
            waits.truncate(1);
        }
        let mut inputs = Vec::new();
        for Wait { variable, need } in waits {
            let entries = self.entries(task, Term::Variable(variable));
            for value in self.universe.candidates(&need, to_succeed) {
                let values = match value {
                    Term::Variable(_) if !self.store.is_visible(value.address()) => continue,
                    Term::Variable(_) => self.entries(task, value),
                    _ => vec![(value, 0)],
                };
                for (variable, since) in &entries {
                    for (value, also) in &values {
                        inputs.push(Input {
                            variable: variable.clone(),
                            value: value.clone(),
                            cause: since | also,
                        });
                    }
                }
            }
        }
        inputs
    }

    /// The variables through which the environment can reach `awaited`, each with the cause of its being in reach.
    fn entries(&self, task: &Task<'p>, awaited: Term) -> Vec<(Term, Cause)> {
        if !self.store.places_inputs() {
            return vec![(awaited, 0)];
        }
        let reader = self.reads.0.iter().find(|read| read.resolve().address() == awaited.address());
        let known = task.cause | self.store.cause_of_reading(&self.reads.0);
        entry::entries(&self.store, reader.unwrap_or(&awaited), known)
    }

    /// What replaces `task`, unless the move fails.
    pub fn take(&mut self, task: &Task<'p>, chosen: &Move) -> Result<Option<Body<'p>>, Unfinished> {
        self.universe.tick()?;
        for input in &chosen.inputs {
            self.store.input(input);
        }
        self.reads.0.clear();
        for rival in 0..self.rivals(task, chosen.clause) {
            self.attempt(task, rival);
        }
        if !matches!(self.attempt(task, chosen.clause), Verdict::Succeeds) {
            return Ok(None);
        }
        let reads = std::mem::take(&mut self.reads.0);
        let cause = task.cause | self.store.cause_of_reading(&reads);
        self.store.commit(task.position, chosen.clause, task.cause, reads);
        match task.goal.work {
            Work::Reduce(id) => {
                let body = &self.universe.program.predicates[id].clauses[chosen.clause].body;
                self.body(body, (task.position, chosen.clause), cause, task.depth + 1)
            }
            Work::Primitive(Site(ast::Goal { kind: GoalKind::Assign(_, expr), .. })) => {
                let mut operands = task.goal.arguments[1..].iter().map(|operand| match operand.resolve() {
                    Term::Integer(integer) => integer,
                    _ => unreachable!("the attempt has succeeded"),
                });
                let Ok(value) =
                    evaluate(expr, &mut |_| operands.next().expect("each variable has an operand"))
                else {
                    return Ok(None);
                };
                let sides = [task.goal.arguments[0].clone(), Term::Integer(value)];
                let mut body = Body::default();
                let unification = Unification::new(sides, cause, task.position);
                Ok(self.unify(unification, &mut body.racing).then_some(body))
            }
            _ => unreachable!("`body` makes no other task"),
        }
    }

    /// Does each simple equation of `unification`, but leaves in `racing` those that race. `false` if it fails.
    fn unify(&mut self, unification: Unification, racing: &mut Vec<Unification>) -> bool {
        if self.racers.contains(&unification.position) {
            racing.push(unification);
            return true;
        }
        self.unify_now(unification, racing)
    }

    /// The same, but its outermost equation is done even if that races.
    ///
    /// A clause of definition 14 has only simple equations. So `Z = [a|T]` is `Z = [A|B]`, `A = a` and `B = T`, each of
    /// which wins or loses a race by itself.
    pub fn unify_now(&mut self, unification: Unification, racing: &mut Vec<Unification>) -> bool {
        let mut rest = vec![unification];
        while let Some(whole) = rest.pop() {
            let Some((pairs, links)) = self.store.unify(&whole) else { return false };
            for (index, sides) in pairs.into_iter().enumerate().rev() {
                let part = Unification {
                    sides,
                    cause: whole.cause | links,
                    position: self.universe.position(whole.position, 0, index),
                    cause_of_links: whole.cause_of_links | links,
                    names: whole.names.clone(),
                };
                if self.racers.contains(&part.position) {
                    racing.push(part);
                } else {
                    rest.push(part);
                }
            }
        }
        true
    }

    /// The variables that `written`, if it is a unification, is the first to mention, and mentions once, inside a structure.
    fn new_arguments(&self, written: &ast::Goal) -> Vec<ast::Var> {
        let GoalKind::Unify(left, right) = &written.kind else { return Vec::new() };
        let mut is_name = BTreeMap::new();
        for side in [left, right] {
            side.each_variable(&mut |var, _| {
                let is_new = self.guards.environment.get(var).is_none() && !is_name.contains_key(&var);
                is_name.insert(var, is_new && !side.arguments().is_empty());
            });
        }
        is_name.retain(|_, is_name| *is_name);
        is_name.into_keys().collect()
    }

    fn body(
        &mut self,
        goals: &'p [ast::Goal],
        (parent, clause): (Position, usize),
        cause: Cause,
        depth: usize,
    ) -> Result<Option<Body<'p>>, Unfinished> {
        let mut body = Body::default();
        for (index, written) in goals.iter().enumerate() {
            let names = self.new_arguments(written);
            let mut goal = Goal::new(written, &mut self.guards.environment, 0);
            let position = self.universe.position(parent, clause, index);
            match &written.kind {
                GoalKind::Unify(..) => {
                    let sides = [goal.arguments[0].clone(), goal.arguments[1].clone()];
                    let names =
                        names.iter().map(|&var| self.guards.environment.variable(var).address()).collect();
                    let unification = Unification { names, ..Unification::new(sides, cause, position) };
                    if !self.unify(unification, &mut body.racing) {
                        return Ok(None);
                    }
                    continue;
                }
                GoalKind::Call(Callee::Builtin(Builtin::Display), ..) => continue,
                GoalKind::Call(Callee::Builtin(builtin), ..) => {
                    let message = format!("{} has an effect that a history cannot show", builtin.name());
                    return Err(Unfinished::Unsupported(message, written.span));
                }
                // This drops the amount of a priority pragma.
                GoalKind::Call(_, arguments, _) => goal.arguments.truncate(arguments.len()),
                GoalKind::Assign(..) => {}
            }
            for argument in &mut goal.arguments {
                *argument = self.store.variable_for(argument);
            }
            goal.work = Work::of(written);
            body.tasks.push(Task { goal, position, cause, depth, born: self.universe.steps });
        }
        Ok(Some(body))
    }
}

/// Visits each unbound variable of `goal`, and says whether that took at most `budget` cells.
pub fn each_unbound(goal: &Goal, budget: &mut usize, mut visit: impl FnMut(usize)) -> bool {
    let (mut seen, mut rest) = (FxHashSet::default(), goal.arguments.to_vec());
    while let Some(term) = rest.pop().map(|term| term.resolve()) {
        if term.address() != 0 && seen.insert(term.address()) {
            let Some(left) = budget.checked_sub(1) else { return false };
            *budget = left;
            rest.extend_from_slice(term.arguments());
            if term.functor().is_none() {
                visit(term.address());
            }
        }
    }
    true
}
