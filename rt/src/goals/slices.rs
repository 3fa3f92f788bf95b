//! The routines by which compiled code starts a time slice and makes goals ready. [`super::scheduler`] has the policy.

use nagare_manifest::goals::shape;
use nagare_text::kl1::INTEGERS;

use super::view::{is_goal, number, small};
use crate::terms::Machine;
use crate::terms::layout::Term;

impl Machine<'_> {
    fn start_slice(&mut self, mut length: i64) {
        let goals = &mut self.goals;
        if let Some(generator) = &mut goals.generator {
            let longest = 1 << generator.choose(length.ilog2() as usize + 1);
            length = 1 + generator.choose(longest) as i64;
        }
        goals.granted = length;
        goals.slices += 1;
        let priority = small(goals.priority);
        let registers = self.registers();
        registers.fuel = length;
        registers.priority = priority;
    }

    /// A goal's last field, in a program that has priorities.
    #[inline]
    fn priority_of(&self, goal: Term) -> Option<i64> {
        self.goals.prioritised.then(|| number(self.fields(goal)[self.fields(goal).len() - 1]))
    }

    /// Whether a goal of a higher priority than this one is ready.
    pub(super) fn would_give_way(&self, goal: Term) -> bool {
        let running = (!self.goals.level.is_empty()).then_some(&self.goals.priority);
        let highest = running.max(self.goals.others.keys().next_back());
        self.priority_of(goal).zip(highest).is_some_and(|(own, &highest)| own < highest)
    }

    /// Makes a goal ready, unless it has been resumed already.
    #[inline]
    pub(super) fn ready(&mut self, goal: Term) {
        if !is_goal(goal) {
            return;
        }
        let Some(priority) = self.priority_of(goal).filter(|&priority| priority != self.goals.priority)
        else {
            return self.goals.level.ready.push(goal);
        };
        self.goals.others.entry(priority).or_default().ready.push(goal);
        if priority > self.goals.priority {
            // Without fuel, the running goal gives way at its next reduction.
            let fuel = std::mem::take(&mut self.registers().fuel);
            self.goals.end_slice(fuel);
        }
    }

    /// Makes the goals of some hooks ready, the earliest first.
    pub(super) fn wake(&mut self, mut hooks: Term) {
        let mut later = std::mem::take(&mut self.goals.noted.goals);
        while let Some(&[goal, rest, _]) = self.fields_if(hooks, shape::HOOK) {
            later.push(goal);
            hooks = rest;
        }
        self.ready(hooks);
        for goal in later.drain(..).rev() {
            self.ready(goal);
        }
        self.goals.noted.goals = later;
    }

    /// Makes the tasks that wait for standard input ready if some has come, and says so. If `patient`, waits for it.
    fn wake_readers(&mut self, patient: bool) -> bool {
        if self.goals.readers.is_empty() {
            return false;
        }
        let has_come = self.goals.klicio.input.as_mut().is_some_and(|input| input.take_news(patient));
        if has_come {
            while let Some(reader) = self.goals.readers.pop() {
                self.ready(reader);
            }
        }
        has_come
    }

    /// Adds a goal that has just been allocated to those that may be suspended.
    pub(super) fn record(&mut self, goal: Term) {
        let end = &mut self.registers().suspended;
        // SAFETY: there is room for each goal of the nursery.
        unsafe { end.write(goal) };
        *end = end.wrapping_add(1);
    }

    /// Makes a new goal ready at priority `n`, or at `n` below the one that it has.
    pub(super) fn spawn(&mut self, goal: Term, n: i64, lower: bool) {
        let last = self.fields(goal).len() - 1;
        let priority = if lower { number(self.fields(goal)[last]) - n.max(0) } else { n };
        self.write(goal, last, small(priority.clamp(0, *INTEGERS.end())));
        self.ready(goal);
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_next_goal(machine: &mut Machine) -> Term {
    machine.or_stop(|machine| machine.poll());
    let fuel = std::mem::take(&mut machine.registers().fuel);
    machine.goals.end_slice(fuel);
    // A variable that guards noted and nobody was hooked on would keep its whole stream alive.
    machine.goals.noted.variables.clear();
    let woken = std::mem::replace(&mut machine.registers().woken, Term::ZERO);
    if woken != Term::ZERO {
        machine.wake(woken);
    }
    machine.wake_readers(false);
    if machine.start_audit() {
        return small(1);
    }

    let live_bytes = machine.live_bytes();
    let (goal, length) = loop {
        match machine.goals.pop(live_bytes) {
            Some((goal, length)) if is_goal(goal) => break (goal, length),
            None if !machine.wake_readers(true) => return Term::ZERO,
            _ => {}
        }
    };
    machine.goals.producing = machine.goals.is_producer(machine.shape(goal));
    machine.start_slice(length);
    goal
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_start_query(machine: &mut Machine) {
    machine.start_slice(machine.goals.slice);
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_wake(machine: &mut Machine, hooks: Term) {
    if is_goal(hooks) { machine.ready(hooks) } else { machine.wake(hooks) }
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_preempt(machine: &mut Machine, goal: Term) {
    let shape = machine.shape(goal);
    let goals = &mut machine.goals;
    // A producer that has used up a slice of its own may be ahead of its consumers.
    let is_ahead = goals.producing && goals.is_producer(shape);
    let queue = if is_ahead { &mut goals.level.producers } else { &mut goals.level.ready };
    queue.push(goal);
}

#[unsafe(no_mangle)]
pub extern "C" fn nagare_spawn(machine: &mut Machine, goal: Term, n: Term, lower: u64) {
    machine.spawn(goal, number(n), lower != 0);
}
