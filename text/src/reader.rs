//! Decoding as the bytes arrive.

use std::fmt;
use std::io::{self, BufRead, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult};

use crate::Encoding;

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
/// It waits for no more bytes than the next character needs, so it suits a terminal or a slow pipe. The text
/// before a bad byte is yielded before the error is. [`BufRead::fill_buf`] never splits a character.
pub struct Reader<R> {
    source: R,
    fallback: Encoding,
    /// Absent until the first bytes have had their say.
    decoder: Option<Decoder>,
    /// All that has come is one ASCII byte. It was passed on at once, but may prove to be half of UTF-16.
    after_lone_byte: bool,
    raw: Vec<u8>,
    text: Vec<u8>,
    consumed: usize,
    after_cr: bool,
    /// The line on which `text` ends.
    line: usize,
    /// What follows `text`, if not more text.
    end: Option<Result<(), Undecodable>>,
}

impl<R: Read> Reader<R> {
    /// `encoding` is that of a text which does not tell its own; the default is UTF-8.
    pub fn new(source: R, encoding: Option<Encoding>) -> Reader<R> {
        Reader {
            source,
            fallback: encoding.unwrap_or(Encoding::UTF_8),
            decoder: None,
            after_lone_byte: false,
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

    /// Whether the first character, if `start` holds one, depends on the bytes to come.
    fn tells_too_little(&self, start: &[u8]) -> bool {
        match start {
            [0 | 0xEF | 0xFE | 0xFF] | [0xEF, 0xBB] => true, // The proper prefixes of the marks.
            [_] => !self.fallback.0.is_ascii_compatible(),
            _ => false,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let mut length = self.read_raw(0)?;
        let mut last = length == 0;
        while self.decoder.is_none() && !last && self.tells_too_little(&self.raw[..length]) {
            let longer = self.read_raw(length)?;
            (last, length) = (longer == length, longer);
        }
        let mut raw = &self.raw[..length];
        if let (true, [0, rest @ ..]) = (self.after_lone_byte, raw) {
            self.decoder = Some(Encoding::UTF_16LE.0.new_decoder_without_bom_handling());
            raw = rest;
        }
        self.after_lone_byte = self.decoder.is_none() && matches!(raw, [1..0x80]);
        let decoder = self.decoder.get_or_insert_with(|| {
            Encoding::told_by(raw).unwrap_or(self.fallback).0.new_decoder_with_bom_removal()
        });
        let room = decoder.max_utf8_buffer_length_without_replacement(length).expect("a chunk is small");
        self.text.resize(room, 0);
        let (result, _, written) = decoder.decode_to_utf8_without_replacement(raw, &mut self.text, last);
        let encoding = Encoding(decoder.encoding());
        self.text.truncate(written);
        self.consumed = 0;
        self.unify_line_ends();
        self.line += self.text.iter().filter(|&&byte| byte == b'\n').count();
        if let DecoderResult::Malformed(..) = result {
            let cause = format!("is not valid {encoding}; name its encoding with --encoding");
            self.end = Some(Err(Undecodable { line: self.line, cause }));
        } else if last {
            self.end = Some(Ok(()));
        }
        Ok(())
    }

    /// A CR becomes `\n` at once, and an LF after it is dropped whenever it comes.
    fn unify_line_ends(&mut self) {
        if !self.after_cr && !self.text.contains(&b'\r') {
            return;
        }
        self.text.retain_mut(|byte| {
            let after_cr = std::mem::replace(&mut self.after_cr, *byte == b'\r');
            if self.after_cr {
                *byte = b'\n';
                return true;
            }
            !(after_cr && *byte == b'\n')
        });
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

    #[test]
    fn utf_16_without_a_mark_may_be_split_after_its_first_byte() {
        for (bytes, text) in
            [(&b"~\0"[..], "~"), (b"\r\0\n\0\x37\0", "\n7"), (b"\0a", "a"), (b"ab\0", "ab\0")]
        {
            for encoding in [None, Some(Encoding::SHIFT_JIS)] {
                assert_eq!(io::read_to_string(Reader::new(Drip(bytes), encoding)).unwrap(), text);
            }
        }
        // One key press must not wait for the next.
        assert_eq!(Reader::new(Drip(b"yn"), None).fill_buf().unwrap(), b"y");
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
