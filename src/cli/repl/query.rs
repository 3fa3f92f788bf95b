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
use nagare_frontend::diagnostic::Severity;
use nagare_rt::{Failure, Options, Status, process, signals};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Signal, set_parent_process_death_signal};
use signal_hook::consts::{SIGCHLD, SIGINT};
use signal_hook::flag;
use signal_hook::iterator::Signals;

use super::session::{Session, Text, assemble};
use crate::cli::source::exit_for;
use crate::cli::{Exit, MessageFormat};
use crate::error::unreadable;
use crate::language::Language;
use crate::pipeline::{self, Engine, Polling, Unit};
use crate::stack;

/// Long enough for a query that is being stopped to flush its output.
const GRACE: Duration = Duration::from_millis(150);

/// The exit code with which a query tells the prompt that nobody reads its answers any more.
const OUTPUT_CLOSED: i32 = 141;

#[derive(serde::Serialize, serde::Deserialize)]
struct Job {
    texts: Vec<Text>,
    /// Absent to run the files' own.
    query: Option<String>,
    trace: bool,
    /// The process id of the prompt.
    prompt: u32,
}

pub struct Runner {
    pub traces: bool,
    /// The options of the prompt that a query needs too.
    options: Vec<String>,
    is_interactive: bool,
    signals: Signals,
    /// Set between the queries of piped input, when Ctrl-C ends the prompt itself.
    is_idle: Arc<AtomicBool>,
}

fn option(name: &str, value: impl ValueEnum) -> String {
    format!("--{name}={}", value.to_possible_value().expect("no value is hidden").get_name())
}

fn watch(is_idle: &Arc<AtomicBool>) -> io::Result<Signals> {
    if signals::is_ignored(SIGINT) {
        return Signals::new([SIGCHLD]);
    }
    flag::register_conditional_default(SIGINT, is_idle.clone())?;
    Signals::new([SIGINT, SIGCHLD])
}

impl Runner {
    pub fn new(
        engine: Engine,
        max_memory: Option<usize>,
        format: MessageFormat,
        is_interactive: bool,
    ) -> Result<Runner, Failure> {
        let mut options = vec![option("engine", engine), option("message-format", format)];
        options.extend(max_memory.map(|bytes| format!("--max-memory={bytes}")));
        let is_idle = Arc::new(AtomicBool::new(!is_interactive));
        let signals =
            watch(&is_idle).map_err(|error| Failure::io(Status::Error, "cannot catch Ctrl-C", &error))?;
        Ok(Runner { traces: false, options, is_interactive, signals, is_idle })
    }

    pub fn run(&mut self, session: &Session, query: Option<String>) -> Result<(), Exit> {
        let job = Job { texts: session.texts(), query, trace: self.traces, prompt: std::process::id() };
        self.is_idle.store(false, SeqCst);
        let ending = self.supervise(session.language, &job);
        self.is_idle.store(!self.is_interactive, SeqCst);
        let Some(status) =
            ending.map_err(|error| Failure::io(Status::Error, "cannot run the query", &error))?
        else {
            process::tell("\ninterrupted\n");
            return Err(Exit::Told(Status::Interrupted as u8));
        };
        match status.code() {
            Some(0) => Ok(()),
            Some(OUTPUT_CLOSED) => {
                Err(Failure::new(Status::Closed, "the reader of the output has gone").into())
            }
            Some(code) => Err(Exit::Told(code as u8)),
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

        self.signals.pending().for_each(drop);
        let mut child = command.spawn()?;
        loop {
            if self.signals.wait().any(|signal| signal == SIGINT) {
                thread::sleep(GRACE);
                return child.kill().and_then(|()| child.wait()).map(|_| None);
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

/// The other side of [`Runner::run`]. The prompt has shown the program's warnings already.
pub fn run_job(
    path: &Path,
    language: Language,
    engine: Engine,
    options: Options,
    format: MessageFormat,
) -> Result<(), Exit> {
    let job = fs::read(path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
    let Job { texts, query, trace, prompt } = job.map_err(|error| unreadable(path.display(), &error))?;
    set_parent_process_death_signal(Some(Signal::KILL))
        .map_err(|error| Failure::io(Status::Error, "cannot run the query", &error.into()))?;
    if parent_id() != prompt {
        // The prompt died before the kernel was asked to watch it.
        return Ok(());
    }
    // `ps` and `top` would call this process `exe`.
    let _ = rustix::thread::set_name(c"nagare");
    let (mut sources, files) = assemble(&texts, query.as_deref());
    stack::deep(language.size(&sources, &files), || {
        let mut found = Vec::new();
        let checked = pipeline::load(language, &mut sources, &files, &mut found)?;
        found.retain(|it| it.severity != Severity::Warning || Some(it.span.file) == files.eval);
        for error in found.iter_mut().filter(|it| Some(it.span.file) == files.eval && awaits_definition(it)) {
            error.hint.get_or_insert_with(|| {
                "without `:-` this is a query; enter a fact as `p(a) :- true.`".into()
            });
        }
        format.diagnostics(&sources, &found);
        let checked = checked.ok_or_else(|| exit_for(&found))?;
        let options = Options { trace, ..options };
        let ready = Unit { checked: &*checked, sources: &sources, files: &files }.ready(
            engine,
            &options,
            Polling::InRuntime,
        )?;
        process::run(options, None, |run| ready.run(run)).map_err(|failure| match failure.status {
            Status::Closed => Exit::Told(OUTPUT_CLOSED as u8),
            _ => failure.into(),
        })
    })?
}
