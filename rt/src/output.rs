//! Buffered output that still reaches its reader within 100 ms.
//!
//! Compiled code may compute for hours between two writes, so it cannot be the one to notice that the buffer
//! has grown old. The first write starts a thread that does. Nobody waits for that thread: it ends when it
//! finds the stream gone.
//!
//! The start of a line may be written as a *draft*, which is held back until it is long or old. So a query that fails
//! soon prints nothing, and one that never ends shows what it has found.

use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::Duration;

use crate::{Failure, Status, ownership, stdio};

/// Half of the promised 100 ms, which leaves the other half to the system's scheduler.
const FLUSH_PERIOD: Duration = Duration::from_millis(50);

/// How long a process that is about to end waits for every output to flush itself.
pub(crate) const TIME_TO_FLUSH: Duration = FLUSH_PERIOD.saturating_mul(3);

/// A draft is held back until it has this many bytes, or has seen this many flush periods end.
const DRAFT_BYTES: usize = 64 << 10;
const DRAFT_PERIODS: u32 = 3;

/// The streams that have been written to, if the process is nagare's own.
static WRITTEN: Mutex<Vec<Weak<Mutex<Stream>>>> = Mutex::new(Vec::new());

/// A handle to one output stream. Clones share its buffer.
#[derive(Clone)]
pub struct Output(Arc<Mutex<Stream>>);

type Writer = BufWriter<Box<dyn Write + Send>>;

struct Stream {
    name: String,
    writer: Writer,
    is_stdout: bool,
    /// Whether a thread flushes it once a period.
    has_flusher: bool,
    draft: Draft,
    /// The first error ends the stream, since what came after a gap would pass for a whole result.
    failure: Option<Failure>,
}

#[derive(Default)]
struct Draft {
    held: Vec<u8>,
    /// How many flush periods have ended while it held something.
    periods: u32,
    /// Once it is, the rest of its line is not held back.
    is_shown: bool,
}

impl Stream {
    fn show_draft(&mut self) -> Result<(), Failure> {
        let held = std::mem::take(&mut self.draft.held);
        self.draft.is_shown = true;
        self.attempt(|writer| writer.write_all(&held))
    }

    fn end_period(&mut self) -> Result<(), Failure> {
        if !self.draft.held.is_empty() {
            self.draft.periods += 1;
        }
        if self.draft.periods >= DRAFT_PERIODS {
            self.show_draft()?;
        }
        self.attempt(|writer| writer.flush())
    }

    /// Does `action` unless the stream has failed, and gives its first failure.
    #[inline]
    fn attempt(&mut self, action: impl FnOnce(&mut Writer) -> io::Result<()>) -> Result<(), Failure> {
        if self.failure.is_none()
            && let Err(error) = action(&mut self.writer)
        {
            self.failure = Some(unwritable(&self.name, &error));
        }
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => Ok(()),
        }
    }
}

/// Takes the place of a sink that [`Output::close`] has dropped.
struct Closed;

impl Write for Closed {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::other("it is closed"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// For a process that must end at once. A stream that stays busy is waiting for its reader, and is passed over.
pub(crate) fn flush_all() {
    let streams = WRITTEN.lock().unwrap_or_else(PoisonError::into_inner);
    for stream in streams.iter().filter_map(Weak::upgrade) {
        for _ in 0..100 {
            if let Ok(mut stream) = stream.try_lock() {
                let _ = stream.attempt(|writer| writer.flush());
                break;
            }
            thread::yield_now();
        }
    }
}

fn unwritable(name: &str, error: &io::Error) -> Failure {
    let status = match error.kind() {
        ErrorKind::BrokenPipe => Status::Closed,
        ErrorKind::OutOfMemory => Status::Limit,
        _ => Status::Error,
    };
    Failure::io(status, format_args!("cannot write {name}"), error)
}

impl Output {
    pub fn new(sink: Box<dyn Write + Send>) -> Output {
        Output::named("the output", sink)
    }

    /// `name` completes "cannot write ..." in a message.
    pub fn named(name: &str, sink: Box<dyn Write + Send>) -> Output {
        let writer = BufWriter::with_capacity(64 << 10, sink);
        let stream = Stream {
            name: name.to_owned(),
            writer,
            is_stdout: false,
            has_flusher: false,
            draft: Draft::default(),
            failure: None,
        };
        Output(Arc::new(Mutex::new(stream)))
    }

    /// Goes around [`io::Stdout`], which searches each write for line breaks.
    pub fn stdout() -> Result<Output, Failure> {
        const NAME: &str = "to standard output";
        if stdio::stdout_was_closed() {
            return Err(Failure::new(Status::Error, format!("cannot write {NAME}: it is closed")));
        }
        let output = Output::named(NAME, Box::new(stdio::stdout()));
        output.lock().is_stdout = true;
        Ok(output)
    }

    /// Takes a lock, so callers with many small pieces gather them first.
    pub fn write(&self, bytes: &[u8]) -> Result<(), Failure> {
        let mut stream = self.lock();
        stream.attempt(|writer| writer.write_all(bytes))?;
        self.ensure_flusher(&mut stream)
    }

    /// Adds to the start of a line. Nothing else is written until [`Output::end_draft`].
    pub(crate) fn draft(&self, bytes: &[u8]) -> Result<(), Failure> {
        let mut stream = self.lock();
        if stream.draft.is_shown {
            stream.attempt(|writer| writer.write_all(bytes))?;
        } else {
            stream.draft.held.extend_from_slice(bytes);
            if stream.draft.held.len() >= DRAFT_BYTES {
                stream.show_draft()?;
            }
        }
        self.ensure_flusher(&mut stream)
    }

    /// Writes the draft and the `rest` of its line. A line that is not whole is dropped, unless some has been shown.
    pub(crate) fn end_draft(&self, rest: &[u8], is_whole: bool) -> Result<(), Failure> {
        let mut stream = self.lock();
        let mut is_wanted = is_whole;
        if stream.draft.is_shown || !stream.draft.held.is_empty() {
            let Draft { held, is_shown, .. } = std::mem::take(&mut stream.draft);
            is_wanted |= is_shown;
            if is_wanted {
                stream.attempt(|writer| writer.write_all(&held))?;
            }
        }
        if is_wanted {
            stream.attempt(|writer| writer.write_all(rest))?;
            self.ensure_flusher(&mut stream)?;
        }
        Ok(())
    }

    /// If the system allows no thread to flush the stream, each write does.
    #[inline]
    fn ensure_flusher(&self, stream: &mut Stream) -> Result<(), Failure> {
        if !stream.has_flusher {
            stream.has_flusher = self.start_flusher();
        }
        if stream.has_flusher { Ok(()) } else { stream.end_period() }
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.lock().is_stdout && io::stdout().is_terminal()
    }

    pub fn flush(&self) -> Result<(), Failure> {
        self.lock().attempt(|writer| writer.flush())
    }

    /// Flushes the stream and lets its reader see the end, for all clones. A later write fails.
    pub fn close(&self) -> Result<(), Failure> {
        let mut stream = self.lock();
        let flushed = stream.attempt(|writer| writer.flush());
        stream.writer = BufWriter::with_capacity(0, Box::new(Closed));
        if std::mem::take(&mut stream.is_stdout) {
            stdio::close_stdout();
        }
        flushed
    }

    fn lock(&self) -> MutexGuard<'_, Stream> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts the thread that flushes, and says whether the system allowed it.
    #[cold]
    fn start_flusher(&self) -> bool {
        let stream = Arc::downgrade(&self.0);
        if ownership::is_prepared() {
            WRITTEN.lock().unwrap_or_else(PoisonError::into_inner).push(stream.clone());
        }
        let flush_while_open = move || loop {
            thread::sleep(FLUSH_PERIOD);
            let Some(stream) = stream.upgrade() else { return };
            if Output(stream).lock().end_period().is_err() {
                return;
            }
        };
        thread::Builder::new().name("flush".into()).stack_size(256 << 10).spawn(flush_while_open).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn output_arrives_without_a_flush() {
        let (mut reader, writer) = io::pipe().unwrap();
        let output = Output::new(Box::new(writer));
        output.write(b"1\n").unwrap();
        let mut line = [0; 2];
        reader.read_exact(&mut line).unwrap();
        assert_eq!(&line, b"1\n");
    }

    #[test]
    fn a_draft_arrives_in_time_unless_it_is_dropped() {
        let (mut reader, writer) = io::pipe().unwrap();
        let output = Output::new(Box::new(writer));
        output.lock().draft.held.extend(b"dropped");
        output.end_draft(b"\n", false).unwrap();
        output.draft(b"(1").unwrap();
        let mut line = [0; 3];
        reader.read_exact(&mut line[..2]).unwrap();
        output.end_draft(b"\n", false).unwrap();
        reader.read_exact(&mut line[2..]).unwrap();
        assert_eq!(&line, b"(1\n");
    }

    #[test]
    fn the_reader_of_a_closed_output_sees_its_end() {
        let (reader, writer) = io::pipe().unwrap();
        let output = Output::new(Box::new(writer));
        output.write(b"1\n").unwrap();
        output.clone().close().unwrap();
        assert_eq!(io::read_to_string(reader).unwrap(), "1\n");
        assert_eq!(output.flush(), Ok(()));
        assert_eq!(output.write(b"2\n").unwrap_err().message, "cannot write the output: it is closed");
    }

    #[test]
    fn a_closed_pipe_stays_closed() {
        let output = Output::new(Box::new(io::pipe().unwrap().1));
        assert_eq!(output.write(b"1\n").and_then(|()| output.flush()).unwrap_err().status, Status::Closed);
        assert_eq!(output.write(b"2\n").unwrap_err().status, Status::Closed);
    }
}
