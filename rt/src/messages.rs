//! What nagare and its executables say on standard error, for a person or as JSON.
//!
//! The format belongs to the process, since the watchdog and the allocator must be able to report at any moment.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::Serialize;

use crate::{Failure, Status, ownership, stdio};

static IS_JSON: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// With source lines, and in colour on a terminal
    Human,
    /// One JSON object a line
    Json,
}

pub fn set_format(format: Format) {
    IS_JSON.store(format == Format::Json, Relaxed);
}

pub fn format() -> Format {
    if IS_JSON.load(Relaxed) { Format::Json } else { Format::Human }
}

/// A message that is not about the source, as JSON.
#[derive(Default, Serialize)]
struct JsonMessage<'a> {
    severity: &'a str,
    message: &'a str,
    file: Option<&'a str>,
    line: Option<u32>,
    column: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exit: Option<u8>,
}

impl JsonMessage<'_> {
    fn tell(&self) {
        tell(&(serde_json::to_string(self).expect("it is plain data") + "\n"));
    }
}

/// Writes `text` as it is. If that fails there is nowhere left to say so.
pub fn tell(text: &str) {
    let _ = stdio::stderr().write_all(text.as_bytes());
}

/// Says nothing in a library's host, whose standard error is its own.
pub fn warning(message: &str) {
    if ownership::is_prepared() {
        tell_labelled("warning", "warning: ", message);
    }
}

pub fn note(message: &str) {
    tell_labelled("note", "note: ", message);
}

/// A note of what the user asked to be told, which needs no label.
pub fn report(message: &str) {
    tell_labelled("note", "", message);
}

fn tell_labelled(severity: &str, label: &str, message: &str) {
    let message = message.trim_end();
    match format() {
        Format::Human => tell(&format!("{label}{message}\n")),
        Format::Json => JsonMessage { severity, message, ..JsonMessage::default() }.tell(),
    }
}

/// Says nothing if the user brought the failure about.
pub fn failure(failure: &Failure) {
    if failure.status.is_quiet() {
        return;
    }
    if format() == Format::Human {
        return tell(&format!("{failure}\n"));
    }
    let position = failure.position.as_ref();
    let json = JsonMessage {
        severity: if failure.status == Status::Limit { "limit" } else { "error" },
        message: &failure.message,
        file: position.map(|position| position.file.as_str()),
        line: position.map(|position| position.line),
        column: position.map(|position| position.column),
        exit: Some(failure.status as u8),
    };
    json.tell();
}

/// As [`failure`] for a limit, without allocating or locking.
pub(crate) fn limit(message: &str) {
    let mut stderr = stdio::stderr();
    if format() == Format::Human {
        let _ = writeln!(stderr, "error: {message}");
        return;
    }
    let json =
        JsonMessage { severity: "limit", message, exit: Some(Status::Limit as u8), ..JsonMessage::default() };
    let _ = serde_json::to_writer(&mut stderr, &json);
    let _ = writeln!(stderr);
}
