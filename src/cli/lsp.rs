//! `nagare lsp`.

use std::io::{BufReader, BufWriter};

use nagare_rt::{Failure, Status, stdio};

use super::Exit;
use crate::lsp;

/// Serves an editor over the Language Server Protocol, on standard input and output
#[derive(clap::Args)]
#[command(after_help = "\
It gives diagnostics, go to definition, hover and formatting. An editor starts it.

Examples:
  Neovim:  vim.lsp.config('nagare', { cmd = { 'nagare', 'lsp' }, filetypes = { 'dnnp', 'atrs', 'rec', 'kl1' } })
  Emacs:   (add-to-list 'eglot-server-programs '(nagare-mode \"nagare\" \"lsp\"))")]
pub struct Arguments {
    /// Some editors pass this, to ask for the only transport there is
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn main(_: Arguments) -> Result<(), Exit> {
    match lsp::serve(BufReader::new(stdio::stdin()), BufWriter::new(stdio::stdout())) {
        Ok(lsp::Ending::ShutDown) => Ok(()),
        // The protocol asks for this code.
        Ok(lsp::Ending::Abandoned) => Err(Exit::Told(1)),
        Err(error) => Err(Failure::io(Status::Error, "lost the editor", &error).into()),
    }
}
