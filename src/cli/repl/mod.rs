//! `nagare repl`: reading what is typed, and its commands.

mod completion;
mod query;
mod session;

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, ErrorKind, IsTerminal};
use std::path::{Path, PathBuf};
use std::{env, fs};

use clap::ValueHint;
use nagare_editor::prompt::{Piece, Typed};
use nagare_frontend::diagnostic::did_you_mean;
use nagare_frontend::source::MAX_SIZE;
use nagare_rt::{Failure, Options, Status, stdio};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};

use super::source::{SourceEncoding, language_of};
use super::{Exit, MessageFormat, print, usage};
use crate::language::Language;
use crate::pipeline::Engine;
use crate::stack;
use completion::Completion;
use query::Runner;
use session::Session;

const HISTORY_LENGTH: usize = 1000;

const HELP: &str = "\
An unfinished entry goes on over further lines, until an empty one.
Ctrl-C stops a query or drops an entry, and Ctrl-D quits. Tab completes commands and files.

  :load FILE        adds a file's definitions, or reads it again
  :reload           reads every loaded file again
  :run              runs what the files ask for themselves
  :list             shows the loaded files and the entered definitions
  :forget [NAME]    drops a file, or what was entered for NAME or NAME/ARITY, or all that was entered
  :trace [on|off]   shows the steps of each query
  :help             shows this
  :quit             quits
";

const COMMANDS: [&str; 8] = ["load", "reload", "run", "list", "forget", "trace", "help", "quit"];

/// Takes rules, clauses and queries of A-TRS or Flat GHC at a prompt
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare repl queens.atrs
  nagare repl --lang ghc
  echo 'first(boards(6))' | nagare repl queens.atrs

At the prompt, :help lists the commands.")]
pub struct Arguments {
    /// Programs to load first
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// The language [default: that of the first file, or else atrs]
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    lang: Option<Language>,

    /// What runs a query
    #[arg(long, default_value = "jit")]
    engine: Engine,

    #[command(flatten)]
    text: SourceEncoding,

    /// Caps the memory of each query, as in 64M or 2G [default: half of the memory there is]
    #[arg(long, value_name = "SIZE", value_parser = nagare_rt::size)]
    max_memory: Option<usize>,

    /// Runs the one query that this file describes, for a prompt in another process
    #[arg(long, hide = true)]
    job: Option<PathBuf>,
}

struct Repl {
    editor: Editor<Completion, FileHistory>,
    /// Lines that came together with an earlier one, as in a paste.
    unread: VecDeque<String>,
    /// Read in place of the editor when the input is no terminal.
    piped: BufReader<stdio::Stream>,
    is_interactive: bool,
    session: Session,
    runner: Runner,
    format: MessageFormat,
}

pub fn main(arguments: Arguments, format: MessageFormat) -> Result<(), Exit> {
    let Arguments { files, lang, engine, text, max_memory, job } = arguments;
    let language =
        files.first().map_or(Ok(lang.unwrap_or(Language::Atrs)), |file| language_of(file, lang))?;
    if let Some(job) = job {
        return query::run_job(&job, language, engine, Options { max_memory, ..Options::default() }, format);
    }
    if language.prompt().is_none() {
        return Err(usage("the prompt is for A-TRS and Flat GHC; `nagare run` runs this language").into());
    }
    let is_interactive = io::stdin().is_terminal();
    // The editor cannot wait for a non-blocking terminal, but it can open that terminal again.
    let reopens = is_interactive && stdio::stdin().is_non_blocking();
    let config = Config::builder().behavior(if reopens { Behavior::PreferTerm } else { Behavior::Stdio });
    let config = config.completion_type(CompletionType::List).max_history_size(HISTORY_LENGTH);
    let mut editor = Editor::with_config(config.map_err(unusable)?.build()).map_err(unusable)?;
    editor.set_helper(Some(Completion));
    let mut repl = Repl {
        editor,
        piped: BufReader::new(stdio::stdin()),
        unread: VecDeque::new(),
        is_interactive,
        session: Session::new(language, text.encoding, format),
        runner: Runner::new(engine, max_memory, format, is_interactive)?,
        format,
    };
    let loaded = if files.is_empty() { Ok(()) } else { repl.session.load(&files) };
    match repl.converse(format.exit_code(loaded))? {
        0 => Ok(()),
        code => Err(Exit::Told(code)),
    }
}

fn unusable(error: ReadlineError) -> Failure {
    usage(format!("cannot read standard input: {error}"))
}

fn history_file(language: Language) -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("nagare");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join(format!("{}-history", language.name())))
}

impl Repl {
    /// Gives the exit code: for piped input that of the first entry that failed, unless `code` is one already.
    fn converse(&mut self, mut code: u8) -> Result<u8, Exit> {
        // The prompt works without a history, so trouble with its file is not reported.
        let history = self.is_interactive.then(|| history_file(self.session.language)).flatten();
        let _ = history.as_ref().map(|file| self.editor.load_history(file));
        if self.is_interactive {
            print(format!("nagare {}. :help explains, and Ctrl-D quits.\n", env!("CARGO_PKG_VERSION")))?;
        }
        while let Some(entry) = self.read()? {
            if let Some(file) = &history {
                let _ = self.editor.add_history_entry(entry.trim_end());
                let _ = self.editor.append_history(file);
            }
            let ending = match command(&entry) {
                Some(("quit", _)) => break,
                Some((name, argument)) => self.command(name, argument),
                None => self.enter(&entry),
            };
            if matches!(&ending, Err(Exit::Failure(failure)) if failure.status == Status::Closed) {
                break;
            }
            match self.format.exit_code(ending) {
                failed if code == 0 => code = failed,
                _ => {}
            }
        }
        Ok(if self.is_interactive { 0 } else { code })
    }

    /// A command, or the lines of one entry. `None` is the end of the input.
    fn read(&mut self) -> Result<Option<String>, Failure> {
        let name = self.session.language.name();
        let mut entry = String::new();
        loop {
            let prompt = match (self.is_interactive, entry.is_empty()) {
                (false, _) => String::new(),
                (true, true) => format!("{name}> "),
                (true, false) => format!("{}| ", " ".repeat(name.len())),
            };
            match self.read_line(&prompt) {
                Ok(line) if line.trim().is_empty() && entry.is_empty() => {}
                Ok(line) => {
                    entry.extend([line.trim_start_matches('\u{feff}'), "\n"]);
                    if line.trim().is_empty()
                        || command(&entry).is_some()
                        || !self.sort(&entry)?.is_unfinished
                    {
                        return Ok(Some(entry));
                    }
                }
                Err(ReadlineError::Interrupted) => entry.clear(),
                Err(ReadlineError::Eof) => return Ok(Some(entry).filter(|entry| !entry.is_empty())),
                Err(ReadlineError::Io(error))
                    if self.is_interactive && error.kind() == ErrorKind::InvalidData =>
                {
                    self.format.failure(&usage("what was typed is not UTF-8"));
                }
                Err(error) => return Err(unusable(error)),
            }
        }
    }

    /// The editor gives a bracketed paste, or an entry from the history, as one text of several lines.
    fn read_line(&mut self, prompt: &str) -> rustyline::Result<String> {
        if self.unread.is_empty() {
            let mut text = String::new();
            if self.is_interactive {
                text = self.editor.readline(prompt)?;
            } else if self.piped.read_line(&mut text)? == 0 {
                return Err(ReadlineError::Eof);
            }
            self.unread.extend(text.lines().map(str::to_owned));
        }
        Ok(self.unread.pop_front().unwrap_or_default())
    }

    fn sort(&self, entry: &str) -> Result<Typed, Failure> {
        if entry.len() > MAX_SIZE {
            let message = format!("this entry is past the source size limit of {}M", MAX_SIZE >> 20);
            return Err(Failure::new(Status::Limit, message));
        }
        let sort = self.session.language.prompt().expect("the language was checked at the start");
        stack::deep(entry.len(), || sort(entry))
    }

    /// As in a file, the queries see all the definitions of their entry.
    fn enter(&mut self, entry: &str) -> Result<(), Exit> {
        let (mut definitions, mut queries) = (Vec::new(), Vec::new());
        for piece in self.sort(entry)?.pieces {
            match piece {
                Piece::Definition(definition) => definitions.push(definition),
                Piece::Query(text) => queries.push(text),
            }
        }
        if !definitions.is_empty() {
            self.session.define(definitions)?;
        }
        queries.into_iter().try_for_each(|text| self.runner.run(&self.session, Some(text)))
    }

    fn command(&mut self, name: &str, argument: &str) -> Result<(), Exit> {
        match (name, argument) {
            ("load", "") => Err(usage("name the file, as in `:load queens.atrs`").into()),
            ("load", file) => self.session.load(&[typed_path(file)]),
            ("reload", "") => self.session.load(&[]),
            ("run", "") => self.runner.run(&self.session, None),
            ("list", "") => print(self.session.listing()),
            ("forget", name) => self.session.forget(name),
            ("trace", "" | "on" | "off") => {
                self.runner.traces = argument == "on" || argument.is_empty() && !self.runner.traces;
                let state = if self.runner.traces { "on" } else { "off" };
                if self.is_interactive { print(format!("tracing is {state}\n")) } else { Ok(()) }
            }
            ("help", _) => print(format!("{}\n{HELP}", introduction(self.session.language))),
            _ if COMMANDS.contains(&name) => {
                Err(usage(format!("`:{name}` does not take `{argument}`; see `:help`")).into())
            }
            _ => {
                let hint = did_you_mean(name, COMMANDS)
                    .map_or("see `:help`".into(), |it| format!("did you mean `:{it}`?"));
                Err(usage(format!("there is no command `:{name}`; {hint}")).into())
            }
        }
    }
}

/// The name and argument of a command. A start of a name stands for the first in [`COMMANDS`] that has it.
fn command(entry: &str) -> Option<(&str, &str)> {
    let line = entry.trim().strip_prefix(':').filter(|rest| !rest.starts_with('-'))?;
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let name = COMMANDS.into_iter().find(|name| !word.is_empty() && name.starts_with(word));
    Some((name.unwrap_or(word), argument.trim()))
}

/// As a shell would take it: with quotes around it or backslashes before its spaces, and `~` for home.
fn typed_path(text: &str) -> PathBuf {
    let path = &text.trim_matches(['"', '\'']).replace("\\ ", " ");
    let in_home = path.strip_prefix("~/").and_then(|rest| Some(env::home_dir()?.join(rest)));
    in_home.unwrap_or_else(|| Path::new(path).to_owned())
}

fn introduction(language: Language) -> &'static str {
    match language {
        Language::Ghc => {
            "Type goals to run them, or a clause to add it. A clause has `:-`, as in `p(a) :- true.`"
        }
        _ => {
            "Type a term to reduce it, or a rule to add it. A rule replaces an entered one with the same left side."
        }
    }
}
