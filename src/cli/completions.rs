//! `nagare completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Exit, print};

/// Prints a script that completes nagare's arguments in a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  source <(nagare completions bash)
  nagare completions fish > ~/.config/fish/completions/nagare.fish")]
pub struct Arguments {
    shell: Shell,
}

pub fn main(Arguments { shell }: Arguments) -> Result<(), Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "nagare", &mut script);
    print(script)
}
