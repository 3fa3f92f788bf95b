//! `Rat` below constructors.
//!
//! No rule matches at a constructor, so in `(1, 2 . from(3))` a round can only change `from(3)`. Read
//! literally, `Rat-one` would still copy the whole list to get there, and a list of n elements would take
//! n² steps. A context keeps the finished part aside, as `(1, 2 . □)`, with the term in each hole. Its
//! rounds rewrite the same redexes in the same order, and the printer can read it as it grows.

use std::cell::OnceCell;

use nagare_frontend::atrs::system::Symbol;
use smallvec::{SmallVec, smallvec};

use super::Outcome;
use super::reducer::Reducer;
use super::term::{Term, filled};

pub struct Context {
    /// From left to right. The root of each term has rules.
    holes: SmallVec<[Hole; 2]>,
}

/// An empty slot of `parent`, and the term whose normal form will fill it.
struct Hole {
    parent: Term,
    slot: usize,
    term: Term,
}

impl Context {
    /// Also returns a holder, whose one slot receives the normal form of `term`.
    pub fn around(term: Term, reducer: &mut Reducer) -> Outcome<(Term, Context)> {
        let holder = Term::apply(Symbol::NIL, smallvec![OnceCell::new()], None, true);
        let mut context = Context { holes: SmallVec::new() };
        context.settle(Hole { parent: holder.clone(), slot: 0, term }, reducer)?;
        Ok((holder, context))
    }

    /// `Rat(term)`.
    #[inline(never)]
    pub fn finish(term: Term, reducer: &mut Reducer) -> Outcome {
        let (holder, mut context) = Context::around(term, reducer)?;
        while !context.holes.is_empty() {
            context.round(reducer)?;
        }
        Ok(filled(&holder.slots()[0]).clone())
    }

    /// `Rat-one` of the whole term.
    pub fn round(&mut self, reducer: &mut Reducer) -> Outcome<()> {
        for hole in std::mem::take(&mut self.holes) {
            let term = reducer.rat_one(hole.term)?;
            self.settle(Hole { term, ..hole }, reducer)?;
        }
        Ok(())
    }

    /// `Rat-one` of the leftmost hole alone.
    pub fn round_of_first(&mut self, reducer: &mut Reducer) -> Outcome<()> {
        let later: SmallVec<[Hole; 2]> = self.holes.drain(1..).collect();
        self.round(reducer)?;
        self.holes.extend(later);
        Ok(())
    }

    /// Moves what is final in the hole's term into the context, and keeps the rest as holes.
    #[inline(never)]
    fn settle(&mut self, hole: Hole, reducer: &mut Reducer) -> Outcome<()> {
        let mut pending: SmallVec<[Hole; 4]> = smallvec![hole];
        while let Some(hole) = pending.pop() {
            reducer.work(1)?;
            let value = match hole.term.as_apply().filter(|apply| !apply.normal.get()) {
                None => hole.term,
                Some(apply) if reducer.is_constructor(apply.symbol) => {
                    // It counts as normal, because only the printer sees it before its holes are filled.
                    let slots = apply.slots.iter().map(|_| OnceCell::new()).collect();
                    let parent = Term::apply(apply.symbol, slots, None, true);
                    for (slot, argument) in hole.term.arguments().enumerate().rev() {
                        pending.push(Hole { parent: parent.clone(), slot, term: argument.clone() });
                    }
                    parent
                }
                Some(_) => {
                    self.holes.push(hole);
                    continue;
                }
            };
            hole.parent.slots()[hole.slot].get_or_init(|| value);
        }
        Ok(())
    }
}
