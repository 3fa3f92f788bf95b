//! Messages on the wire: a `Content-Length` header, an empty line, and that many bytes of JSON.
//!
//! `lsp_server`'s own reader gives up at the first message that is malformed. This one goes on to the next.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// The most characters of stray text that a complaint quotes.
const MAX_QUOTED: usize = 80;

/// The body of the next message, or `None` at the end. Whatever is no part of a message is skipped with a complaint.
pub fn read(
    input: &mut impl BufRead,
    mut complain: impl FnMut(&str) -> io::Result<()>,
) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    let mut length = None;
    while input.read_until(b'\n', &mut line)? > 0 {
        let text = String::from_utf8_lossy(&line);
        let lower_case = text.to_ascii_lowercase();
        let mut stray = text.trim();
        // A body has no line end, so after one that was skipped or cut short the header is not at the start.
        if let Some((before, value)) = lower_case.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
            if length.is_some() {
                stray = text[..before.len()].trim();
            }
        } else if let Some(length) = length
            && stray.is_empty()
        {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body)?;
            return Ok(Some(body));
        } else if lower_case.starts_with("content-type:") {
            stray = "";
        }
        if !stray.is_empty() {
            complain(&format!("skipped `{stray:.MAX_QUOTED$}`, which has no valid Content-Length"))?;
        }
        line.clear();
    }
    Ok(None)
}

/// The error is the response that refuses the message.
pub fn parse(body: &[u8]) -> Result<Message, Value> {
    let value: Value = serde_json::from_slice(body)
        .map_err(|error| error_response(&Value::Null, ErrorCode::ParseError, &error.to_string()))?;
    let id = value["id"].clone();
    match serde_json::from_value(value) {
        // A request whose id is no string or small integer would pass for a notification, and get no answer.
        Ok(message) if id.is_null() || !matches!(message, Message::Notification(_)) => Ok(message),
        _ => Err(error_response(
            &id,
            ErrorCode::InvalidRequest,
            "this is no request, response or notification",
        )),
    }
}

/// Unlike `lsp_server`'s responses, it can have any `id`.
fn error_response(id: &Value, code: ErrorCode, message: &str) -> Value {
    json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": message } })
}

pub fn write(output: &mut impl Write, message: &Value) -> io::Result<()> {
    let body = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
