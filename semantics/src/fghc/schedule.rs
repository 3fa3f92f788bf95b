//! Which goal runs next.
//!
//! The paper asks only that every goal gets its turn. Taking turns is not enough for a stream to stay short, though:
//! a producer that needs one step for each element outruns a consumer that needs two.
//!
//! So goals run depth first, in *strands*, and a goal that is woken runs before the one that woke it. After each
//! turn a strand's oldest goal becomes a strand of its own, which makes the order fair. And a strand waits the
//! longer for its next turn, the more cells it has piled up since it last woke a goal, which slows a producer down
//! to the pace of its consumer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use slab::Slab;

use super::derive::Variables;
use super::goal::Goal;
use super::term::{Hook, State, live_cells};

/// A strand waits one more round for each time this many cells that it is ahead, up to `MAX_DELAY` rounds.
const CELLS_PER_ROUND: usize = 64;
const MAX_DELAY: usize = 1 << 14;

#[derive(Default)]
struct Strand<'p> {
    /// The next to run is at the back.
    goals: VecDeque<Goal<'p>>,
    lead: usize,
}

#[derive(Default)]
pub struct Scheduler<'p> {
    current: Strand<'p>,
    priority: i64,
    /// The live cells when the current strand's lead was last brought up to date.
    cells: usize,
    /// By priority, the round of the next turn, and arrival.
    waiting: BTreeMap<(Reverse<i64>, usize, u64), Strand<'p>>,
    round: usize,
    arrivals: u64,
}

impl<'p> Scheduler<'p> {
    pub fn push(&mut self, goal: Goal<'p>) {
        if goal.priority == self.priority {
            self.current.goals.push_back(goal);
        } else {
            self.enqueue(goal.priority, Strand { goals: [goal].into(), lead: 0 });
        }
    }

    pub fn wake(&mut self, goal: Goal<'p>) {
        (self.current.lead, self.cells) = (0, live_cells());
        self.push(goal);
    }

    pub fn pop(&mut self) -> Option<Goal<'p>> {
        let outranked =
            self.waiting.first_key_value().is_some_and(|((Reverse(first), ..), _)| *first > self.priority);
        if outranked || self.current.goals.is_empty() {
            self.end_turn();
            self.start_turn()?;
        }
        self.current.goals.pop_back()
    }

    pub fn end_turn(&mut self) {
        let mut strand = std::mem::take(&mut self.current);
        strand.lead = (strand.lead + live_cells()).saturating_sub(self.cells);
        if strand.goals.len() > 1 {
            let oldest = strand.goals.pop_front().into_iter().collect();
            self.enqueue(self.priority, Strand { goals: oldest, lead: 0 });
        }
        if !strand.goals.is_empty() {
            self.enqueue(self.priority, strand);
        }
        // No goal has this priority, so those that arrive between turns are queued.
        self.priority = -1;
    }

    fn start_turn(&mut self) -> Option<()> {
        let ((Reverse(priority), round, _), strand) = self.waiting.pop_first()?;
        (self.current, self.priority, self.cells) = (strand, priority, live_cells());
        self.round = self.round.max(round);
        Some(())
    }

    fn enqueue(&mut self, priority: i64, strand: Strand<'p>) {
        self.arrivals += 1;
        let delay = 1 + (strand.lead / CELLS_PER_ROUND).min(MAX_DELAY);
        self.waiting.insert((Reverse(priority), self.round + delay, self.arrivals), strand);
    }
}

/// The goals that wait for variables. A variable's hooks point here rather than own the goals, so that a goal and
/// its variables form no cycle of counted references.
#[derive(Default)]
pub struct Suspensions<'p> {
    slots: Slab<(u64, Goal<'p>, Variables)>,
    tickets: u64,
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
        self.slots.insert((hook.ticket, goal, on));
    }

    fn is_live(&self, hook: Hook) -> bool {
        self.slots.get(hook.slot).is_some_and(|(ticket, ..)| *ticket == hook.ticket)
    }

    pub fn resume(&mut self, hook: Hook) -> Option<Goal<'p>> {
        self.is_live(hook).then(|| self.slots.remove(hook.slot).1)
    }

    /// Each goal with what it waits for, in the order in which they were suspended.
    pub fn into_goals(self) -> Vec<(Goal<'p>, Variables)> {
        let mut all: Vec<_> = self.slots.into_iter().map(|(_, slot)| slot).collect();
        all.sort_by_key(|(ticket, ..)| *ticket);
        all.into_iter().map(|(_, goal, on)| (goal, on)).collect()
    }
}
