//! Goals in an open world, where the environment may bind any variable that it can see.
//!
//! The environment supplies just what a clause asks for. A pattern says what that is. A comparison, a type test or an
//! `otherwise` accepts endlessly many values, so there a finite sample stands in, as the papers' finite `Fun` does.

use std::collections::BTreeSet;
use std::rc::Rc;

use nagare_frontend::fghc::program::{
    self as ast, Builtin, Callee, ExprKind, GoalKind, Kind, Program, Query, Separator, Test,
};
use rustc_hash::FxHashSet;

use super::Unfinished;
use super::store::{Cause, Store, Writer, writer};
use crate::fghc::arithmetic::evaluate;
use crate::fghc::goal::{Goal, Site, Work};
use crate::fghc::guard::{Choice, Guards, Need, Verdict, Wait};
use crate::fghc::term::{Atoms, Functor, Term, Variable};
use crate::fghc::unify::{Observer, compare};
use crate::stop::Host;

#[derive(Clone)]
pub struct Task<'p> {
    pub goal: Goal<'p>,
    /// The input that led to it.
    pub cause: Cause,
    /// The commits above it in the derivation tree.
    pub depth: usize,
    /// The number of steps that had been taken when it was made.
    pub born: u64,
}

/// A way for a goal to go on.
#[derive(Clone)]
pub struct Move {
    pub inputs: Vec<(Rc<Variable>, Term)>,
    pub clause: usize,
}

/// What all the searches of one command share.
pub struct Universe<'p> {
    pub program: &'p Program,
    pub atoms: Atoms,
    sample: BTreeSet<Functor>,
    /// Whether the sample has stood in for more.
    pub sampled: bool,
    host: &'p mut dyn Host,
    pub steps: u64,
    /// The number of steps at which to give up.
    pub max_steps: u64,
}

impl<'p> Universe<'p> {
    /// The sample has what the clauses that `queries` can reach look for, the integers around those they compare with,
    /// and an atom that none of them knows.
    pub fn new(program: &'p Program, queries: &[&Query], host: &'p mut dyn Host) -> Universe<'p> {
        let mut atoms = Atoms::new(program);
        let mut names = (0..).map(|count| format!("other{}", "_".repeat(count)));
        let other = names.find(|name| atoms.find(name).is_none()).expect("a program has finitely many atoms");
        let mut sample =
            BTreeSet::from([Functor::Atom(atoms.intern(&other)), Functor::Integer(0), Functor::Integer(1)]);
        let (mut patterns, mut exprs) = (Vec::new(), Vec::new());
        for clause in reachable(program, queries).into_iter().flat_map(|id| &program.predicates[id].clauses) {
            patterns.extend(&clause.head);
            for guard in &clause.guard {
                match &guard.test {
                    Test::Match(_, term) | Test::Let(_, term) => patterns.push(term),
                    Test::Differ(left, right) => patterns.extend([left, right]),
                    Test::Compare(_, left, right) => exprs.extend([left, right]),
                    Test::Assign(_, expr) => exprs.push(expr),
                    Test::Is(Kind::List, _) => _ = sample.insert(Functor::Compound(None, 2)),
                    Test::Is(..) | Test::Fail => {}
                }
            }
        }
        while let Some(pattern) = patterns.pop() {
            sample.extend(Functor::of_pattern(pattern));
            patterns.extend(pattern.arguments());
        }
        while let Some(expr) = exprs.pop() {
            match &expr.kind {
                ExprKind::Integer(near) => sample.extend((near - 1..=near + 1).map(Functor::Integer)),
                ExprKind::Binary(_, operands) => exprs.extend(&**operands),
                ExprKind::Var(_) => {}
            }
        }
        Universe { program, atoms, sample, sampled: false, host, steps: 0, max_steps: u64::MAX }
    }

    pub fn tick(&mut self) -> Result<(), Unfinished> {
        self.steps += 1;
        if self.steps.is_multiple_of(256) {
            self.host.poll().map_err(|_| Unfinished::Stopped)?;
        }
        if self.steps > self.max_steps { Err(Unfinished::OutOfSteps) } else { Ok(()) }
    }

    /// The values that the environment tries for a variable, to satisfy a test or else to decide it either way.
    fn candidates(&mut self, need: &Need, satisfy: bool) -> Vec<Term> {
        let simple = |functor: &Functor| functor.apply(|_| Term::fresh());
        let (own, other) = match need {
            Need::Pattern(pattern) => (Functor::of_pattern(pattern), None),
            Need::Kind(Kind::List) => (Some(Functor::Compound(None, 2)), None),
            Need::Kind(_) => (None, None),
            Need::Equal(other) | Need::Different(other) => (other.functor(), Some(other)),
        };
        if satisfy && !matches!(need, Need::Different(_)) && (own.is_some() || other.is_some()) {
            return own.as_ref().map(simple).or(other.cloned()).into_iter().collect();
        }
        self.sampled = true;
        let fits = |functor: &&Functor| match need {
            Need::Kind(Kind::Integer) if satisfy => matches!(functor, Functor::Integer(_)),
            Need::Kind(Kind::Atom) if satisfy => matches!(functor, Functor::Atom(_)),
            _ => Some(*functor) != own.as_ref(),
        };
        // Two unknown terms could be unfolded side by side for ever.
        let is_open = |other: &Term| other.arguments().iter().any(|part| part.resolve().functor().is_none());
        let same = if other.is_some_and(|it| own.is_none() || is_open(it)) {
            other.cloned()
        } else {
            own.as_ref().map(simple)
        };
        self.sample.iter().filter(fits).map(simple).chain(same).collect()
    }
}

pub fn reachable(program: &Program, queries: &[&Query]) -> BTreeSet<ast::PredicateId> {
    let (mut found, mut goals) =
        (BTreeSet::new(), Vec::from_iter(queries.iter().flat_map(|query| &query.body)));
    while let Some(goal) = goals.pop() {
        if let GoalKind::Call(Callee::Predicate(id), ..) = goal.kind
            && found.insert(id)
        {
            goals.extend(program.predicates[id].clauses.iter().flat_map(|clause| &clause.body));
        }
    }
    found
}

/// One goal clause, under way.
pub struct Open<'u, 'p> {
    pub universe: &'u mut Universe<'p>,
    pub store: Store,
    guards: Guards<'p>,
    /// The addresses of variables that the environment leaves alone though it can see them.
    pub reserved: FxHashSet<usize>,
    /// The unifications that are known to race. Each may be done at once, or be left until a rival has bound its place.
    pub racers: FxHashSet<Writer>,
}

impl<'u, 'p> Open<'u, 'p> {
    pub fn new(universe: &'u mut Universe<'p>, heads: Vec<Term>) -> Open<'u, 'p> {
        let (guards, reserved, racers) = Default::default();
        Open { universe, store: Store::new(heads), guards, reserved, racers }
    }

    /// Repeats `search` until it meets no new race.
    pub fn with_races(
        &mut self,
        mut search: impl FnMut(&mut Self) -> Result<(), Unfinished>,
    ) -> Result<(), Unfinished> {
        loop {
            let mark = self.store.mark();
            search(self)?;
            self.store.undo(mark);
            if self.store.winners.len() == self.racers.len() {
                return Ok(());
            }
            self.racers.clone_from(&self.store.winners);
        }
    }

    fn races(&self, written: &ast::Goal) -> bool {
        self.racers.contains(&writer(written))
    }

    /// The query's tasks, unless its unifications fail. `order` lists its shown variables as the head does.
    pub fn start(
        universe: &'u mut Universe<'p>,
        query: &'p Query,
        order: &[ast::Var],
    ) -> Result<(Open<'u, 'p>, Option<Vec<Task<'p>>>), Unfinished> {
        let mut guards = Guards::default();
        guards.environment.reset(query.variables.len());
        let heads = order.iter().map(|&var| guards.environment.variable(var)).collect();
        let mut open = Open { guards, ..Open::new(universe, heads) };
        let tasks = open.body(&query.body, 0, 0)?;
        Ok((open, tasks))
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
            Verdict::Succeeds => {
                if let Work::Primitive(Site(written)) = task.goal.work
                    && self.races(written)
                {
                    let open =
                        sides(written, &task.goal).and_then(|[left, right]| compare(left, right, &mut ()));
                    let wait = |(variable, other)| Wait { variable, need: Need::Equal(other) };
                    self.guards.waits.extend(open.into_iter().flatten().map(wait));
                }
                Choice { clauses: vec![0], settled: self.guards.waits.is_empty() }
            }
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
            return self.guards.attempt(clause, &task.goal.arguments, &mut self.store);
        }
        if matches!(task.goal.work, Work::Primitive(Site(ast::Goal { kind: GoalKind::Unify(..), .. }))) {
            return Verdict::Succeeds;
        }
        for operand in &task.goal.arguments[1..] {
            match self.store.resolve(operand) {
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
        let count = if let Work::Reduce(id) = task.goal.work {
            self.universe.program.predicates[id].clauses.len()
        } else {
            1
        };
        let mut moves = Vec::new();
        (0..count).try_for_each(|clause| {
            self.complete(task, &mut Move { inputs: Vec::new(), clause }, &mut moves)
        })?;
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
            match (self.attempt(task, clause), is_own) {
                (Verdict::Succeeds, true) | (Verdict::Fails, false) => continue,
                (Verdict::Waits, _) => {}
                _ => return Ok(()),
            }
            let mut waits = std::mem::take(&mut self.guards.waits);
            waits.retain(|wait| self.is_open(&wait.variable));
            // The clause itself needs all that it waits for, whereas a rival can fail on any one.
            waits.truncate(if is_own { 1 } else { waits.len() });
            for Wait { variable, need } in waits {
                for value in self.universe.candidates(&need, is_own) {
                    if value.functor().is_none() && !self.store.is_visible(value.address()) {
                        continue;
                    }
                    let mark = self.store.mark();
                    self.store.input(&variable, value.clone());
                    partial.inputs.push((variable.clone(), value));
                    let done = super::deeper(|| self.complete(task, partial, moves));
                    partial.inputs.pop();
                    self.store.undo(mark);
                    done?;
                }
            }
            return Ok(());
        }
        moves.push(partial.clone());
        Ok(())
    }

    /// The tasks that replace `task`, unless the move fails.
    pub fn take(
        &mut self,
        task: &Task<'p>,
        Move { inputs, clause }: &Move,
    ) -> Result<Option<Vec<Task<'p>>>, Unfinished> {
        self.universe.tick()?;
        inputs.iter().for_each(|(variable, value)| self.store.input(variable, value.clone()));
        self.store.current = task.cause;
        (0..self.rivals(task, *clause)).for_each(|rival| _ = self.attempt(task, rival));
        if !matches!(self.attempt(task, *clause), Verdict::Succeeds) {
            return Ok(None);
        }
        let cause = self.store.current;
        match task.goal.work {
            Work::Reduce(id) => {
                self.body(&self.universe.program.predicates[id].clauses[*clause].body, cause, task.depth + 1)
            }
            Work::Primitive(Site(written)) => Ok(self.unify(written, &task.goal, cause).then(Vec::new)),
            _ => unreachable!("`body` makes no other task"),
        }
    }

    fn unify(&mut self, written: &ast::Goal, goal: &Goal, cause: Cause) -> bool {
        sides(written, goal)
            .is_some_and(|[left, right]| self.store.unify(&left, &right, writer(written), cause))
    }

    fn body(
        &mut self,
        body: &'p [ast::Goal],
        cause: Cause,
        depth: usize,
    ) -> Result<Option<Vec<Task<'p>>>, Unfinished> {
        let mut tasks = Vec::new();
        for written in body {
            let mut goal = Goal::new(written, &mut self.guards.environment, 0);
            goal.arguments.iter_mut().for_each(|argument| *argument = self.store.simplify(argument));
            match &written.kind {
                GoalKind::Unify(..) if self.races(written) => {}
                GoalKind::Unify(..) if self.unify(written, &goal, cause) => continue,
                GoalKind::Unify(..) => return Ok(None),
                GoalKind::Call(Callee::Builtin(Builtin::Display), ..) => continue,
                GoalKind::Call(Callee::Builtin(builtin), ..) => {
                    let message = format!("{} has an effect that a history cannot show", builtin.name());
                    return Err(Unfinished::Unsupported(message, written.span));
                }
                GoalKind::Call(_, arguments, _) => goal.arguments.truncate(arguments.len()),
                GoalKind::Assign(..) => {}
            }
            goal.work = Work::of(written);
            tasks.push(Task { goal, cause, depth, born: self.universe.steps });
        }
        Ok(Some(tasks))
    }
}

/// What a unification makes equal, or a `:=` whose operands are there. `None` if its value is undefined.
fn sides(written: &ast::Goal, Goal { arguments, .. }: &Goal) -> Option<[Term; 2]> {
    let GoalKind::Assign(_, expr) = &written.kind else {
        return Some([arguments[0].clone(), arguments[1].clone()]);
    };
    let mut operands = arguments[1..]
        .iter()
        .filter_map(|it| if let Term::Integer(it) = it.resolve() { Some(it) } else { None });
    let value = evaluate(expr, &mut |_| operands.next().expect("each operand is an integer")).ok()?;
    Some([arguments[0].clone(), Term::Integer(value)])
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
