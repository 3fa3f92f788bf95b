//! Errors and warnings on standard error, in the format that `--message-format` has set for the process.

use std::io;

use anstream::{AutoStream, ColorChoice};
use nagare_frontend::diagnostic::{self, Diagnostic};
use nagare_frontend::source::Sources;
use nagare_rt::messages::{self, Format};

pub fn show_diagnostics(sources: &Sources, diagnostics: &[Diagnostic]) {
    let text = if messages::format() == Format::Json {
        diagnostic::render_json(sources, diagnostics)
    } else if AutoStream::choice(&io::stderr()) == ColorChoice::Never {
        diagnostic::render(sources, diagnostics)
    } else {
        diagnostic::render_coloured(sources, diagnostics)
    };
    messages::tell(&text);
}
