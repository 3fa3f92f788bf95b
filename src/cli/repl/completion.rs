//! What Tab completes at the prompt: the name of a command, and the file after it.

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::{COMMANDS, command};

pub struct Completion;

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        match line[..cursor].strip_prefix(':') {
            Some(start) if !start.contains(' ') && command(line).is_some() => {
                let names = COMMANDS.into_iter().filter(|name| name.starts_with(start));
                Ok((
                    1,
                    names
                        .map(|name| Pair { display: name.into(), replacement: format!("{name} ") })
                        .collect(),
                ))
            }
            _ if matches!(command(line), Some(("load" | "forget", _))) => {
                FilenameCompleter::new().complete_path(line, cursor)
            }
            // A terminal may send a paste as if it were typed, and a tab in it can be all that parts two words.
            _ => Ok((cursor, vec![Pair { display: String::new(), replacement: " ".into() }])),
        }
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}
