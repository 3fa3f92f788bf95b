//! The reference interpreter of DNNP: the paper's continuation equations, run.
//!
//! | the paper | here |
//! | --- | --- |
//! | σ, ρ, `Dec`, `connect` | [`store`] |
//! | ℰ | `expression`, and `sequential` in the front end |
//! | θ | [`continuation`] |
//! | 𝒞 | `statement`, with `messages` and `forks` |
//! | `wait`, and the fixed point θ′ that resumes each `c.cont` | [`machine`] |
//! | the set of final states | `explore`, in `nagare-analyses` |
//!
//! In the paper a branch runs until it waits, and its output is connected afterwards. That would never show
//! the start of an infinite stream, so here a branch also pauses: after a burst of output, and after a slice
//! of steps. Branches share nothing, so pausing changes no result.

pub mod branch;
mod buffers;
pub mod continuation;
mod deadlock;
mod expression;
mod forks;
pub mod machine;
mod messages;
mod observer;
mod statement;
pub mod store;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

use nagare_common::choice::Replay;
use nagare_frontend::dnnp::Program;
use nagare_frontend::source::{Sources, Span};

use crate::stop::{Host, Stop};
use machine::{Choices, Machine, Progress};
pub use observer::Observer;

/// How many values a writer may run ahead before it pauses.
const BURST: usize = 128;
/// How many turns the other branches get after the last output is closed.
const LAST_TURNS: usize = 256;

/// What is outside a program. A port is a channel among its parameters, named by its place in that list.
pub trait World: Host {
    /// Appends the next whole messages of an input. With `patient`, the program has nothing else to do, so this should
    /// wait a moment before it answers [`Input::Pending`].
    fn receive(&mut self, port: usize, patient: bool, messages: &mut Vec<u8>) -> Result<Input, Stop>;

    fn send(&mut self, port: usize, message: &[u8]) -> Result<(), Stop>;

    /// One step is about to take this many more bytes, which may be too many to wait for the next poll.
    fn reserve(&mut self, _bytes: u64) -> Result<(), Stop> {
        Ok(())
    }

    /// The program has closed an output, for the first time.
    fn close(&mut self, _port: usize) -> Result<(), Stop> {
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Arrived,
    Pending,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    /// The main block has finished, or every output is closed and there are no results.
    Done,
    /// Nothing can move, and some process waits at an ended stream.
    Waiting,
    /// Nothing can move otherwise.
    Deadlock,
}

/// What decides each `[]`.
pub enum Chooser {
    Seed(u64),
    Replay(Replay),
}

/// The buffer that has grown most.
#[derive(Clone, Debug)]
pub struct Fullest {
    burst: usize,
    pub description: String,
    /// Of the send that had filled it.
    pub span: Span,
}

pub struct Report {
    /// Never [`Ending::Deadlock`], which comes as a [`Stop`] with its explanation.
    pub ending: Result<Ending, Stop>,
    /// After a good ending: the report of the processes that were left waiting for each other.
    pub partial_deadlock: Option<String>,
    /// Only after the world has stopped the run, as it does when memory runs out.
    pub fullest: Option<Fullest>,
    /// In all buffers together. Counted only if there is a `fullest`.
    pub buffered_bytes: usize,
    /// The last value of each parameter that is no channel, as a message, in its place among the parameters.
    pub parameters: Vec<Option<Vec<u8>>>,
    /// The main block, and each branch of a `//`.
    pub processes: u64,
    pub messages: u64,
}

/// Runs `program` to its end. `arguments` has the first value of each parameter that is no channel, in its place.
pub fn run(
    sources: &Sources,
    program: &Program,
    arguments: &[Option<Vec<u8>>],
    chooser: Chooser,
    observer: Option<&RefCell<dyn Observer>>,
    world: &mut dyn World,
) -> Report {
    let (seed, replay) = match chooser {
        Chooser::Seed(seed) => (seed, Replay::default()),
        Chooser::Replay(replay) => (0, replay),
    };
    let mut machine = Machine::new(sources, program, arguments, seed, Choices::Drawn(replay), BURST);
    if let Some(observer) = observer {
        machine.attach(observer);
    }
    let mut is_cut_short = false;
    let ending = loop {
        if observer.is_some_and(|observer| observer.borrow_mut().ends_run(machine.messages)) {
            is_cut_short = true;
            break Ok(Ending::Done);
        }
        match world.poll().and_then(|()| machine.slice(world)) {
            Ok(Progress::Ended(Ending::Deadlock)) => {
                break Err(Stop::Deadlock { report: machine.deadlock() });
            }
            Ok(Progress::Ended(ending)) => break Ok(ending),
            Ok(Progress::Running | Progress::Choosing) => machine.relieve_starved(),
            Err(stop) => break Err(stop),
        }
    };
    let fullest = if ending == Err(Stop::Host) { machine.fullest.take() } else { None };
    let buffered_bytes = if fullest.is_some() { machine.store.buffered_bytes() } else { 0 };
    let mut report = Report {
        ending,
        partial_deadlock: None,
        fullest: fullest.map(|fullest| *fullest),
        buffered_bytes,
        parameters: machine.parameters(),
        processes: machine.started,
        messages: machine.messages,
    };
    if report.ending.is_ok() && (is_cut_short || machine.wind_down(LAST_TURNS, world)) {
        report.partial_deadlock = machine.partial_deadlock();
    }
    report
}
