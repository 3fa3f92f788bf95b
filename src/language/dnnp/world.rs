//! The interpreter's input and output, over the runtime's ports, so that every engine reads and prints alike.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use nagare_frontend::dnnp::program::Value;
use nagare_manifest::network::Parameter;
use nagare_rt::network::ports::{self, Port, Source};
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::dnnp::{Input, World};
use nagare_semantics::stop::{Host, Stop};

use crate::host::RunHost;

/// How long an idle program waits for one input before it looks at the others, and at the interrupt.
const PATIENCE: Duration = Duration::from_millis(10);

/// Disconnects at the end of the stream.
type Feed = Receiver<Result<Vec<u64>, Failure>>;

pub struct RunWorld<'a> {
    pub host: RunHost<'a>,
    pub parameters: Vec<Parameter>,
    ports: Vec<Port>,
    /// For each input that the program has asked for. Its source has moved to the thread that feeds this.
    feeds: Vec<Option<Feed>>,
}

impl<'a> RunWorld<'a> {
    pub fn bind(parameters: Vec<Parameter>, run: &'a mut Run) -> Result<RunWorld<'a>, Failure> {
        let ports = ports::bind(&parameters, run)?;
        let feeds = ports.iter().map(|_| None).collect();
        Ok(RunWorld { host: RunHost::new(run), parameters, ports, feeds })
    }

    /// The first value of each scalar parameter.
    pub fn arguments(&self) -> Vec<Option<Value>> {
        let value = |(parameter, port): (&Parameter, &Port)| match port {
            Port::Value(word) => Some(Value::from_bits(parameter.scalar, *word)),
            Port::Source(_) | Port::Sink(_) => None,
        };
        self.parameters.iter().zip(&self.ports).map(value).collect()
    }

    /// Prints the lines that end a run, given the last value of each scalar parameter.
    pub fn finish(mut self, values: &[Option<Value>], ending: Result<(), Failure>) -> Result<(), Failure> {
        for (port, value) in self.ports.iter_mut().zip(values) {
            if let Some(value) = value {
                *port = Port::Value(value.to_bits());
            }
        }
        ports::finish(&self.parameters, &self.ports, ending, &self.host.run.output)
    }

    fn read(&mut self, port: usize, patient: bool, words: &mut Vec<u64>) -> Result<Input, Failure> {
        if self.feeds[port].is_none()
            && let Port::Source(source) = std::mem::replace(&mut self.ports[port], Port::Value(0))
        {
            self.feeds[port] = Some(feed(*source)?);
        }
        if patient {
            self.ports
                .iter()
                .try_for_each(|port| if let Port::Sink(sink) = port { sink.flush() } else { Ok(()) })?;
        }
        let feed = self.feeds[port].as_ref().expect("only an input is read");
        match feed.recv_timeout(if patient { PATIENCE } else { Duration::ZERO }) {
            Ok(more) => words.extend(more?),
            Err(RecvTimeoutError::Timeout) => return Ok(Input::Pending),
            Err(RecvTimeoutError::Disconnected) => return Ok(Input::Ended),
        }
        Ok(Input::Arrived)
    }
}

/// Reads on a thread of its own, so that a process that waits for a terminal holds up no other.
fn feed(mut source: Source) -> Result<Feed, Failure> {
    let (sender, receiver) = mpsc::sync_channel(1);
    let read_all = move || {
        loop {
            let mut words = Vec::new();
            let more = source.read(&mut words);
            if more == Ok(false) || sender.send(more.map(|_| words)).is_err() {
                break;
            }
        }
    };
    match thread::Builder::new().name("input".into()).stack_size(256 << 10).spawn(read_all) {
        Ok(_) => Ok(receiver),
        Err(error) => Err(Failure::io(Status::Limit, "cannot start a thread to read input", &error)),
    }
}

impl World for RunWorld<'_> {
    fn receive(&mut self, port: usize, patient: bool, words: &mut Vec<u64>) -> Result<Input, Stop> {
        self.read(port, patient, words).map_err(|failure| self.host.stop(failure))
    }

    fn send(&mut self, port: usize, value: Value) -> Result<(), Stop> {
        let Port::Sink(sink) = &mut self.ports[port] else { unreachable!("only an output is written") };
        sink.write(&[value.to_bits()]).map_err(|failure| self.host.stop(failure))
    }
}

impl Host for RunWorld<'_> {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.host.print(text)
    }

    fn traces(&self) -> bool {
        self.host.traces()
    }

    fn trace(&mut self, step: &str) {
        self.host.trace(step)
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.host.poll()
    }
}
