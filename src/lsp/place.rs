//! Places as the protocol names them: files by URI, and positions by line and UTF-16 code unit, from 0.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use lsp_types::{Position, Range};
use nagare_frontend::source::{Sources, Span};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::language::Language;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// Editors differ in what they escape, so any character may stand for itself.
pub fn path(uri: &str) -> PathBuf {
    let (scheme, mut path) = uri.split_once(':').unwrap_or(("file", uri));
    if let Some(host_and_path) = path.strip_prefix("//") {
        path = host_and_path.find('/').map_or("", |start| &host_and_path[start..]);
    }
    // In `file:///C#/a.atrs` the `#` starts no fragment.
    if let Some((before, _)) = path.split_once(['?', '#'])
        && (scheme != "file" || Language::of(Path::new(before)).is_some())
    {
        path = before;
    }
    OsString::from_vec(percent_decode_str(path).collect()).into()
}

pub fn uri(path: &str) -> Option<String> {
    path.starts_with('/').then(|| format!("file://{}", utf8_percent_encode(path, ESCAPED)))
}

/// A position past the end of its line means that end, and one past the last line the end of the text.
pub fn offset(text: &str, position: Position) -> usize {
    let mut rest = text;
    for _ in 0..position.line {
        let Some(end) = rest.find(['\r', '\n']) else { return text.len() };
        rest = rest[end..].strip_prefix("\r\n").unwrap_or(&rest[end + 1..]);
    }
    let mut units = 0;
    let is_there = |c: char| {
        units += c.len_utf16();
        units > position.character as usize || c == '\r' || c == '\n'
    };
    text.len() - rest.len() + rest.find(is_there).unwrap_or(rest.len())
}

pub fn bytes(text: &str, range: Range) -> std::ops::Range<usize> {
    let start = offset(text, range.start);
    start..offset(text, range.end).max(start)
}

pub fn range(sources: &Sources, span: Span) -> Range {
    let text = sources.text(span.file);
    let position = |offset: u32| {
        let offset = text.floor_char_boundary(offset as usize);
        let (number, line) = sources.line(span.file, offset);
        Position::new(number as u32 - 1, text[line.start..offset].encode_utf16().count() as u32)
    };
    Range::new(position(span.start), position(span.end))
}
