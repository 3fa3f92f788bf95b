//! Reading entries, from a terminal through a line editor or from a pipe.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, ErrorKind};
use std::path::PathBuf;
use std::{env, fs};

use nagare_editor::prompt::Input;
use nagare_frontend::source::MAX_SIZE;
use nagare_rt::{Failure, Status, messages, stdio};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};

use super::command::Command;
use super::completion::Completion;
use crate::cli::usage;
use crate::language::Language;
use crate::stack;

const HISTORY_LENGTH: usize = 1000;

pub struct Reader {
    /// It must be one that has a prompt.
    language: Language,
    is_interactive: bool,
    editor: Editor<Completion, FileHistory>,
    /// Read in place of the editor when the input is no terminal.
    piped: BufReader<stdio::Stream>,
    /// Lines that came together with an earlier one, as in a paste.
    unread: VecDeque<String>,
    /// The prompt works without a history, so trouble with this file is not reported.
    history_file: Option<PathBuf>,
}

impl Reader {
    pub fn new(language: Language, is_interactive: bool) -> Result<Reader, Failure> {
        // The editor cannot wait for a non-blocking terminal, but it can open that terminal again.
        let reopens = is_interactive && stdio::stdin().is_non_blocking();
        let config = Config::builder()
            .behavior(if reopens { Behavior::PreferTerm } else { Behavior::Stdio })
            .completion_type(CompletionType::List)
            .max_history_size(HISTORY_LENGTH)
            .map_err(cannot_read)?;
        let mut editor = Editor::with_config(config.build()).map_err(cannot_read)?;
        editor.set_helper(Some(Completion));
        let piped = BufReader::new(stdio::stdin());
        Ok(Reader { language, is_interactive, editor, piped, unread: VecDeque::new(), history_file: None })
    }

    /// Until this is called, no history is kept.
    pub fn load_history(&mut self) {
        self.history_file = history_file(self.language);
        if let Some(file) = &self.history_file {
            let _ = self.editor.load_history(file);
        }
    }

    pub fn add_to_history(&mut self, entry: &str) {
        if let Some(file) = &self.history_file {
            let _ = self.editor.add_history_entry(entry.trim_end());
            let _ = self.editor.append_history(file);
        }
    }

    /// A command, or the lines of one entry. `None` is the end of the input.
    pub fn next_entry(&mut self) -> Result<Option<String>, Failure> {
        let mut entry = String::new();
        loop {
            match self.read_line(entry.is_empty()) {
                Ok(line) => {
                    let is_blank = line.trim().is_empty();
                    if is_blank && entry.is_empty() {
                        continue;
                    }
                    entry += line.trim_start_matches('\u{feff}');
                    entry += "\n";
                    if is_blank || Command::parse(&entry).is_some() || !self.classify(&entry)?.is_unfinished {
                        return Ok(Some(entry));
                    }
                }
                Err(ReadlineError::Interrupted) => entry.clear(),
                Err(ReadlineError::Eof) if entry.is_empty() => return Ok(None),
                Err(ReadlineError::Eof) => return Ok(Some(entry)),
                Err(ReadlineError::Io(error))
                    if self.is_interactive && error.kind() == ErrorKind::InvalidData =>
                {
                    messages::failure(&usage("what was typed is not UTF-8"));
                }
                Err(error) => return Err(cannot_read(error)),
            }
        }
    }

    /// The editor gives a bracketed paste, or an entry from the history, as one text of several lines.
    fn read_line(&mut self, starts_entry: bool) -> rustyline::Result<String> {
        if self.unread.is_empty() {
            let mut text = String::new();
            if self.is_interactive {
                text = self.editor.readline(&prompt(self.language, starts_entry))?;
            } else if self.piped.read_line(&mut text)? == 0 {
                return Err(ReadlineError::Eof);
            }
            self.unread.extend(text.lines().map(str::to_owned));
        }
        Ok(self.unread.pop_front().unwrap_or_default())
    }

    /// Parses `entry` into definitions and queries.
    pub fn classify(&self, entry: &str) -> Result<Input, Failure> {
        if entry.len() > MAX_SIZE {
            let message = format!("this entry is past the source size limit of {}M", MAX_SIZE >> 20);
            return Err(Failure::new(Status::Limit, message));
        }
        let classify = self.language.prompt().expect("the language was checked at the start");
        stack::deep(entry.len(), || classify(entry))
    }
}

/// `atrs> ` for the first line of an entry, and `    | ` for the others.
fn prompt(language: Language, starts_entry: bool) -> String {
    let name = language.name();
    if starts_entry { format!("{name}> ") } else { format!("{}| ", " ".repeat(name.len())) }
}

fn cannot_read(error: ReadlineError) -> Failure {
    usage(format!("cannot read standard input: {error}"))
}

fn history_file(language: Language) -> Option<PathBuf> {
    let state = match env::var_os("XDG_STATE_HOME").map(PathBuf::from) {
        Some(folder) if folder.is_absolute() => folder,
        _ => env::home_dir()?.join(".local/state"),
    };
    let folder = state.join("nagare");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join(format!("{}-history", language.name())))
}
