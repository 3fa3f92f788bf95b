//! Buffered output that can still be watched.
//!
//! Compiled code may compute for hours between two writes, so it cannot be the one to notice that the buffer
//! has grown old. The first write starts a thread that does. Nobody waits for that thread: it ends when it
//! finds the stream gone.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::Duration;

use crate::{Failure, Status, process};

/// Half of the promised 100 ms, which leaves the other half to the system's scheduler.
pub(crate) const FLUSH_PERIOD: Duration = Duration::from_millis(50);

/// The streams that have been written to, if the process is nagare's own.
static WRITTEN: Mutex<Vec<Weak<Mutex<Stream>>>> = Mutex::new(Vec::new());

static STDOUT_WAS_CLOSED: AtomicBool = AtomicBool::new(false);

/// Rust's start-up code puts `/dev/null` in the place of a closed standard output, where a result would
/// vanish in silence. This looks before it does.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static LOOK_AT_STDOUT: extern "C" fn() = {
    extern "C" fn look() {
        // SAFETY: the call only reads the descriptor's flags.
        STDOUT_WAS_CLOSED.store(unsafe { libc::fcntl(libc::STDOUT_FILENO, libc::F_GETFD) } < 0, Relaxed);
    }
    look
};

/// A handle to one output stream. Clones share its buffer.
#[derive(Clone)]
pub struct Output(Arc<Mutex<Stream>>);

struct Stream {
    name: String,
    writer: BufWriter<Box<dyn Write + Send>>,
    watched: bool,
    /// The first error ends the stream, since what came after a gap would pass for a whole result.
    failure: Option<Failure>,
}

impl Stream {
    fn attempt(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        if self.failure.is_none() {
            self.failure = action(&mut self.writer).err().map(|error| unwritable(&self.name, &error));
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

/// For a process that must end at once. A stream that stays busy is waiting for its reader, and is passed over.
pub(crate) fn flush_all() {
    for stream in WRITTEN.lock().unwrap_or_else(PoisonError::into_inner).iter().filter_map(Weak::upgrade) {
        let mut tries = (0..100).map(|_| stream.try_lock().inspect_err(|_| thread::yield_now()));
        if let Some(mut stream) = tries.find_map(Result::ok) {
            let _ = stream.attempt(|writer| writer.flush());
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
        Output(Arc::new(Mutex::new(Stream { name: name.to_owned(), writer, watched: false, failure: None })))
    }

    /// Goes around [`io::Stdout`], which searches each write for line breaks.
    pub fn stdout() -> Result<Output, Failure> {
        const NAME: &str = "to standard output";
        if STDOUT_WAS_CLOSED.load(Relaxed) {
            return Err(Failure::new(Status::Error, format!("cannot write {NAME}: it is closed")));
        }
        let descriptor =
            io::stdout().as_fd().try_clone_to_owned().map_err(|error| unwritable(NAME, &error))?;
        Ok(Output::named(NAME, Box::new(File::from(descriptor))))
    }

    /// Takes a lock, so callers with many small pieces gather them first.
    pub fn write(&self, bytes: &[u8]) -> Result<(), Failure> {
        let mut stream = self.lock();
        stream.attempt(|writer| writer.write_all(bytes))?;
        stream.watched = stream.watched || self.watch();
        if stream.watched { Ok(()) } else { stream.attempt(|writer| writer.flush()) }
    }

    pub fn flush(&self) -> Result<(), Failure> {
        self.lock().attempt(|writer| writer.flush())
    }

    fn lock(&self) -> MutexGuard<'_, Stream> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts the thread that flushes, and says whether the system allowed it.
    #[cold]
    fn watch(&self) -> bool {
        let stream = Arc::downgrade(&self.0);
        if process::is_prepared() {
            WRITTEN.lock().unwrap_or_else(PoisonError::into_inner).push(stream.clone());
        }
        let flush_while_open = move || {
            thread::sleep(FLUSH_PERIOD);
            while stream.upgrade().is_some_and(|stream| Output(stream).flush().is_ok()) {
                thread::sleep(FLUSH_PERIOD);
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
    fn a_closed_pipe_stays_closed() {
        let output = Output::new(Box::new(io::pipe().unwrap().1));
        assert_eq!(output.write(b"1\n").and_then(|()| output.flush()).unwrap_err().status, Status::Closed);
        assert_eq!(output.write(b"2\n").unwrap_err().status, Status::Closed);
    }
}
