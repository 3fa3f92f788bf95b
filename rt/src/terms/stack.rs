//! The stack that compiled code runs on: as large as the memory limit, and counted against it as it grows.

use std::num::NonZeroUsize;

use super::reservation::Reservation;
use crate::budget::refused;
use crate::{Budget, Failure};

/// The stack is counted in steps of this size.
const STEP: usize = 1 << 20;
/// Room below the limit for the runtime's own frames.
const RUNTIME_SLACK: usize = 256 << 10;
const WHAT: &str = "recursion";

pub struct Stack {
    addresses: Reservation,
    /// How much below the limit is usable.
    slack: usize,
    /// Compiled code calls [`Stack::grow`] when it finds itself below this address.
    pub limit: usize,
}

impl Stack {
    /// `slack` is what compiled code may use between two checks.
    pub fn new(budget: &Budget, slack: usize) -> Result<Stack, Failure> {
        let slack = slack + RUNTIME_SLACK;
        let mut size = budget.limit().min(1 << 44);
        while size > 0 {
            if let Some(mut addresses) = Reservation::new(size + slack)
                && addresses.extend_to(addresses.top() - slack)
            {
                return Ok(Stack { limit: addresses.top(), addresses, slack });
            }
            size /= 2;
        }
        Err(refused(WHAT))
    }

    /// Lowers the limit to below `pointer`.
    pub fn grow(&mut self, pointer: usize, budget: &Budget) -> Result<(), Failure> {
        let limit = self.limit.min(pointer - STEP.min(budget.limit() / 16));
        budget.take(self.limit - limit, WHAT)?;
        if !self.addresses.extend_to(limit - self.slack) {
            return Err(refused(WHAT));
        }
        self.limit = limit;
        Ok(())
    }

    /// Gives back what a deep recursion has left unused below `pointer`, if that is most of the stack.
    pub fn shrink(&mut self, pointer: usize, budget: &Budget) {
        let top = self.addresses.top();
        let keep = (top - pointer) * 2 + 8 * STEP;
        if top - self.limit > 2 * keep {
            let limit = top - keep;
            self.addresses.shrink_to(limit - self.slack);
            budget.give_back(limit - self.limit);
            self.limit = limit;
        }
    }

    /// For a coroutine to run on, while this stack lives.
    pub fn bounds(&self) -> Bounds {
        Bounds { base: self.addresses.top(), limit: self.addresses.lowest() }
    }
}

pub struct Bounds {
    base: usize,
    limit: usize,
}

// SAFETY: the bounds are those of a reservation, which is aligned to pages and keeps a guard below its usable part.
unsafe impl corosensei::stack::Stack for Bounds {
    fn base(&self) -> NonZeroUsize {
        NonZeroUsize::new(self.base).expect("a mapping is not at address 0")
    }

    fn limit(&self) -> NonZeroUsize {
        NonZeroUsize::new(self.limit).expect("a mapping is not at address 0")
    }
}
