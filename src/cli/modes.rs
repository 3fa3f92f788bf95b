//! `nagare modes`.

use nagare_analyses::modes;

use super::Exit;
use super::clauses::Clauses;
use super::source::Modules;

/// Says who writes each part of each argument of a Flat GHC program
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare modes dictionary.ghc
  nagare modes buffers.ghc --eval 'eager([1, 2], Y)'

Exits 1, with a minimal set of conflicting occurrences, if the program is not well-moded.")]
pub struct Arguments {
    #[command(flatten)]
    program: Clauses,

    #[command(flatten)]
    more: Modules,
}

pub fn main(Arguments { program, more }: Arguments) -> Result<(), Exit> {
    program.show(more, |program| Ok(modes::analyse(program)?.to_string()))
}
