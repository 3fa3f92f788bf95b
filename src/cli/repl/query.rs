//! Runs each query in a process of its own.
//!
//! Compiled code in a tight loop never looks for an interrupt, and making it look would slow every program.
//! A process can be ended whatever it is doing, and takes its memory with it. The prompt starts `nagare`
//! again with `--job`, which names a file that holds the program and the query.
//!
//! That file is in memory, and the kernel kills the query when the prompt dies. So nothing is left behind, whatever ends
//! the prompt.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt, parent_id};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{fs, io, thread};

use clap::ValueEnum;
use nagare_editor::prompt::awaits_definition;
use nagare_frontend::diagnostic::{Diagnostic, Severity};
use nagare_frontend::source::FileId;
use nagare_rt::{Failure, Options, Status, messages, process, signals};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Signal, set_parent_process_death_signal};
use signal_hook::consts::{SIGCHLD, SIGINT};
use signal_hook::flag;
use signal_hook::iterator::Signals;

use super::session::{Session, Text, assemble};
use crate::cli::Exit;
use crate::cli::source::accept;
use crate::error::unreadable;
use crate::language::Language;
use crate::pipeline::{self, CheckedProgram, Engine, Polling};
use crate::stack;

/// Long enough for a query that is being stopped to flush its output.
const GRACE: Duration = Duration::from_millis(150);

/// The exit code with which a query tells the prompt that nobody reads its answers any more.
const OUTPUT_CLOSED: u8 = 141;

#[derive(serde::Serialize, serde::Deserialize)]
struct Job {
    texts: Vec<Text>,
    /// Absent to run the files' own.
    query: Option<String>,
    trace: bool,
    prompt_pid: u32,
}

/// The prompt's side: it starts each query, and waits for it or for Ctrl-C.
pub struct Runner {
    pub traces: bool,
    /// The options of the prompt that a query needs too.
    options: Vec<String>,
    is_interactive: bool,
    signals: Signals,
    /// Set between the queries of piped input, when Ctrl-C ends the prompt itself.
    is_idle: Arc<AtomicBool>,
}

fn cannot_run(error: io::Error) -> Failure {
    Failure::io(Status::Error, "cannot run the query", &error)
}

fn option(name: &str, value: impl ValueEnum) -> String {
    format!("--{name}={}", value.to_possible_value().expect("no value is hidden").get_name())
}

/// Listens for the end of a query, and for Ctrl-C unless whoever started the prompt has it ignored.
fn watch_signals(is_idle: &Arc<AtomicBool>) -> io::Result<Signals> {
    if signals::is_ignored(SIGINT) {
        return Signals::new([SIGCHLD]);
    }
    flag::register_conditional_default(SIGINT, is_idle.clone())?;
    Signals::new([SIGINT, SIGCHLD])
}

impl Runner {
    pub fn new(engine: Engine, max_memory: Option<usize>, is_interactive: bool) -> Result<Runner, Failure> {
        let mut options = vec![option("engine", engine), option("message-format", messages::format())];
        if let Some(bytes) = max_memory {
            options.push(format!("--max-memory={bytes}"));
        }
        let is_idle = Arc::new(AtomicBool::new(!is_interactive));
        let signals = watch_signals(&is_idle)
            .map_err(|error| Failure::io(Status::Error, "cannot catch Ctrl-C", &error))?;
        Ok(Runner { traces: false, options, is_interactive, signals, is_idle })
    }

    /// Without a `query`, it runs those of the loaded files.
    pub fn run(&mut self, session: &Session, query: Option<String>) -> Result<(), Exit> {
        let job = Job { texts: session.texts(), query, trace: self.traces, prompt_pid: std::process::id() };
        self.is_idle.store(false, SeqCst);
        let ending = self.supervise(session.language, &job);
        self.is_idle.store(!self.is_interactive, SeqCst);
        let Some(status) = ending.map_err(cannot_run)? else {
            messages::tell("\ninterrupted\n");
            return Err(Exit::Told(Status::Interrupted as u8));
        };
        match status.code().map(|code| code as u8) {
            Some(OUTPUT_CLOSED) => {
                Err(Failure::new(Status::Closed, "the reader of the output has gone").into())
            }
            Some(code) => Exit::unless_zero(code),
            None => Err(Failure::new(Status::Error, format!("the query was ended by {status}")).into()),
        }
    }

    /// `None` means that Ctrl-C ended it.
    fn supervise(&mut self, language: Language, job: &Job) -> io::Result<Option<ExitStatus>> {
        // The query inherits the descriptor.
        let mut file = File::from(memfd_create("job", MemfdFlags::empty())?);
        file.write_all(&serde_json::to_vec(job)?)?;
        // This is the running binary even after an upgrade has replaced or deleted its file.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("nagare").arg("repl").args(&self.options).arg(option("lang", language));
        command.arg("--job").arg(format!("/proc/self/fd/{}", file.as_raw_fd()));
        // Piped input is the prompt's own.
        command.stdin(if self.is_interactive { Stdio::inherit() } else { Stdio::null() });

        // A signal from before this query is not meant for it.
        for _ in self.signals.pending() {}
        let mut child = command.spawn()?;
        loop {
            if self.signals.wait().any(|signal| signal == SIGINT) {
                thread::sleep(GRACE);
                child.kill()?;
                child.wait()?;
                return Ok(None);
            }
            if let Some(status) = child.try_wait()? {
                // A terminal sends Ctrl-C to both processes, and the query may be the first to act on it.
                let is_interrupted =
                    status.signal() == Some(SIGINT) || status.code() == Some(Status::Interrupted as i32);
                return Ok(if is_interrupted { None } else { Some(status) });
            }
        }
    }
}

/// The query's side of [`Runner::run`].
pub fn run_job(path: &Path, language: Language, engine: Engine, options: Options) -> Result<(), Exit> {
    let job = read_job(path).map_err(|error| unreadable(path.display(), &error))?;
    set_parent_process_death_signal(Some(Signal::KILL)).map_err(|error| cannot_run(error.into()))?;
    if parent_id() != job.prompt_pid {
        // The prompt died before the kernel was asked to watch it.
        return Ok(());
    }
    // `ps` and `top` would call this process `exe`.
    let _ = rustix::thread::set_name(c"nagare");
    let settings = Options { trace: job.trace, ..options }.into();
    let (mut sources, files) = assemble(&job.texts, job.query.as_deref());
    stack::deep(language.size(&sources, &files), || {
        let mut found = Vec::new();
        let checked = pipeline::load(language, &mut sources, &files, &mut found)?;
        adapt_to_prompt(&mut found, files.eval);
        let checked = accept(checked, &sources, &found)?;
        let program = CheckedProgram { checked: &*checked, sources: &sources, files: &files };
        let ready = program.ready(engine, &settings, Polling::InRuntime)?;
        match process::run(settings, None, |run| ready.run(run)) {
            Err(failure) if failure.status == Status::Closed => Err(Exit::Told(OUTPUT_CLOSED)),
            ending => Ok(ending?),
        }
    })?
}

fn read_job(path: &Path) -> io::Result<Job> {
    Ok(serde_json::from_slice(&fs::read(path)?)?)
}

/// Drops the warnings about the program, which the prompt has shown already. An undefined goal in the query may have
/// been meant as a fact, and gets a hint.
fn adapt_to_prompt(diagnostics: &mut Vec<Diagnostic>, query: Option<FileId>) {
    let is_in_query = |found: &Diagnostic| Some(found.span.file) == query;
    diagnostics.retain(|found| found.severity != Severity::Warning || is_in_query(found));
    for found in diagnostics {
        if is_in_query(found) && awaits_definition(found) && found.hint.is_none() {
            found.hint = Some("without `:-` this is a query; enter a fact as `p(a) :- true.`".into());
        }
    }
}
