//! `nagare run`.

use std::time::Instant;

use nagare_rt::{Options, messages, process};

use super::source::{Source, allow_modules};
use super::{Exit, pi, write};
use crate::pipeline::{self, Polling};

/// Compiles a program in memory and runs it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare run primes.dnnp count=20
  nagare run spikes.dnnp limit=2.0 --input samples=data.csv --separator ,
  nagare run derivative.atrs --eval 'd(sin(x))' --trace")]
#[command(mut_arg("arguments", allow_modules))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// What runs the program
    #[arg(long, default_value = "jit")]
    engine: Engine,

    #[command(flatten)]
    options: Options,
}

/// The library's engines, and one that only the command has.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Engine {
    /// Native code, compiled in memory
    Jit,
    /// The reference interpreter
    Interp,
    /// A π-calculus reducer, for well-moded Flat GHC
    Pi,
}

pub fn main(Arguments { mut source, engine, mut options }: Arguments) -> Result<(), Exit> {
    source.take_modules(&mut options);
    source.refuse_outputs(&options)?;
    let start = Instant::now();
    source.with_program(options.encoding, |program| {
        // Only loading finds the files that a program imports or includes.
        write::refuse_outputs(&options, &write::paths_of(program.sources))?;
        let engine = match engine {
            Engine::Jit => pipeline::Engine::Jit,
            Engine::Interp => pipeline::Engine::Interp,
            Engine::Pi => return pi::run(program, options, start),
        };
        if program.checked.is_idle() {
            messages::warning("there is no query to run; add one to the file, or give a term with --eval");
        }
        let ready = program.ready(engine, &options, Polling::InRuntime)?;
        Ok(process::run(options, Some(start.elapsed()), |run| ready.run(run))?)
    })
}
