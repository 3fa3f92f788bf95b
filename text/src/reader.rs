//! Decoding as the bytes arrive.

use std::fmt;
use std::io::{self, BufRead, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult};

use crate::detect::encoding_of;
use crate::{Encoding, iso2022};

const CHUNK: usize = 64 << 10;

/// Bytes that are no text, or whose encoding cannot be told. It travels inside an [`io::Error`] of kind
/// `InvalidData`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Undecodable {
    pub line: usize,
    pub cause: String,
}

impl fmt::Display for Undecodable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} {}", self.line, self.cause)
    }
}

impl std::error::Error for Undecodable {}

impl From<Undecodable> for io::Error {
    fn from(error: Undecodable) -> io::Error {
        io::Error::new(ErrorKind::InvalidData, error)
    }
}

/// Yields valid UTF-8 without a byte-order mark, with CRLF and lone CR turned into `\n`.
///
/// It waits for no more bytes than the next character needs, so it suits a terminal or a slow pipe. Only a
/// text that starts like UTF-16 without a mark is held back, to the end of its first line. The text
/// before a bad byte is yielded before the error is. [`BufRead::fill_buf`] never splits a character.
pub struct Reader<R> {
    source: R,
    /// The encoding that the user has named.
    named: Option<Encoding>,
    /// Absent until the first bytes have told the encoding.
    decoder: Option<Decoder>,
    /// The first byte is ASCII, and was passed on before the encoding was known. It stays in `raw` until then.
    has_sent_first: bool,
    /// The bytes of the last read.
    raw: Vec<u8>,
    /// Those bytes decoded, of which the caller has `consumed` some.
    text: Vec<u8>,
    consumed: usize,
    /// The last character was a CR, so an LF that comes next is dropped.
    after_cr: bool,
    /// The line on which `text` ends.
    line: usize,
    /// What follows `text`, if not more text.
    end: Option<Result<(), Undecodable>>,
}

impl<R: Read> Reader<R> {
    /// `encoding` is that of a text without a byte-order mark. If none is named, it is UTF-8 or UTF-16.
    pub fn new(source: R, encoding: Option<Encoding>) -> Reader<R> {
        Reader {
            source,
            named: encoding,
            decoder: None,
            has_sent_first: false,
            raw: Vec::new(),
            text: Vec::new(),
            consumed: 0,
            after_cr: false,
            line: 1,
            end: None,
        }
    }

    /// Reads once into `raw[from..]`, and gives the new length.
    fn read_raw(&mut self, from: usize) -> io::Result<usize> {
        self.raw.resize(CHUNK, 0);
        loop {
            match self.source.read(&mut self.raw[from..]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result.map(|count| from + count),
            }
        }
    }

    /// Replaces `text`, which is used up, with the next part of the source.
    fn refill(&mut self) -> io::Result<()> {
        let held = usize::from(self.has_sent_first);
        let mut length = self.read_raw(held)?;
        let mut has_ended = length == held;
        while self.decoder.is_none() {
            if let Some(encoding) = encoding_of(&self.raw[..length], has_ended, self.named) {
                self.decoder = Some(encoding.codec.new_decoder_with_bom_removal());
            } else if self.named.is_none() && !self.has_sent_first && matches!(self.raw[..length], [1..0x80])
            {
                // A key press must not wait for the next. It is the same character in UTF-8 and UTF-16LE.
                self.has_sent_first = true;
                self.text.push(self.raw[0]);
                self.accept_text();
                return Ok(());
            } else {
                let longer = self.read_raw(length)?;
                has_ended = longer == length;
                length = longer;
            }
        }
        let decoder = self.decoder.as_mut().expect("the loop has made one");
        let room = decoder.max_utf8_buffer_length_without_replacement(length).expect("a chunk is small");
        self.text.resize(room, 0);
        let (result, _, written) =
            decoder.decode_to_utf8_without_replacement(&self.raw[..length], &mut self.text, has_ended);
        let encoding = decoder.encoding().name();
        self.text.truncate(written);
        if std::mem::take(&mut self.has_sent_first) {
            self.text.remove(0);
        }
        self.accept_text();
        if let DecoderResult::Malformed(..) = result {
            let cause = format!("is not valid {encoding}; name its encoding with --encoding");
            self.end = Some(Err(Undecodable { line: self.line, cause }));
        } else if has_ended {
            self.end = Some(Ok(()));
        }
        Ok(())
    }

    /// Makes a newly decoded `text` ready to be handed out.
    fn accept_text(&mut self) {
        self.consumed = 0;
        self.unify_line_ends();
        self.line += memchr::memchr_iter(b'\n', &self.text).count();
    }

    /// A CR becomes `\n` at once, and an LF after it is dropped whenever it comes.
    fn unify_line_ends(&mut self) {
        let (text, mut kept) = (&mut self.text, 0);
        let mut from = usize::from(self.after_cr && text.starts_with(b"\n"));
        self.after_cr = text.last().map_or(self.after_cr, |&last| last == b'\r');
        while let Some(length) = memchr::memchr(b'\r', &text[from..]) {
            text.copy_within(from..from + length, kept);
            let is_crlf = text.get(from + length + 1) == Some(&b'\n');
            text[kept + length] = b'\n';
            (from, kept) = (from + length + 1 + usize::from(is_crlf), kept + length + 1);
        }
        text.drain(kept..from);
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() {
            match &self.end {
                None => self.refill()?,
                Some(Ok(())) => break,
                Some(Err(error)) => return Err(error.clone().into()),
            }
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// The text of `bytes` in an encoding that is known.
pub(crate) fn read_all(bytes: &[u8], encoding: Encoding) -> Result<String, Undecodable> {
    let normalised = (encoding == Encoding::ISO_2022_JP).then(|| iso2022::normalise(bytes));
    let mut text = String::new();
    match Reader::new(normalised.as_deref().unwrap_or(bytes), Some(encoding)).read_to_string(&mut text) {
        Ok(_) => Ok(text),
        Err(error) => Err(error.downcast().expect("a slice can always be read")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pipe at its slowest.
    struct Drip<'a>(&'a [u8]);

    impl Read for Drip<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    #[test]
    fn marks_and_line_ends_may_be_split_anywhere() {
        let saved = "\u{feff}流れ\r\n𠮷\r\r\nend\r";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [saved.as_bytes(), &little, &big] {
            assert_eq!(io::read_to_string(Reader::new(Drip(bytes), None)).unwrap(), "流れ\n𠮷\n\nend\n");
            assert_eq!(io::read_to_string(Reader::new(bytes, None)).unwrap(), "流れ\n𠮷\n\nend\n");
        }
    }

    /// The text or the error, which must not depend on how the bytes arrive.
    fn read(bytes: &[u8], label: Option<&str>) -> Result<String, String> {
        let encoding = label.map(|label| label.parse().unwrap());
        let all = |source: &mut dyn Read| {
            io::read_to_string(Reader::new(source, encoding)).map_err(|error| error.to_string())
        };
        let whole = all(&mut &*bytes);
        assert_eq!(all(&mut Drip(bytes)), whole);
        whole
    }

    #[test]
    fn utf_16_needs_no_mark() {
        let long = "1 流れ ".repeat(500);
        for text in [
            "~",
            "AB",
            "\n7",
            "1 2\n",
            "aあいう",
            "a漢字",
            "x привет",
            "1\u{3000}2",
            "a最开\nb",
            "a 𠮷",
            "It’s",
            &long,
        ] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(read(&bytes, None).as_deref(), Ok(text));
                assert_eq!(read(&bytes, Some("utf-16")).as_deref(), Ok(text));
            }
        }
        assert_eq!(read(b"\r\0\n\0\x37\0", None).as_deref(), Ok("\n7"));
    }

    #[test]
    fn a_list_with_zero_bytes_is_not_utf_16() {
        let numbers: String = (1..2000).map(|number| format!("{number}\0")).collect();
        for text in [
            ".\0",
            ".\0./a\0",
            ".\0./a\0./b\n\0",
            ".\0./流れ\0",
            "/\0/bin\0/etc\0",
            "d\0d/a\0",
            "a\0bc\0",
            "a\0bc",
            "a\0b\0end\0",
            "a\0流れ.txt\0",
            "\0a\0bcd\0",
            "ab\0",
            "1\x002\x0010\x0011\0",
            &numbers,
        ] {
            assert_eq!(read(text.as_bytes(), None).as_deref(), Ok(text));
        }
        let message = "line 1 is not valid UTF-8; name its encoding with --encoding";
        assert_eq!(read(b"a\0caf\xe9\0th\xe9s\0", None), Err(message.into()));
    }

    #[test]
    fn a_named_encoding_beats_a_guess_but_not_a_mark() {
        for label in ["utf-8", "shift_jis", "latin1"] {
            assert_eq!(read(b"A\0B\0\n\0", Some(label)).as_deref(), Ok("A\0B\0\n\0"));
            assert_eq!(read(b"\0A", Some(label)).as_deref(), Ok("\0A"));
            assert_eq!(read(b"\xff\xfeA\0", Some(label)).as_deref(), Ok("A"));
        }
        assert_eq!(read(b"\0N", Some("utf-16le")).as_deref(), Ok("一"));
        assert_eq!(read(b"N\0", Some("utf-16be")).as_deref(), Ok("一"));
    }

    #[test]
    fn a_key_press_or_a_line_does_not_wait_for_the_next() {
        assert_eq!(Reader::new(Drip(b"yn"), None).fill_buf().unwrap(), b"y");
        let mut reader = Reader::new(Drip(b"1\0\n\x002\0"), None);
        assert_eq!(reader.read_line(&mut String::new()).unwrap(), 2);
        assert_eq!(reader.source.0, b"2\0");
    }

    #[test]
    fn text_comes_before_the_error_that_follows_it() {
        let mut reader = Reader::new(&b"1\n2\n\xff3"[..], None);
        assert_eq!(reader.fill_buf().unwrap(), b"1\n2\n");
        reader.consume(4);
        let message = reader.fill_buf().unwrap_err().to_string();
        assert_eq!(message, "line 3 is not valid UTF-8; name its encoding with --encoding");
    }

    #[test]
    fn a_text_that_ends_inside_a_character_is_an_error() {
        assert!(io::read_to_string(Reader::new(&"流".as_bytes()[..2], None)).is_err());
    }
}
