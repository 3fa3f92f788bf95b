//! Finds out by trial whether more than one worker makes the network faster.
//!
//! Progress is the fuel spent, which depends on the work done and hardly on who does it. It is measured for a while with all
//! workers, and then with one. The verdict holds for a time that grows while trials agree.
//!
//! ```text
//!  ms    0         4     4.3      6.3            22.3      26.3  26.5    28.5           92.5
//!        together  drain alone    hold: alone    together  drain alone   hold: alone    ...
//! fuel   1.02 a ns       1.00 a ns               0.97 a ns       1.01 a ns
//! ```
//!
//! To *drain* is to offer no work until the others have run out of it. If they do not, they have work of their own, and help.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const TOGETHER: Duration = Duration::from_millis(4);
const DRAIN: Duration = Duration::from_millis(2);
const ALONE: Duration = Duration::from_millis(2);
const SHORTEST_HOLD: Duration = Duration::from_millis(16);
const LONGEST_HOLD: Duration = Duration::from_millis(512);
/// How much faster the network must be to be worth more cores.
const LEAST_GAIN: f64 = 1.12;

pub(super) struct Trials {
    allows_sharing: AtomicBool,
    state: Mutex<State>,
}

#[derive(Clone, Copy)]
enum Phase {
    /// With whether another worker has been seen.
    Together(bool),
    /// This and the next have the rate of progress together.
    Drain(f64),
    Alone(f64),
    Hold,
}

struct State {
    phase: Phase,
    /// When the phase began, and the fuel spent since.
    since: Instant,
    spent: i64,
    /// The last verdict, and how long it holds.
    others_help: Option<bool>,
    hold: Duration,
}

impl Trials {
    pub fn new(now: Instant) -> Trials {
        let state = State {
            phase: Phase::Together(false),
            since: now,
            spent: 0,
            others_help: None,
            hold: SHORTEST_HOLD,
        };
        Trials { allows_sharing: AtomicBool::new(true), state: Mutex::new(state) }
    }

    pub fn allows_sharing(&self) -> bool {
        self.allows_sharing.load(Relaxed)
    }

    /// Takes the fuel that a worker has `spent`, unless another is reporting just now.
    pub fn report(&self, spent: &mut i64, now: Instant, is_alone: bool) {
        let Ok(mut state) = self.state.try_lock() else { return };
        state.spent += std::mem::take(spent);
        let elapsed = now - state.since;
        if let Some(phase) = state.next_phase(elapsed, is_alone) {
            (state.phase, state.since, state.spent) = (phase, now, 0);
            let allows = match phase {
                Phase::Together(_) => true,
                Phase::Drain(_) | Phase::Alone(_) => false,
                Phase::Hold => state.others_help == Some(true),
            };
            self.allows_sharing.store(allows, Relaxed);
        }
    }
}

impl State {
    fn next_phase(&mut self, elapsed: Duration, is_alone: bool) -> Option<Phase> {
        let rate = self.spent as f64 / elapsed.as_secs_f64();
        match self.phase {
            // The measurement starts when there is something to measure.
            Phase::Together(false) => (!is_alone).then_some(Phase::Together(true)),
            Phase::Together(true) if elapsed >= TOGETHER => Some(Phase::Drain(rate)),
            Phase::Drain(together) if is_alone => Some(Phase::Alone(together)),
            Phase::Drain(_) if elapsed >= DRAIN => Some(self.decide(true)),
            Phase::Alone(together) if elapsed >= ALONE => Some(self.decide(together >= LEAST_GAIN * rate)),
            Phase::Hold if elapsed >= self.hold => Some(Phase::Together(false)),
            _ => None,
        }
    }

    fn decide(&mut self, others_help: bool) -> Phase {
        let agrees = self.others_help.replace(others_help) == Some(others_help);
        self.hold = if agrees { LONGEST_HOLD.min(4 * self.hold) } else { SHORTEST_HOLD };
        Phase::Hold
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In how many of 1,000 milliseconds work is shared, if a network does 100 in each alone.
    fn shared_time(together: impl Fn(u64) -> i64) -> usize {
        let start = Instant::now();
        let trials = Trials::new(start);
        let mut shared = 0;
        for time in 1..=1000 {
            let is_shared = trials.allows_sharing();
            let mut spent = if is_shared { together(time) } else { 100 };
            trials.report(&mut spent, start + Duration::from_millis(time), !is_shared);
            shared += usize::from(is_shared);
        }
        shared
    }

    #[test]
    fn work_is_shared_while_that_is_faster() {
        assert!(shared_time(|_| 150) > 980);
        assert!(shared_time(|_| 105) < 30);
        assert!(shared_time(|_| 60) < 30);
        assert!(shared_time(|time| if time < 50 { 60 } else { 150 }) > 880);
        assert!(shared_time(|time| if time < 50 { 150 } else { 60 }) < 120);
    }

    #[test]
    fn workers_that_need_no_offers_are_a_help() {
        let start = Instant::now();
        let trials = Trials::new(start);
        for time in 1..=10 {
            trials.report(&mut 200, start + Duration::from_millis(time), false);
        }
        assert!(trials.allows_sharing());
    }
}
