//! A program's parameters, bound to the command line, to files and to the standard streams.
//!
//! Nothing here needs compiled code, so every engine shows the same interface: [`bind()`] before the run, and
//! [`finish`] after it.

mod bind;
mod lines;
mod raw;
mod sink;
mod source;
mod splitter;

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

pub use bind::{bind, identity};
use nagare_common::values;
use nagare_manifest::network::{Parameter, Role};
pub use sink::Sink;
pub use source::{Source, Spares};

use crate::{Failure, Output, Run, Status, stdio};

/// What a parameter is bound to.
pub enum Port {
    /// As a message.
    Value(Vec<u8>),
    Source(Box<Source>),
    Sink(Sink),
}

/// Prints the `name = ...` lines that end a run, and closes the files. The caller has put each result's last
/// value in its port. After an error, only the channels are shown: they hold output made before it.
pub fn finish(
    parameters: &[Parameter],
    ports: &[Port],
    mut ending: Result<(), Failure>,
    run: &Run,
) -> Result<(), Failure> {
    let has_results = match &ending {
        Ok(()) => true,
        Err(failure) => failure.status == Status::Deadlock,
    };
    // Text would spoil a stream of raw values.
    let is_raw = ports.iter().any(|port| matches!(port, Port::Sink(sink) if sink.is_raw_standard_output()));
    let output = if is_raw {
        Output::named("to standard error", Box::new(stdio::stderr()))
    } else {
        run.output.clone()
    };
    for (Parameter { name, data, role }, port) in parameters.iter().zip(ports) {
        let finished = match port {
            Port::Value(message) if *role == Role::Result && has_results => {
                output.write(format!("{name} = {}\n", values::show(data, message)).as_bytes())
            }
            Port::Sink(sink) => sink.finish(name, &output),
            Port::Value(_) | Port::Source(_) => Ok(()),
        };
        // The first failure is the one to report, but every port is finished.
        ending = ending.and(finished);
    }
    if is_raw {
        ending = ending.and(output.flush());
    }

    // What a named pipe has been sent would be lost if the run ended before its reader came.
    while ports.iter().any(|port| matches!(port, Port::Sink(sink) if sink.is_relaying())) {
        if run.interrupt.load(Relaxed) {
            return ending.and(Err(Failure::interrupted()));
        }
        thread::sleep(Duration::from_millis(2));
    }
    ending
}
