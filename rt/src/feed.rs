//! The standard input of a Flat GHC program, read on a thread so that a goal which waits for it holds up no other.
//!
//! The thread reads only when lines are wanted. Nobody waits for it to end, since a read cannot be cancelled.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use nagare_text::Reader;
use nagare_text::kl1::Lines;

use crate::{Output, Run};

/// Lines that come this soon count as having been there. So input from a file gives the same schedule each time.
const GRACE: Duration = Duration::from_millis(50);

/// Whole lines, or nothing at the end of the input.
type Batch = io::Result<String>;

pub struct Feed {
    /// Until the first lines are wanted.
    unstarted: Option<Pump>,
    wishes: Sender<()>,
    batches: Receiver<Batch>,
    is_wished: bool,
    /// An error or the end stays here for good.
    arrived: Option<Batch>,
    output: Output,
    interrupt: Arc<AtomicBool>,
}

struct Pump {
    reader: Reader<Box<dyn Read + Send>>,
    /// The start of a line.
    unfinished: String,
    wishes: Receiver<()>,
    batches: Sender<Batch>,
}

impl Feed {
    /// Takes the input of `run`.
    pub fn new(run: &mut Run) -> Feed {
        let reader =
            Reader::new(std::mem::replace(&mut run.input, Box::new(io::empty())), run.options.encoding);
        let ((wishes, heard), (sent, batches)) = (mpsc::channel(), mpsc::channel());
        let unstarted = Some(Pump { reader, unfinished: String::new(), wishes: heard, batches: sent });
        Feed {
            unstarted,
            wishes,
            batches,
            is_wished: false,
            arrived: None,
            output: run.output.clone(),
            interrupt: run.interrupt.clone(),
        }
    }

    /// Asks for lines, unless some have arrived, and gives them `patience` to come.
    fn receive(&mut self, patience: Duration) {
        if let Some(pump) = self.unstarted.take() {
            let thread = thread::Builder::new().name("input".into()).stack_size(256 << 10);
            self.arrived = thread.spawn(|| pump.run()).err().map(Err);
        }
        if self.arrived.is_some() {
            return;
        }
        if !std::mem::replace(&mut self.is_wished, true) {
            let _ = self.wishes.send(());
        }
        if !patience.is_zero() {
            // The output keeps its failure for the next write.
            let _ = self.output.flush();
        }
        match self.batches.recv_timeout(patience) {
            Ok(batch) => (self.arrived, self.is_wished) = (Some(batch), false),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                self.arrived = Some(Err(io::Error::other("its reader panicked")))
            }
        }
    }
}

impl Lines for Feed {
    fn append_to(&mut self, text: &mut String) -> io::Result<bool> {
        while self.arrived.is_none() {
            if self.interrupt.load(Relaxed) {
                return Err(io::Error::other("interrupted"));
            }
            self.receive(GRACE);
        }
        match self.arrived.as_ref().expect("the loop waits for it") {
            Err(error) => return Err(io::Error::new(error.kind(), error.to_string())),
            Ok(lines) if lines.is_empty() => return Ok(false),
            Ok(lines) => text.push_str(lines),
        }
        self.arrived = None;
        Ok(true)
    }

    fn is_ready(&mut self) -> bool {
        self.receive(if self.is_wished { Duration::ZERO } else { GRACE });
        self.arrived.is_some()
    }
}

impl Pump {
    fn run(mut self) {
        while self.wishes.recv().is_ok() {
            let batch = self.read();
            let _ = self.batches.send(batch);
        }
    }

    fn read(&mut self) -> Batch {
        loop {
            let more = str::from_utf8(self.reader.fill_buf()?).expect("the reader gives whole characters");
            let (length, cut) = (more.len(), more.rfind('\n').map(|at| self.unfinished.len() + at + 1));
            self.unfinished.push_str(more);
            self.reader.consume(length);
            if let Some(cut) = cut.or((length == 0).then_some(self.unfinished.len())) {
                let rest = self.unfinished.split_off(cut);
                return Ok(std::mem::replace(&mut self.unfinished, rest));
            }
        }
    }
}
