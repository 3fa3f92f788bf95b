//! The `nagare` command. Each subcommand has a file, with its arguments and its `main`.

mod awk;
mod bench;
mod build;
mod check;
mod clauses;
mod completions;
mod dual;
mod explore;
mod fmt;
mod graph;
mod history;
mod lsp;
mod messages;
mod modes;
mod pi;
mod repl;
mod run;
mod source;
mod write;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use nagare_rt::messages::Format;
use nagare_rt::{Failure, Output, Status, process, signals};

const AFTER_HELP: &str = "\
Examples:
  nagare run primes.dnnp count=20               compile in memory and run
  nagare run queens.atrs --eval 'boards(4)'     reduce a term of your own
  nagare build primes.dnnp -o primes            write a stand-alone executable
  nagare check queens.atrs                      errors, warnings and how each part is compiled
  nagare bench primes.dnnp count=100            time the three engines on the same work
  nagare explore buffers.ghc --eval 'eager_loop(Out)'
                                                list every outcome of a program that makes choices
  nagare repl queens.atrs                       try rules and queries at a prompt
  nagare fmt .                                  lay out every source in this folder

The files are those in the `examples` folder of nagare's repository.

Exit codes:
  0 ended normally    1 wrong source    2 wrong call
  3 run-time error    4 deadlock        5 a limit was reached";

/// A native compiler for stream languages: DNNP process networks, A-TRS and REC term rewriting, and Flat GHC
#[derive(Parser)]
#[command(name = "nagare", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// How errors and warnings are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human", display_order = 100)]
    message_format: Format,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Arguments),
    Build(build::Arguments),
    Check(check::Arguments),
    Bench(bench::Arguments),
    Explore(explore::Arguments),
    History(history::History),
    Equiv(history::Equiv),
    Graph(graph::Arguments),
    Modes(modes::Arguments),
    Pi(pi::Arguments),
    Dual(dual::Arguments),
    Repl(repl::Arguments),
    Fmt(fmt::Arguments),
    Lsp(lsp::Arguments),
    Completions(completions::Arguments),
}

/// How a subcommand ends badly.
enum Exit {
    Failure(Failure),
    /// The user has been told why, and this is the exit code.
    Told(u8),
}

impl From<Failure> for Exit {
    fn from(failure: Failure) -> Exit {
        Exit::Failure(failure)
    }
}

impl Exit {
    /// Ends with `code`, of which the user needs to be told no more. Zero is no bad ending.
    fn unless_zero(code: u8) -> Result<(), Exit> {
        if code == 0 { Ok(()) } else { Err(Exit::Told(code)) }
    }
}

/// Reports a failure of which the user has not been told yet, and gives the exit code.
fn report(ending: Result<(), Exit>) -> u8 {
    match ending {
        Ok(()) => 0,
        Err(Exit::Told(code)) => code,
        Err(Exit::Failure(failure)) => {
            nagare_rt::messages::failure(&failure);
            failure.status as u8
        }
    }
}

fn usage(message: impl Into<String>) -> Failure {
    Failure::new(Status::Usage, message)
}

/// Writes a subcommand's whole result to standard output.
fn print(result: impl AsRef<[u8]>) -> Result<(), Exit> {
    let output = Output::stdout()?;
    output.write(result.as_ref())?;
    Ok(output.flush()?)
}

pub fn main() -> ExitCode {
    process::prepare();
    let matches = match Cli::command().try_get_matches() {
        Ok(matches) => matches,
        // clap would pass over a failure to write the help or the version.
        Err(text) if !text.use_stderr() && !io::stdout().is_terminal() => {
            return ExitCode::from(report(print(text.to_string())));
        }
        Err(error) => error.exit(),
    };
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    nagare_rt::messages::set_format(cli.message_format);
    if let Some((_, arguments)) = matches.subcommand() {
        nagare_rt::report_random_seed(arguments);
    }
    let ending = match cli.command {
        Command::Run(arguments) => run::main(arguments),
        Command::Build(arguments) => build::main(arguments),
        Command::Check(arguments) => check::main(arguments),
        Command::Bench(arguments) => bench::main(arguments),
        Command::Explore(arguments) => explore::main(arguments),
        Command::History(arguments) => history::history(arguments),
        Command::Equiv(arguments) => history::equiv(arguments),
        Command::Graph(arguments) => graph::main(arguments),
        Command::Modes(arguments) => modes::main(arguments),
        Command::Pi(arguments) => pi::main(arguments),
        Command::Dual(arguments) => dual::main(arguments),
        Command::Repl(arguments) => repl::main(arguments),
        Command::Fmt(arguments) => fmt::main(arguments),
        Command::Lsp(arguments) => lsp::main(arguments),
        Command::Completions(arguments) => completions::main(arguments),
    };
    let code = report(ending);
    signals::obey_interrupt();
    ExitCode::from(code)
}
