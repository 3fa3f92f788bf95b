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
mod overwrite;
mod pi;
mod repl;
mod run;
mod source;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use messages::MessageFormat;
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
    message_format: MessageFormat,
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

fn usage(message: impl Into<String>) -> Failure {
    Failure::new(Status::Usage, message)
}

/// Writes a subcommand's whole result to standard output.
fn print(result: impl AsRef<[u8]>) -> Result<(), Exit> {
    let output = Output::stdout()?;
    Ok(output.write(result.as_ref()).and_then(|()| output.flush())?)
}

pub fn main() -> ExitCode {
    process::prepare();
    let matches = match Cli::command().try_get_matches() {
        Ok(matches) => matches,
        // clap would pass over a failure to write the help or the version.
        Err(text) if !text.use_stderr() && !io::stdout().is_terminal() => {
            return ExitCode::from(MessageFormat::Human.exit_code(print(text.to_string())));
        }
        Err(error) => error.exit(),
    };
    let Cli { command, message_format: format } =
        Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if format == MessageFormat::Json {
        nagare_rt::messages::set_format(nagare_rt::messages::Format::Json);
    }
    if let Some((_, arguments)) = matches.subcommand() {
        nagare_rt::report_random_seed(arguments);
    }
    let ending = match command {
        Command::Run(arguments) => run::main(arguments, format),
        Command::Build(arguments) => build::main(arguments, format),
        Command::Check(arguments) => check::main(arguments, format),
        Command::Bench(arguments) => bench::main(arguments, format),
        Command::Explore(arguments) => explore::main(arguments, format),
        Command::History(arguments) => history::history(arguments, format),
        Command::Equiv(arguments) => history::equiv(arguments, format),
        Command::Graph(arguments) => graph::main(arguments, format),
        Command::Modes(arguments) => modes::main(arguments, format),
        Command::Pi(arguments) => pi::main(arguments, format),
        Command::Dual(arguments) => dual::main(arguments, format),
        Command::Repl(arguments) => repl::main(arguments, format),
        Command::Fmt(arguments) => fmt::main(arguments, format),
        Command::Lsp(arguments) => lsp::main(arguments),
        Command::Completions(arguments) => completions::main(arguments),
    };
    let code = format.exit_code(ending);
    signals::obey_interrupt();
    ExitCode::from(code)
}
