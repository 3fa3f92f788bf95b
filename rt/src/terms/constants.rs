//! The shared values of defined constants, such as `primes ▷ sieve(from(2))`.
//!
//! Keeping each for good would keep all of a stream that is walked once. So a constant that goes unasked for is
//! dropped, and computed again if need be. Each time that happens to it, it is kept twice as long.

use super::layout::Term;

#[derive(Clone, Copy)]
struct Constant {
    /// The cell or, once the collector has seen it resolved, its value.
    term: Option<Term>,
    /// Major collections since it was last asked for.
    idle: u64,
    /// How many of those it survives.
    patience: u64,
}

#[derive(Default)]
pub struct Constants(Vec<Constant>);

impl Constants {
    /// The term of a constant, unless it was never kept or has been dropped.
    pub fn recall(&mut self, index: usize) -> Option<Term> {
        let constant = self.0.get_mut(index)?;
        constant.idle = 0;
        constant.term
    }

    pub fn keep(&mut self, index: usize, term: Term) {
        if self.0.len() <= index {
            self.0.resize(index + 1, Constant { term: None, idle: 0, patience: 1 });
        }
        self.0[index].term = Some(term);
    }

    /// Visits the constants that are to survive this collection, and drops the others.
    pub fn visit(&mut self, major: bool, mut visit: impl FnMut(&mut Term)) {
        for constant in &mut self.0 {
            let Some(term) = constant.term.as_mut().filter(|term| term.is_pointer()) else { continue };
            constant.idle += u64::from(major);
            if constant.idle > constant.patience {
                constant.term = None;
                constant.patience *= 2;
            } else {
                visit(term);
            }
        }
    }
}
