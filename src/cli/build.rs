//! `nagare build`.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::source::{Modules, Source, SourceEncoding};
use super::write::{refuse_source, save};
use super::{Exit, print, usage};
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

    /// Keeps every symbol of a rewrite system callable, so that the executable takes --queries
    #[arg(long = "open")]
    is_open: bool,

    /// The machine to compile for [default: this one]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,

    /// With `native`, the code may use all that this machine's processor has, and may not run on another
    #[arg(long, value_name = "CPU", default_value = "generic", value_parser = ["generic", "native"])]
    target_cpu: String,

    #[command(flatten)]
    text: SourceEncoding,
}

pub fn main(arguments: Arguments) -> Result<(), Exit> {
    let Arguments { source, more, output, emit, is_static, is_open, target, target_cpu, text } = arguments;
    let source = Source { modules: more.modules, ..source };
    let path = output.unwrap_or_else(|| default_output(&source.file, emit));
    source.with_program(text.encoding, |program| {
        let target = match &target {
            Some(_) if target_cpu == "native" => {
                return Err(usage("--target-cpu native is for this machine, and takes no --target").into());
            }
            None if target_cpu == "native" => Target::native(),
            Some(triple) => Target::parse(triple).map_err(|error| usage(error.to_string()))?,
            None => Target::host(),
        };
        refuse_source(&path, program.sources)?;
        let libc = if is_static { Libc::Static } else { Libc::Shared };
        let (product, mode) = match emit {
            Some(emit) => (program.emit(emit, &target, is_open)?, 0o666),
            None => (program.executable(&target, libc, is_open)?, 0o777),
        };
        if path == Path::new("-") { print(product) } else { Ok(save(&path, &product, mode)?) }
    })
}

fn default_output(source: &Path, emit: Option<Emit>) -> PathBuf {
    let stem = source.file_stem().unwrap_or_default();
    match emit {
        None => Path::new(".").join(stem),
        Some(Emit::Obj) => Path::new(stem).with_added_extension("o"),
        Some(Emit::Plan | Emit::Cps | Emit::Clif | Emit::Asm) => "-".into(),
    }
}
