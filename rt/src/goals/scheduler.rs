//! Which goal runs next.
//!
//! Compiled code runs a goal and all that it calls, depth first, for one *time slice*: a number of reductions. When
//! that is spent, each recursive goal that it meets is *preempted*, so the stack unwinds into the queue. Goals of
//! one priority then take turns.
//!
//! Equal turns would let a producer outrun a slower consumer without bound. So a producer that has used up a slice
//! of its own is set aside, and from then on gets short slices: when nothing else is ready or, to be fair, when the
//! others have had a share that grows with the live heap. A backlog thus slows the producer until it stops growing.

use std::collections::BTreeMap;

use nagare_manifest::Driver;
use nagare_manifest::choice::Generator;
use nagare_manifest::goals::{GoalInfo, Role, shape};
use nagare_text::kl1::INTEGERS;

use super::audit::Audit;
use super::endings::Recheck;
use super::hooks::Noted;
use super::klicio::Klicio;
use super::queue::{Queue, Suspended};
use super::view::{is_goal, number, small};
use crate::Run;
use crate::terms::layout::Term;
use crate::terms::{Machine, Registers};

const SLICE: usize = 1 << 18;
/// A slice has at most one reduction for this many bytes of the memory limit, since each may leave data behind.
const LIMIT_PER_REDUCTION: usize = 2048;
/// A producer's short slice is this fraction of a whole one, so that its output stays in the cache.
const SHORT: i64 = 32;
/// Once the others are idle, a producer may add one element for this many live bytes.
const LIVE_PER_ELEMENT: usize = 64;
/// Between two turns of a producer, the others may have a slice and this many reductions for each live byte.
const SHARE_PER_LIVE_BYTE: i64 = 8;

/// The ready goals of one priority.
#[derive(Default)]
struct Level {
    ready: Queue,
    producers: Queue,
    /// The reductions since a producer had its turn.
    waited: i64,
}

impl Level {
    fn is_empty(&self) -> bool {
        self.ready.is_empty() && self.producers.is_empty()
    }
}

pub struct Scheduler {
    /// Indexed by shape.
    infos: Vec<Option<GoalInfo>>,
    pub(super) prioritised: bool,
    pub(super) shown: Vec<String>,
    /// The running goal's priority and level, and the other levels that are not empty.
    priority: i64,
    level: Level,
    others: BTreeMap<i64, Level>,
    pub(super) slice: i64,
    /// With a seed, it draws the length of each slice.
    generator: Option<Generator>,
    /// The fuel that the running slice has been given, and whether it started with a producer.
    granted: i64,
    producing: bool,
    slices: u64,
    pub(super) reductions: u64,
    pub(crate) suspended: Suspended,
    /// The tasks that wait for standard input.
    pub(super) readers: Queue,
    pub(super) noted: Noted,
    /// The task that is being performed.
    pub(super) task: Term,
    pub(super) klicio: Klicio,
    pub(super) audit: Audit,
    pub(super) recheck: Recheck,
}

impl Scheduler {
    /// It stays idle unless the driver is that of goals.
    pub fn new(driver: Driver, most_young_bytes: usize, run: &Run) -> Scheduler {
        let (program, room) = match driver {
            Driver::Goals(program) => (program, most_young_bytes),
            _ => Default::default(),
        };
        let mut infos = Vec::new();
        for (shape, info) in program.goals {
            infos.resize(infos.len().max(shape as usize + 1), None);
            infos[shape as usize] = Some(info);
        }
        Scheduler {
            infos,
            prioritised: program.prioritised,
            shown: program.shown,
            priority: *INTEGERS.end(),
            level: Level::default(),
            others: BTreeMap::new(),
            slice: (run.budget.limit() / LIMIT_PER_REDUCTION).clamp(SHORT as usize, SLICE) as i64,
            generator: (run.options.seed != 0).then_some(Generator(run.options.seed)),
            granted: 0,
            producing: false,
            slices: 0,
            reductions: 0,
            suspended: Suspended::new(room),
            readers: Queue::default(),
            noted: Noted::default(),
            task: Term::ZERO,
            klicio: Klicio::default(),
            audit: Audit::default(),
            recheck: Recheck::default(),
        }
    }

    /// `None` for a task.
    pub(super) fn info(&self, shape: u32) -> Option<GoalInfo> {
        *self.infos.get(shape as usize)?
    }

    fn is_producer(&self, shape: u32) -> bool {
        self.info(shape).is_some_and(|info| info.role == Role::Producer)
    }

    /// Whether a goal of a higher priority than the running one is ready.
    pub(super) fn is_outranked(&self) -> bool {
        self.others.last_key_value().is_some_and(|(&highest, _)| highest > self.priority)
    }

    /// Takes a goal of the highest priority, with the length of its slice.
    fn pop(&mut self, live_bytes: usize) -> Option<(Term, i64)> {
        if self.level.is_empty() || self.is_outranked() {
            let (priority, level) = self.others.pop_last()?;
            let before = std::mem::replace(&mut self.level, level);
            if !before.is_empty() {
                self.others.insert(self.priority, before);
            }
            self.priority = priority;
        }
        let level = &mut self.level;
        let short = self.slice / SHORT;
        let is_due = level.waited > self.slice + live_bytes as i64 * SHARE_PER_LIVE_BYTE;
        if !level.producers.is_empty() && (is_due || level.ready.is_empty()) {
            level.waited = 0;
            let length = if level.ready.is_empty() { (live_bytes / LIVE_PER_ELEMENT) as i64 } else { 0 };
            return Some((level.producers.pop()?, length.clamp(short, self.slice)));
        }
        Some((level.ready.pop()?, self.slice))
    }

    /// Takes back the fuel that is left.
    fn end_slice(&mut self, fuel: i64) {
        let spent = std::mem::take(&mut self.granted) - fuel.max(0);
        self.reductions += spent as u64;
        self.level.waited += spent + 1;
    }

    /// Visits the scheduler's roots: `all` of them, or those that may be young.
    pub fn visit(&mut self, registers: &mut Registers, all: bool, mut visit: impl FnMut(&mut Term)) {
        for level in self.others.values_mut().chain([&mut self.level]) {
            level.ready.visit(all, &mut visit);
            level.producers.visit(all, &mut visit);
        }
        self.readers.visit(all, &mut visit);
        self.suspended.visit(&mut registers.suspended, all, &mut visit);
        let held = self.noted.variables.iter_mut().chain(&mut self.klicio.nodes);
        let held = held.chain(self.recheck.awaited.iter_mut().flatten()).chain(&mut self.audit.current);
        for root in held.chain([&mut self.task, &mut registers.woken]) {
            visit(root);
        }
    }

    /// For `--stats`.
    pub fn counts(&self, registers: &Registers) -> Vec<(&'static str, u64)> {
        if self.slices == 0 {
            return Vec::new();
        }
        let recent = self.suspended.recent(registers.suspended).len() as u64;
        vec![
            ("recursive reductions", self.reductions + (self.granted - registers.fuel.max(0)) as u64),
            ("waiting goals", self.suspended.count + recent),
            ("time slices", self.slices),
        ]
    }
}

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
