//! `nagare bench`.
//!
//! Each run is a process of its own, so that its peak memory is its own, and its figures are those that
//! `--stats` reports.

mod trial;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use nagare_rt::messages::{self, Format};
use nagare_rt::{Failure, Settings, Status};
use serde::Serialize;
use serde_json::json;

use super::source::{Source, allow_modules};
use super::{Exit, print, usage, write};
use crate::pipeline::{Libc, Target};
use trial::{Workload, cannot_run};

/// Times the interpreter, the JIT and an executable on the same work, and compares their outputs
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  nagare bench primes.dnnp count=100
  nagare bench queens.atrs --eval 'boards(5)' --json")]
#[command(mut_arg("arguments", allow_modules))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// Prints the figures as JSON
    #[arg(long)]
    json: bool,

    /// Runs each engine this often and reports its best run [default: up to 5, within a second]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,

    #[command(flatten)]
    settings: Settings,
}

#[derive(Serialize)]
struct Figures {
    engine: &'static str,
    seconds: f64,
    compile_seconds: f64,
    peak_memory_mb: f64,
    /// Over the interpreter.
    speedup: f64,
}

pub fn main(Arguments { mut source, json, runs, mut settings }: Arguments) -> Result<(), Exit> {
    source.take_modules(&mut settings.options);
    let Settings { options, rewriting, .. } = &settings;
    if options.trace {
        return Err(usage("--trace would time the interpreter three times; use `nagare run --trace`").into());
    }
    if rewriting.max_steps.is_some() {
        return Err(
            usage("--max-steps would time the interpreter three times; use it with `nagare run`").into()
        );
    }
    let queries = rewriting.queries.as_deref();
    let start = Instant::now();
    let (linked, reads_input) = source.with_program(options.encoding, |program| {
        program.refuse_misplaced(&settings)?;
        let linked = program.executable(&Target::host(), Libc::Shared, queries.is_some())?;
        Ok((linked, queries == Some("-") || program.checked.reads_input(options)))
    })?;
    let build_seconds = start.elapsed().as_secs_f64();
    let workload = Workload::new(options).map_err(cannot_run)?;
    let executable = workload.path("program");
    write::save(&executable, &linked, 0o777)?;
    workload.keep_input(reads_input).map_err(cannot_run)?;

    let nagare = std::env::current_exe().map_err(cannot_run)?;
    let engines = [
        ("interp", run_command(&nagare, &source, "interp")),
        ("jit", run_command(&nagare, &source, "jit")),
        ("executable", Command::new(&executable)),
    ];
    // The interpreter is first, and the others are held to its outputs.
    let mut expected: Option<Vec<u64>> = None;
    let mut table: Vec<Figures> = Vec::new();
    for (engine, mut command) in engines {
        command.args(settings.to_arguments());
        if messages::format() == Format::Json {
            command.arg("--message-format=json");
        }
        let best = workload.best_of(runs, command)?;
        if best.code != Some(0) {
            best.relay_messages();
            messages::failure(&Failure::new(best.status(), format!("the run on `{engine}` failed")));
            return Err(Exit::Told(best.code.map_or(Status::Error as u8, |code| code as u8)));
        }
        if expected.as_ref().is_some_and(|digests| *digests != best.digests) {
            let message = format!("the output of `{engine}` differs from the interpreter's");
            return Err(Failure::new(Status::Error, message).into());
        }
        // Never zero, since it divides.
        let seconds = best.stat("time").unwrap_or(0.0).max(1e-6);
        table.push(Figures {
            engine,
            seconds,
            // An executable reports none, having been compiled above.
            compile_seconds: best.stat("compile time").unwrap_or(build_seconds),
            peak_memory_mb: best.stat("peak memory").unwrap_or(0.0),
            speedup: table.first().map_or(1.0, |interp| interp.seconds / seconds),
        });
        expected = Some(best.digests);
    }
    if json {
        print(format!("{:#}\n", json!({ "outputs_agree": true, "engines": table })))
    } else {
        print(draw(&table))
    }
}

/// `nagare run` for `source`, without the options of the run.
fn run_command(nagare: &Path, source: &Source, engine: &str) -> Command {
    // After `./`, no path passes for an option.
    let argument = |path: &Path| Path::new(".").join(path);
    let mut command = Command::new(nagare);
    command.args(["run", "--engine", engine]).arg(argument(&source.file));
    for module in &source.modules {
        command.arg(argument(module));
    }
    if let Some(text) = &source.eval {
        command.arg(format!("--eval={text}"));
    }
    if let Some(language) = source.lang {
        command.arg(format!("--lang={}", language.name()));
    }
    for folder in &source.include {
        command.arg("--include").arg(argument(folder));
    }
    if source.meta {
        command.arg("--meta");
    }
    command
}

fn draw(table: &[Figures]) -> String {
    let mut text = String::from("engine            time  compile time  peak memory  speed-up\n");
    for Figures { engine, seconds, compile_seconds, peak_memory_mb, speedup } in table {
        let time = duration(*seconds);
        let compile_time = duration(*compile_seconds);
        text +=
            &format!("{engine:<10}{time:>12}{compile_time:>14}{peak_memory_mb:>10.1} MB{speedup:>9.1}x\n");
    }
    text + "The outputs agree.\n"
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.2} ms", seconds * 1000.0) } else { format!("{seconds:.2} s") }
}
