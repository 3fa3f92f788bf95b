//! Source texts and positions in them.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use nagare_manifest::Position;
pub use nagare_text::Encoding;

/// How deep brackets, operators and statements may nest. The stages after the parser recurse on the tree,
/// on a stack that is sized for this.
pub const MAX_NESTING: usize = 100_000;

/// The size of the largest source file, in bytes.
pub const MAX_SIZE: usize = 64 << 20;

/// The bytes between two of a file's character counts.
const STRIDE: usize = 256;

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
    pub fn new(file: FileId, range: Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

struct File {
    name: String,
    text: String,
    line_starts: Vec<u32>,
    /// The characters before each multiple of [`STRIDE`], so that a column costs the same on any line.
    counts: Vec<u32>,
}

impl File {
    fn characters_before(&self, offset: usize) -> usize {
        let rest = &self.text.as_bytes()[offset - offset % STRIDE..offset];
        self.counts[offset / STRIDE] as usize + characters(rest)
    }
}

/// Counts the bytes that start a character.
fn characters(utf8: &[u8]) -> usize {
    utf8.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}

/// Every text that a compilation has read. A text is UTF-8 and its lines end in `\n`.
#[derive(Default)]
pub struct Sources {
    files: PrimaryMap<FileId, File>,
    encoding: Option<Encoding>,
    /// Texts that [`Sources::load`] takes in place of the files at their paths, such as an editor's.
    pub unsaved: Vec<(PathBuf, Arc<str>)>,
}

impl Sources {
    /// `encoding` is that of each file that is not UTF-8 and does not tell its own.
    pub fn new(encoding: Option<Encoding>) -> Sources {
        Sources { files: PrimaryMap::new(), encoding, unsaved: Vec::new() }
    }

    /// Adds a text that is clean already. Whatever a user gave goes through [`Sources::read`].
    pub fn add(&mut self, name: &str, text: &str) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let mut counts = vec![0];
        for chunk in text.as_bytes().chunks(STRIDE) {
            counts.push(counts[counts.len() - 1] + characters(chunk) as u32);
        }
        self.files.push(File { name: name.to_owned(), text: text.to_owned(), line_starts, counts })
    }

    /// Decodes a text and adds it. The error is `FileTooLarge` past [`MAX_SIZE`], and `InvalidData` for
    /// bytes that cannot be decoded.
    pub fn read(&mut self, name: &str, source: impl Read) -> io::Result<FileId> {
        let mut bytes = Vec::new();
        if source.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes)? > MAX_SIZE {
            let message = format!("it is past the source size limit of {}M", MAX_SIZE >> 20);
            return Err(io::Error::new(ErrorKind::FileTooLarge, message));
        }
        Ok(self.add(name, &nagare_text::decode(&bytes, self.encoding)?))
    }

    pub fn load(&mut self, path: &Path) -> io::Result<FileId> {
        let name = path.to_string_lossy();
        match self.unsaved.iter().find(|(own, _)| own == path).map(|(_, text)| text.clone()) {
            Some(text) => self.read(&name, text.as_bytes()),
            None => self.read(&name, std::fs::File::open(path)?),
        }
    }

    pub fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        self.files.keys()
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file].name
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file].text
    }

    /// The number of the line that holds `offset`, and its bytes without the line break.
    pub fn line(&self, file: FileId, offset: usize) -> (usize, Range<usize>) {
        let file = &self.files[file];
        let number = file.line_starts.partition_point(|&start| start as usize <= offset);
        let end = file.line_starts.get(number).map_or(file.text.len(), |&next| next as usize - 1);
        (number, file.line_starts[number - 1] as usize..end)
    }

    /// Where `span` starts, as a person counts: lines and characters from 1.
    pub fn position(&self, span: Span) -> Position {
        let file = &self.files[span.file];
        let at = file.text.floor_char_boundary(span.start as usize);
        let (line, bytes) = self.line(span.file, at);
        let before = file.characters_before(at) - file.characters_before(bytes.start);

        let mut text = String::new();
        match file.text[bytes.start..at].char_indices().nth_back(Position::LEAD - 2) {
            Some((cut, _)) if before > Position::LEAD => {
                text.extend(["…", &file.text[bytes.start + cut..at]])
            }
            _ => text.push_str(&file.text[bytes.start..at]),
        }
        let mut after = file.text[at..bytes.end].chars();
        text.extend(after.by_ref().take(Position::LEAD));
        text.extend(after.next().map(|_| '…'));
        Position { file: file.name.clone(), line: line as u32, column: before as u32 + 1, text }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_on_a_huge_line_is_exact_and_short() {
        let mut sources = Sources::default();
        let text = format!("a\n{}!{}\n", "流".repeat(5000), "x".repeat(5000));
        let file = sources.add("wide", &text);
        let position = sources.position(Span::new(file, 15_002..15_003));
        assert_eq!(position.to_string(), "wide:2:5001");
        assert_eq!(position.text, format!("…{}!{}…", "流".repeat(99), "x".repeat(99)));
        assert_eq!(sources.position(Span::new(file, text.len()..text.len())).to_string(), "wide:3:1");
    }

    #[test]
    fn an_endless_source_meets_the_size_limit() {
        let error = Sources::default().read("endless", io::repeat(b' ')).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::FileTooLarge);
    }
}
