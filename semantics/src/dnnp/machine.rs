//! Which branch runs next.
//!
//! The main block and every branch of a `//` under it form a tree. A leaf runs until it waits, pauses or
//! finishes, and then the branch that became ready last takes over, which keeps a recursive network small.
//! Each slice of steps starts with the branch that has been ready longest, which makes the order fair.
//!
//! When only paused writers are left, the smallest full buffer grows (Parks's rule). So a network that can
//! run in bounded memory does, and no network stops for lack of room.

use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use nagare_common::choice::{Generator, Replay};
use nagare_frontend::dnnp::Program;
use nagare_frontend::dnnp::program::{End, Stmt};
use nagare_frontend::dnnp::tail_calls::TailCalls;
use nagare_frontend::source::Sources;
use slab::Slab;

use super::branch::{Branch, Status};
use super::continuation::{Continuation, Frame};
use super::observer::Observer;
use super::store::{BranchId, Environment, Location, Peer, Store};
use super::{Ending, Fullest, Input, World};
use crate::stop::Stop;

/// In steps.
const SLICE: u64 = 1024;
/// How often, in steps, to look for writers that stay paused while other branches run on.
const STARVATION: u64 = 1 << 20;
/// By how many values buffers may grow in all while input is awaited, which might be all that they need.
const GROWTH_AHEAD_OF_INPUT: usize = 1 << 20;

/// How many steps a turn has in [`Machine::wind_down`].
const LAST_STEPS: u64 = 256;

/// How each `[]` is decided.
#[derive(Clone)]
pub enum Choices {
    /// By the replay text while it lasts, and otherwise by each branch's generator.
    Drawn(Replay),
    /// By [`Machine::choose`].
    Open,
}

#[derive(Clone, Copy)]
pub struct PausedWriter<'p> {
    pub id: BranchId,
    pub burst: usize,
    pub send: &'p Stmt,
    /// The step at which it paused.
    pub since: u64,
    d: Location,
}

/// How a slice has left the machine.
pub enum Progress {
    Running,
    /// Nothing moves until a choice is made.
    Choosing,
    Ended(Ending),
}

#[derive(Clone)]
pub struct Machine<'p> {
    pub(super) sources: &'p Sources,
    pub program: &'p Program,
    pub(super) tail_calls: Rc<TailCalls>,
    pub store: Store,
    pub branches: Slab<Branch<'p>>,
    main: Rc<Environment<'p>>,
    /// Oldest first, as is `choosing`.
    pub ready: VecDeque<BranchId>,
    pub choosing: VecDeque<BranchId>,
    /// With the length of its burst, smallest first.
    paused: BTreeSet<(usize, BranchId)>,
    /// The program's inputs that a branch waits on, each with its port.
    awaited: Vec<(usize, Location)>,
    /// Counted only if closing them all ends the run.
    pub(super) open_outputs: Option<usize>,
    pub(super) choices: Choices,
    pub(super) traces: bool,
    /// Shared, so that a machine can be cloned.
    pub(super) observer: Option<&'p RefCell<dyn Observer>>,
    pub(super) fullest: Option<Box<Fullest>>,
    pub steps: u64,
    /// The step at which [`Machine::relieve_starved`] looks next.
    next_relief: u64,
    grown_ahead_of_input: usize,
    /// How many branches there have been.
    pub(super) started: u64,
    pub(super) messages: u64,
    /// New bytes that the world has not heard of.
    pub(super) unreserved: u64,
}

impl<'p> Machine<'p> {
    pub const ROOT: BranchId = 0;

    /// `burst` is how many values a writer may run ahead at first.
    pub fn new(
        sources: &'p Sources,
        program: &'p Program,
        arguments: &[Option<Vec<u8>>],
        seed: u64,
        choices: Choices,
        burst: usize,
    ) -> Machine<'p> {
        let process = &program.processes[program.main];
        let mut store = Store::new(burst);
        let locations: Box<_> = process.variables.values().map(|each| store.declare(&each.ty)).collect();
        let mut outputs = 0;
        let mut has_results = false;
        for (port, ((_, parameter), &location)) in process.parameters().zip(&locations).enumerate() {
            match parameter.ty.end() {
                Some(End::Read) => store.inpch(location).peer = Peer::Port(port),
                Some(End::Write) => {
                    store.outch(location).peer = Peer::Port(port);
                    outputs += 1;
                }
                None => has_results |= parameter.changed,
            }
            if let Some(Some(value)) = arguments.get(port) {
                store.deliver(location, parameter.ty.data(), value);
            }
        }
        let main = Rc::new(Environment { process, call: None, locations, inherited: None });
        let mut machine = Machine {
            sources,
            program,
            tail_calls: Rc::new(TailCalls::new(program)),
            store,
            branches: Slab::new(),
            main: main.clone(),
            ready: VecDeque::from([Self::ROOT]),
            choosing: VecDeque::new(),
            paused: BTreeSet::new(),
            awaited: Vec::new(),
            open_outputs: (!has_results).then_some(outputs),
            choices,
            traces: false,
            observer: None,
            fullest: None,
            steps: 0,
            next_relief: STARVATION,
            grown_ahead_of_input: 0,
            started: 0,
            messages: 0,
            unreserved: 0,
        };
        machine.start(&process.body, main, None, Generator(seed));
        machine
    }

    /// Tells `observer` of the main block, and of all that happens from now on.
    pub(super) fn attach(&mut self, observer: &'p RefCell<dyn Observer>) {
        self.observer = Some(observer);
        self.notify(|observer| observer.call(Self::ROOT, &self.main, &self.store));
    }

    #[inline]
    pub(super) fn notify(&self, event: impl FnOnce(&mut dyn Observer)) {
        if let Some(observer) = self.observer {
            event(&mut *observer.borrow_mut());
        }
    }

    /// The value of each parameter of the program that is no channel, as a message.
    pub fn parameters(&self) -> Vec<Option<Vec<u8>>> {
        let mut values = Vec::new();
        for (id, parameter) in self.main.process.parameters() {
            let value = || self.store.message(self.main.location(id), parameter.ty.data());
            values.push(parameter.ty.end().is_none().then(value));
        }
        values
    }

    /// Runs for a slice of steps, or until nothing can move.
    pub fn slice(&mut self, world: &mut dyn World) -> Result<Progress, Stop> {
        self.traces = world.traces();
        let end = self.steps + SLICE;
        self.take_input(world, false)?;
        let mut oldest = self.ready.pop_front();
        while self.steps < end {
            if let Some(id) = oldest.take().or_else(|| self.ready.pop_back()) {
                let status = self.run(id, end, world)?;
                if self.settle(id, status) {
                    return Ok(Progress::Ended(Ending::Done));
                }
            } else if let Some(progress) = self.idle(world)? {
                return Ok(progress);
            }
        }
        Ok(Progress::Running)
    }

    /// Once the run is done, gives the branches that are left some last turns, so that one which is about to wait
    /// for good gets that far. Every output is closed and no input is taken, so nothing of this shows. `false` means
    /// that a branch has failed.
    pub fn wind_down(&mut self, turns: usize, world: &mut dyn World) -> bool {
        self.traces = false;
        self.observer = None;
        for _ in 0..turns {
            let Some(id) = self.ready.pop_front() else { break };
            let Ok(status) = self.run(id, self.steps + LAST_STEPS, world) else { return false };
            self.settle(id, status);
        }
        true
    }

    /// Runs one branch until it cannot go on, or up to the step `end`.
    fn run(&mut self, id: BranchId, end: u64, world: &mut dyn World) -> Result<Status<'p>, Stop> {
        let Continuation { rho, theta } = &mut self.branches[id].k;
        let mut k = Continuation { rho: rho.clone(), theta: std::mem::take(theta) };
        let mut status = None;
        while status.is_none() && self.steps < end {
            self.steps += 1;
            status = self.step(id, &mut k, world)?;
        }
        self.branches[id].k = k;
        Ok(status.unwrap_or(Status::Ready))
    }

    /// Puts a branch that has just run where its status says. Returns whether the program is done.
    fn settle(&mut self, id: BranchId, status: Status<'p>) -> bool {
        match status {
            Status::Ready => self.ready.push_back(id),
            // (c.wait, c.cont) := (true, the rest of this branch)
            Status::Waiting { channel, .. } => {
                let location = channel.location;
                let c = self.store.inpch(location);
                c.cont = Some(id);
                if let Peer::Port(port) = c.peer
                    && !c.ended
                {
                    self.awaited.push((port, location));
                }
            }
            Status::Paused { d, .. } => {
                let d = self.store.outch(d.location);
                d.paused = Some(id);
                self.paused.insert((d.burst, id));
            }
            Status::Joining { .. } => {}
            Status::Choosing(_) => self.choosing.push_back(id),
            Status::Finished => return self.join(id),
            Status::ClosedLast => return true,
        }
        self.branches[id].status = status;
        false
    }

    /// With no branch ready: makes one ready, or says why the slice is over.
    fn idle(&mut self, world: &mut dyn World) -> Result<Option<Progress>, Stop> {
        if self.take_input(world, false)? {
            return Ok(None);
        }
        if !self.choosing.is_empty() {
            return Ok(Some(Progress::Choosing));
        }
        let smallest = self.paused.first().copied();
        if !self.awaited.is_empty() {
            let resumed = self.take_input(world, true)?;
            if !resumed
                && let Some((burst, id)) = smallest
                && self.grown_ahead_of_input + burst <= GROWTH_AHEAD_OF_INPUT
            {
                self.grown_ahead_of_input += burst;
                self.grow(id);
            }
            return Ok(Some(Progress::Running));
        }
        if let Some((_, id)) = smallest {
            self.grow(id);
            return Ok(None);
        }
        let at_an_end = self.branches.iter().any(|(_, branch)| match branch.status {
            Status::Waiting { channel, .. } => self.store.input(channel.location).ended,
            _ => false,
        });
        Ok(Some(Progress::Ended(if at_an_end { Ending::Waiting } else { Ending::Deadlock })))
    }

    /// Returns whether any branch was resumed.
    fn take_input(&mut self, world: &mut dyn World, patient: bool) -> Result<bool, Stop> {
        let mut resumed = false;
        for (port, location) in std::mem::take(&mut self.awaited) {
            let mut messages = Vec::new();
            match world.receive(port, patient && !resumed, &mut messages)? {
                Input::Pending => self.awaited.push((port, location)),
                input => {
                    let c = self.store.inpch(location);
                    c.buff = messages.into();
                    c.ended = input == Input::Ended;
                    self.resume(location);
                    resumed = true;
                }
            }
        }
        Ok(resumed)
    }

    pub(super) fn wake(&mut self, id: BranchId) {
        self.branches[id].status = Status::Ready;
        self.ready.push_back(id);
    }

    /// θ₁ of a `chan`: if `c.wait`, clears it and goes on with `c.cont`, which begins by connecting.
    pub(super) fn resume(&mut self, c: Location) {
        if let Some(id) = self.store.inpch(c).cont.take() {
            self.wake(id);
        }
    }

    pub(super) fn unpause(&mut self, d: Location) {
        let d = self.store.outch(d);
        if let Some(id) = d.paused.take() {
            self.paused.remove(&(d.burst, id));
            self.wake(id);
        }
    }

    /// Lets a paused writer go on, with a burst twice as long.
    pub fn grow(&mut self, id: BranchId) {
        let Status::Paused { d, send, .. } = self.branches[id].status else {
            unreachable!("only the paused grow")
        };
        self.review_buffer(id, send, d);
        self.unpause(d.location);
        self.store.outch(d.location).burst *= 2;
    }

    /// Those with the shortest bursts first.
    pub fn paused(&self) -> impl Iterator<Item = PausedWriter<'p>> {
        self.paused.iter().map(|&(burst, id)| match self.branches[id].status {
            Status::Paused { d, send, since } => PausedWriter { id, burst, send, since, d: d.location },
            _ => unreachable!("the set and the statuses agree"),
        })
    }

    /// Parks's rule alone would let a branch that runs for ever hold up a writer whose buffer must grow. So
    /// such a buffer does grow, but only as the square root of the steps taken, unless its values are dropped.
    pub(super) fn relieve_starved(&mut self) {
        if self.steps < self.next_relief {
            return;
        }
        self.next_relief = self.steps + STARVATION;
        let starved: Vec<_> = self.paused().filter(|writer| self.is_starved(writer)).collect();
        for writer in starved {
            self.grow(writer.id);
        }
    }

    fn is_starved(&self, writer: &PausedWriter) -> bool {
        let keeps_values = !self.store.output(writer.d).is_dropped;
        let kept = if keeps_values { writer.burst as u64 } else { 0 };
        let patience = STARVATION.saturating_add((kept / 16).saturating_pow(2));
        self.steps - writer.since > patience
    }

    /// The `[]` that has been open longest: its branch's key, and its alternatives.
    pub fn open_choice(&self) -> Option<(u64, &'p [Stmt])> {
        let branch = &self.branches[*self.choosing.front()?];
        let Status::Choosing(alternatives) = branch.status else {
            unreachable!("the queue and the statuses agree")
        };
        Some((branch.key, alternatives))
    }

    /// Decides [`Machine::open_choice`].
    pub fn choose(&mut self, alternative: usize) {
        let (_, alternatives) = self.open_choice().expect("a choice is open");
        let id = self.choosing.pop_front().expect("a choice is open");
        self.branches[id].k.theta.push(Frame::Run(&alternatives[alternative]));
        self.wake(id);
    }

    /// Every branch, each before its children, and those in the order of the source.
    pub fn tree(&self) -> impl Iterator<Item = (BranchId, &Branch<'p>)> {
        let mut pending = if self.branches.contains(Self::ROOT) { vec![Self::ROOT] } else { Vec::new() };
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            if let Status::Joining { children, .. } = &self.branches[id].status {
                pending.extend(children.iter().rev().flatten());
            }
            Some((id, &self.branches[id]))
        })
    }
}
