//! Source texts and positions in them.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Output;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use nagare_manifest::Position;
pub use nagare_text::Encoding;
use rustc_hash::FxHashMap;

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

    /// From the start of this span to the end of `last`, unless an include has put that elsewhere.
    pub fn to(self, last: Span) -> Span {
        if last.file == self.file && last.end >= self.start { Span { end: last.end, ..self } } else { self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

struct File {
    /// For messages. It is `path`, as far as that is UTF-8.
    name: String,
    path: PathBuf,
    /// What it was decoded with, unless it told its own.
    encoding: Option<Encoding>,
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

/// Runs an awk program.
pub type Awk = fn(program: &str) -> io::Result<Output>;

/// Every text that a compilation has read. A text is UTF-8 and its lines end in `\n`.
#[derive(Default)]
pub struct Sources {
    files: PrimaryMap<FileId, File>,
    encoding: Option<Encoding>,
    /// Texts that [`Sources::load`] takes in place of the files at their paths, such as an editor's.
    pub unsaved: Vec<(PathBuf, Arc<str>)>,
    /// More folders in which to look for a file that a source names.
    pub include_folders: Vec<PathBuf>,
    /// Present only if the user allows `META` blocks to run.
    pub awk: Option<Awk>,
    links: FxHashMap<Span, FileId>,
}

impl Sources {
    /// `encoding` is that of each file that is not UTF-8 and does not tell its own.
    pub fn new(encoding: Option<Encoding>) -> Sources {
        Sources { encoding, ..Sources::default() }
    }

    /// Adds a text that is clean already. Whatever a user gave goes through [`Sources::read`].
    pub fn add(&mut self, name: &str, text: &str) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let mut counts = vec![0];
        for chunk in text.as_bytes().chunks(STRIDE) {
            counts.push(counts[counts.len() - 1] + characters(chunk) as u32);
        }
        let (name, path, text) = (name.to_owned(), name.into(), text.to_owned());
        self.files.push(File { name, path, encoding: None, text, line_starts, counts })
    }

    /// Decodes a text and adds it. The error is `FileTooLarge` past [`MAX_SIZE`], and `InvalidData` for
    /// bytes that cannot be decoded.
    pub fn read(&mut self, name: &str, source: impl Read) -> io::Result<FileId> {
        self.read_at(name.as_ref(), source)
    }

    /// As [`Sources::read`], for a text whose imports are beside `path`.
    pub fn read_at(&mut self, path: &Path, source: impl Read) -> io::Result<FileId> {
        self.decode(path, source, false)
    }

    pub fn load(&mut self, path: &Path) -> io::Result<FileId> {
        self.open(path, false)
    }

    /// As [`Sources::load`], for a file that is REC whatever its name.
    pub(crate) fn load_rec(&mut self, path: &Path) -> io::Result<FileId> {
        self.open(path, true)
    }

    fn open(&mut self, path: &Path, is_rec: bool) -> io::Result<FileId> {
        // An editor spells a path without `..`.
        let canonical = path.canonicalize().ok();
        let unsaved = self.unsaved.iter().find(|(own, _)| own == path || Some(own) == canonical.as_ref());
        match unsaved.map(|(_, text)| text.clone()) {
            Some(text) => self.decode(path, text.as_bytes(), is_rec),
            None => self.decode(path, std::fs::File::open(path)?, is_rec),
        }
    }

    fn decode(&mut self, path: &Path, source: impl Read, is_rec: bool) -> io::Result<FileId> {
        let mut bytes = Vec::new();
        if source.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes)? > MAX_SIZE {
            let message = format!("it is past the source size limit of {}M", MAX_SIZE >> 20);
            return Err(io::Error::new(ErrorKind::FileTooLarge, message));
        }
        let mut encoding = self.encoding;
        let mut text = nagare_text::decode(&bytes, encoding);
        if text.is_err()
            && encoding.is_none()
            && (is_rec || looks_like_rec(path, &bytes))
            && is_ascii_but_for_comments(&bytes)
        {
            encoding = "latin1".parse().ok();
            text = nagare_text::decode(&bytes, encoding);
        }
        let file = self.add(&path.to_string_lossy(), &text?);
        (self.files[file].path, self.files[file].encoding) = (path.to_owned(), encoding);
        Ok(file)
    }

    pub fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        self.files.keys()
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file].name
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file].path
    }

    /// The encoding to save the file in, unless its bytes tell.
    pub fn encoding(&self, file: FileId) -> Option<Encoding> {
        self.files[file].encoding
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file].text
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text(span.file)[span.range()]
    }

    /// Notes the text that an import, an include or a `META` block at `place` stands for. A later load takes that
    /// text, and so does not depend on the machine that it runs on.
    pub fn link(&mut self, place: Span, file: FileId) {
        self.links.insert(place, file);
    }

    pub fn linked(&self, place: Span) -> Option<FileId> {
        self.links.get(&place).copied()
    }

    pub fn links(&self) -> impl Iterator<Item = (Span, FileId)> {
        self.links.iter().map(|(&place, &file)| (place, file))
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
        Position::within(
            &file.name,
            line as u32,
            before,
            &file.text[bytes.start..at],
            &file.text[at..bytes.end],
        )
    }
}

/// Whether a text is REC, by its name or its heading.
fn looks_like_rec(path: &Path, bytes: &[u8]) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rec"))
        || bytes.split(|&byte| byte == b'\n').any(|line| line.trim_ascii_start().starts_with(b"REC-SPEC"))
}

/// Whether only the comments of a REC text have bytes outside ASCII, so that their encoding cannot change its meaning.
fn is_ascii_but_for_comments(bytes: &[u8]) -> bool {
    let mut lines = bytes.split(|byte| b"\r\n".contains(byte));
    !bytes.contains(&0)
        && lines.all(|line| line.iter().take_while(|byte| !b"#%".contains(byte)).all(u8::is_ascii))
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
