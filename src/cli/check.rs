//! `nagare check`.

use super::source::{Modules, Source, SourceEncoding};
use super::{Exit, print};

/// Reports errors and warnings, and says how each part of a program will be compiled
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare check queens.atrs
  nagare check primes.dnnp --message-format json")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    #[command(flatten)]
    more: Modules,

    #[command(flatten)]
    text: SourceEncoding,
}

pub fn main(Arguments { source, more, text }: Arguments) -> Result<(), Exit> {
    let source = Source { modules: more.modules, ..source };
    source.with_program(text.encoding, |program| print(program.checked.explain()))
}
