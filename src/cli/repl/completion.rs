//! What Tab completes at the prompt: the name of a command, and the file after it.

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::command::{self, Command};

pub struct Completion;

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let command = Command::parse(line);
        if command.is_some()
            && let Some(start) = line[..cursor].strip_prefix(':')
            && !start.contains(' ')
        {
            let names = command::NAMES.into_iter().filter(|name| name.starts_with(start));
            let pairs = names.map(|name| Pair { display: name.into(), replacement: format!("{name} ") });
            return Ok((":".len(), pairs.collect()));
        }
        if matches!(command, Some(Command { name: "load" | "forget", .. })) {
            return FilenameCompleter::new().complete_path(line, cursor);
        }
        // A terminal may send a paste as if it were typed, and a tab in it can be all that parts two words.
        Ok((cursor, vec![Pair { display: String::new(), replacement: " ".into() }]))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}
