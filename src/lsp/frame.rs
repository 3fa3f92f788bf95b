//! Messages from the editor. `lsp_server`'s own reader gives up at the first one that is malformed.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// The most characters of stray text that a complaint quotes.
const QUOTED: usize = 80;

/// The body of the next message, or `None` at the end. Whatever is no part of a message is skipped with a complaint.
pub fn read(
    input: &mut impl BufRead,
    mut complain: impl FnMut(&str) -> io::Result<()>,
) -> io::Result<Option<Vec<u8>>> {
    let (mut line, mut length) = (Vec::new(), None);
    while input.read_until(b'\n', &mut line)? > 0 {
        let text = String::from_utf8_lossy(&line);
        let header = text.to_ascii_lowercase();
        let mut stray = text.trim();
        if let Some((before, value)) = header.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
            if length.is_some() {
                stray = text[..before.len()].trim();
            }
        } else if let (Some(length), "") = (length, stray) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body)?;
            return Ok(Some(body));
        } else if header.starts_with("content-type:") {
            stray = "";
        }
        if !stray.is_empty() {
            complain(&format!("skipped `{stray:.QUOTED$}`, which has no valid Content-Length"))?;
        }
        line.clear();
    }
    Ok(None)
}

/// The error is the response that refuses the message.
pub fn parse(body: &[u8]) -> Result<Message, Value> {
    let refusal = |id: &Value, code: ErrorCode, message: &str| json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": message } });
    let value: Value = serde_json::from_slice(body)
        .map_err(|error| refusal(&Value::Null, ErrorCode::ParseError, &error.to_string()))?;
    let id = value["id"].clone();
    match serde_json::from_value(value) {
        // A request whose id cannot be held would pass for a notification, and get no answer.
        Ok(message) if id.is_null() || !matches!(message, Message::Notification(_)) => Ok(message),
        _ => Err(refusal(&id, ErrorCode::InvalidRequest, "this is no request, response or notification")),
    }
}

pub fn write(output: &mut impl Write, message: &Value) -> io::Result<()> {
    let body = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
