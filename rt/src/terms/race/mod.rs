//! Sharing the time between the arguments of a call, any of which may be the one that decides it.
//!
//! In `or(a, b)`, where both are closures, compiled code starts a *race* for `a`. Nearly always `a` is soon resolved, and
//! that is all. If not, `b` is *probed* from time to time: it is run on top of the stack, for an eighth of the time that
//! the race has taken so far.
//!
//! | the probe | then |
//! | --- | --- |
//! | runs out of time | it is abandoned, and starts again later with twice the time |
//! | gives `true` | the race is abandoned, and the rule for `or(*x, true)` is its *winner* |
//! | gives `false`, or fails | the race is *settled*: only `a` can decide the call now |
//!
//! If `a` fails, its error is held back while `b` runs in its place.
//!
//! Nothing is saved of an evaluation that is abandoned but the closures that it has resolved. Those that were under way
//! must be able to start again, so in a race a closure is marked [`Mark::Entered`], and not made busy. That keeps alive
//! what it captured, so it is made busy after all once every race on the stack is settled.
//!
//! Time is counted in slices of so many calls, so a program does the same on each run.

mod arms;
mod jump;

use nagare_manifest::{Mark, reserved};

pub use self::arms::Races;
use self::arms::{Arm, Ending};
use super::Machine;
use super::control::nagare_grow_stack;
use super::frames::Frames;
use super::layout::{CELL_TAG, Term};
use crate::Failure;

/// The calls in a slice.
const SLICE: u64 = 1024;
/// A race must be this many times as old as a probe may take.
const PATIENCE: u64 = 8;

/// What a call waits for.
enum Next {
    Fire(usize),
    Evaluate(Term),
    Nothing,
}

impl Machine<'_> {
    /// Runs a closure as a new arm, which stays for [`Machine::end_arm`].
    #[inline(always)]
    fn start_arm(&mut self, cell: Term, call: Term, time: u64) {
        let registers = self.registers();
        let (innermost_frame, outermost_frame) = (registers.innermost_frame, registers.outermost_frame);
        registers.races += 1;
        if innermost_frame < registers.stack_limit {
            nagare_grow_stack(self, innermost_frame);
        }
        let arm = self.races.arms.push_mut(Arm {
            cell,
            call,
            time,
            allowance: 0,
            is_settled: false,
            landing: 0,
            innermost_frame,
            outermost_frame,
        });
        // SAFETY: the first field of a closure is its code, which takes the closure. The arm has not moved by the time
        // that its landing is stored.
        unsafe {
            let code = *cell.address().add(1) as usize;
            jump::call(self.image.enter, code, cell.0 as usize, &raw mut arm.landing);
        }
        // Compiled code has changed the machine, through the pointer to it in the registers.
        std::hint::black_box(&mut *self);
        let registers = self.registers();
        (registers.innermost_frame, registers.outermost_frame) = (innermost_frame, outermost_frame);
    }

    /// As [`Machine::start_arm`], and says why the arm was abandoned, if it was.
    #[inline(never)]
    fn run_arm(&mut self, cell: Term, call: Term, time: u64) -> Option<Ending> {
        self.start_arm(cell, call, time);
        self.races.ending.take()
    }

    /// Ends a race that has been looked at, and gives the winner, or -1 if its closure is resolved.
    #[cold]
    fn end_race(&mut self, index: usize) -> i64 {
        let ending = self.races.ending.take();
        let (cell, call) = self.end_arm(index);
        let has_failed = matches!(ending, Some(Ending::Failed(_)));
        self.races.failed.retain(|&(race, _)| race < index || race == index && has_failed);
        match ending {
            None | Some(Ending::Expired) => -1,
            Some(Ending::Won(rule)) => rule as i64,
            Some(Ending::Failed(failure)) => self.race_after_failure(index, cell, call, failure) as i64,
        }
    }

    /// Takes the arm with this index off the stack, with any above it, and gives its closure and its call.
    fn end_arm(&mut self, index: usize) -> (Term, Term) {
        let races = &mut self.races;
        let Arm { cell, call, .. } = races.arms[index];
        races.arms.truncate(index);
        races.old = races.old.min(index);
        races.listed = races.listed.min(index);
        races.list_new_arms();
        while races.unsettled.pop_if(|&mut arm| arm >= index).is_some() {}
        while races.probes.pop_if(|&mut arm| arm >= index).is_some() {}
        races.unswept = races.unswept.filter(|&arm| arm < index);
        self.registers().races = self.races.unsettled.len();
        (cell, call)
    }

    /// What to do next for the race with this index, passing over `skipped` of the closures that could be evaluated.
    fn next_for(&mut self, index: usize, call: Term, skipped: usize) -> Next {
        let mut wanted = std::mem::take(&mut self.races.wanted);
        wanted.clear();
        let rule = self.rule_that_fires(call, &mut wanted);
        let own = self.races.arms.get(index).map(|arm| arm.cell);
        let mut seen = rustc_hash::FxHashSet::default();
        wanted.retain(|&cell| {
            Some(cell) != own && !self.races.failed.contains(&(index, cell)) && seen.insert(cell.0)
        });
        let next = rule.map(Next::Fire).or(wanted.get(skipped).copied().map(Next::Evaluate));
        self.races.wanted = wanted;
        next.unwrap_or(Next::Nothing)
    }

    /// The closure of a race has failed. Runs the others in its place, and gives the winner.
    #[cold]
    fn race_after_failure(
        &mut self,
        index: usize,
        mut cell: Term,
        mut call: Term,
        failure: Box<Failure>,
    ) -> usize {
        self.races.failed.push((index, cell));
        let winner = loop {
            cell = match self.next_for(index, call, 0) {
                Next::Fire(rule) => break Some(rule),
                Next::Nothing => break None,
                Next::Evaluate(cell) => cell,
            };
            let ending = self.run_arm(cell, call, self.races.clock);
            (cell, call) = self.end_arm(index);
            self.races.failed.retain(|&(race, _)| race <= index);
            match ending {
                Some(Ending::Won(rule)) => break Some(rule),
                Some(Ending::Failed(_)) => self.races.failed.push((index, cell)),
                Some(Ending::Expired) | None => {}
            }
        };
        self.races.failed.retain(|&(race, _)| race < index);
        winner.unwrap_or_else(|| self.fail(*failure))
    }

    /// Ends the run with a fault of the program, unless a race can go on without the closure that has it.
    pub fn fail(&mut self, failure: Failure) -> ! {
        self.races.list_new_arms();
        let Some(&index) = self.races.unsettled.last() else { self.stop(failure) };
        self.races.has_stale_marks = true;
        self.abandon(index, Ending::Failed(Box::new(failure)))
    }

    fn abandon(&mut self, index: usize, ending: Ending) -> ! {
        if !self.races.has_stale_marks {
            self.each_entered_cell(index, |machine, cell| {
                // SAFETY: it is a root.
                unsafe { machine.layouts.open(cell) }.clear(Mark::Entered);
            });
        }
        self.races.ending = Some(ending);
        // A routine calls no compiled code while it holds roots, so any that are left are those of one that has failed.
        self.roots.truncate(0);
        // SAFETY: the arm is on the stack. Compiled frames need no unwinding, and a routine drops what it owns first.
        unsafe { jump::abandon(self.races.arms[index].landing) }
    }

    /// Calls `action` for the entered closures that the frames within an arm hold, among which are all that they run.
    fn each_entered_cell(&mut self, index: usize, action: impl Fn(&Machine, Term)) {
        let registers = self.registers();
        let running = (registers.innermost_frame, registers.outermost_frame);
        self.frames.get_or_insert_with(|| Frames::new(self.image));
        let waiting =
            self.races.arms[index + 1..].iter().map(|arm| (arm.innermost_frame, arm.outermost_frame));
        for (innermost, outermost) in waiting.chain([running]) {
            // SAFETY: those frames wait for a routine that may collect, so their roots are listed, and valid.
            unsafe {
                self.frames.as_ref().expect("they have just been read").inspect(
                    innermost,
                    outermost,
                    |root| {
                        if root.tag() == CELL_TAG && self.layouts.open(root).has(Mark::Entered) {
                            action(self, root);
                        }
                    },
                );
            }
        }
    }

    /// Gives the other closures of a race their turn, if it has come. Says whether the race is still unsettled.
    ///
    /// A race with many others both inside and outside it has a high `rank`, and gets less, so that all the probes
    /// together take a bounded share of the time.
    fn take_turn(&mut self, index: usize, rank: u64) -> bool {
        let Arm { time, allowance, .. } = self.races.arms[index];
        if self.races.arms[index].is_settled {
            return false;
        }
        if self.races.clock < time + (PATIENCE * rank * allowance).max(2) {
            return true;
        }
        self.races.arms[index].allowance = (2 * allowance).max(1);
        let mut expired = 0;
        loop {
            let cell = match self.next_for(index, self.races.arms[index].call, expired) {
                Next::Fire(rule) => self.abandon(index, Ending::Won(rule)),
                Next::Nothing => return expired > 0,
                Next::Evaluate(_) if allowance == 0 => return true,
                Next::Evaluate(cell) => cell,
            };
            let probe = self.races.arms.len();
            self.races.probes.push(probe);
            self.registers().fuel = SLICE as i64;
            let ending = self.run_arm(cell, Term::ZERO, self.races.clock + allowance);
            let (cell, _) = self.end_arm(probe);
            self.races.failed.retain(|&(race, _)| race < probe);
            match ending {
                Some(Ending::Failed(_)) => self.races.failed.push((index, cell)),
                Some(_) => expired += 1,
                None => {}
            }
        }
    }

    /// Makes the entered closures busy, now that none can be abandoned.
    fn make_entered_cells_busy(&mut self, index: usize, busy_code: u64) {
        self.each_entered_cell(index, |_, cell| {
            // SAFETY: a cell has a header and at least one field.
            unsafe { cell.address().cast::<[u64; 2]>().write([Term::atom(reserved::BUSY).0, busy_code]) };
        });
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_race(machine: &mut Machine, cell: Term, call: Term) -> i64 {
    let index = machine.races.arms.len();
    machine.start_arm(cell, call, machine.races.clock);
    if index < machine.races.listed {
        return machine.end_race(index);
    }
    machine.races.arms.truncate(index);
    machine.races.old = machine.races.old.min(index);
    machine.registers().races -= 1;
    -1
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_end_slice(machine: &mut Machine, busy_code: u64) {
    machine.or_stop(|machine| machine.poll());
    machine.races.list_new_arms();
    // Looking at each unsettled race must stay a small part of the work, so with many a slice counts as several.
    let slices = 1 + PATIENCE * machine.races.unsettled.len() as u64 / SLICE;
    let races = &mut machine.races;
    races.clock += slices;
    if let Some(&probe) = races.probes.iter().find(|&&probe| races.arms[probe].time <= races.clock) {
        machine.abandon(probe, Ending::Expired);
    }

    // The races outside the innermost probe wait until it has ended.
    let innermost_probe = races.probes.last().copied();
    let first = races.unsettled.partition_point(|&arm| Some(arm) <= innermost_probe);
    let end = races.unsettled.len();
    for place in first..end {
        let index = machine.races.unsettled[place];
        if !machine.take_turn(index, (place - first + 1).min(end - place) as u64) {
            machine.races.arms[index].is_settled = true;
            machine.races.unswept = Some(machine.races.unswept.map_or(index, |outer| outer.min(index)));
        }
    }
    let Races { unsettled, arms, .. } = &mut machine.races;
    unsettled.retain(|&arm| !arms[arm].is_settled);

    if machine.races.unsettled.is_empty()
        && let Some(index) = machine.races.unswept.take()
        && !machine.races.has_stale_marks
    {
        machine.make_entered_cells_busy(index, busy_code);
    }
    machine.registers().races = machine.races.unsettled.len();
    machine.registers().fuel = (slices * SLICE) as i64;
}
