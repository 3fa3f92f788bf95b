//! A program's parameters, bound to the command line, to files and to the standard streams.
//!
//! Nothing here needs compiled code, so every engine shows the same interface: [`bind()`] before the run, and
//! [`finish`] after it.

mod bind;
mod sink;
mod source;

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

pub use bind::{bind, identity};
use nagare_manifest::network::{Parameter, Role};
pub use sink::Sink;
pub use source::Source;

use super::values;
use crate::{Failure, Run, Status};

/// What a parameter is bound to.
pub enum Port {
    Value(u64),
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
    for (Parameter { name, scalar, role }, port) in parameters.iter().zip(ports) {
        let finished = match port {
            Port::Value(word) if *role == Role::Result && has_results => {
                run.output.write(format!("{name} = {}\n", values::show(*scalar, *word)).as_bytes())
            }
            Port::Sink(sink) => sink.finish(name, &run.output),
            Port::Value(_) | Port::Source(_) => Ok(()),
        };
        // The first failure is the one to report, but every port is finished.
        ending = ending.and(finished);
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
