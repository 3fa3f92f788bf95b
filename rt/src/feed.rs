//! The standard input of a Flat GHC program, as whole lines.
//!
//! It is read only when lines are wanted, so that a program can converse and leaves alone what it does not need.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use nagare_text::kl1::Lines;
use nagare_text::{Encoding, Reader};

use crate::input::{Arrival, BatchSource, InputThread, Pace};
use crate::{Output, Run};

/// Lines that come this soon count as having been there. So input from a file gives the same schedule each time.
const GRACE: Duration = Duration::from_millis(50);

pub struct Feed {
    input: InputThread<LineSource>,
    /// Taken from `input` to see whether it was ready, and not yet handed on. An error or the end stays for good.
    arrived: Option<Arrival<String, Arc<io::Error>>>,
    /// The lines that were last asked for have missed their grace period, and get no second one.
    is_late: bool,
    output: Output,
    interrupt: Arc<AtomicBool>,
}

impl Feed {
    /// Takes the input of `run`.
    pub fn new(run: &mut Run) -> Feed {
        let bytes = std::mem::replace(&mut run.input, Box::new(io::empty()));
        let source = LineSource::new(bytes, run.options.encoding, true);
        Feed {
            input: InputThread::new(source, Pace::OnDemand),
            arrived: None,
            is_late: false,
            output: run.output.clone(),
            interrupt: run.interrupt.clone(),
        }
    }

    /// Asks for lines, unless some have arrived, and waits up to `timeout` for them.
    fn receive(&mut self, timeout: Duration) {
        if self.arrived.is_some() {
            return;
        }
        if !timeout.is_zero() {
            self.input.request();
            // A prompt must show before the wait. The output keeps a failure for its next write.
            let _ = self.output.flush();
        }
        self.arrived = self.input.take(timeout);
        self.is_late = self.arrived.is_none();
    }
}

impl Lines for Feed {
    fn append_to(&mut self, text: &mut String) -> io::Result<bool> {
        loop {
            match &self.arrived {
                Some(Arrival::Batch(lines)) => {
                    text.push_str(lines);
                    self.arrived = None;
                    return Ok(true);
                }
                Some(Arrival::End) => return Ok(false),
                Some(Arrival::Error(error)) => return Err(io::Error::new(error.kind(), error.to_string())),
                None if self.interrupt.load(Relaxed) => return Err(io::Error::other("interrupted")),
                None => self.receive(GRACE),
            }
        }
    }

    fn is_ready(&mut self) -> bool {
        self.receive(if self.is_late { Duration::ZERO } else { GRACE });
        self.arrived.is_some()
    }
}

/// Gives one or more whole lines at a time. Only the last line of the input may lack its `\n`.
pub(crate) struct LineSource {
    reader: Reader<Box<dyn Read + Send>>,
    /// The start of a line whose end has not been read.
    unfinished: String,
    /// If false, a batch is whatever has come.
    waits_for_line: bool,
}

impl LineSource {
    pub fn new(bytes: Box<dyn Read + Send>, encoding: Option<Encoding>, waits_for_line: bool) -> LineSource {
        LineSource { reader: Reader::new(bytes, encoding), unfinished: String::new(), waits_for_line }
    }
}

impl BatchSource for LineSource {
    type Batch = String;
    type Error = Arc<io::Error>;

    fn read_batch(&mut self) -> Result<Option<String>, Arc<io::Error>> {
        loop {
            let text = str::from_utf8(self.reader.fill_buf()?).expect("the reader gives whole characters");
            if text.is_empty() {
                let last_line = std::mem::take(&mut self.unfinished);
                return Ok(if last_line.is_empty() { None } else { Some(last_line) });
            }
            let length = text.len();
            let last = if self.waits_for_line { text.rfind('\n') } else { Some(length - 1) };
            let end_of_lines = last.map(|at| self.unfinished.len() + at + 1);
            self.unfinished.push_str(text);
            self.reader.consume(length);
            if let Some(end) = end_of_lines {
                let rest = self.unfinished.split_off(end);
                return Ok(Some(std::mem::replace(&mut self.unfinished, rest)));
            }
        }
    }

    fn no_thread(cause: io::Error) -> Arc<io::Error> {
        Arc::new(cause)
    }

    fn panicked() -> Arc<io::Error> {
        Arc::new(io::Error::other("its reader panicked"))
    }
}
