//! The collections of goals. Each is a set of roots, of which a minor collection visits only the new ones.

use std::collections::VecDeque;

use super::view::is_goal;
use crate::terms::layout::{Term, WORD};

#[derive(Default)]
pub struct Queue {
    goals: VecDeque<Term>,
    /// How many were pushed since the last collection.
    young: usize,
}

impl Queue {
    pub fn push(&mut self, goal: Term) {
        self.goals.push_back(goal);
        self.young += 1;
    }

    pub fn pop(&mut self) -> Option<Term> {
        self.goals.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.goals.is_empty()
    }

    pub fn visit(&mut self, all: bool, mut visit: impl FnMut(&mut Term)) {
        let young = std::mem::take(&mut self.young);
        let count = if all { usize::MAX } else { young };
        for goal in self.goals.iter_mut().rev().take(count) {
            visit(goal);
        }
    }
}

/// The goals that have been suspended. A deadlocked goal may be reachable from nowhere else.
///
/// Nothing is removed when a goal is resumed. It becomes a resolved cell, which the next collection
/// that looks at it drops.
pub struct Suspended {
    /// Those since the last collection. Compiled code fills the spare capacity without a check: each entry is for
    /// a goal that it has just allocated, so the nursery is full first.
    recent: Vec<Term>,
    pub earlier: Vec<Term>,
    /// How many there have been, without the recent ones.
    pub count: u64,
}

impl Suspended {
    pub fn new(most_young_bytes: usize) -> Suspended {
        const SMALLEST_GOAL: usize = 2 * WORD;
        Suspended {
            recent: Vec::with_capacity(most_young_bytes / SMALLEST_GOAL),
            earlier: Vec::new(),
            count: 0,
        }
    }

    pub fn start(&mut self) -> *mut Term {
        self.recent.as_mut_ptr()
    }

    /// The recent goals, given the register that points past them.
    pub fn recent(&self, end: *mut Term) -> &[Term] {
        let start = self.recent.as_ptr();
        // SAFETY: the register started at `start`, and has moved past each entry that was written.
        unsafe { std::slice::from_raw_parts(start, end.offset_from_unsigned(start)) }
    }

    pub fn visit(&mut self, end: &mut *mut Term, all: bool, mut visit: impl FnMut(&mut Term)) {
        let mut earlier = std::mem::take(&mut self.earlier);
        if all {
            earlier.retain(|&goal| is_goal(goal));
        }
        let recent = self.recent(*end);
        let old = if all { 0 } else { earlier.len() };
        earlier.extend(recent.iter().filter(|&&goal| is_goal(goal)));
        for goal in &mut earlier[old..] {
            visit(goal);
        }
        self.count += recent.len() as u64;
        self.earlier = earlier;
        *end = self.start();
    }
}
