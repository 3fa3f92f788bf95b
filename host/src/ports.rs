//! The DNNP interpreter's channels to the outside, over the runtime's ports.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use nagare_frontend::dnnp::Program;
use nagare_frontend::dnnp::program::Value;
use nagare_manifest::network::Parameter;
use nagare_rt::network::ports::{self, Port, Source};
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::dnnp::{Input, World};
use nagare_semantics::stop::Stop;

use crate::RunHost;

/// How long an idle program waits for one input before it looks at the others, and at the interrupt.
const PATIENCE: Duration = Duration::from_millis(10);

/// How long a traced run waits for an input before it takes it for a slow one, such as a terminal.
const PROMPTNESS: Duration = Duration::from_millis(500);

/// Disconnects at the end of the stream.
type Batches = Receiver<Result<Vec<u64>, Failure>>;

struct Feed {
    batches: Batches,
    /// Whether to wait for each batch, so that a trace does not show the race with the thread that reads.
    is_awaited: bool,
}

/// Binds the program's parameters as the options say, and gives the first value of each scalar one.
pub fn world<'a>(
    program: &Program,
    run: &'a mut Run,
) -> Result<(RunHost<'a, Ports>, Vec<Option<Value>>), Failure> {
    let parameters = program.interface();
    let ports = ports::bind(&parameters, run)?;
    let value = |(parameter, port): (&Parameter, &Port)| match port {
        Port::Value(word) => Some(Value::from_bits(parameter.scalar, *word)),
        Port::Source(_) | Port::Sink(_) => None,
    };
    let arguments = parameters.iter().zip(&ports).map(value).collect();
    let feeds = ports.iter().map(|_| None).collect();
    Ok((RunHost::new(run, Ports { parameters, ports, feeds }), arguments))
}

pub struct Ports {
    parameters: Vec<Parameter>,
    ports: Vec<Port>,
    /// For each input that the program has asked for. Its source has moved to the thread that feeds this.
    feeds: Vec<Option<Feed>>,
}

impl RunHost<'_, Ports> {
    /// Prints what a run leaves for its end. `last_values` has one for each scalar parameter.
    pub(crate) fn finish(
        self,
        last_values: Vec<Option<Value>>,
        ending: Result<(), Failure>,
    ) -> Result<(), Failure> {
        let Ports { parameters, mut ports, .. } = self.ports;
        for (port, last) in ports.iter_mut().zip(last_values) {
            if let Some(value) = last {
                *port = Port::Value(value.to_bits());
            }
        }
        ports::finish(&parameters, &ports, ending, self.run)
    }
}

impl Ports {
    fn read(
        &mut self,
        port: usize,
        patient: bool,
        traces: bool,
        words: &mut Vec<u64>,
    ) -> Result<Input, Failure> {
        if self.feeds[port].is_none()
            && let Port::Source(source) = std::mem::replace(&mut self.ports[port], Port::Value(0))
        {
            self.feeds[port] = Some(Feed { batches: read_ahead(*source)?, is_awaited: traces });
        }
        if patient {
            self.ports
                .iter()
                .try_for_each(|port| if let Port::Sink(sink) = port { sink.flush() } else { Ok(()) })?;
        }
        let feed = self.feeds[port].as_mut().expect("only an input is read");
        let wait = match (feed.is_awaited, patient) {
            (true, _) => PROMPTNESS,
            (false, true) => PATIENCE,
            (false, false) => Duration::ZERO,
        };
        match feed.batches.recv_timeout(wait) {
            Ok(more) => words.extend(more?),
            Err(RecvTimeoutError::Timeout) => {
                feed.is_awaited = false;
                return Ok(Input::Pending);
            }
            Err(RecvTimeoutError::Disconnected) => return Ok(Input::Ended),
        }
        Ok(Input::Arrived)
    }
}

/// Reads on a thread of its own, so that a process that waits for a terminal holds up no other.
fn read_ahead(mut source: Source) -> Result<Batches, Failure> {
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

impl World for RunHost<'_, Ports> {
    fn receive(&mut self, port: usize, patient: bool, words: &mut Vec<u64>) -> Result<Input, Stop> {
        self.ports.read(port, patient, self.run.options.trace, words).map_err(|failure| self.stop(failure))
    }

    fn send(&mut self, port: usize, value: Value) -> Result<(), Stop> {
        let Port::Sink(sink) = &mut self.ports.ports[port] else { unreachable!("only an output is written") };
        sink.write(&[value.to_bits()]).map_err(|failure| self.stop(failure))
    }

    fn close(&mut self, port: usize) -> Result<(), Stop> {
        let Port::Sink(sink) = &self.ports.ports[port] else { unreachable!("only an output is closed") };
        sink.close().map_err(|failure| self.stop(failure))
    }
}
