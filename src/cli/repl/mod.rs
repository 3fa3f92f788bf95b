//! `nagare repl`: taking one entry after another, and doing what it says.
//!
//! [`input`] gathers lines into an entry. A [`command`] is obeyed, a definition is added to the [`session`], and a
//! [`query`] runs in a process of its own.

mod command;
mod completion;
mod input;
mod query;
mod session;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::ValueHint;
use nagare_editor::prompt::Piece;
use nagare_rt::{Options, Status};

use super::source::{SourceEncoding, language_of};
use super::{Exit, print, report, usage};
use crate::language::Language;
use crate::pipeline::Engine;
use command::Command;
use input::Reader;
use query::Runner;
use session::Session;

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
    is_interactive: bool,
    reader: Reader,
    session: Session,
    runner: Runner,
}

pub fn main(Arguments { files, lang, engine, text, max_memory, job }: Arguments) -> Result<(), Exit> {
    let language = match files.first() {
        Some(file) => language_of(file, lang)?,
        None => lang.unwrap_or(Language::Atrs),
    };
    if let Some(job) = job {
        return query::run_job(&job, language, engine, Options { max_memory, ..Options::default() });
    }
    if language.prompt().is_none() {
        return Err(
            usage("the prompt is for A-TRS, ARI and Flat GHC; `nagare run` runs this language").into()
        );
    }
    let is_interactive = io::stdin().is_terminal();
    let mut repl = Repl {
        is_interactive,
        reader: Reader::new(language, is_interactive)?,
        session: Session::new(language, text.encoding),
        runner: Runner::new(engine, max_memory, is_interactive)?,
    };
    repl.run(&files)
}

impl Repl {
    /// With piped input, the exit code is that of the first file or entry that failed.
    fn run(&mut self, files: &[PathBuf]) -> Result<(), Exit> {
        let mut first_failure = 0;
        if !files.is_empty() {
            first_failure = report(self.session.load(files));
        }
        if self.is_interactive {
            self.reader.load_history();
            print(format!("nagare {}. :help explains, and Ctrl-D quits.\n", env!("CARGO_PKG_VERSION")))?;
        }
        while let Some(entry) = self.reader.next_entry()? {
            self.reader.add_to_history(&entry);
            let ending = match Command::parse(&entry) {
                Some(Command { name: "quit", .. }) => break,
                Some(command) => self.obey(command),
                None => self.enter(&entry),
            };
            if matches!(&ending, Err(Exit::Failure(failure)) if failure.status == Status::Closed) {
                break;
            }
            let code = report(ending);
            if first_failure == 0 {
                first_failure = code;
            }
        }
        if self.is_interactive { Ok(()) } else { Exit::unless_zero(first_failure) }
    }

    /// As in a file, the queries see all the definitions of their entry.
    fn enter(&mut self, entry: &str) -> Result<(), Exit> {
        let mut definitions = Vec::new();
        let mut queries = Vec::new();
        for piece in self.reader.classify(entry)?.pieces {
            match piece {
                Piece::Definition(definition) => definitions.push(definition),
                Piece::Query(text) => queries.push(text),
            }
        }
        if !definitions.is_empty() {
            self.session.define(definitions)?;
        }
        for query in queries {
            self.runner.run(&self.session, Some(query))?;
        }
        Ok(())
    }

    fn obey(&mut self, command: Command) -> Result<(), Exit> {
        match (command.name, command.argument) {
            ("load", "") => Err(usage("name the file, as in `:load queens.atrs`").into()),
            ("load", _) => self.session.load(&[command.path()]),
            ("reload", "") => self.session.load(&[]),
            ("run", "") => self.runner.run(&self.session, None),
            ("list", "") => print(self.session.listing()),
            ("forget", name) => self.session.forget(name),
            ("trace", "") => self.set_tracing(!self.runner.traces),
            ("trace", "on") => self.set_tracing(true),
            ("trace", "off") => self.set_tracing(false),
            ("help", _) => print(command::help(self.session.language)),
            _ => Err(command.refusal().into()),
        }
    }

    fn set_tracing(&mut self, traces: bool) -> Result<(), Exit> {
        self.runner.traces = traces;
        if self.is_interactive {
            print(if traces { "tracing is on\n" } else { "tracing is off\n" })?;
        }
        Ok(())
    }
}
