//! Whether a goal clause is true in the greatest model (definitions 21 and 22): some run of it, given the right input,
//! neither fails nor leaves a goal waiting for ever.
//!
//! Goals that share no variable are proved apart. A group of goals that comes back, up to renaming, after each of them
//! has committed, proves itself: going round for ever is a perpetual history. That is what makes the model the greatest.

use nagare_frontend::fghc::program::Query;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::open::{Move, Open, Task, each_unbound};
use super::universe::Universe;
use super::{Unfinished, deeper};
use nagare_semantics::fghc::goal::Work;
use nagare_semantics::fghc::snapshot::Snapshot;

/// Goals with more cells than this are neither split nor remembered, which keeps each step cheap.
const MAX_CELLS: usize = 200;

/// In the order of a disjunction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    False,
    Unknown,
    True,
}

struct Prover<'u, 'p> {
    open: Open<'u, 'p>,
    depth: usize,
    /// Whether settled goals go first. That is far quicker, but a producer that never waits then runs ahead, and the
    /// goals never come back to what they were.
    is_eager: bool,
    /// The groups on the way here, each with the step at which it was first met.
    ancestors: indexmap::IndexMap<Snapshot<'p>, u64>,
}

/// Searches ever deeper, up to `max_depth`, and gives each of its two orders of search `steps` steps.
pub fn holds<'p>(
    universe: &mut Universe<'p>,
    query: &'p Query,
    max_depth: usize,
    steps: u64,
) -> Result<Truth, Unfinished> {
    for is_eager in [true, false] {
        universe.max_steps = universe.steps + steps;
        let mut depth = 1;
        loop {
            depth = max_depth.min(if is_eager { 4 * depth } else { depth + 1 });
            let (open, Some(body)) = Open::start(universe, query, &query.shown, Default::default())? else {
                return Ok(Truth::False);
            };
            match (Prover { open, depth, is_eager, ancestors: Default::default() }).prove(body.tasks) {
                Ok(Truth::False) if universe.sampled => return Ok(Truth::Unknown),
                Ok(Truth::Unknown) if depth < max_depth => {}
                Ok(Truth::Unknown) | Err(Unfinished::OutOfSteps) => break,
                decided => return decided,
            }
        }
    }
    Ok(Truth::Unknown)
}

impl<'p> Prover<'_, 'p> {
    fn prove(&mut self, tasks: Vec<Task<'p>>) -> Result<Truth, Unfinished> {
        let (mark, ancestors) = (self.open.store.mark(), self.ancestors.len());
        let truth = deeper(|| self.run(tasks));
        self.open.store.undo(mark);
        self.ancestors.truncate(ancestors);
        truth
    }

    fn run(&mut self, mut tasks: Vec<Task<'p>>) -> Result<Truth, Unfinished> {
        loop {
            match independent(&tasks) {
                Some(groups) if groups.len() != 1 => {
                    let mut truth = Truth::True;
                    for group in groups {
                        truth = if truth == Truth::False { truth } else { truth.min(self.prove(group)?) };
                    }
                    return Ok(truth);
                }
                Some(_) if self.has_come_back(&tasks) => return Ok(Truth::True),
                _ => {}
            }
            let mut moves = Vec::new();
            for (index, task) in tasks.iter().enumerate() {
                self.open.universe.tick()?;
                let choice = self.open.choice(task);
                if choice.settled && (self.is_eager || choice.clauses.is_empty()) {
                    moves = choice
                        .clauses
                        .into_iter()
                        .map(|clause| (index, Move::without_input(clause)))
                        .collect();
                    if moves.is_empty() {
                        return Ok(Truth::False);
                    }
                    break;
                }
            }
            if moves.is_empty() {
                for (index, task) in tasks.iter().enumerate() {
                    moves.extend(self.open.moves(task)?.into_iter().map(|it| (index, it)));
                }
            }
            let [(index, only)] = &moves[..] else { return self.any(&tasks, &moves) };
            if let Some(truth) = self.advance(&mut tasks, *index, only)? {
                return Ok(truth);
            }
        }
    }

    fn any(&mut self, tasks: &[Task<'p>], moves: &[(usize, Move)]) -> Result<Truth, Unfinished> {
        let mut truth = Truth::False;
        for (index, chosen) in moves {
            let (mark, mut tasks) = (self.open.store.mark(), tasks.to_vec());
            truth = truth.max(match self.advance(&mut tasks, *index, chosen)? {
                Some(answer) => answer,
                None => self.prove(tasks)?,
            });
            self.open.store.undo(mark);
            if truth == Truth::True {
                break;
            }
        }
        Ok(truth)
    }

    /// Makes a move, and gives the answer if it leads no further.
    fn advance(
        &mut self,
        tasks: &mut Vec<Task<'p>>,
        index: usize,
        chosen: &Move,
    ) -> Result<Option<Truth>, Unfinished> {
        let task = tasks.remove(index);
        if task.depth >= self.depth && matches!(task.goal.work, Work::Reduce(_)) {
            return Ok(Some(Truth::Unknown));
        }
        let Some(body) = self.open.take(&task, chosen)? else { return Ok(Some(Truth::False)) };
        tasks.extend(body.tasks);
        Ok(None)
    }

    fn has_come_back(&mut self, tasks: &[Task<'p>]) -> bool {
        let goals = tasks.iter().map(|task| &task.goal);
        let snapshot = Snapshot::new(&[], goals, |variable| self.open.store.is_visible(variable.address()));
        let first_met = *self.ancestors.entry(snapshot).or_insert(self.open.universe.steps);
        tasks.iter().all(|task| task.born > first_met)
    }
}

/// `tasks` in groups that share no variable, unless they are too large to look through.
fn independent<'p>(tasks: &[Task<'p>]) -> Option<Vec<Vec<Task<'p>>>> {
    let mut budget = MAX_CELLS.checked_sub(tasks.len())?;
    let (mut sets, mut holders) = (UnionFind::new(tasks.len()), FxHashMap::default());
    for (index, task) in tasks.iter().enumerate() {
        let join = |address| _ = sets.union(index, *holders.entry(address).or_insert(index));
        if !each_unbound(&task.goal, &mut budget, join) {
            return None;
        }
    }
    let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
    for (index, task) in tasks.iter().enumerate() {
        groups.entry(sets.find(index)).or_default().push(task.clone());
    }
    Some(groups.into_values().collect())
}
