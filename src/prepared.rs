//! A program whose code has been generated, and its runs.

use std::fmt;
use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use nagare_rt::{Failure, Output, Run, Settings, memory};

use crate::cancel::Cancel;
use crate::panics::Panics;
use crate::pipeline::Ready;
use crate::stack;

/// A program that is ready to run, from [`crate::Program::prepare`]. Runs of its compiled code take turns.
///
/// A rewrite system that is told to take its queries from its input can answer them for another program:
///
/// ```
/// use nagare::{Engine, Language, Program, Settings};
///
/// let program = Program::compile(Language::Atrs, "fact(0) -> 1  otherwise fact(*n) -> *n * fact(*n - 1)")?;
/// let mut settings = Settings::default();
/// settings.rewriting.queries = Some("-".into());
/// let prepared = program.prepare(Engine::Jit, settings)?;
/// assert_eq!(prepared.run("fact(3)\nfact(4)", None).output, "6\n24\n");
/// assert_eq!(prepared.run("fact(5)", None).output, "120\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Prepared<'a> {
    pub(crate) ready: Ready<'a>,
    pub(crate) settings: Settings,
    /// The size and the depth of the source, which set the size of the stack for a run.
    pub(crate) size: usize,
    pub(crate) levels: usize,
}

/// What a run made, and how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// What `nagare run` would print. What came before a failure is kept.
    pub output: String,
    /// A run-time error, a deadlock or a limit, unless the program ended normally.
    pub ending: Result<(), Failure>,
}

impl Outcome {
    /// Each normal form, value sent or `name = result`, as it prints.
    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.output.lines()
    }
}

impl Prepared<'_> {
    /// As [`crate::Program::run`], or with a `cancel` as [`crate::Program::run_until`].
    pub fn run(&self, input: impl AsRef<[u8]>, cancel: Option<&Cancel>) -> Outcome {
        let limit = self.settings.options.max_memory.unwrap_or_else(memory::default_limit);
        let bytes = Arc::new(Mutex::new(Vec::new()));
        let ending = self.stream(
            Cursor::new(input.as_ref().to_vec()),
            Collector { bytes: bytes.clone(), limit },
            cancel,
        );
        let bytes = bytes.lock().unwrap_or_else(PoisonError::into_inner);
        Outcome { output: String::from_utf8_lossy(&bytes).into_owned(), ending }
    }

    /// As [`crate::Program::stream`], or with a `cancel` as [`crate::Program::stream_until`].
    pub fn stream(
        &self,
        input: impl Read + Send + 'static,
        output: impl Write + Send + 'static,
        cancel: Option<&Cancel>,
    ) -> Result<(), Failure> {
        self.execute(Box::new(input), Box::new(output), cancel)
    }

    fn execute(
        &self,
        input: Box<dyn Read + Send>,
        output: Box<dyn Write + Send>,
        cancel: Option<&Cancel>,
    ) -> Result<(), Failure> {
        let interrupt = Arc::new(AtomicBool::new(false));
        let panics = Panics::new(interrupt.clone());
        let run = || {
            stack::deep_for_parsed(self.size, self.levels, || {
                let output = Output::new(Box::new(panics.guard(output)));
                let mut run = Run::new(self.settings.clone(), Box::new(panics.guard(input)), output);
                run.interrupt = interrupt.clone();
                let ending = self.ready.run(&mut run);
                let ending = run.finish(ending);
                // The thread that flushes must not be the one to drop the host's writer, after this has returned.
                let closed = run.output.close();
                ending.and(closed)
            })?
        };
        let ending = match cancel {
            Some(cancel) => cancel.watch(&interrupt, run),
            None => run(),
        };
        panics.resume();
        ending
    }
}

impl fmt::Debug for Prepared<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").finish_non_exhaustive()
    }
}

/// Keeps a run's output in memory, up to `limit` bytes.
struct Collector {
    bytes: Arc<Mutex<Vec<u8>>>,
    limit: usize,
}

impl Write for Collector {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        if bytes.len() + more.len() > self.limit {
            return Err(io::Error::new(ErrorKind::OutOfMemory, "it reached the memory limit"));
        }
        bytes.write(more)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
