//! The interpreter's standard streams.

use std::io::{self, BufRead, Read};

use nagare_rt::{Output, Run, process};
use nagare_semantics::fghc::World;
use nagare_semantics::stop::{Host, Stop};
use nagare_text::Reader;
use nagare_text::kl1::Input;

use crate::host::RunHost;

pub struct RunWorld<'a> {
    pub host: RunHost<'a>,
    input: Input<Box<dyn BufRead>>,
}

/// Shows what has been written before each wait for input.
struct Prompting(Box<dyn Read + Send>, Output);

impl Read for Prompting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // An error is the stream's to keep until the next write.
        let _ = self.1.flush();
        self.0.read(buffer)
    }
}

impl<'a> RunWorld<'a> {
    pub fn new(run: &'a mut Run) -> RunWorld<'a> {
        let bytes = Prompting(std::mem::replace(&mut run.input, Box::new(io::empty())), run.output.clone());
        RunWorld {
            input: Input::new(Box::new(Reader::new(bytes, run.options.encoding))),
            host: RunHost::new(run),
        }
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
        self.host.trace(step);
    }

    fn poll(&mut self) -> Result<(), Stop> {
        self.host.poll()
    }
}

impl World for RunWorld<'_> {
    fn print_error(&mut self, text: &str) -> Result<(), Stop> {
        self.flush().map(|()| process::tell(text))
    }

    fn flush(&mut self) -> Result<(), Stop> {
        self.host.run.output.flush().map_err(|failure| self.host.stop(failure))
    }

    fn input(&mut self) -> &mut Input<Box<dyn BufRead>> {
        &mut self.input
    }
}
