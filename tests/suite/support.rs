//! Running the `nagare` command in a scratch folder.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

pub const NAGARE: &str = env!("CARGO_BIN_EXE_nagare");

pub const SIGINT: i32 = 2;

/// Only so that a hang fails its test and not the whole suite.
const TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Jit,
    /// The JIT, cutting up every function as it does a huge one.
    Split,
    Build,
    Interp,
}

pub const ENGINES: [Engine; 3] = [Engine::Interp, Engine::Jit, Engine::Build];

/// The folder of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files in `folder` and in all the folders under it, in order.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(files_under(&path));
        } else {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// How a process ended.
#[derive(Debug, PartialEq, Eq)]
pub struct Done {
    /// Absent if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Done {
    /// The standard output of a normal end.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.stdout
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Done {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    /// Checks the exit code and the whole of standard error.
    #[track_caller]
    pub fn fails(self, code: i32, stderr: &str) -> Done {
        assert_eq!((self.code, &*self.stderr), (Some(code), stderr));
        self
    }

    /// For a message whose other parts depend on the machine, or on which of two guards meets a limit first.
    #[track_caller]
    pub fn fails_mentioning(self, code: i32, fragment: &str) -> Done {
        assert!(self.stderr.contains(fragment), "wanted {fragment:?}: {self:#?}");
        self.exits(code)
    }
}

impl From<std::process::Output> for Done {
    fn from(output: std::process::Output) -> Done {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Done { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

/// Runs `command` to its end, with `input` as its standard input.
pub fn finish(command: Command, input: impl AsRef<[u8]>) -> Done {
    let mut command = assert_cmd::Command::from_std(command);
    command.timeout(TIMEOUT).write_stdin(input.as_ref()).output().expect("the command starts").into()
}

pub struct Folder(TempDir);

impl Folder {
    /// A scratch folder that holds one file.
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Folder {
        let folder = Folder::empty();
        folder.write(name, contents);
        folder
    }

    pub fn empty() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        for setting in ["CLICOLOR_FORCE", "NAGARE_RUNTIMES"] {
            command.env_remove(setting);
        }
        command
    }

    /// The `nagare` command with the arguments in `line`, which is split as a shell would.
    pub fn prepare(&self, line: &str) -> Command {
        let mut command = self.command(NAGARE);
        command.args(words(line));
        command
    }

    pub fn nagare(&self, line: &str) -> Done {
        finish(self.prepare(line), "")
    }

    /// What `nagare` says to each of `lines`, for a snapshot. Each must end with `code`, and print nothing else.
    #[track_caller]
    pub fn messages(&self, code: i32, lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
        let mut messages = Vec::new();
        for line in lines {
            let line = line.as_ref();
            let done = self.nagare(line);
            assert_eq!((done.code, &*done.stdout), (Some(code), ""), "{line}: {}", done.stderr);
            messages.push(format!("$ {}\n{}", format!("nagare {line}").trim_end(), done.stderr));
        }
        messages.join("\n")
    }

    /// The command that runs `file` on `engine` with the options in `line`, unless building it fails.
    pub fn launcher(&self, engine: Engine, file: impl AsRef<Path>, line: &str) -> Result<Command, Done> {
        let mut options = words(line);
        let mut command = self.prepare(match engine {
            Engine::Jit | Engine::Split => "run --engine jit",
            Engine::Interp => "run --engine interp",
            Engine::Build => "build -o built",
        });
        command.arg(file.as_ref());
        if engine == Engine::Split {
            command.env("NAGARE_PIECE_SIZE", "4");
        }
        if engine == Engine::Build {
            // The query is compiled in. The other options are for the executable.
            if let Some(at) = options.iter().position(|option| option == "--eval") {
                command.args(options.drain(at..at + 2));
            }
            let built = finish(command, "");
            if built.code != Some(0) {
                return Err(built);
            }
            command = self.command(self.path("built"));
        }
        command.args(options);
        Ok(command)
    }

    pub fn run(&self, engine: Engine, file: impl AsRef<Path>, line: &str, input: impl AsRef<[u8]>) -> Done {
        match self.launcher(engine, file, line) {
            Ok(command) => finish(command, input),
            Err(failed_build) => failed_build,
        }
    }

    /// Runs `command` as `"$@"` in a shell script, which can set limits and redirect.
    pub fn in_shell(&self, script: &str, command: &Command) -> Done {
        finish(self.shell(script, command), "")
    }

    pub fn shell(&self, script: &str, command: &Command) -> Command {
        let mut shell = self.command("sh");
        shell.args(["-c", script, "sh"]).arg(command.get_program()).args(command.get_args());
        shell
    }
}

fn words(line: &str) -> Vec<String> {
    shlex::split(line).expect("the quotes are balanced")
}

/// Ctrl-C.
pub fn interrupt(child: &Child) {
    send("INT", child);
}

pub fn send(signal: &str, child: &Child) {
    let kill = Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status();
    assert!(kill.unwrap().success());
}
