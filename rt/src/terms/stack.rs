//! The stack that compiled code runs on: as large as the memory limit, and counted against it as it grows.

use std::num::NonZeroUsize;

use super::region::Region;
use crate::{Budget, Failure};

/// The stack is counted in steps of this size.
const STEP: usize = 1 << 20;
/// Room below the limit for the runtime's own frames.
const RUNTIME_SLACK: usize = 256 << 10;
const WHAT: &str = "recursion";

pub struct Stack {
    region: Region,
    /// The limit may not fall below this address.
    floor: usize,
    /// Compiled code calls [`Stack::grow`] when it finds itself below this address.
    pub limit: usize,
}

impl Stack {
    /// `slack` is what compiled code may use between two checks.
    pub fn new(budget: &Budget, slack: usize) -> Result<Stack, Failure> {
        let slack = slack + RUNTIME_SLACK;
        let sizes =
            std::iter::successors(Some(budget.limit().min(1 << 44)), |size| (*size > STEP).then(|| size / 2));
        let region = sizes.into_iter().find_map(|size| Region::new(size + slack));
        let region = region.ok_or_else(|| budget.exceeded(WHAT))?;
        region.prefer_huge_pages(region.start(), region.end() - STEP);
        Ok(Stack { floor: region.start() + slack, limit: region.end(), region })
    }

    pub fn base(&self) -> usize {
        self.region.end()
    }

    /// Lowers the limit to below `pointer`.
    pub fn grow(&mut self, pointer: usize, budget: &Budget) -> Result<(), Failure> {
        let step = STEP.min(budget.limit() / 16);
        let limit = pointer.checked_sub(step).filter(|&limit| limit >= self.floor);
        let limit = limit.ok_or_else(|| budget.exceeded(WHAT))?.min(self.limit);
        budget.take(self.limit - limit, WHAT)?;
        self.limit = limit;
        Ok(())
    }

    /// Gives back what a deep recursion has left unused below `pointer`, if that is most of the stack.
    pub fn shrink(&mut self, pointer: usize, budget: &Budget) {
        let keep = (self.base() - pointer) * 2 + 8 * STEP;
        if self.base() - self.limit > 2 * keep {
            let limit = self.base() - keep;
            self.region.release(self.limit, limit);
            budget.give_back(limit - self.limit);
            self.limit = limit;
        }
    }

    /// For a coroutine to run on, while this stack lives.
    pub fn bounds(&self) -> Bounds {
        Bounds { base: self.base(), limit: self.region.start() }
    }
}

pub struct Bounds {
    base: usize,
    limit: usize,
}

// SAFETY: the bounds are those of a mapping, aligned to pages. Compiled code checks its depth against a limit
// that leaves room for every unchecked frame, which does the job of a guard page.
unsafe impl corosensei::stack::Stack for Bounds {
    fn base(&self) -> NonZeroUsize {
        NonZeroUsize::new(self.base).expect("a mapping is not at address 0")
    }

    fn limit(&self) -> NonZeroUsize {
        NonZeroUsize::new(self.limit).expect("a mapping is not at address 0")
    }
}
