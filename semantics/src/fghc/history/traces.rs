//! The traces of the top-down derivation, restricted to the head.
//!
//! A goal whose choice is settled commits at once. When none is left, the first goal that can move with or without
//! input either does so, in each way, or is *held*: it stays as it is until someone else binds a variable that it waits
//! for. So each set of commits is reached once, and not in every order. A unification that is known to race is
//! such a goal too.

use std::collections::BTreeSet;
use std::rc::Rc;

use nagare_frontend::fghc::program::{Query, Var};

use super::open::{Move, Open, Task, Universe, each_unbound};
use super::stream::GuardedStream;
use super::{Unfinished, deeper};
use crate::fghc::goal::Work;
use crate::fghc::term::Variable;

/// Which goals are not followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// Those with this many commits above them.
    At(usize),
    /// Those, and any others: every finite start of a derivation up to this depth.
    Within(usize),
}

#[derive(Clone, Default)]
struct State<'p> {
    /// With the variables that each is held for.
    tasks: Vec<(Task<'p>, Vec<Rc<Variable>>)>,
    /// Not yet known to be followed.
    new: Vec<Task<'p>>,
    frontier: Vec<Task<'p>>,
}

struct Search<'o, 'u, 'p> {
    open: &'o mut Open<'u, 'p>,
    cut: Cut,
    found: BTreeSet<GuardedStream>,
}

/// The histories of `query`, whose head has the variables in `order`.
pub fn traces<'p>(
    universe: &mut Universe<'p>,
    query: &'p Query,
    order: &[Var],
    cut: Cut,
) -> Result<Vec<GuardedStream>, Unfinished> {
    let (mut open, Some(new)) = Open::start(universe, query, order)? else { return Ok(Vec::new()) };
    let mut found = BTreeSet::new();
    open.with_races(|open| {
        let mut search = Search { open, cut, found: BTreeSet::new() };
        search.search(State { new: new.clone(), ..State::default() })?;
        found = search.found;
        Ok(())
    })?;
    Ok(found.into_iter().collect())
}

impl<'p> Search<'_, '_, 'p> {
    fn search(&mut self, mut state: State<'p>) -> Result<(), Unfinished> {
        loop {
            while let Some(task) = state.new.pop() {
                let (Cut::At(depth) | Cut::Within(depth)) = self.cut;
                let is_call = matches!(task.goal.work, Work::Reduce(_));
                if is_call && task.depth >= depth {
                    state.frontier.push(task);
                    continue;
                }
                if is_call && self.cut == Cut::Within(depth) {
                    let (mark, mut without) = (self.open.store.mark(), state.clone());
                    without.frontier.push(task.clone());
                    deeper(|| self.search(without))?;
                    self.open.store.undo(mark);
                }
                state.tasks.push((task, Vec::new()));
            }
            let mut choices = state.tasks.iter().map(|(task, _)| self.open.choice(task)).enumerate().rev();
            let Some((index, choice)) = choices.find(|(_, choice)| choice.settled) else {
                return self.ask(state);
            };
            let (task, _) = state.tasks.remove(index);
            let moves: Vec<_> =
                choice.clauses.into_iter().map(|clause| Move { inputs: Vec::new(), clause }).collect();
            let [only] = &moves[..] else { return self.branch(&state, &task, &moves) };
            let Some(new) = self.open.take(&task, only)? else { return Ok(()) };
            state.new = new;
        }
    }

    fn branch(&mut self, rest: &State<'p>, task: &Task<'p>, moves: &[Move]) -> Result<(), Unfinished> {
        for chosen in moves {
            let mark = self.open.store.mark();
            if let Some(new) = self.open.take(task, chosen)? {
                deeper(|| self.search(State { new, ..rest.clone() }))?;
            }
            self.open.store.undo(mark);
        }
        Ok(())
    }

    /// Goes on from a state in which every goal waits for something.
    fn ask(&mut self, mut state: State<'p>) -> Result<(), Unfinished> {
        // What a goal beyond the depth can reach, it may be about to bind.
        let mut reserved = rustc_hash::FxHashSet::default();
        for task in state.frontier.iter().filter(|_| matches!(self.cut, Cut::At(_))) {
            each_unbound(&task.goal, &mut { usize::MAX }, |address| _ = reserved.insert(address));
        }
        let mut may_end =
            state.tasks.is_empty() || !state.frontier.is_empty() && matches!(self.cut, Cut::At(_));
        for index in 0..state.tasks.len() {
            self.open.reserved.clone_from(&reserved);
            let (task, held_for) = state.tasks[index].clone();
            let (awaited, moves) = (self.open.awaited(&task), self.open.moves(&task)?);
            may_end &= moves.is_empty() || !awaited.iter().all(|variable| self.open.is_open(variable));
            // A unification is held only in the hope of a rival.
            may_end &=
                matches!(task.goal.work, Work::Reduce(_)) || moves.iter().all(|it| !it.inputs.is_empty());
            if !moves.is_empty()
                && (held_for.is_empty() || held_for.iter().any(|variable| variable.value().is_some()))
            {
                let mut rest = state.clone();
                rest.tasks.remove(index);
                self.branch(&rest, &task, &moves)?;
                state.tasks[index].1 = awaited;
            }
        }
        if may_end {
            let unfinished = state.frontier.iter().chain(state.tasks.iter().map(|(task, _)| task));
            let causes: Vec<_> = unfinished.map(|task| task.cause).collect();
            let Some(stream) = self.open.store.restrict(&causes, &self.open.universe.atoms)? else {
                return Ok(());
            };
            self.open.universe.steps += stream.elements.len() as u64;
            self.found.extend(stream.is_listed().then_some(stream));
        }
        Ok(())
    }
}
