//! The thread that started the run. It starts workers as they are called for, and decides what happens when they
//! cannot go on: a buffer grows, or the run ends.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Network;
use super::pool::Event;
use super::profile::Profile;
use super::wait_graph::WaitGraph;
use crate::{Failure, Status};

/// How long the supervisor goes without looking at the interrupt and the clock.
const POLL_PERIOD: Duration = Duration::from_millis(10);
/// How often it looks at what each worker runs, for `--stats`.
const SAMPLE_PERIOD: Duration = Duration::from_millis(1);
/// How long the other branches may go on after an error, to pass on what was sent before it.
const GRACE: Duration = Duration::from_millis(50);
/// The least time between two searches for a part of the network that has blocked itself.
const INSPECTION_PERIOD: Duration = Duration::from_millis(100);
/// Those searches take at most one part in this many of the time.
const INSPECTION_SHARE: u32 = 200;
/// How often a buffer may double only because all else waits for input. An endless producer would never stop.
const GROWTH_AHEAD_OF_INPUT: u8 = 5;

/// How a run has ended well.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// No process is left, or none that could wait for another.
    Finished,
    /// Some are: they wait behind an ended stream, or the last output was closed.
    Unfinished,
}

/// Returns once the run has ended, though workers may still be stopping. `start` starts the one with an index.
pub(super) fn supervise(
    network: &Network,
    interrupt: &AtomicBool,
    mut sampled: Option<&mut Profile>,
    mut start: impl FnMut(usize) -> io::Result<()>,
) -> Result<Ending, Failure> {
    let pool = &network.pool;
    let mut next_inspection = Instant::now() + INSPECTION_PERIOD;
    let mut failed_at = None;
    // Whether the run was ended because nothing could move.
    let mut is_stuck = false;
    loop {
        match pool.next_event(if sampled.is_some() { SAMPLE_PERIOD } else { POLL_PERIOD }) {
            Event::Ended(Ok(())) if is_stuck || pool.is_winding_down() => return Ok(Ending::Unfinished),
            Event::Ended(Ok(())) => return Ok(Ending::Finished),
            Event::Ended(Err(failure)) => return Err(pool.fault().unwrap_or(failure)),
            Event::Start(index) => match start(index) {
                Ok(()) => {}
                Err(error) if index == 0 => {
                    pool.end(Err(Failure::io(Status::Limit, "cannot start a thread", &error)));
                }
                Err(_) => pool.cannot_start(),
            },
            Event::Quiescent => match pool.fault() {
                Some(fault) => pool.end(Err(fault)),
                None if pool.is_winding_down() => pool.end(Ok(())),
                None => is_stuck = !grow_or_end(network),
            },
            Event::Nothing => sampled.iter_mut().for_each(|profile| profile.sample(&network.samples)),
        }
        if interrupt.load(Relaxed) {
            pool.end(Err(Failure::interrupted()));
        }
        if let Some(fault) = pool.fault() {
            if failed_at.get_or_insert_with(Instant::now).elapsed() > GRACE {
                pool.end(Err(fault));
            }
        } else if Instant::now() >= next_inspection {
            next_inspection = Instant::now() + inspect(network);
        }
    }
}

/// Nothing can move. Grows buffers so that some writers can and gives `true`, or else ends the run.
fn grow_or_end(network: &Network) -> bool {
    // SAFETY: every worker sleeps, no input is awaited that could wake one, and there is no fault.
    let graph = unsafe { WaitGraph::new(network) };
    let writers = graph.grow_smallest(u8::MAX - 1);
    if writers.is_empty() {
        network.pool.end(match graph.deadlock() {
            Some(report) => Err(Failure::new(Status::Deadlock, report)),
            None => Ok(()),
        });
        return false;
    }
    network.pool.inject(writers, 0);
    true
}

/// Halts the workers to look for writers that are blocked while the network as a whole is not: other processes run, or
/// input is awaited. Grows their buffers, and gives the time until the next inspection.
fn inspect(network: &Network) -> Duration {
    let mut cost = Duration::ZERO;
    let writers = network.pool.halt(POLL_PERIOD, |all_sleep| {
        let started = Instant::now();
        // SAFETY: `halt` calls this only while no worker runs and there is no fault.
        let graph = unsafe { WaitGraph::new(network) };
        let mut writers = graph.grow_cycles();
        if writers.is_empty() && all_sleep {
            writers = graph.grow_smallest(GROWTH_AHEAD_OF_INPUT);
        }
        cost = started.elapsed();
        writers
    });
    let writers = writers.unwrap_or_default();
    if writers.is_empty() {
        return INSPECTION_PERIOD.max(cost * INSPECTION_SHARE);
    }
    network.pool.inject(writers, 0);
    // A buffer that had to grow is likely to fill again soon.
    cost * 2
}
