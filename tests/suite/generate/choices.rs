//! Where a generator's decisions come from: a seed, or the record of an earlier run, edited by the shrinker.
//!
//! The record is a tree, with a [`Part`] for each statement, expression or rule. A generator of sums might record
//! `(3 + 0) + 5` as
//!
//! ```text
//! sum [1] ─┬─ sum [1] ─┬─ sum [0, 3]        the first draw is 0 for a number and 1 for `+`
//!          │           └─ sum []
//!          └─ sum [0, 5]
//! ```
//!
//! Any tree can be replayed: a draw that is missing counts as 0, and one that is too large as the largest. So an
//! edited record still gives a valid program, and an edit in one part leaves the draws of the others in place.
//! For their part, the generators make 0 the simplest alternative of each decision.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use fastrand::Rng;

/// The draws behind one piece of a program, and the pieces inside it.
#[derive(Clone, Debug, Default)]
pub struct Part {
    pub kind: &'static str,
    pub draws: Vec<usize>,
    pub parts: Vec<Part>,
}

impl Part {
    /// Drops what a replay would fill in anyway.
    fn trim(&mut self) {
        while self.draws.last() == Some(&0) {
            self.draws.pop();
        }
        // An empty part matters only to keep a later one of its kind in its place.
        let mut later_kinds = Vec::new();
        for at in (0..self.parts.len()).rev() {
            let Part { kind, draws, parts } = &self.parts[at];
            if !draws.is_empty() || !parts.is_empty() {
                later_kinds.push(*kind);
            } else if !later_kinds.contains(kind) {
                self.parts.remove(at);
            }
        }
    }
}

/// A part that the generator is still working on.
#[derive(Default)]
struct OpenPart {
    /// What is left to replay.
    given: Part,
    recorded: Part,
}

struct State {
    /// Absent in a replay.
    rng: Option<Rng>,
    /// From the whole program to the innermost part.
    open: Vec<OpenPart>,
}

impl State {
    fn innermost(&mut self) -> &mut OpenPart {
        self.open.last_mut().expect("the whole program is open")
    }
}

/// A source of decisions. Clones share one record.
#[derive(Clone)]
pub struct Choices(Rc<RefCell<State>>);

impl Choices {
    pub fn seeded(seed: u64) -> Choices {
        Choices::new(Some(Rng::with_seed(seed)), Part::default())
    }

    pub fn replaying(record: Part) -> Choices {
        Choices::new(None, record)
    }

    fn new(rng: Option<Rng>, given: Part) -> Choices {
        let open = vec![OpenPart { given, recorded: Part::default() }];
        Choices(Rc::new(RefCell::new(State { rng, open })))
    }

    /// The draws that were used. It is never larger than the record that was replayed.
    pub fn into_record(self) -> Part {
        let mut record = std::mem::take(&mut self.0.borrow_mut().innermost().recorded);
        record.trim();
        record
    }

    /// Opens a part, which lasts until the guard is dropped. The shrinker may put a part in the place of an
    /// enclosing one of the same kind.
    pub fn part(&self, kind: &'static str) -> PartGuard {
        let mut state = self.0.borrow_mut();
        let unused = &mut state.innermost().given.parts;
        let given = match unused.iter().position(|part| part.kind == kind) {
            Some(at) => unused.remove(at),
            None => Part::default(),
        };
        state.open.push(OpenPart { given, recorded: Part { kind, ..Part::default() } });
        PartGuard(self.clone())
    }

    /// A number up to `most`. Unless this is a replay, `fresh` gives it.
    fn draw(&self, most: usize, fresh: impl FnOnce(&mut Rng) -> usize) -> usize {
        let mut state = self.0.borrow_mut();
        let fresh = state.rng.as_mut().map(fresh);
        let OpenPart { given, recorded } = state.innermost();
        let replayed = given.draws.get(recorded.draws.len()).copied();
        let draw = fresh.or(replayed).unwrap_or(0).min(most);
        recorded.draws.push(draw);
        draw
    }

    pub fn below(&self, bound: usize) -> usize {
        self.draw(bound - 1, |rng| rng.usize(..bound))
    }

    pub fn between(&self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end() - range.start() + 1)
    }

    /// A number in a range that holds 0, towards which it shrinks.
    pub fn signed(&self, range: RangeInclusive<i32>) -> i32 {
        let draw = self.below(range.clone().count()) as i32;
        if draw <= *range.end() { draw } else { range.end() - draw }
    }

    /// How many of something there are. The shrinker may go below the usual range, down to one.
    pub fn count(&self, usual: RangeInclusive<usize>) -> usize {
        let least = 1.min(*usual.start());
        least + self.draw(usual.end() - least, |rng| rng.usize(usual.clone()) - least)
    }

    /// Shrinks to `false`.
    pub fn chance(&self, percent: u8) -> bool {
        self.draw(1, |rng| usize::from(rng.u8(..100) < percent)) == 1
    }

    /// Whether the shrinker has left out something that a seeded program always has.
    pub fn is_left_out(&self) -> bool {
        !self.chance(100)
    }

    /// Shrinks to the first.
    pub fn pick<T: Clone>(&self, alternatives: &[T]) -> T {
        alternatives[self.below(alternatives.len())].clone()
    }

    pub fn pick_if_any<T: Clone>(&self, alternatives: impl IntoIterator<Item = T>) -> Option<T> {
        let alternatives = Vec::from_iter(alternatives);
        if alternatives.is_empty() { None } else { Some(self.pick(&alternatives)) }
    }

    /// Shrinks to the order given.
    pub fn shuffle<T>(&self, items: &mut [T]) {
        let _part = self.part("order");
        for at in 1..items.len() {
            items.swap(at, at - self.below(at + 1));
        }
    }
}

#[must_use = "the part ends when this is dropped"]
pub struct PartGuard(Choices);

impl Drop for PartGuard {
    fn drop(&mut self) {
        let mut state = self.0.0.borrow_mut();
        let mut part = state.open.pop().expect("the guard's part is open").recorded;
        part.trim();
        state.innermost().recorded.parts.push(part);
    }
}
