//! Which goal runs next.
//!
//! The paper asks only that every goal gets its turn. Taking turns is not enough for a stream to stay short, though:
//! a producer that needs one step for each element outruns a consumer that needs two.
//!
//! So goals run depth first, from a stack, and a goal that is woken runs before the one that woke it. There are many
//! such stacks, which take turns. After each turn a stack's oldest goal gets a stack of its own, which makes the order
//! fair. And a stack waits the longer for its next turn, the more cells it has piled up since it last woke a goal.
//!
//! In `from(1, Ns), sum(Ns, 0)`, `from` has the first turn and builds hundreds of cells, so it sits out several rounds.
//! `sum` has them to itself and catches up. Once it is suspended, each cell that `from` builds wakes it at once.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use slab::Slab;

use super::derive::Variables;
use super::goal::Goal;
use super::term::{Hook, State, live_cells};

/// A stack waits one more round for each time this many cells that it is ahead, up to `MAX_DELAY` rounds.
const CELLS_PER_ROUND: usize = 64;
const MAX_DELAY: usize = 1 << 14;

#[derive(Default)]
struct Stack<'p> {
    /// The next to run is at the back.
    goals: VecDeque<Goal<'p>>,
    /// By how many the live cells have grown in its turns since it last woke a goal.
    lead: usize,
}

impl<'p> Stack<'p> {
    fn of(goal: Goal<'p>) -> Stack<'p> {
        Stack { goals: [goal].into(), lead: 0 }
    }
}

/// When a stack runs next. The least comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    priority: Reverse<i64>,
    round: usize,
    arrival: u64,
}

#[derive(Default)]
pub struct Scheduler<'p> {
    current: Stack<'p>,
    priority: i64,
    /// The live cells when the current stack's lead was last brought up to date.
    cells: usize,
    waiting: BTreeMap<Turn, Stack<'p>>,
    round: usize,
    arrivals: u64,
}

impl<'p> Scheduler<'p> {
    pub fn push(&mut self, goal: Goal<'p>) {
        if goal.priority == self.priority {
            self.current.goals.push_back(goal);
        } else {
            self.enqueue(goal.priority, Stack::of(goal));
        }
    }

    pub fn push_all(&mut self, goals: impl Iterator<Item = Goal<'p>>) {
        for goal in goals {
            self.push(goal);
        }
    }

    pub fn wake(&mut self, goal: Goal<'p>) {
        self.current.lead = 0;
        self.cells = live_cells();
        self.push(goal);
    }

    pub fn pop(&mut self) -> Option<Goal<'p>> {
        let outranked =
            self.waiting.first_key_value().is_some_and(|(turn, _)| turn.priority.0 > self.priority);
        if outranked || self.current.goals.is_empty() {
            self.end_turn();
            let (turn, stack) = self.waiting.pop_first()?;
            self.start_turn(turn, stack);
        }
        self.current.goals.pop_back()
    }

    pub fn end_turn(&mut self) {
        let mut stack = std::mem::take(&mut self.current);
        stack.lead = (stack.lead + live_cells()).saturating_sub(self.cells);
        if stack.goals.len() > 1
            && let Some(oldest) = stack.goals.pop_front()
        {
            self.enqueue(self.priority, Stack::of(oldest));
        }
        if !stack.goals.is_empty() {
            self.enqueue(self.priority, stack);
        }
        // No goal has this priority, so those that arrive between turns are queued.
        self.priority = -1;
    }

    fn start_turn(&mut self, turn: Turn, stack: Stack<'p>) {
        self.current = stack;
        self.priority = turn.priority.0;
        self.cells = live_cells();
        self.round = self.round.max(turn.round);
    }

    fn enqueue(&mut self, priority: i64, stack: Stack<'p>) {
        self.arrivals += 1;
        let delay = 1 + (stack.lead / CELLS_PER_ROUND).min(MAX_DELAY);
        let turn = Turn { priority: Reverse(priority), round: self.round + delay, arrival: self.arrivals };
        self.waiting.insert(turn, stack);
    }
}

/// The goals that wait for variables. A variable's hooks point here rather than own the goals, so that a goal and
/// its variables form no cycle of counted references.
#[derive(Default)]
pub struct Suspensions<'p> {
    slots: Slab<Suspension<'p>>,
    tickets: u64,
}

struct Suspension<'p> {
    /// Counts up, so that a hook on an earlier goal in the same slot is seen to be stale.
    ticket: u64,
    goal: Goal<'p>,
    on: Variables,
}

impl<'p> Suspensions<'p> {
    pub fn suspend(&mut self, goal: Goal<'p>, on: Variables) {
        self.tickets += 1;
        let hook = Hook { slot: self.slots.vacant_key(), ticket: self.tickets };
        for variable in &on {
            if let State::Unbound(hooks) = &mut *variable.state.borrow_mut() {
                // The idle input of a merge would otherwise gather a hook for each message on the other.
                if hooks.len() == hooks.capacity() {
                    hooks.retain(|hook| self.is_live(*hook));
                    hooks.reserve(hooks.len());
                }
                hooks.push(hook);
            }
        }
        self.slots.insert(Suspension { ticket: hook.ticket, goal, on });
    }

    fn is_live(&self, hook: Hook) -> bool {
        self.slots.get(hook.slot).is_some_and(|suspension| suspension.ticket == hook.ticket)
    }

    pub fn resume(&mut self, hook: Hook) -> Option<Goal<'p>> {
        if self.is_live(hook) { Some(self.slots.remove(hook.slot).goal) } else { None }
    }

    /// Each goal with what it waits for, in the order in which they were suspended.
    pub fn into_goals(self) -> Vec<(Goal<'p>, Variables)> {
        let mut all: Vec<_> = self.slots.into_iter().map(|(_, slot)| slot).collect();
        all.sort_by_key(|suspension| suspension.ticket);
        all.into_iter().map(|Suspension { goal, on, .. }| (goal, on)).collect()
    }
}
