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
    let script = String::from_utf8_lossy(&script);
    // After an argument that is described with `*::`, zsh offers no more options.
    let is_list = |line: &str| shell == Shell::Zsh && line.starts_with("'*::") && line.contains(" -- ");
    let mend = |line: &str| line.replacen("'*::", "'*:", usize::from(is_list(line)));
    print(script.split_inclusive('\n').map(mend).collect::<String>())
}
