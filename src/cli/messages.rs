//! Errors and warnings on standard error.

use std::io;

use anstream::{AutoStream, ColorChoice};
use nagare_frontend::diagnostic::{self, Diagnostic};
use nagare_frontend::source::Sources;
use nagare_rt::process::tell;
use nagare_rt::{Failure, Status};
use serde_json::json;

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
        match self {
            MessageFormat::Human => tell(&format!("warning: {message}\n")),
            MessageFormat::Json => {
                tell(&format!("{}\n", json!({ "severity": "warning", "message": message })))
            }
        }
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
        let position = failure.position.as_ref();
        match self {
            _ if failure.status.is_quiet() => {}
            MessageFormat::Human => tell(&format!("{failure}\n")),
            MessageFormat::Json => {
                let object = json!({
                    "severity": if failure.status == Status::Limit { "limit" } else { "error" },
                    "message": failure.message,
                    "file": position.map(|position| &position.file),
                    "line": position.map(|position| position.line),
                    "column": position.map(|position| position.column),
                    "exit": failure.status as u8,
                });
                tell(&format!("{object}\n"));
            }
        }
    }
}
