//! `nagare fmt`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use nagare_frontend::source::{MAX_SIZE, Sources};
use nagare_rt::{Failure, Status};

use super::overwrite::overwrite;
use super::source::{SourceEncoding, WRONG_SOURCE, exit_for, language_of};
use super::{Exit, MessageFormat, print, usage};
use crate::error::unreadable;
use crate::language::Language;
use crate::stack;

/// Lays out source files in place, changing only white space
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare fmt primes.dnnp queens.atrs
  nagare fmt --check .
  nagare fmt --lang atrs < bank.atrs")]
pub struct Arguments {
    /// Files, and folders to search for sources; `-` is standard input, whose result is printed
    #[arg(value_name = "PATH", default_value = "-", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// Changes nothing, but lists the files that would change and exits with 1 if there are any
    #[arg(long)]
    check: bool,

    /// The language of standard input and of the files named, whatever their extensions say
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    lang: Option<Language>,

    #[command(flatten)]
    text: SourceEncoding,
}

/// One file's trouble does not keep the others from their turn. The exit code is the highest.
pub fn main(arguments: Arguments, format: MessageFormat) -> Result<(), Exit> {
    let mut pending: Vec<_> =
        arguments.paths.iter().rev().map(|path| (path.clone(), arguments.lang)).collect();
    let mut worst = 0;
    while let Some((path, language)) = pending.pop() {
        let ending = match path.is_dir() {
            true => entries(&path)
                .map(|entries| pending.extend(entries.into_iter().rev().map(|entry| (entry, None))))
                .map_err(|error| unreadable(path.display(), &error).into()),
            false => arguments.file(&path, language, format),
        };
        worst = worst.max(format.exit_code(ending));
    }
    if worst == 0 { Ok(()) } else { Err(Exit::Told(worst)) }
}

/// The sources and folders in `folder`, by name. Links and hidden entries are left alone.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (kind, path) = (entry.file_type()?, entry.path());
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if !is_hidden && (kind.is_dir() || kind.is_file() && Language::of(&path).is_some()) {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}

impl Arguments {
    fn file(&self, path: &Path, language: Option<Language>, format: MessageFormat) -> Result<(), Exit> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "<stdin>".into() } else { path.to_string_lossy() };
        let language = match language {
            None if is_stdin => {
                return Err(usage("name a file, or pass --lang to read standard input").into());
            }
            _ => language_of(path, language)?,
        };
        let old = if is_stdin { read(nagare_rt::stdio::stdin()) } else { File::open(path).and_then(read) };
        let old = old.map_err(|error| unreadable(&name, &error))?;
        let mut sources = Sources::new(self.text.encoding);
        let file = sources.read(&name, &old[..]).map_err(|error| unreadable(&name, &error))?;
        let text = stack::deep(old.len(), || language.formatter()(&sources, file))?.map_err(|errors| {
            format.diagnostics(&sources, &errors);
            exit_for(&errors)
        })?;

        let is_changed = text != sources.text(file);
        if self.check && is_changed {
            return print(format!("{name}\n")).and(Err(Exit::Told(WRONG_SOURCE)));
        }
        if self.check || !is_changed {
            return if is_stdin && !self.check { print(old) } else { Ok(()) };
        }
        if text.len() > MAX_SIZE {
            let message =
                format!("laid out, {name} would be past the source size limit of {}M", MAX_SIZE >> 20);
            return Err(Failure::new(Status::Limit, message).into());
        }
        let new = nagare_text::encode_like(&old, sources.encoding(file), &text)
            .ok_or_else(|| usage(format!("cannot write {name} back in its encoding; save it as UTF-8")))?;
        if is_stdin { print(new) } else { Ok(overwrite(path, &old, &new)?) }
    }
}

/// Stops just past the size limit, which decoding then reports.
fn read(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}
