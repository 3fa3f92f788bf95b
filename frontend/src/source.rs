//! Source texts and positions in them.

use std::io;
use std::path::Path;

use cranelift_entity::{PrimaryMap, entity_impl};
use nagare_manifest::Position;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in one source text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

struct File {
    name: String,
    text: String,
    line_starts: Vec<u32>,
}

/// Every text that a compilation has read. A text is UTF-8 and its lines end in `\n`.
#[derive(Default)]
pub struct Sources {
    files: PrimaryMap<FileId, File>,
}

impl Sources {
    pub fn add(&mut self, name: &str, text: &str) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(File { name: name.to_owned(), text: text.to_owned(), line_starts })
    }

    pub fn load(&mut self, path: &Path) -> io::Result<FileId> {
        Ok(self.add(&path.to_string_lossy(), &std::fs::read_to_string(path)?))
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file].name
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file].text
    }

    /// Where `span` starts, as a person counts: lines and characters from 1.
    pub fn position(&self, span: Span) -> Position {
        let file = &self.files[span.file];
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        let start = file.line_starts[line - 1] as usize;
        let column = file.text[start..span.start as usize].chars().count() + 1;
        let text = file.text[start..].lines().next().unwrap_or_default().to_owned();
        Position { file: file.name.clone(), line: line as u32, column: column as u32, text }
    }
}
