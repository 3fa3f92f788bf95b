//! The library's main type: a program that can be run again and again.

use std::fmt;
use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use nagare_frontend::nesting;
use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Options, Output, Run, memory};

use crate::cancel::Cancel;
use crate::error::{Error, Report, read_text};
use crate::language::{Checked, Files, Language};
use crate::panics::Panics;
use crate::pipeline::{self, CheckedProgram, Engine, Polling};
use crate::stack;

/// A checked program. Several threads may run it at once.
pub struct Program {
    /// Absent only while it is dropped.
    checked: Option<Box<dyn Checked>>,
    sources: Sources,
    files: Files,
    /// The bytes of all its sources. With `levels`, it sets the size of the stack for a run.
    size: usize,
    /// How deep the source nests.
    levels: usize,
    warnings: Report,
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

impl Program {
    /// Parses and checks `text`, which may be in any encoding that the command can tell.
    pub fn compile(language: Language, text: impl AsRef<[u8]>) -> Result<Program, Error> {
        Program::compile_named(language, "<source>", text, None)
    }

    /// As [`Program::compile`]. Messages call the text `name`, and REC imports are read beside that path.
    /// `eval` replaces the text's own queries.
    pub fn compile_named(
        language: Language,
        name: &str,
        text: impl AsRef<[u8]>,
        eval: Option<&str>,
    ) -> Result<Program, Error> {
        let mut sources = Sources::default();
        let mut files = Files { paths: vec![read_text(&mut sources, name, text.as_ref())?], eval: None };
        if let Some(eval) = eval {
            files.eval = Some(read_text(&mut sources, "--eval", eval.as_bytes())?);
        }
        let bound = language.size(&sources, &files);
        let mut diagnostics = Vec::new();
        let (checked, levels) = stack::deep(bound, || {
            let checked = pipeline::load(language, &mut sources, &files, &mut diagnostics);
            // The depth is counted for each thread, so it must be asked for on this one.
            (checked, nesting::deepest())
        })?;
        let checked = checked?;
        let report = Report::new(&sources, &diagnostics);
        if checked.is_none() {
            return Err(Error::Source(report));
        }
        let size = sources.files().map(|file| sources.text(file).len()).sum();
        Ok(Program { checked, sources, files, size, levels, warnings: report })
    }

    /// What the checks found that did not stop them.
    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// Runs to the end with `input` as standard input, and collects the output. [`Engine::Jit`] generates its code
    /// anew for each run.
    ///
    /// Output past the memory limit ends the run. [`Program::stream`] suits a program that never ends.
    pub fn run(&self, engine: Engine, input: impl AsRef<[u8]>, options: Options) -> Outcome {
        self.collect(engine, input.as_ref(), options, None)
    }

    /// As [`Program::run`], unless `cancel` ends the run sooner. The output made until then is kept.
    pub fn run_until(
        &self,
        engine: Engine,
        input: impl AsRef<[u8]>,
        options: Options,
        cancel: &Cancel,
    ) -> Outcome {
        self.collect(engine, input.as_ref(), options, Some(cancel))
    }

    fn collect(&self, engine: Engine, input: &[u8], options: Options, cancel: Option<&Cancel>) -> Outcome {
        let limit = options.max_memory.unwrap_or_else(memory::default_limit);
        let bytes = Arc::new(Mutex::new(Vec::new()));
        let input = Box::new(Cursor::new(input.to_vec()));
        let output = Box::new(Collector { bytes: bytes.clone(), limit });
        let polling = if cancel.is_some() { Polling::EveryLoop } else { Polling::InRuntime };
        let ending = self.execute(engine, input, output, options, cancel, polling);
        let bytes = bytes.lock().unwrap_or_else(PoisonError::into_inner);
        Outcome { output: String::from_utf8_lossy(&bytes).into_owned(), ending }
    }

    /// Runs, writing the output as it is made. An error from `output` ends the run.
    ///
    /// # Panics
    ///
    /// If `input` or `output` panics, the run ends and the panic goes on in the caller.
    pub fn stream(
        &self,
        engine: Engine,
        input: impl Read + Send + 'static,
        output: impl Write + Send + 'static,
        options: Options,
    ) -> Result<(), Failure> {
        // A panic on the thread that flushes must end a tight loop too.
        self.execute(engine, Box::new(input), Box::new(output), options, None, Polling::EveryLoop)
    }

    /// As [`Program::stream`], unless `cancel` ends the run sooner.
    pub fn stream_until(
        &self,
        engine: Engine,
        input: impl Read + Send + 'static,
        output: impl Write + Send + 'static,
        options: Options,
        cancel: &Cancel,
    ) -> Result<(), Failure> {
        self.execute(engine, Box::new(input), Box::new(output), options, Some(cancel), Polling::EveryLoop)
    }

    fn execute(
        &self,
        engine: Engine,
        input: Box<dyn Read + Send>,
        output: Box<dyn Write + Send>,
        options: Options,
        cancel: Option<&Cancel>,
        polling: Polling,
    ) -> Result<(), Failure> {
        let checked = self.checked.as_deref().expect("the program is not being dropped");
        let unit = CheckedProgram { checked, sources: &self.sources, files: &self.files };
        let interrupt = Arc::new(AtomicBool::new(false));
        let panics = Panics::new(interrupt.clone());
        let run = || {
            stack::deep_for_parsed(self.size, self.levels, || {
                let ready = unit.ready(engine, &options, polling)?;
                let output = Output::new(Box::new(panics.guard(output)));
                let mut run = Run::new(options, Box::new(panics.guard(input)), output);
                run.interrupt = interrupt.clone();
                let ending = ready.run(&mut run);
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

/// Dropping a tree recurses too. Without a stack for that, it is better leaked.
impl Drop for Program {
    fn drop(&mut self) {
        let dropped = stack::deep_for_parsed(self.size, self.levels, || self.checked = None);
        if dropped.is_err() {
            std::mem::forget(self.checked.take());
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").finish_non_exhaustive()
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
