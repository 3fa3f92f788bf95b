//! `nagare bench`.
//!
//! Each run is a process of its own, so that its peak memory is its own, and its figures are those that
//! `--stats` reports.

use std::fmt::Write;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::Instant;

use nagare_rt::{Failure, Options, Status, messages, process, signals, stdio};
use serde::Serialize;
use serde_json::json;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::source::{Source, allow_modules};
use super::{Exit, MessageFormat, build, print, usage};
use crate::pipeline::{Libc, Target};

/// Without `--runs`, an engine runs this often, or until it has taken [`PATIENCE`] seconds.
const RUNS: u32 = 5;
const PATIENCE: f64 = 1.0;

/// Times the interpreter, the JIT and an executable on the same work, and compares their outputs
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare bench primes.dnnp count=100
  nagare bench queens.atrs --eval 'boards(5)' --json")]
#[command(mut_arg("arguments", allow_modules))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// Prints the figures as JSON
    #[arg(long)]
    json: bool,

    /// Runs each engine this often and reports its best run [default: up to 5, within a second]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,

    #[command(flatten)]
    options: Options,
}

#[derive(Serialize)]
struct Figures {
    engine: &'static str,
    seconds: f64,
    compile_seconds: f64,
    peak_memory_mb: f64,
    /// Over the interpreter.
    speedup: f64,
}

/// One run of one engine.
struct Trial {
    /// Absent if a signal ended it.
    code: Option<i32>,
    /// Of each output, which may be larger than memory.
    digests: Vec<u64>,
    stderr: String,
}

impl Trial {
    fn stat(&self, name: &str) -> Option<f64> {
        self.stderr.lines().rev().find_map(|line| {
            let note = serde_json::from_str::<serde_json::Value>(line).unwrap_or_default();
            let value = note["message"].as_str().unwrap_or(line).strip_prefix(name)?.strip_prefix(": ")?;
            value.split(' ').next()?.parse().ok()
        })
    }

    fn status(&self) -> Status {
        let statuses = [Status::Usage, Status::Deadlock, Status::Limit];
        statuses.into_iter().find(|&status| self.code == Some(status as i32)).unwrap_or(Status::Error)
    }

    /// Under JSON, that leaves out the notes of `--stats` and what the program itself wrote.
    fn relay_messages(&self, format: MessageFormat) {
        for line in self.stderr.split_inclusive('\n') {
            if format == MessageFormat::Human
                || line.starts_with('{') && !line.contains(r#""severity":"note""#)
            {
                process::tell(line);
            }
        }
    }
}

/// The work that every engine gets, in a scratch folder.
struct Work {
    folder: tempfile::TempDir,
    arguments: Vec<String>,
    /// Standard output first.
    outputs: Vec<PathBuf>,
}

pub fn main(
    Arguments { mut source, json, runs, mut options }: Arguments,
    format: MessageFormat,
) -> Result<(), Exit> {
    source.take_modules(&mut options);
    if options.trace {
        return Err(usage("--trace would time the interpreter three times; use `nagare run --trace`").into());
    }
    let start = Instant::now();
    let (linked, reads_input) = source.with(options.encoding, format, |unit| {
        Ok((unit.executable(&Target::host(), Libc::Shared)?, unit.checked.reads_input(&options)))
    })?;
    let build_seconds = start.elapsed().as_secs_f64();
    let work = Work::new(&options).map_err(scratch)?;
    let executable = work.path("program");
    build::save(&executable, &linked, 0o777)?;
    work.keep_input(reads_input).map_err(scratch)?;

    let nagare = std::env::current_exe().map_err(scratch)?;
    let engines = [
        ("interp", run_command(&nagare, &source, "interp")),
        ("jit", run_command(&nagare, &source, "jit")),
        ("executable", Command::new(&executable)),
    ];
    let mut reference: Option<Trial> = None;
    let mut table: Vec<Figures> = Vec::new();
    for (engine, mut command) in engines {
        if format == MessageFormat::Json {
            command.arg("--message-format=json");
        }
        let best = work.best_of(runs, command.args(&work.arguments))?;
        let seconds = best.stat("time").unwrap_or(0.0).max(1e-6);
        table.push(Figures {
            engine,
            seconds,
            compile_seconds: best.stat("compile time").unwrap_or(build_seconds),
            peak_memory_mb: best.stat("peak memory").unwrap_or(0.0),
            speedup: table.first().map_or(1.0, |interp| interp.seconds / seconds),
        });
        if best.code != Some(0) {
            best.relay_messages(format);
            format.failure(&Failure::new(best.status(), format!("the run on `{engine}` failed")));
            return Err(Exit::Told(best.code.map_or(Status::Error as u8, |code| code as u8)));
        }
        let digests = best.digests.clone();
        if reference.get_or_insert(best).digests != digests {
            let message = format!("the output of `{engine}` differs from the interpreter's");
            return Err(Failure::new(Status::Error, message).into());
        }
    }
    print(if json {
        format!("{:#}\n", json!({ "outputs_agree": true, "engines": table }))
    } else {
        draw(&table)
    })
}

fn scratch(error: io::Error) -> Failure {
    Failure::io(Status::Error, "cannot run the benchmark", &error)
}

/// The folder holds copies of the input and the output, which can be large.
fn remove_at_signal(folder: PathBuf) -> io::Result<()> {
    let fatal = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !signals::is_ignored(signal));
    let mut caught = Signals::new(fatal)?;
    let wait = move || {
        if let Some(signal) = caught.forever().next() {
            let _ = fs::remove_dir_all(folder);
            signals::die_of(signal);
        }
    };
    thread::Builder::new().stack_size(256 << 10).spawn(wait).map(drop)
}

fn run_command(nagare: &Path, source: &Source, engine: &str) -> Command {
    let mut command = Command::new(nagare);
    command.args(["run", "--engine", engine]).arg(Path::new(".").join(&source.file));
    command.args(source.modules.iter().map(|module| Path::new(".").join(module)));
    command.args(source.eval.iter().map(|text| format!("--eval={text}")));
    command.args(source.lang.map(|language| format!("--lang={}", language.name())));
    for folder in &source.include {
        command.arg("--include").arg(Path::new(".").join(folder));
    }
    if source.meta {
        command.arg("--meta");
    }
    command
}

impl Work {
    /// Output files are turned into scratch files, to be compared.
    fn new(options: &Options) -> io::Result<Work> {
        let folder = tempfile::tempdir()?;
        remove_at_signal(folder.path().to_owned())?;
        let mut options = Options { stats: true, ..options.clone() };
        let mut outputs = vec![folder.path().join("stdout")];
        for (_, file) in options.outputs.iter_mut().filter(|(_, file)| file != "-") {
            let path = folder.path().join(format!("output{}", outputs.len()));
            *file = path.to_string_lossy().into_owned();
            outputs.push(path);
        }
        Ok(Work { folder, arguments: options.to_arguments(), outputs })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Standard input can be read only once, and is left alone unless the program wants it.
    fn keep_input(&self, wanted: bool) -> io::Result<()> {
        let mut copy = File::create(self.path("stdin"))?;
        if wanted {
            if io::stdin().is_terminal() {
                messages::report("reading the program's input; end it with Ctrl-D");
            }
            io::copy(&mut stdio::stdin(), &mut copy)?;
        }
        Ok(())
    }

    /// The fastest run, or the first that fails.
    fn best_of(&self, runs: Option<u32>, command: &mut Command) -> Result<Trial, Failure> {
        let start = Instant::now();
        let mut best = self.trial(command).map_err(scratch)?;
        for _ in 1..runs.unwrap_or(RUNS) {
            if best.code != Some(0) || runs.is_none() && start.elapsed().as_secs_f64() > PATIENCE {
                break;
            }
            let next = self.trial(command).map_err(scratch)?;
            if next.code == best.code && next.digests != best.digests {
                return Err(Failure::new(Status::Error, "two runs of one engine gave different outputs"));
            }
            if next.code != best.code || next.stat("time") < best.stat("time") {
                best = next;
            }
        }
        Ok(best)
    }

    fn trial(&self, command: &mut Command) -> io::Result<Trial> {
        self.outputs.iter().try_for_each(|path| fs::write(path, ""))?;
        let done = command
            .stdin(File::open(self.path("stdin"))?)
            .stdout(File::create(&self.outputs[0])?)
            .output()?;
        Ok(Trial {
            code: done.status.code(),
            digests: self.outputs.iter().map(|path| digest(path)).collect::<io::Result<_>>()?,
            stderr: String::from_utf8_lossy(&done.stderr).into_owned(),
        })
    }
}

fn digest(path: &Path) -> io::Result<u64> {
    let (mut file, mut hasher) = (BufReader::new(File::open(path)?), DefaultHasher::new());
    loop {
        let chunk = file.fill_buf()?;
        if chunk.is_empty() {
            return Ok(hasher.finish());
        }
        hasher.write(chunk);
        let length = chunk.len();
        file.consume(length);
    }
}

fn draw(table: &[Figures]) -> String {
    let duration = |seconds: f64| match seconds {
        ..1.0 => format!("{:.2} ms", seconds * 1000.0),
        _ => format!("{seconds:.2} s"),
    };
    let mut text = String::from("engine            time  compile time  peak memory  speed-up\n");
    for Figures { engine, seconds, compile_seconds, peak_memory_mb, speedup } in table {
        let (time, compile_time) = (duration(*seconds), duration(*compile_seconds));
        let _ = writeln!(
            text,
            "{engine:<10}{time:>12}{compile_time:>14}{peak_memory_mb:>10.1} MB{speedup:>9.1}x"
        );
    }
    text + "The outputs agree.\n"
}
