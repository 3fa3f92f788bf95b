//! What a reference interpreter needs of the process that it runs in: output, a trace, limits and Ctrl-C.

use std::io::{ErrorKind, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Run, Status, memory, stdio};
use nagare_semantics::stop::{Host, Stop};

/// Asking the system costs microseconds, and an interpreter fills a few megabytes in this time.
const MEMORY_PERIOD: Duration = Duration::from_millis(2);

/// A fuzzer must know whether a program ends, and needs the same answer each time it asks.
#[allow(unexpected_cfgs, reason = "cargo-fuzz sets it")]
const MAX_POLLS: u64 = if cfg!(fuzzing) { 50 } else { u64::MAX };

/// Gives an interpreter the output, the memory limit and the interrupt of a [`Run`].
///
/// An interpreter allocates as any Rust program does, so its memory is taken to be the process's growth.
pub struct RunHost<'a, P = ()> {
    pub run: &'a mut Run,
    /// The input and output that a language has besides.
    pub(crate) ports: P,
    resident_at_start: usize,
    memory_checked_at: Instant,
    polls: u64,
    /// The reader of the trace has gone, as after `--trace 2>&1 | head`.
    trace_closed: bool,
    /// Why the host asked for a stop.
    failure: Option<Failure>,
}

impl<'a, P> RunHost<'a, P> {
    pub fn new(run: &'a mut Run, ports: P) -> Self {
        RunHost {
            run,
            ports,
            resident_at_start: memory::resident(),
            memory_checked_at: Instant::now(),
            polls: 0,
            trace_closed: false,
            failure: None,
        }
    }

    /// Keeps `failure` for [`RunHost::failure`], and gives what stops the interpreter.
    pub(crate) fn stop(&mut self, failure: Failure) -> Stop {
        self.failure = Some(failure);
        Stop::Host
    }

    /// Fails unless the process may grow by this many more bytes.
    pub(crate) fn check_memory(&mut self, more: usize) -> Result<(), Stop> {
        self.memory_checked_at = Instant::now();
        let growth = memory::resident().saturating_sub(self.resident_at_start);
        if growth.saturating_add(more) > self.run.budget.available() {
            return Err(self.stop(self.run.budget.exceeded("the interpreter")));
        }
        Ok(())
    }

    /// What `stop` is to the user.
    pub fn failure(&mut self, stop: Stop, sources: &Sources) -> Failure {
        match stop {
            Stop::Error { message, span } => Failure::new(Status::Error, message).at(sources.position(span)),
            Stop::Deadlock { report } => Failure::new(Status::Deadlock, report),
            Stop::Host => self.failure.take().expect("the host keeps its reason for a stop"),
        }
    }
}

impl<P> Host for RunHost<'_, P> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.run.output.write(text.as_bytes()).map_err(|failure| self.stop(failure))
    }

    fn traces(&self) -> bool {
        self.run.options.trace
    }

    fn trace(&mut self, step: &str) {
        // On a terminal, results and steps should show in the order in which they came. An error is
        // the stream's to keep until the next write.
        let _ = self.run.output.flush();
        let written = stdio::stderr().write_all(format!("{step}\n").as_bytes());
        if written.is_err_and(|error| error.kind() == ErrorKind::BrokenPipe) {
            self.trace_closed = true;
        }
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.polls += 1;
        if self.run.interrupt.load(Relaxed) || self.polls == MAX_POLLS {
            return Err(self.stop(Failure::interrupted()));
        }
        if self.trace_closed {
            return Err(self.stop(Failure::new(Status::Closed, "the reader of the trace has gone")));
        }
        if self.memory_checked_at.elapsed() >= MEMORY_PERIOD {
            self.check_memory(0)?;
        }
        Ok(())
    }
}
