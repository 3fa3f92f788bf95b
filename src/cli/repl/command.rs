//! The prompt's commands, such as `:load FILE`.

use std::env;
use std::path::PathBuf;

use nagare_frontend::diagnostic::did_you_mean;
use nagare_rt::Failure;

use crate::cli::usage;
use crate::language::Language;

/// A start of a name stands for the first here that has it.
pub const NAMES: [&str; 8] = ["load", "reload", "run", "list", "forget", "trace", "help", "quit"];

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

#[derive(Clone, Copy)]
pub struct Command<'a> {
    /// One of [`NAMES`], or else the word as it was typed.
    pub name: &'a str,
    /// The rest of the line, which may be empty.
    pub argument: &'a str,
}

impl<'a> Command<'a> {
    /// `None` if `entry` is source text, as one that starts with `:-` is.
    pub fn parse(entry: &'a str) -> Option<Command<'a>> {
        let line = entry.trim().strip_prefix(':')?;
        if line.starts_with('-') {
            return None;
        }
        let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let name = NAMES.into_iter().find(|name| !word.is_empty() && name.starts_with(word));
        Some(Command { name: name.unwrap_or(word), argument: argument.trim() })
    }

    /// The argument as a shell would take it: with quotes around it or backslashes before its spaces, and `~` for home.
    pub fn path(self) -> PathBuf {
        let path = self.argument.trim_matches(['"', '\'']).replace("\\ ", " ");
        if let Some(in_home) = path.strip_prefix("~/")
            && let Some(home) = env::home_dir()
        {
            return home.join(in_home);
        }
        path.into()
    }

    /// For a command that does not exist, or does not take its argument.
    pub fn refusal(self) -> Failure {
        let Command { name, argument } = self;
        if NAMES.contains(&name) {
            return usage(format!("`:{name}` does not take `{argument}`; see `:help`"));
        }
        match did_you_mean(name, NAMES) {
            Some(near) => usage(format!("there is no command `:{name}`; did you mean `:{near}`?")),
            None => usage(format!("there is no command `:{name}`; see `:help`")),
        }
    }
}

pub fn help(language: Language) -> String {
    let introduction = if language == Language::Ghc {
        "Type goals to run them, or a clause to add it. A clause has `:-`, as in `p(a) :- true.`"
    } else {
        "Type a term to reduce it, or a rule to add it. A rule replaces an entered one with the same left side."
    };
    format!("{introduction}\n{HELP}")
}
