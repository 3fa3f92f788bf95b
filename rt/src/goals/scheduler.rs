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

use nagare_common::choice::Generator;
use nagare_manifest::Driver;
use nagare_manifest::goals::{GoalInfo, Role};
use nagare_text::kl1::INTEGERS;

use super::queue::{Queue, Suspended};
use super::state::{Audit, Klicio, Noted, Recheck};
use crate::Run;
use crate::terms::Registers;
use crate::terms::layout::Term;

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
pub(super) struct Level {
    pub ready: Queue,
    pub producers: Queue,
    /// The reductions since a producer had its turn.
    waited: i64,
}

impl Level {
    pub fn is_empty(&self) -> bool {
        self.ready.is_empty() && self.producers.is_empty()
    }
}

pub struct Scheduler {
    /// Indexed by shape.
    infos: Vec<Option<GoalInfo>>,
    pub(super) prioritised: bool,
    pub(super) shown: Vec<String>,
    /// The running goal's priority and level, and the other levels that are not empty.
    pub(super) priority: i64,
    pub(super) level: Level,
    pub(super) others: BTreeMap<i64, Level>,
    pub(super) slice: i64,
    /// With a seed, it draws the length of each slice.
    pub(super) generator: Option<Generator>,
    /// The fuel that the running slice has been given, and whether it started with a producer.
    pub(super) granted: i64,
    pub(super) producing: bool,
    pub(super) slices: u64,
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

    pub(super) fn is_producer(&self, shape: u32) -> bool {
        self.info(shape).is_some_and(|info| info.role == Role::Producer)
    }

    /// Whether a goal of a higher priority than the running one is ready.
    pub(super) fn is_outranked(&self) -> bool {
        self.others.last_key_value().is_some_and(|(&highest, _)| highest > self.priority)
    }

    /// Takes a goal of the highest priority, with the length of its slice.
    pub(super) fn pop(&mut self, live_bytes: usize) -> Option<(Term, i64)> {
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
    pub(super) fn end_slice(&mut self, fuel: i64) {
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
