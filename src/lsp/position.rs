//! Places in a text as the protocol counts them: by line and UTF-16 code unit, both from 0.

use nagare_frontend::source::{FileId, Sources, Span};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Position {
    line: u32,
    character: u32,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Range {
    start: Position,
    end: Position,
}

impl Position {
    fn of(sources: &Sources, file: FileId, offset: u32) -> Position {
        let text = sources.text(file);
        let offset = text.floor_char_boundary(offset as usize);
        let (number, line) = sources.line(file, offset);
        Position {
            line: number as u32 - 1,
            character: text[line.start..offset].encode_utf16().count() as u32,
        }
    }

    /// In bytes. A position past the end of its line means that end, and one past the last line the end of the text.
    pub fn offset(self, text: &str) -> usize {
        let mut line_start = 0;
        for _ in 0..self.line {
            let Some(length) = text[line_start..].find(['\r', '\n']) else { return text.len() };
            let line_end = line_start + length;
            line_start = line_end + if text[line_end..].starts_with("\r\n") { 2 } else { 1 };
        }
        let mut units = 0;
        for (at, character) in text[line_start..].char_indices() {
            units += character.len_utf16();
            if units > self.character as usize || character == '\r' || character == '\n' {
                return line_start + at;
            }
        }
        text.len()
    }
}

impl Range {
    pub fn of(sources: &Sources, span: Span) -> Range {
        Range {
            start: Position::of(sources, span.file, span.start),
            end: Position::of(sources, span.file, span.end),
        }
    }

    /// A range that ends before it starts is empty.
    pub fn bytes(self, text: &str) -> std::ops::Range<usize> {
        let start = self.start.offset(text);
        start..self.end.offset(text).max(start)
    }
}
