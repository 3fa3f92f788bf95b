//! One step of the parallel top-down derivation.
//!
//! The operational paper gives each goal a process, `RUN_GOAL`, and a unification net `T` that tells it what the
//! others have bound. Here the nets are one store of shared variables, so three of its procedures cost nothing:
//!
//! | paper | here |
//! | --- | --- |
//! | `RUN_GOAL`'s `repeat get(T, σ) until` a clause can be chosen | [`Derivation::run_goal`] suspends, and is run again after a binding |
//! | its `parbegin` over `Ub1 … Ubh`, then `RUN_GOAL_CLAUSE` on `B1 … Bn` | [`Derivation::run_goal_clause`] |
//! | `put(<{Ug} \| Ub>, GU)` | a line of the trace |
//! | `MAKE_TRANSACTION`, `MERGE_TRACE` | the shared variables, and the hooks that wake goals |
//! | `UPDATE_STREAM` | needed only for whole histories: see `history` in `nagare-analyses` |

use std::rc::Rc;

use nagare_frontend::fghc::program::{
    self as ast, Callee, Clause, Expr, GoalKind, PredicateId, Priority, Program,
};
use nagare_frontend::source::{Sources, Span};
use nagare_text::kl1::INTEGERS;
use nagare_text::kl1::report::{Fault, Wanted};
use smallvec::{SmallVec, smallvec};

use super::World;
use super::arithmetic::evaluate;
use super::goal::{Goal, Site, Work};
use super::guard::{Guards, Verdict};
use super::term::{Atoms, Hook, Term, Variable};
use super::trace::Trace;
use super::unify::unify;
use crate::stop::Stop;

pub type Variables = SmallVec<[Rc<Variable>; 1]>;

/// Why a goal did not move.
pub enum Blocked {
    /// It is suspended until one of these is bound.
    On(Variables),
    Stop(Stop),
}

impl From<Stop> for Blocked {
    fn from(stop: Stop) -> Blocked {
        Blocked::Stop(stop)
    }
}

/// The value of `term`, or else the goal must wait for it.
pub fn bound(term: &Term) -> Result<Term, Blocked> {
    match term.resolve() {
        Term::Variable(variable) => Err(Blocked::On(smallvec![variable])),
        value => Ok(value),
    }
}

pub struct Derivation<'p> {
    pub program: &'p Program,
    pub sources: &'p Sources,
    pub atoms: Atoms,
    pub guards: Guards<'p>,
    pub(super) trace: Option<Trace>,
    /// Whether a unification is a goal like any other, unless all it does is name a term.
    pub defers_bindings: bool,
    /// What steps have left for the scheduler: new goals in the order of the text, and the hooks of bound variables.
    pub spawned: Vec<Goal<'p>>,
    pub woken: Vec<Hook>,
}

impl<'p> Derivation<'p> {
    pub fn new(sources: &'p Sources, program: &'p Program) -> Derivation<'p> {
        Derivation {
            program,
            sources,
            atoms: Atoms::new(program),
            guards: Guards::default(),
            trace: None,
            defers_bindings: false,
            spawned: Vec::new(),
            woken: Vec::new(),
        }
    }

    pub fn error(&self, fault: Fault<Term>, span: Span) -> Stop {
        Stop::Error { message: fault.message(&self.atoms), span }
    }

    pub fn no_clause(&self, goal: &Goal) -> Stop {
        let (name, arguments) = goal.shown(self.program);
        self.error(Fault::NoClause(&name, &arguments), goal.work.span(self.program))
    }

    /// Gives the query's variables their places, and returns those that an answer shows.
    pub fn prepare(&mut self, query: &ast::Query) -> Vec<Term> {
        self.guards.environment.reset(query.variables.len());
        query.shown.iter().map(|&var| self.guards.environment.variable(var)).collect()
    }

    /// Runs `goal` once. What it spawns or wakes is left in [`Self::spawned`] and [`Self::woken`].
    pub fn step(&mut self, goal: &mut Goal<'p>, world: &mut dyn World) -> Result<(), Blocked> {
        match goal.work {
            Work::Reduce(id) => self.run_goal(id, goal, world),
            Work::Prioritise(Site(written)) => self.prioritise(written, goal),
            Work::Serve(stream, site) => self.serve(stream, site, goal, world),
            Work::Primitive(site @ Site(written)) => match &written.kind {
                GoalKind::Call(Callee::Builtin(builtin), ..) => self.builtin(*builtin, site, goal, world),
                GoalKind::Assign(_, expr) => {
                    let value = self.compute(expr, &goal.arguments[1..])?;
                    Ok(self.unify(&goal.arguments[0], &value, written.span, world)?)
                }
                _ => Ok(self.unify(&goal.arguments[0], &goal.arguments[1], written.span, world)?),
            },
        }
    }

    /// `RUN_GOAL`: commits to the first clause whose guard the bindings entail.
    fn run_goal(&mut self, id: PredicateId, goal: &Goal<'p>, world: &mut dyn World) -> Result<(), Blocked> {
        self.guards.waits.clear();
        for clause in &self.program.predicates[id].clauses {
            if clause.after == Some(ast::Separator::Otherwise) && !self.guards.waits.is_empty() {
                break;
            }
            if self.commit(clause, goal, world)? {
                return Ok(());
            }
        }
        Err(if self.guards.waits.is_empty() {
            self.no_clause(goal).into()
        } else {
            Blocked::On(self.awaited())
        })
    }

    /// The variables that the clauses just tried wait for, each once.
    pub fn awaited(&mut self) -> Variables {
        let mut variables: Variables = self.guards.waits.drain(..).map(|wait| wait.variable).collect();
        variables.sort_by_key(|variable| variable.number);
        variables.dedup_by_key(|variable| variable.number);
        variables
    }

    /// Replaces `goal` by the body of `clause`, if its guard succeeds.
    pub fn commit(&mut self, clause: &'p Clause, goal: &Goal, world: &mut dyn World) -> Result<bool, Stop> {
        match self.guards.attempt(clause, &goal.arguments, &mut ()) {
            Verdict::Succeeds => {
                self.announce(goal, clause, world);
                self.run_goal_clause(&clause.body, goal.priority, world)?;
                Ok(true)
            }
            Verdict::Error((fault, span)) => Err(self.error(fault, span)),
            Verdict::Fails | Verdict::Waits => Ok(false),
        }
    }

    /// Tells the trace of a commit.
    fn announce(&mut self, goal: &Goal, clause: &'p Clause, world: &mut dyn World) {
        let Some(trace) = &mut self.trace else { return };
        trace.read.clear();
        self.guards.attempt(clause, &goal.arguments, trace);
        let (name, arguments) = goal.shown(self.program);
        world.trace(&trace.commit(&self.atoms, &name, &arguments, self.sources.position(clause.span)));
    }

    /// `RUN_GOAL_CLAUSE` on a body, in the environment of its guard. Unifications are done at once.
    pub fn run_goal_clause(
        &mut self,
        body: &'p [ast::Goal],
        priority: i64,
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        for written in body {
            let at_once = match &written.kind {
                GoalKind::Call(callee, _, pragma) => {
                    *callee == Callee::Builtin(ast::Builtin::Display) || pragma.is_some()
                }
                GoalKind::Unify(target, _) | GoalKind::Assign(target, _) => {
                    !self.defers_bindings
                        || matches!(target.kind, ast::TermKind::Var(var) if self.guards.environment.get(var).is_none())
                }
            };
            let mut goal = Goal::new(written, &mut self.guards.environment, priority);
            if at_once {
                match self.step(&mut goal, world) {
                    Ok(()) => continue,
                    Err(Blocked::Stop(stop)) => return Err(stop),
                    Err(Blocked::On(_)) => {}
                }
            }
            self.spawned.push(goal);
        }
        // The environment must not keep a stream's head alive.
        self.guards.environment.reset(0);
        if let Some(trace) = &mut self.trace {
            trace.end_of_body();
        }
        Ok(())
    }

    pub fn unify(
        &mut self,
        left: &Term,
        right: &Term,
        span: Span,
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        let result = match &mut self.trace {
            None => unify(left.clone(), right.clone(), &mut self.woken, &mut ()),
            Some(trace) => trace.unify(&self.atoms, left, right, &mut self.woken, world),
        };
        result.map_err(|[a, b]| self.error(Fault::Unify(&a, &b), span))
    }

    pub fn integer(&self, term: &Term, span: Span) -> Result<i64, Blocked> {
        match bound(term)? {
            Term::Integer(integer) => Ok(integer),
            other => Err(self.error(Fault::Wrong(&other, Wanted::Integer), span).into()),
        }
    }

    /// The value of `expr`, given a term for each occurrence of a variable in it.
    pub fn compute(&self, expr: &Expr, operands: &[Term]) -> Result<Term, Blocked> {
        let integers = operands.iter().map(|operand| self.integer(operand, expr.span));
        let mut integers = integers.collect::<Result<SmallVec<[i64; 8]>, _>>()?.into_iter();
        let value = evaluate(expr, &mut |_| integers.next().expect("each variable is an operand"));
        value.map(Term::Integer).map_err(|(fault, span)| self.error(fault, span).into())
    }

    /// Starts a call that has a priority pragma, once the amount is known.
    fn prioritise(&mut self, written: &'p ast::Goal, goal: &Goal<'p>) -> Result<(), Blocked> {
        let (amount, arguments) = goal.arguments.split_last().expect("the amount is an argument");
        let priority = match (&written.kind, self.integer(amount, written.span)?) {
            (GoalKind::Call(.., Some(Priority::Lower(_))), amount) => goal.priority - amount.max(0),
            (_, amount) => amount,
        };
        let priority = priority.clamp(0, *INTEGERS.end());
        self.spawned.push(Goal { work: Work::of(written), arguments: arguments.into(), priority });
        Ok(())
    }
}
