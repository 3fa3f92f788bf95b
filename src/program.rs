//! The library's main type: a program that can be run again and again.

use std::fmt;
use std::io::{Read, Write};

use nagare_frontend::nesting;
use nagare_frontend::source::Sources;
use nagare_rt::{Failure, Options, Settings};

use crate::cancel::Cancel;
use crate::error::{Error, Report, read_text};
use crate::language::{Checked, Files, Language};
use crate::pipeline::{self, CheckedProgram, Engine, Polling};
use crate::prepared::{Outcome, Prepared};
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

impl Program {
    /// Parses and checks `text`, which may be in any encoding that the command can tell.
    pub fn compile(language: Language, text: impl AsRef<[u8]>) -> Result<Program, Error> {
        Program::compile_named(language, "<source>", text, None)
    }

    /// As [`Program::compile`]. Messages call the text `name`, and imports are read beside that path.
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
    /// anew for each run, which [`Program::prepare`] avoids.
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
        let polling = if cancel.is_some() { Polling::EveryLoop } else { Polling::InRuntime };
        match self.prepare_with(engine, options.into(), polling) {
            Ok(prepared) => prepared.run(input, cancel),
            Err(failure) => Outcome { output: String::new(), ending: Err(failure) },
        }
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
        self.prepare(engine, options.into())?.stream(input, output, None)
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
        self.prepare(engine, options.into())?.stream(input, output, Some(cancel))
    }

    /// Generates the code once, for any number of runs. [`Settings`] also has the options that only rewrite systems take.
    pub fn prepare(&self, engine: Engine, settings: Settings) -> Result<Prepared<'_>, Failure> {
        // A panic on the thread that flushes must end a tight loop too.
        self.prepare_with(engine, settings, Polling::EveryLoop)
    }

    fn prepare_with(
        &self,
        engine: Engine,
        settings: Settings,
        polling: Polling,
    ) -> Result<Prepared<'_>, Failure> {
        let checked = self.checked.as_deref().expect("the program is not being dropped");
        let unit = CheckedProgram { checked, sources: &self.sources, files: &self.files };
        let ready =
            stack::deep_for_parsed(self.size, self.levels, || unit.ready(engine, &settings, polling))??;
        Ok(Prepared { ready, settings, size: self.size, levels: self.levels })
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
