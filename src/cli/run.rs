//! `nagare run`.

use std::time::Instant;

use nagare_rt::{Settings, messages, process};

use super::source::{Source, allow_modules};
use super::{Exit, pi, usage, write};
use crate::pipeline::{self, Polling};

/// Compiles a program in memory and runs it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare run primes.dnnp count=20
  nagare run spikes.dnnp limit=2.0 --input samples=data.csv --separator ,
  nagare run words.atrs --input text=- --text --each < words.atrs
  nagare run derivative.atrs --eval 'd(sin(x))' --trace")]
#[command(mut_arg("arguments", allow_modules))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// What runs the program
    #[arg(long, default_value = "jit")]
    engine: Engine,

    #[command(flatten)]
    settings: Settings,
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

pub fn main(Arguments { mut source, engine, mut settings }: Arguments) -> Result<(), Exit> {
    source.take_modules(&mut settings.options);
    source.refuse_outputs(&settings.options)?;
    let start = Instant::now();
    source.with_program(settings.options.encoding, |program| {
        // Only loading finds the files that a program imports or includes.
        write::refuse_outputs(&settings.options, &write::paths_of(program.sources))?;
        let engine = match engine {
            Engine::Jit => pipeline::Engine::Jit,
            Engine::Interp => pipeline::Engine::Interp,
            Engine::Pi => return pi::run(program, settings, start),
        };
        if settings.rewriting.queries.is_some() && source.eval.is_some() {
            return Err(
                usage("--eval and --queries both replace the program's queries; give one of them").into()
            );
        }
        if program.checked.is_idle() && settings.rewriting.queries.is_none() {
            messages::warning("there is no query to run; add one to the file, or give a term with --eval");
        }
        let ready = program.ready(engine, &settings, Polling::InRuntime)?;
        Ok(process::run(settings, Some(start.elapsed()), |run| ready.run(run))?)
    })
}
