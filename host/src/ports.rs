//! The DNNP interpreter's channels to the outside, over the runtime's ports.

use std::time::Duration;

use nagare_frontend::dnnp::Program;
use nagare_manifest::network::Parameter;
use nagare_rt::input::{Arrival, InputThread, Pace};
use nagare_rt::network::ports::{self, Port, Source};
use nagare_rt::{Failure, Run, Status};
use nagare_semantics::dnnp::{Input, World};
use nagare_semantics::stop::Stop;

use crate::RunHost;

/// How long an idle program waits for one input before it looks at the others, and at the interrupt.
const IDLE_WAIT: Duration = Duration::from_millis(10);

/// How long a traced run waits for an input before it takes it for a slow one, such as a terminal.
const TRACED_WAIT: Duration = Duration::from_millis(500);

/// The interpreter is far slower than the thread that parses, which therefore need not be far ahead.
const PACE: Pace = Pace::Ahead { limit: 2, resume_at: 2 };

/// For each parameter that is no channel, its value as a message.
type Values = Vec<Option<Vec<u8>>>;

/// An input that the program has asked for.
struct OpenInput {
    thread: InputThread<Source>,
    /// Whether to wait for each batch, so that a trace does not show the race with the thread that reads.
    is_awaited: bool,
}

pub fn refuse_module(program: &Program) -> Result<(), Failure> {
    if program.is_module {
        let name = &program.processes[program.main].name;
        return Err(Failure::new(
            Status::Usage,
            format!("`{name}` is a module, with nothing to run; a program imports it"),
        ));
    }
    Ok(())
}

/// Binds the program's parameters as the options say, and gives the first value of each that is no channel.
pub fn world<'a>(program: &Program, run: &'a mut Run) -> Result<(RunHost<'a, Ports>, Values), Failure> {
    refuse_module(program)?;
    let parameters = program.interface();
    let ports = ports::bind(&parameters, run)?;
    let value = |port: &Port| if let Port::Value(message) = port { Some(message.clone()) } else { None };
    let arguments = ports.iter().map(value).collect();
    let inputs = ports.iter().map(|_| None).collect();
    Ok((RunHost::new(run, Ports { parameters, ports, inputs }), arguments))
}

/// What each of the program's parameters is bound to.
pub struct Ports {
    parameters: Vec<Parameter>,
    ports: Vec<Port>,
    /// By the same index. The source of an open input has moved here from `ports`.
    inputs: Vec<Option<OpenInput>>,
}

impl RunHost<'_, Ports> {
    /// Prints what a run leaves for its end. `last_values` has one for each parameter that is no channel.
    pub(crate) fn finish(self, last_values: Values, ending: Result<(), Failure>) -> Result<(), Failure> {
        let Ports { parameters, mut ports, .. } = self.ports;
        for (port, last) in ports.iter_mut().zip(last_values) {
            if let Some(value) = last {
                *port = Port::Value(value);
            }
        }
        ports::finish(&parameters, &ports, ending, self.run)
    }
}

impl Ports {
    /// Appends the next values of an input to `messages`. A program that `is_idle` has nothing else to do meanwhile.
    fn read(
        &mut self,
        port: usize,
        is_idle: bool,
        is_traced: bool,
        messages: &mut Vec<u8>,
    ) -> Result<Input, Failure> {
        if self.inputs[port].is_none()
            && let Port::Source(source) = std::mem::replace(&mut self.ports[port], Port::Value(Vec::new()))
        {
            let thread = InputThread::new(*source, PACE);
            thread.request();
            self.inputs[port] = Some(OpenInput { thread, is_awaited: is_traced });
        }
        if is_idle {
            self.flush_outputs()?;
        }
        let input = self.inputs[port].as_mut().expect("only an input is read");
        let timeout = if input.is_awaited {
            TRACED_WAIT
        } else if is_idle {
            IDLE_WAIT
        } else {
            Duration::ZERO
        };
        match input.thread.take(timeout) {
            Some(Arrival::Batch(values)) => {
                messages.extend(values);
                Ok(Input::Arrived)
            }
            Some(Arrival::End) => Ok(Input::Ended),
            Some(Arrival::Error(failure)) => Err(failure),
            None => {
                input.is_awaited = false;
                Ok(Input::Pending)
            }
        }
    }

    /// Whoever supplies the input may be waiting for an answer first.
    fn flush_outputs(&self) -> Result<(), Failure> {
        for port in &self.ports {
            if let Port::Sink(sink) = port {
                sink.flush()?;
            }
        }
        Ok(())
    }
}

impl World for RunHost<'_, Ports> {
    fn receive(&mut self, port: usize, is_idle: bool, messages: &mut Vec<u8>) -> Result<Input, Stop> {
        self.ports.read(port, is_idle, self.run.options.trace, messages).map_err(|failure| self.stop(failure))
    }

    fn send(&mut self, port: usize, message: &[u8]) -> Result<(), Stop> {
        let Port::Sink(sink) = &mut self.ports.ports[port] else { unreachable!("only an output is written") };
        sink.write(message).map_err(|failure| self.stop(failure))
    }

    fn reserve(&mut self, bytes: u64) -> Result<(), Stop> {
        self.check_memory(usize::try_from(bytes).unwrap_or(usize::MAX))
    }

    fn close(&mut self, port: usize) -> Result<(), Stop> {
        let Port::Sink(sink) = &self.ports.ports[port] else { unreachable!("only an output is closed") };
        sink.close().map_err(|failure| self.stop(failure))
    }
}
