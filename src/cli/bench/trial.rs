//! Running one engine on the benchmark's input, and reading what it reports.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use nagare_rt::messages::{self, Format};
use nagare_rt::{Failure, Options, Status, signals, stdio};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// Without `--runs`, an engine runs this often, or until it has taken [`TIME_FOR_RUNS`].
const RUNS: u32 = 5;
const TIME_FOR_RUNS: Duration = Duration::from_secs(1);

pub fn cannot_run(error: io::Error) -> Failure {
    Failure::io(Status::Error, "cannot run the benchmark", &error)
}

/// One run of one engine.
pub struct Trial {
    /// The exit code, which is absent if a signal ended it.
    pub code: Option<i32>,
    /// A hash of each output, which may be larger than memory.
    pub digests: Vec<u64>,
    stderr: String,
}

impl Trial {
    /// The number in a line of `--stats`, such as `time: 0.25 s`. The last such line counts, since the program may
    /// have written others.
    pub fn stat(&self, name: &str) -> Option<f64> {
        self.stderr.lines().rev().find_map(|line| {
            let as_json = serde_json::from_str::<serde_json::Value>(line).unwrap_or_default();
            let message = as_json["message"].as_str().unwrap_or(line);
            let value = message.strip_prefix(name)?.strip_prefix(": ")?;
            value.split(' ').next()?.parse().ok()
        })
    }

    /// Of a run that failed.
    pub fn status(&self) -> Status {
        let statuses = [Status::Usage, Status::Deadlock, Status::Limit];
        statuses.into_iter().find(|&status| self.code == Some(status as i32)).unwrap_or(Status::Error)
    }

    /// Repeats its standard error. Under JSON, that leaves out the notes of `--stats` and what the program itself wrote.
    pub fn relay_messages(&self) {
        for line in self.stderr.split_inclusive('\n') {
            let is_json_problem = line.starts_with('{') && !line.contains(r#""severity":"note""#);
            if messages::format() == Format::Human || is_json_problem {
                messages::tell(line);
            }
        }
    }
}

/// The arguments and the input that every engine gets, and the files for its outputs, in a scratch folder.
pub struct Workload {
    folder: tempfile::TempDir,
    arguments: Vec<String>,
    /// Standard output first.
    outputs: Vec<PathBuf>,
}

impl Workload {
    /// Output files are turned into scratch files, to be compared.
    pub fn new(options: &Options) -> io::Result<Workload> {
        let folder = tempfile::tempdir()?;
        remove_at_signal(folder.path().to_owned())?;
        let mut options = Options { stats: true, ..options.clone() };
        let mut outputs = vec![folder.path().join("stdout")];
        for (_, file) in &mut options.outputs {
            if file != "-" {
                let path = folder.path().join(format!("output{}", outputs.len()));
                *file = path.to_string_lossy().into_owned();
                outputs.push(path);
            }
        }
        Ok(Workload { folder, arguments: options.to_arguments(), outputs })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Standard input can be read only once, so the runs read a copy. It is left alone unless the program wants it.
    pub fn keep_input(&self, wanted: bool) -> io::Result<()> {
        let mut copy = File::create(self.path("stdin"))?;
        if wanted {
            if io::stdin().is_terminal() {
                messages::report("reading the program's input; end it with Ctrl-D");
            }
            io::copy(&mut stdio::stdin(), &mut copy)?;
        }
        Ok(())
    }

    /// The fastest run of `command`, or the first that fails.
    pub fn best_of(&self, runs: Option<u32>, mut command: Command) -> Result<Trial, Failure> {
        command.args(&self.arguments);
        let start = Instant::now();
        let mut best = self.trial(&mut command).map_err(cannot_run)?;
        for _ in 1..runs.unwrap_or(RUNS) {
            let is_out_of_time = runs.is_none() && start.elapsed() > TIME_FOR_RUNS;
            if best.code != Some(0) || is_out_of_time {
                break;
            }
            let next = self.trial(&mut command).map_err(cannot_run)?;
            if next.code != Some(0) {
                return Ok(next);
            }
            if next.digests != best.digests {
                return Err(Failure::new(Status::Error, "two runs of one engine gave different outputs"));
            }
            if next.stat("time") < best.stat("time") {
                best = next;
            }
        }
        Ok(best)
    }

    fn trial(&self, command: &mut Command) -> io::Result<Trial> {
        // What an earlier run wrote must not pass for this one's.
        for path in &self.outputs {
            fs::write(path, "")?;
        }
        command.stdin(File::open(self.path("stdin"))?);
        command.stdout(File::create(&self.outputs[0])?);
        let done = command.output()?;
        Ok(Trial {
            code: done.status.code(),
            digests: self.outputs.iter().map(|path| digest(path)).collect::<io::Result<_>>()?,
            stderr: String::from_utf8_lossy(&done.stderr).into_owned(),
        })
    }
}

/// The folder holds copies of the input and the output, which can be large.
fn remove_at_signal(folder: PathBuf) -> io::Result<()> {
    let fatal = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !signals::is_ignored(signal));
    let mut caught = Signals::new(fatal)?;
    thread::Builder::new().stack_size(256 << 10).spawn(move || {
        if let Some(signal) = caught.forever().next() {
            let _ = fs::remove_dir_all(folder);
            signals::die_of(signal);
        }
    })?;
    Ok(())
}

fn digest(path: &Path) -> io::Result<u64> {
    let mut file = BufReader::new(File::open(path)?);
    let mut hasher = DefaultHasher::new();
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
