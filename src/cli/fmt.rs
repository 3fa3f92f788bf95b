//! `nagare fmt`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use nagare_frontend::source::{MAX_SIZE, Sources};
use nagare_rt::{Failure, Status, stdio};

use super::messages::show_diagnostics;
use super::source::{SourceEncoding, WRONG_SOURCE, exit_for, language_of};
use super::write::overwrite;
use super::{Exit, print, report, usage};
use crate::error::{read_text, unreadable};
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
pub fn main(arguments: Arguments) -> Result<(), Exit> {
    let mut worst = 0;
    for path in &arguments.paths {
        worst = worst.max(arguments.visit(path, arguments.lang));
    }
    Exit::unless_zero(worst)
}

/// The sources and folders in `folder`, by name. Links and hidden entries are left alone.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let kind = entry.file_type()?;
        let path = entry.path();
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        let is_source = kind.is_file() && Language::of(&path).and_then(Language::formatter).is_some();
        if !is_hidden && (kind.is_dir() || is_source) {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}

impl Arguments {
    /// Formats a file or all of a folder, reports what goes wrong, and gives the highest exit code.
    fn visit(&self, path: &Path, language: Option<Language>) -> u8 {
        if !path.is_dir() {
            return report(self.format(path, language));
        }
        let entries = match entries(path) {
            Ok(entries) => entries,
            Err(error) => return report(Err(unreadable(path.display(), &error).into())),
        };
        let mut worst = 0;
        for entry in entries {
            // `--lang` is only for the files that are named.
            worst = worst.max(self.visit(&entry, None));
        }
        worst
    }

    fn format(&self, path: &Path, language: Option<Language>) -> Result<(), Exit> {
        let is_stdin = path == Path::new("-");
        if is_stdin && language.is_none() {
            return Err(usage("name a file, or pass --lang to read standard input").into());
        }
        let language = language_of(path, language)?;
        let formatter = language.formatter().ok_or_else(|| usage("fmt does not lay out ARI"))?;
        let name = if is_stdin { "<stdin>".into() } else { path.to_string_lossy() };
        let old = if is_stdin { read(stdio::stdin()) } else { File::open(path).and_then(read) };
        let old = old.map_err(|error| unreadable(&name, &error))?;
        let mut sources = Sources::new(self.text.encoding);
        let file = read_text(&mut sources, &name, &old)?;
        let text = match stack::deep(old.len(), || formatter(&sources, file))? {
            Ok(text) => text,
            Err(errors) => {
                show_diagnostics(&sources, &errors);
                return Err(exit_for(&errors));
            }
        };

        if text == sources.text(file) {
            return if is_stdin && !self.check { print(old) } else { Ok(()) };
        }
        if self.check {
            print(format!("{name}\n"))?;
            return Err(Exit::Told(WRONG_SOURCE));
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
    source.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
