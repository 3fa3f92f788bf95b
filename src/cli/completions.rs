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
    if shell == Shell::Zsh {
        print(script.split_inclusive('\n').map(allow_later_options).collect::<String>())
    } else {
        print(script.as_bytes())
    }
}

/// After a list of arguments that is described with `*::`, zsh offers no more options. With `*:` it does.
fn allow_later_options(line: &str) -> String {
    match line.strip_prefix("'*::") {
        Some(rest) if line.contains(" -- ") => format!("'*:{rest}"),
        _ => line.to_owned(),
    }
}
