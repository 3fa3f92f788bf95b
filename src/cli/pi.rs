//! `nagare pi`, and `nagare run --engine pi`.

use std::time::Instant;

use nagare_analyses::pi;
use nagare_host::fghc::{query, world};
use nagare_rt::{Settings, process};

use super::clauses::{Clauses, refuse};
use super::source::Modules;
use super::{Exit, usage};
use crate::pipeline::CheckedProgram;

/// Translates a well-moded Flat GHC program into the polyadic π-calculus
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare pi dictionary.ghc
  nagare run dictionary.ghc --engine pi    runs that translation")]
pub struct Arguments {
    #[command(flatten)]
    program: Clauses,

    #[command(flatten)]
    more: Modules,
}

pub fn main(Arguments { program, more }: Arguments) -> Result<(), Exit> {
    program.show(more, |program| Ok(pi::translate(program)?.to_string()))
}

pub fn run(unit: CheckedProgram, settings: Settings, start: Instant) -> Result<(), Exit> {
    let program = unit.checked.clauses().ok_or_else(|| usage("--engine pi is for Flat GHC programs"))?;
    unit.refuse_misplaced(&settings)?;
    let options = settings.options;
    if options.trace {
        return Err(usage("--trace shows steps in source terms; use it with --engine interp").into());
    }
    if options.replay.is_some() {
        return Err(usage("--replay records choices in source terms; use it with --engine interp").into());
    }
    options.refuse_bindings()?;
    let query = query(program)?;
    let translation = pi::translate(program).map_err(|error| refuse(unit, error))?;
    Ok(process::run(options, Some(start.elapsed()), |run| {
        let mut world = world(run);
        let mut communications = 0;
        let ending = pi::run(unit.sources, &translation, query, &mut world, &mut communications);
        world.run.counts.push(("communications", communications));
        ending.map_err(|stop| world.failure(stop, unit.sources))
    })?)
}
