//! Errors and warnings on standard error.

use std::io;

use anstream::{AutoStream, ColorChoice};
use nagare_frontend::diagnostic::{self, Diagnostic};
use nagare_frontend::source::Sources;
use nagare_rt::process::tell;
use nagare_rt::{Failure, messages};

use super::Exit;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum MessageFormat {
    /// With source lines, and in colour on a terminal
    Human,
    /// One JSON object a line
    Json,
}

impl MessageFormat {
    pub fn diagnostics(self, sources: &Sources, diagnostics: &[Diagnostic]) {
        let render = match self {
            MessageFormat::Json => diagnostic::render_json,
            _ if AutoStream::choice(&io::stderr()) == ColorChoice::Never => diagnostic::render,
            _ => diagnostic::render_coloured,
        };
        tell(&render(sources, diagnostics));
    }

    /// One that has no place in the source.
    pub(super) fn warning(self, message: &str) {
        messages::warning(message);
    }

    /// Reports the failure, if the user has not been told yet.
    pub(super) fn exit_code(self, ending: Result<(), Exit>) -> u8 {
        match ending {
            Ok(()) => 0,
            Err(Exit::Told(code)) => code,
            Err(Exit::Failure(failure)) => {
                self.failure(&failure);
                failure.status as u8
            }
        }
    }

    pub fn failure(self, failure: &Failure) {
        messages::failure(failure);
    }
}
