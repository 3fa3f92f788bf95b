//! The traces of the top-down derivation (definition 20), restricted to the head.
//!
//! A goal whose choice is settled commits at once. When none is left, the first goal that can move with or without
//! input either does so, in each way, or is *held*: it stays as it is until someone else binds or reveals a variable that it
//! waits for. So each set of commits is reached once, and not in every order.
//!
//! The order still decides which of two equations binds a variable, and which is left a test. In `w(X, Z), w(Y, Z)` the
//! first search has the `w` on `X` bind `Z`. The other's test shows that it needed other input, and so could have come
//! first. The search is then repeated with the winner as a *racer*, which either binds at once or yields until it is a
//! test, and so on until no new winner turns up.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::open::{Body, Move, Open, Task, each_unbound};
use super::restrict::restrict;
use super::store::{Author, Cause, Position, Store, Test, Unification, cause_of_input, is_within};
use super::stream::GuardedStream;
use super::universe::Universe;
use super::{Head, Unfinished, deeper};
use nagare_semantics::fghc::goal::Work;
use nagare_semantics::fghc::term::Variable;

/// Which goals are not followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// Those with this many commits above them.
    At(usize),
    /// Those, and any others: every finite start of a derivation up to this depth.
    #[cfg(test)]
    Within(usize),
}

/// What the environment supplies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inputs {
    /// Nothing that the goal could have bound without it.
    Needed,
    /// Also what the goal would bind later, where a guard then gets it sooner.
    Racing,
}

/// A derivation tree.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    /// Whether it writes some variable twice.
    pub has_race: bool,
    /// The clause that each goal commits to.
    pub clauses: BTreeMap<Position, usize>,
}

pub struct Trace {
    pub stream: GuardedStream,
    /// Whether its inputs are all [`Inputs::Needed`].
    pub is_listed: bool,
    /// Those that have it.
    pub runs: BTreeSet<Run>,
}

/// What a goal had before it, when it was held.
#[derive(Clone, Default)]
struct Held {
    awaited: Vec<Rc<Variable>>,
    moves: Vec<Move>,
}

impl Held {
    /// Whether the goal has a way on that it had not then. A variable may have come within the environment's reach without
    /// being bound.
    fn is_over(&self, moves: &[Move]) -> bool {
        let start = |it: &Move| (it.clause, it.inputs.first().map(|input| input.variable.address()));
        self.awaited.iter().any(|variable| variable.value().is_some())
            || moves.len() > self.moves.len()
            || moves.iter().any(|new| self.moves.iter().all(|old| start(old) != start(new)))
    }
}

#[derive(Clone, Default)]
struct State<'p> {
    tasks: Vec<(Task<'p>, Held)>,
    /// Calls that are not yet known to be followed, and racers that are not yet known to yield.
    new: Body<'p>,
    yielding: Vec<Unification>,
    frontier: Vec<Task<'p>>,
}

struct Search<'u, 'p> {
    open: Open<'u, 'p>,
    cut: Cut,
    inputs: Inputs,
    found: BTreeMap<GuardedStream, (bool, BTreeSet<Run>)>,
}

/// The histories of `head`: the complete ones first, and then the shorter.
pub fn traces<'p>(
    universe: &mut Universe<'p>,
    head: &Head<'p>,
    cut: Cut,
    inputs: Inputs,
) -> Result<Vec<Trace>, Unfinished> {
    let mut racers = BTreeSet::new();
    loop {
        let (mut open, Some(new)) = Open::start(universe, head.query, &head.variables, racers.clone())?
        else {
            return Ok(Vec::new());
        };
        open.store.place_inputs();
        let mut search = Search { open, cut, inputs, found: BTreeMap::new() };
        search.search(State { new, ..State::default() })?;
        if search.open.store.winners.is_subset(&racers) {
            let trace = |(stream, (is_listed, runs))| Trace { stream, is_listed, runs };
            let mut traces: Vec<_> = search.found.into_iter().map(trace).collect();
            traces.sort_by_key(|trace| (!trace.stream.is_complete(), trace.stream.elements.len()));
            return Ok(traces);
        }
        racers.extend(&search.open.store.winners);
    }
}

/// Definition 12 (1): not `<σ2 | X ?= τ> < <σ1 | X = τ>`. The writer that needs strictly less input must win.
fn precedes_its_binding(test: &Test) -> bool {
    test.rivals.iter().any(|rival| {
        matches!(rival.author, Author::Equation(_))
            && is_within(test.cause, rival.cause)
            && test.cause != rival.cause
    })
}

/// Whether `test` would have bound an input, had the environment not supplied it.
fn makes_an_input_needless(test: &Test) -> bool {
    test.rivals.iter().any(|input| {
        let Author::Environment(number) = input.author else { return false };
        let others = test.rivals.iter().filter(|other| other.author != input.author);
        !is_within(cause_of_input(number), others.fold(test.cause, |all, other| all | other.cause))
    })
}

/// Whether a binding with `cause` may be how the winner of a race woke the loser. Had the environment supplied it, the loser
/// could have won, and the input would then be needed: `set(B, C), set(C, A), set(A, C)` can start from `A` as well as `B`.
fn lies_between_rivals(store: &Store, cause: Cause) -> bool {
    let mut later = store.tests.iter().filter(|test| is_within(cause, test.cause));
    later.any(|test| {
        test.rivals.iter().any(|rival| {
            matches!(rival.author, Author::Equation(_)) && rival.cause != 0 && is_within(rival.cause, cause)
        })
    })
}

impl<'p> Search<'_, 'p> {
    fn search(&mut self, mut state: State<'p>) -> Result<(), Unfinished> {
        loop {
            if !self.race(&mut state)? {
                return Ok(());
            }
            while let Some(task) = state.new.tasks.pop() {
                let is_call = matches!(task.goal.work, Work::Reduce(_));
                match self.cut {
                    Cut::At(depth) if is_call && task.depth >= depth => state.frontier.push(task),
                    #[cfg(test)]
                    Cut::Within(depth) if is_call => {
                        if task.depth < depth {
                            let mut with = state.clone();
                            with.tasks.push((task.clone(), Held::default()));
                            self.aside(with)?;
                        }
                        state.frontier.push(task);
                    }
                    _ => state.tasks.push((task, Held::default())),
                }
            }
            let mut choices = state.tasks.iter().map(|(task, _)| self.open.choice(task)).enumerate().rev();
            let Some((index, choice)) = choices.find(|(_, choice)| choice.settled) else {
                return self.ask(state);
            };
            let (task, _) = state.tasks.remove(index);
            let moves: Vec<_> = choice.clauses.into_iter().map(Move::without_input).collect();
            let [only] = &moves[..] else { return self.branch(&state, &task, &moves) };
            let Some(new) = self.open.take(&task, only)? else { return Ok(()) };
            state.new = new;
        }
    }

    /// Searches from `state`, and comes back.
    fn aside(&mut self, state: State<'p>) -> Result<(), Unfinished> {
        let mark = self.open.store.mark();
        deeper(|| self.search(state))?;
        self.open.store.undo(mark);
        Ok(())
    }

    /// Has each new racer bind, after searching the runs in which it yields. `false` if this run is over.
    fn race(&mut self, state: &mut State<'p>) -> Result<bool, Unfinished> {
        loop {
            let racer = if let Some(index) = state.yielding.iter().position(Unification::is_test) {
                state.yielding.remove(index)
            } else if let Some(racer) = state.new.racing.pop() {
                racer
            } else {
                return Ok(true);
            };
            self.open.universe.tick()?;
            if !racer.is_test() {
                let mut yielded = state.clone();
                yielded.yielding.push(racer.clone());
                self.aside(yielded)?;
            }
            let tests = self.open.store.tests.len();
            if !self.open.unify_now(racer, &mut state.new.racing)
                || self.open.store.tests[tests..].iter().any(precedes_its_binding)
            {
                return Ok(false);
            }
        }
    }

    fn branch(&mut self, rest: &State<'p>, task: &Task<'p>, moves: &[Move]) -> Result<(), Unfinished> {
        for chosen in moves {
            let mark = self.open.store.mark();
            if let Some(new) = self.open.take(task, chosen)? {
                self.aside(State { new, ..rest.clone() })?;
            }
            self.open.store.undo(mark);
        }
        Ok(())
    }

    /// The variables that may be about to be bound for the goal at `reader`: those that a goal beyond the depth can reach,
    /// or any other goal that it may wake, and so on down a pipeline.
    fn reserved(&mut self, state: &State<'p>, reader: usize) -> FxHashSet<usize> {
        let mut reserved = FxHashSet::default();
        let mut waiting = Vec::new();
        for (index, (task, _)) in state.tasks.iter().enumerate() {
            if index != reader {
                waiting.push((task, self.open.awaited(task)));
            }
        }
        let mut writers = Vec::from_iter(&state.frontier);
        while !writers.is_empty() {
            for task in writers.drain(..) {
                each_unbound(&task.goal, &mut { usize::MAX }, |address| _ = reserved.insert(address));
            }
            waiting.retain(|(task, awaited)| {
                let may_wake = awaited.iter().any(|variable| reserved.contains(&Rc::as_ptr(variable).addr()));
                if may_wake {
                    writers.push(task);
                }
                !may_wake
            });
        }
        reserved
    }

    /// Goes on from a state in which every goal waits for something.
    fn ask(&mut self, mut state: State<'p>) -> Result<(), Unfinished> {
        let is_cut_short = matches!(self.cut, Cut::At(_)) && !state.frontier.is_empty();
        let mut may_end = state.yielding.is_empty() && (state.tasks.is_empty() || is_cut_short);
        for index in 0..state.tasks.len() {
            self.open.reserved =
                if is_cut_short { self.reserved(&state, index) } else { FxHashSet::default() };
            let (task, held) = state.tasks[index].clone();
            let (awaited, moves) = (self.open.awaited(&task), self.open.moves(&task)?);
            if moves.is_empty() {
                continue;
            }
            // A goal that can move stays behind only if it may be waiting for one beyond the depth.
            if awaited.iter().all(|variable| self.open.is_open(variable)) {
                may_end = false;
            }
            if held.is_over(&moves) {
                let mut rest = state.clone();
                rest.tasks.remove(index);
                self.branch(&rest, &task, &moves)?;
                state.tasks[index].1 = Held { awaited, moves };
            }
        }
        if may_end { self.end(&state) } else { Ok(()) }
    }

    fn end(&mut self, state: &State<'p>) -> Result<(), Unfinished> {
        let store = &mut self.open.store;
        let is_listed = !store.tests.iter().any(makes_an_input_needless);
        if self.inputs == Inputs::Racing {
            store.note_winners_over_environment(|_, _| true);
        } else if is_listed {
            store.note_winners_over_environment(lies_between_rivals);
        } else {
            return Ok(());
        }
        if store.tests.iter().any(precedes_its_binding) {
            return Ok(());
        }
        let unfinished = state.frontier.iter().chain(state.tasks.iter().map(|(task, _)| task));
        let causes: Vec<_> = unfinished.map(|task| task.cause).collect();
        let stream = restrict(store, &causes, &self.open.universe.atoms)?;
        self.open.universe.steps += stream.elements.len() as u64;
        let (is_ever_listed, runs) = self.found.entry(stream).or_default();
        *is_ever_listed |= is_listed;
        let clauses = store.commits.iter().map(|commit| (commit.position, commit.clause)).collect();
        runs.insert(Run { has_race: !store.tests.is_empty(), clauses });
        Ok(())
    }
}
