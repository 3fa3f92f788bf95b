//! The paper's meaning of a program: the set of its final states.
//!
//! Scheduling cannot change an outcome, so the search follows one fair schedule and branches only at `[]`.
//! From a state it decides the oldest open choice each way, and runs until every branch is stuck again. It
//! goes breadth first, so replay texts are short, and it merges equal states. In
//!
//! ```text
//! while i < 1000 do ((x := (x + 1) mod 4 [] skip); i := i + 1)
//! ```
//!
//! the 2¹⁰⁰⁰ runs pass through about 4,000 states, one for each `(i, x)`.
//!
//! A run that makes no choices still stops for a state after each slice of steps. So whatever goes on for
//! ever either closes a cycle, which `cycles` finds afterwards, or reaches the limit on states.
//!
//! Branches that wait for each other do so in all later states. So it is enough to look for them where a run ends,
//! on the edges that lead back, of which each cycle has one, and where an incomplete search stops.

mod cycles;
mod identity;
mod state;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use indexmap::{IndexMap, IndexSet};
use nagare_common::choice::Replay;
use nagare_frontend::dnnp::Program;
use nagare_frontend::dnnp::program::End;
use nagare_frontend::source::{Sources, Span};
use rustc_hash::FxBuildHasher;

use nagare_semantics::dnnp::machine::{Choices, Machine, Progress};
use nagare_semantics::dnnp::{Ending, World};
use nagare_semantics::stop::Stop;
use state::{State, Streams, View, as_printed};

use super::Coverage;

/// The run from a state to the next has one more slice of steps for each time this many bytes of its identity. So a
/// large state is stored less often.
const BYTES_PER_SLICE: usize = 512;

/// How many turns the other branches get after the last output is closed. It is paid for at each such ending.
const LAST_TURNS: usize = 16;
/// How many of its unexplored states an incomplete search looks at for a deadlock.
const UNEXPLORED: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    Ended(Ending),
    Error,
    /// The paper's ⊥.
    Diverges,
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Status,
    /// The outputs and results, as messages, each with its place among the parameters. Empty unless the run ended.
    pub channels: Vec<(usize, Vec<u8>)>,
    pub results: Vec<(usize, Vec<u8>)>,
    /// The error that the replay meets. Other runs may meet others.
    pub error: Option<(String, Span)>,
    pub replay: Replay,
    /// One of the runs with this outcome that leave some branches waiting for each other.
    pub deadlock: Option<PartialDeadlock>,
}

#[derive(Debug)]
pub struct PartialDeadlock {
    pub report: String,
    pub replay: Replay,
}

#[derive(Debug)]
pub struct Exploration {
    pub coverage: Coverage,
    pub states: usize,
    /// Those with fewer choices first.
    pub outcomes: Vec<Outcome>,
    /// In a run that an incomplete search has not followed to its outcome.
    pub deadlock: Option<PartialDeadlock>,
}

/// Finds every outcome of `program`. Nothing is sent to `world`. `progress` hears the numbers of states and
/// outcomes so far.
pub fn explore(
    sources: &Sources,
    program: &Program,
    arguments: &[Option<Vec<u8>>],
    max_states: usize,
    world: &mut dyn World,
    progress: &mut dyn FnMut(usize, usize),
) -> Exploration {
    let types: Vec<_> = program.interface().into_iter().map(|parameter| parameter.data).collect();
    // The less a writer runs ahead, the fewer of its choices are held in buffers at once.
    let machine = Machine::new(sources, program, arguments, 0, Choices::Open, 1);
    let start = State { machine, cursors: vec![0; types.len()].into() };
    let mut search = Search {
        streams: Streams::new(world, types),
        progress,
        start: start.clone(),
        seen: IndexSet::default(),
        origins: Vec::new(),
        edges: Vec::new(),
        frontier: VecDeque::new(),
        outcomes: IndexMap::default(),
        states: 0,
        max_states,
        identity: Vec::new(),
        unfinished_deadlock: None,
    };
    let coverage = search.run(start).err().unwrap_or(Coverage::Complete);
    for (node, state) in std::mem::take(&mut search.frontier).iter().rev().take(UNEXPLORED) {
        search.leave_unfinished(state, *node, Move::Continue);
    }
    let outcomes: Vec<_> = search.outcomes.into_values().collect();
    let deadlock = search.unfinished_deadlock.filter(|_| outcomes.iter().all(|it| it.deadlock.is_none()));
    Exploration { coverage, states: search.states, outcomes, deadlock }
}

/// An index into [`Search::seen`].
type Node = usize;

/// What is done to a state before it runs on.
#[derive(Clone, Copy)]
enum Move {
    Continue,
    Choose {
        key: u64,
        alternative: usize,
    },
    /// Lets the paused writers in this set go on.
    Grow(cycles::Writers),
}

struct Edge {
    from: Node,
    to: Node,
    /// The one that was taken, if a choice was open.
    alternative: usize,
    /// The writers that stayed paused all along it.
    starved: cycles::Writers,
    /// Whether it leads back, to a state in which some branches wait for each other.
    has_deadlock: bool,
}

/// What tells outcomes apart.
#[derive(PartialEq, Eq, Hash)]
struct OutcomeKey {
    status: Status,
    /// The place of each output among the parameters, and its number in [`Streams::history`].
    histories: Vec<(usize, usize)>,
    results: Vec<(usize, Vec<u8>)>,
}

impl OutcomeKey {
    fn without_values(status: Status) -> OutcomeKey {
        OutcomeKey { status, histories: Vec::new(), results: Vec::new() }
    }
}

struct Search<'a, 'p> {
    streams: Streams<'a>,
    progress: &'a mut dyn FnMut(usize, usize),
    start: State<'p>,
    /// The [`State::identity`] of each node.
    seen: IndexSet<Box<[u8]>, FxBuildHasher>,
    /// How each node was first reached.
    origins: Vec<Option<(Node, Move)>>,
    /// Those that have not been searched for cycles yet.
    edges: Vec<Edge>,
    frontier: VecDeque<(Node, State<'p>)>,
    outcomes: IndexMap<OutcomeKey, Outcome, FxBuildHasher>,
    /// What counts against `max_states`: each node, and each further slice of steps on the way to it.
    states: usize,
    max_states: usize,
    /// Of the state that was identified last.
    identity: Vec<u8>,
    /// The first that was found in a run that is not followed to its outcome.
    unfinished_deadlock: Option<PartialDeadlock>,
}

/// An `Err` ends the search early.
impl<'p> Search<'_, 'p> {
    fn run(&mut self, start: State<'p>) -> Result<(), Coverage> {
        self.identify(&start);
        self.add(start, None)?;
        loop {
            let judged = self.seen.len() - self.frontier.len();
            let expanded = self.expand_frontier();
            if expanded != Err(Coverage::Stopped) {
                // A cycle among the states seen is real, whether or not there are more.
                self.judge_cycles(judged, expanded.is_ok())?;
            }
            if expanded.is_err() || self.frontier.is_empty() {
                return expanded;
            }
        }
    }

    fn expand_frontier(&mut self) -> Result<(), Coverage> {
        while let Some((node, state)) = self.frontier.pop_front() {
            let Some((key, alternatives)) = state.machine.open_choice() else {
                self.follow(node, state, Move::Continue)?;
                continue;
            };
            for (alternative, state) in std::iter::repeat_n(state, alternatives.len()).enumerate() {
                self.follow(node, state, Move::Choose { key, alternative })?;
            }
        }
        Ok(())
    }

    /// Makes a move from the state of `from`, and runs to the next state. Also gives the slices taken.
    fn advance(&mut self, from: Node, state: &mut State<'p>, step: Move) -> Result<(Progress, usize), Stop> {
        match step {
            Move::Continue => {}
            Move::Choose { alternative, .. } => state.machine.choose(alternative),
            Move::Grow(writers) => writers.grow(&mut state.machine),
        }
        let allowed = 1 + self.seen[from].len() / BYTES_PER_SLICE;
        let mut slices = 0;
        loop {
            self.streams.world.poll()?;
            slices += 1;
            let mut world = View { streams: &mut self.streams, cursors: &mut state.cursors };
            match state.machine.slice(&mut world)? {
                Progress::Running if slices < allowed => {}
                progress => return Ok((progress, slices)),
            }
        }
    }

    /// Makes a move from the state of `from`, and records the state or the outcome that it leads to.
    fn follow(&mut self, from: Node, mut state: State<'p>, step: Move) -> Result<(), Coverage> {
        let before = state.machine.steps;
        match self.advance(from, &mut state, step) {
            Ok((Progress::Ended(ending), _)) => self.end(&mut state, ending, from, step),
            Ok((_, slices)) => {
                let starved = cycles::Writers::paused_since(&state.machine, before);
                let known = self.seen.len();
                let to = self.identify(&state);
                let has_deadlock = to <= from && state.machine.partial_deadlock().is_some();
                if to == known {
                    self.add(state, Some((from, step)))?;
                    self.count(slices - 1)?;
                }
                let alternative = if let Move::Choose { alternative, .. } = step { alternative } else { 0 };
                if !matches!(step, Move::Grow(_)) {
                    self.edges.push(Edge { from, to, alternative, starved, has_deadlock });
                }
            }
            Err(Stop::Error { message, span }) => {
                if !self.outcomes.contains_key(&OutcomeKey::without_values(Status::Error)) {
                    self.record_without_values(Status::Error, Some((message, span)), self.replay(from, step));
                }
            }
            Err(_) => {
                self.leave_unfinished(&state, from, step);
                return Err(Coverage::Stopped);
            }
        }
        Ok(())
    }

    /// The node of a state, or the next free one if it is new.
    fn identify(&mut self, state: &State) -> Node {
        self.identity.clear();
        state.identity(&mut self.identity);
        self.seen.get_index_of(&self.identity[..]).unwrap_or(self.seen.len())
    }

    /// Adds the new state that has just been identified.
    fn add(&mut self, state: State<'p>, origin: Option<(Node, Move)>) -> Result<(), Coverage> {
        if let Err(coverage) = self.count(1) {
            if let Some((from, step)) = origin {
                self.leave_unfinished(&state, from, step);
            }
            return Err(coverage);
        }
        let (node, _) = self.seen.insert_full(self.identity[..].into());
        self.origins.push(origin);
        self.frontier.push_back((node, state));
        Ok(())
    }

    /// Looks for a deadlock in a state that the search will not go on from.
    fn leave_unfinished(&mut self, state: &State, from: Node, step: Move) {
        if self.unfinished_deadlock.is_none() {
            self.unfinished_deadlock = self.partial_deadlock(state, from, step);
        }
    }

    /// `state` is where `step` leads from `from`.
    fn partial_deadlock(&self, state: &State, from: Node, step: Move) -> Option<PartialDeadlock> {
        Some(PartialDeadlock { report: state.machine.partial_deadlock()?, replay: self.replay(from, step) })
    }

    fn count(&mut self, states: usize) -> Result<(), Coverage> {
        let wanted = self.states + states;
        self.states = wanted.min(self.max_states);
        (self.progress)(self.states, self.outcomes.len());
        if wanted > self.max_states { Err(Coverage::PastMaxStates) } else { Ok(()) }
    }

    /// Records the outcome of a run that has ended in `state`, where `step` leads from `from`.
    fn end(&mut self, state: &mut State, ending: Ending, from: Node, step: Move) {
        let key = outcome_key(state, ending);
        let lacks_deadlock = self.outcomes.get(&key).is_none_or(|known| known.deadlock.is_none());
        let mut deadlock = None;
        if ending != Ending::Deadlock && lacks_deadlock {
            let mut world = View { streams: &mut self.streams, cursors: &mut state.cursors };
            if state.machine.wind_down(LAST_TURNS, &mut world) {
                deadlock = self.partial_deadlock(state, from, step);
            }
        }
        if let Some(known) = self.outcomes.get_mut(&key) {
            if lacks_deadlock {
                known.deadlock = deadlock;
            }
            return;
        }
        let channels = key.histories.iter().map(|&(place, history)| (place, self.streams.history(history)));
        let outcome = Outcome {
            status: key.status,
            channels: channels.collect(),
            results: key.results.clone(),
            error: None,
            replay: self.replay(from, step),
            deadlock,
        };
        self.outcomes.insert(key, outcome);
    }

    /// Records an error or a divergence, unless there is one already.
    fn record_without_values(&mut self, status: Status, error: Option<(String, Span)>, replay: Replay) {
        let outcome =
            Outcome { status, channels: Vec::new(), results: Vec::new(), error, replay, deadlock: None };
        self.outcomes.entry(OutcomeKey::without_values(status)).or_insert(outcome);
    }

    /// The moves from the start to `node`, each with the node it leaves.
    fn path(&self, node: Node) -> Vec<(Node, Move)> {
        let mut path: Vec<_> =
            std::iter::successors(self.origins[node], |&(from, _)| self.origins[from]).collect();
        path.reverse();
        path
    }

    /// The choices that lead to `from`, and that of the move `last`.
    fn replay(&self, from: Node, last: Move) -> Replay {
        let mut replay = Replay::default();
        for step in self.path(from).into_iter().map(|(_, step)| step).chain([last]) {
            if let Move::Choose { key, alternative } = step {
                replay.push(key, alternative, 1);
            }
        }
        replay
    }
}

fn outcome_key(state: &State, ending: Ending) -> OutcomeKey {
    let program = state.machine.program;
    let mut key = OutcomeKey::without_values(Status::Ended(ending));
    let parameters = program.processes[program.main].parameters().zip(state.machine.parameters());
    for (place, ((_, parameter), value)) in parameters.enumerate() {
        if parameter.ty.end() == Some(End::Write) {
            key.histories.push((place, state.cursors[place]));
        } else if parameter.changed
            && let Some(value) = value
        {
            key.results.push((place, as_printed(parameter.ty.data(), &value).into_vec()));
        }
    }
    key
}
