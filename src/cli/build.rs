//! `nagare build`.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use nagare_frontend::source::Sources;
use nagare_rt::network::ports::identity;
use nagare_rt::{Failure, Status, signals};

use super::source::{Modules, Source, SourceEncoding};
use super::{Exit, MessageFormat, print, usage};
use crate::language::Language;
use crate::pipeline::{Emit, Libc, Target};

/// Writes a stand-alone executable, which takes the options of `run`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare build primes.dnnp -o primes && ./primes count=20
  nagare build queens.atrs --eval 'first(boards(12))' -o twelve
  nagare build queens.atrs --emit cps
  nagare build queens.atrs --target aarch64-unknown-linux-gnu --emit obj")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    more: Modules,

    /// The file to write; `-` is standard output [default: the source's name without its extension; for
    /// emitted text, standard output]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// Writes this stage in place of an executable
    #[arg(long, value_name = "STAGE")]
    emit: Option<Emit>,

    /// Puts the C library into the executable, which then runs on any Linux machine of its kind
    #[arg(long = "static", conflicts_with = "emit")]
    is_static: bool,

    /// The machine to compile for [default: this one]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,

    #[command(flatten)]
    text: SourceEncoding,
}

pub fn main(arguments: Arguments, format: MessageFormat) -> Result<(), Exit> {
    let Arguments { source, more, output, emit, is_static, target, text } = arguments;
    let source = Source { modules: more.modules, ..source };
    let stem = source.file.file_stem().unwrap_or_default();
    let path = output.unwrap_or_else(|| match emit {
        None => Path::new(".").join(stem),
        Some(Emit::Obj) => Path::new(stem).with_added_extension("o"),
        Some(_) => "-".into(),
    });
    source.with(text.encoding, format, |unit| {
        let target = match &target {
            Some(triple) => Target::parse(triple).map_err(|error| usage(error.to_string()))?,
            None => Target::host(),
        };
        refuse_source(&path, &source.file, unit.sources)?;
        let (product, mode) = match emit {
            Some(emit) => (unit.emit(emit, &target)?, 0o666),
            None if is_static => (unit.executable(&target, Libc::Static)?, 0o777),
            None => (unit.executable(&target, Libc::Shared)?, 0o777),
        };
        if path == Path::new("-") { print(product) } else { Ok(save(&path, &product, mode)?) }
    })
}

pub fn refuse_source(path: &Path, main: &Path, sources: &Sources) -> Result<(), Failure> {
    if is_source(path, main, sources) {
        return Err(usage(format!("{} is a source file; name another with -o", path.display())));
    }
    Ok(())
}

/// Whether `path` is one of this program's files, by any name, or looks like another program's.
fn is_source(path: &Path, main: &Path, sources: &Sources) -> bool {
    let mut read = sources.files().map(|file| sources.path(file)).chain([main]);
    identity(path)
        .is_some_and(|it| Language::of(path).is_some() || read.any(|file| identity(file) == Some(it)))
}

/// Afterwards `path` holds all of `bytes`, or is as it was.
pub fn save(path: &Path, bytes: &[u8], mode: u32) -> Result<(), Failure> {
    replace(path, bytes, mode).map_err(|error| {
        use io::ErrorKind::{BrokenPipe, FileTooLarge, QuotaExceeded, StorageFull};
        let status = match error.kind() {
            BrokenPipe => Status::Closed,
            StorageFull | QuotaExceeded | FileTooLarge => Status::Error,
            _ => Status::Usage,
        };
        Failure::io(status, format_args!("cannot write {}", path.display()), &error)
    })
}

fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    // Renaming would put a plain file in the place of a device, a pipe or a link.
    if fs::metadata(path).is_ok_and(|file| !file.is_file()) {
        return fs::write(path, bytes);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    signals::postpone(|| {
        let mut draft =
            tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
        draft.as_file_mut().write_all(bytes)?;
        draft.persist(&path).map(drop).map_err(|failed| failed.error)
    })
}
