//! The moves of a state, and the run from one choice to the next.
//!
//! Bindings only accumulate, so a goal whose clauses have all succeeded or failed has the same choices for ever, and
//! what it binds only adds to the choices of others. Such a goal is *settled*: no outcome is lost by running it first.
//! The rest *race*: a goal that could commit now while another clause of it waits, a swap, a write or a read. They are
//! put off until nothing is settled, and only then does the search try each order.
//!
//! In `merge([a], Ys, Zs), count(2, Ys)`, `merge` could take the `a`, but its clauses for `Ys` wait, so it races. `count`
//! is settled and runs first, to its end. Then `merge` is settled too, with two clauses that succeed: a state with two
//! moves.

use std::collections::VecDeque;

use nagare_frontend::fghc::program::{Builtin, Callee, GoalKind, Program, Query, Separator};
use nagare_frontend::source::Sources;
use rustc_hash::FxHashSet;

use super::World;
use super::derive::{Blocked, Derivation, Variables, bound};
use super::goal::{Goal, Site, Work};
use super::guard::Choice;
use super::schedule::Suspensions;
use super::snapshot::Snapshot;
use super::term::Term;
use crate::stop::Stop;

/// A run without choices is cut into states after this many steps, so that a loop is noticed. A large state gets
/// proportionally more, to pay for its snapshot.
const MIN_STEPS: usize = 1000;
const STEPS_PER_NODE: usize = 16;

/// A goal by its place in the state, and a clause if it has clauses.
#[derive(Clone, Copy)]
pub struct Move {
    goal: usize,
    clause: usize,
}

pub struct Moves<'p> {
    pub all: Vec<Move>,
    /// No outcome is lost by trying only this many of the first: those of one settled goal, or else all.
    pub enough: usize,
    /// The goals that can move.
    pub ready: Vec<Work<'p>>,
}

/// A state of the derivation that can be run, as opposed to its [`Snapshot`].
pub struct Configuration<'p> {
    /// The values of the variables that the query shows.
    pub shown: Vec<Term>,
    pub goals: Vec<Goal<'p>>,
}

impl<'p> Configuration<'p> {
    pub fn snapshot(&self) -> Snapshot<'p> {
        Snapshot::new(&self.shown, &self.goals, |_| false)
    }

    pub fn restore(snapshot: &Snapshot<'p>) -> Configuration<'p> {
        let (shown, goals) = snapshot.restore();
        Configuration { shown, goals }
    }
}

enum Readiness {
    Waits(Variables),
    Ready { clauses: Vec<usize>, settled: bool },
}

impl<'p> Derivation<'p> {
    /// A derivation whose moves can bring about whatever some schedule could.
    pub fn for_any_schedule(sources: &'p Sources, program: &'p Program) -> Derivation<'p> {
        // `alternatively` can tell that a binding has not come yet, so then no binding may be made early.
        let mut clauses = program.predicates.values().flat_map(|predicate| &predicate.clauses);
        let defers_bindings = clauses.any(|clause| clause.after == Some(Separator::Alternatively));
        Derivation { defers_bindings, ..Derivation::new(sources, program) }
    }

    fn readiness(&mut self, goal: &mut Goal<'p>) -> Result<Readiness, Stop> {
        // Whether the goal races, or else why it cannot move.
        let races = match goal.work {
            Work::Reduce(id) => {
                let Choice { clauses, settled } =
                    self.guards.choice(&self.program.predicates[id], &goal.arguments, true);
                return match (clauses.is_empty(), settled) {
                    (true, true) => Err(self.no_clause(goal)),
                    (true, false) => Ok(Readiness::Waits(self.awaited())),
                    (false, _) => Ok(Readiness::Ready { clauses, settled }),
                };
            }
            Work::Primitive(Site(written)) => match &written.kind {
                GoalKind::Unify(..) => Ok(self.defers_bindings),
                GoalKind::Assign(_, expr) => {
                    self.compute(expr, &goal.arguments[1..]).map(|_| self.defers_bindings)
                }
                GoalKind::Call(Callee::Builtin(builtin), ..) => self.has_effect(*builtin, goal),
                GoalKind::Call(..) => unreachable!("a call of a predicate is reduced"),
            },
            Work::Serve(stream, _) => self.has_message(stream, goal),
            Work::Prioritise(_) => {
                let amount = goal.arguments.last().expect("the amount is an argument");
                self.integer(amount, goal.work.span(self.program)).map(|_| false)
            }
        };
        match races {
            Ok(races) => Ok(Readiness::Ready { clauses: vec![0], settled: !races }),
            Err(Blocked::On(variables)) => Ok(Readiness::Waits(variables)),
            Err(Blocked::Stop(stop)) => Err(stop),
        }
    }

    /// Whether a built-in that is ready touches a cell or the output.
    fn has_effect(&self, builtin: Builtin, goal: &mut Goal<'p>) -> Result<bool, Blocked> {
        match builtin {
            Builtin::Print => self.await_ground(&goal.arguments[0].resolve(), goal).map(|()| true),
            Builtin::Klicio => self.next(&goal.arguments[0], goal.work.span(self.program)).map(|_| false),
            _ => {
                for index in builtin.signature().awaited() {
                    bound(&goal.arguments[index])?;
                }
                Ok(builtin.signature().effect.races())
            }
        }
    }

    /// Runs a goal that is ready, by the clause with this index if it has clauses.
    fn take(&mut self, mut goal: Goal<'p>, clause: usize, world: &mut dyn World) -> Result<(), Stop> {
        let Work::Reduce(id) = goal.work else {
            return self.step(&mut goal, world).map_err(|blocked| match blocked {
                Blocked::Stop(stop) => stop,
                Blocked::On(_) => unreachable!("the goal was ready"),
            });
        };
        self.commit(&self.program.predicates[id].clauses[clause], &goal, world)?;
        Ok(())
    }

    /// Runs the query up to its first choice.
    pub fn start(
        &mut self,
        query: &'p Query,
        shown: Vec<Term>,
        world: &mut dyn World,
    ) -> Result<Configuration<'p>, Stop> {
        self.run_goal_clause(&query.body, 0, world)?;
        self.advance(Configuration { shown, goals: Vec::new() }, MIN_STEPS, &mut FxHashSet::default(), world)
    }

    pub fn moves(&mut self, configuration: &mut Configuration<'p>) -> Result<Moves<'p>, Stop> {
        let mut moves = Moves { all: Vec::new(), enough: 0, ready: Vec::new() };
        for (index, goal) in configuration.goals.iter_mut().enumerate() {
            if let Readiness::Ready { clauses, settled } = self.readiness(goal)? {
                moves.ready.push(goal.work);
                moves.all.extend(clauses.iter().map(|&clause| Move { goal: index, clause }));
                if settled && moves.enough == 0 {
                    // The moves of the first settled goal go to the front.
                    moves.enough = clauses.len();
                    moves.all.rotate_right(clauses.len());
                }
            }
        }
        if moves.enough == 0 {
            moves.enough = moves.all.len();
        }
        Ok(moves)
    }

    /// Makes a move in a fresh copy of `state`, and runs on to the next choice. `moved` hears of each goal that steps.
    pub fn follow(
        &mut self,
        state: &Snapshot<'p>,
        chosen: Move,
        moved: &mut FxHashSet<Work<'p>>,
        world: &mut dyn World,
    ) -> Result<Configuration<'p>, Stop> {
        let (shown, mut goals) = state.restore();
        if let Some(trace) = &mut self.trace {
            trace.name(&shown);
        }
        self.spawned.clear();
        let goal = goals.remove(chosen.goal);
        moved.insert(goal.work);
        self.take(goal, chosen.clause, world)?;
        self.advance(
            Configuration { shown, goals },
            MIN_STEPS.max(STEPS_PER_NODE * state.size()),
            moved,
            world,
        )
    }

    /// Runs, oldest goal first, for as long as there is no choice to make.
    fn advance(
        &mut self,
        Configuration { shown, goals }: Configuration<'p>,
        mut steps: usize,
        moved: &mut FxHashSet<Work<'p>>,
        world: &mut dyn World,
    ) -> Result<Configuration<'p>, Stop> {
        let mut queue = VecDeque::from(goals);
        let mut racing = Vec::new();
        let mut suspended = Suspensions::default();
        self.woken.clear();
        loop {
            queue.extend(self.spawned.drain(..));
            for hook in self.woken.drain(..) {
                if let Some(goal) = suspended.resume(hook) {
                    queue.push_back(goal);
                }
            }
            if steps == 0 {
                break;
            }
            // A racing goal that has no rival left needs no choice of order.
            let is_alone = queue.is_empty() && racing.len() == 1;
            let next = if is_alone { racing.pop() } else { queue.pop_front() };
            let Some(mut goal) = next else {
                break;
            };
            match self.readiness(&mut goal)? {
                Readiness::Waits(variables) => suspended.suspend(goal, variables),
                Readiness::Ready { clauses, settled } if clauses.len() == 1 && (settled || is_alone) => {
                    moved.insert(goal.work);
                    self.take(goal, clauses[0], world)?;
                    steps -= 1;
                    if steps.is_multiple_of(MIN_STEPS) {
                        world.poll()?;
                    }
                }
                Readiness::Ready { .. } => {
                    racing.push(goal);
                    if is_alone {
                        break;
                    }
                }
            }
        }
        let waiting = suspended.into_goals().into_iter().map(|(goal, _)| goal);
        Ok(Configuration { shown, goals: queue.into_iter().chain(racing).chain(waiting).collect() })
    }

    /// The goals of a state that has no moves, with what they wait for.
    pub fn suspended_goals(&mut self, goals: Vec<Goal<'p>>) -> Vec<(Goal<'p>, Variables)> {
        let waiting = |mut goal| match self.readiness(&mut goal) {
            Ok(Readiness::Waits(variables)) => (goal, variables),
            _ => unreachable!("a goal without a move waits"),
        };
        goals.into_iter().map(waiting).collect()
    }
}
