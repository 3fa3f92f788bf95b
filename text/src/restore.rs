//! Saving a text that was laid out anew, in the bytes of its file.
//!
//! Encoding the text again would change more than its white space. CP932 has two codes for `≒` and three for `∵`,
//! ISO-2022-JP has two escapes for each set, and a file may mix its line ends. So the bytes of each visible character are
//! copied, and so is each gap between two of them, unless its white space has changed:
//!
//! ```text
//! file    f  (  20 20  87 90  )  0D 0A
//! text    f  (         ≒      )  \n
//! saved   f  (         87 90  )  0D 0A
//! ```

use encoding_rs::Decoder;

use crate::iso2022::{self, ASCII, Escape, ROMAN};
use crate::whole::identify;
use crate::{Encoding, decode};

/// `text`, which differs from that of `original` only in white space, with all else as `original` has it.
///
/// `encoding` is as for [`decode`]. `None` means that no such bytes would decode to `text`.
pub fn encode_like(original: &[u8], encoding: Option<Encoding>, text: &str) -> Option<Vec<u8>> {
    let (_, file_encoding) = identify(original, encoding).ok()?;
    let mark_length = encoding_rs::Encoding::for_bom(original).map_or(0, |(_, length)| length);
    let (mark, body) = original.split_at(mark_length);
    let usual_end = line_end(&file_encoding.codec.decode_without_bom_handling(body).0).unwrap_or("\n");

    let mut scanner = Scanner::new(body, file_encoding);
    let mut saved = mark.to_vec();
    let mut rest = text;
    loop {
        let piece = scanner.next_piece();
        let (space, after) = rest.split_at(rest.len() - rest.trim_start().len());
        if piece.space.replace("\r\n", "\n").replace('\r', "\n") == space {
            saved.extend(piece.gap);
        } else {
            let space = space.replace('\n', line_end(&piece.space).unwrap_or(usual_end));
            piece.write_gap(&encode(file_encoding, &space), &mut saved);
        }
        saved.extend(piece.code);
        rest = after.strip_prefix(&piece.visible)?;
        if piece.visible.is_empty() {
            return (decode(&saved, encoding).ok()? == text).then_some(saved);
        }
    }
}

/// The first line end in `text`.
fn line_end(text: &str) -> Option<&'static str> {
    let rest = &text[text.find(['\r', '\n'])?..];
    ["\r\n", "\r", "\n"].into_iter().find(|end| rest.starts_with(end))
}

fn encode(encoding: Encoding, text: &str) -> Vec<u8> {
    if encoding == Encoding::UTF_16LE {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else if encoding == Encoding::UTF_16BE {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        encoding.codec.encode(text).0.into_owned()
    }
}

/// A gap in the file, which may be empty, and the visible character after it.
struct Piece<'a> {
    gap: &'a [u8],
    /// The text of `gap`.
    space: String,
    code: &'a [u8],
    /// The text of `code`. It is empty at the end of the file.
    visible: String,
    /// The ISO-2022-JP escapes in force before and after the gap. Other encodings stay with [`ASCII`].
    before: Escape,
    after: Escape,
    /// The one with which the file last came back to single bytes.
    single_byte: Escape,
}

impl Piece<'_> {
    /// Writes other white space in place of the gap, with the escapes that it needs.
    fn write_gap(&self, space: &[u8], saved: &mut Vec<u8>) {
        let mut current = self.before;
        if !space.is_empty() && current != ASCII && current != ROMAN {
            current = self.single_byte;
            saved.extend(current);
        }
        saved.extend(space);
        if current != self.after {
            saved.extend(self.after);
        }
    }
}

/// Decodes a byte at a time, to see which bytes make each character.
struct Scanner<'a> {
    rest: &'a [u8],
    encoding: Encoding,
    decoder: Decoder,
    /// The ISO-2022-JP escape in force, and the last one that led to single bytes.
    escape: Escape,
    single_byte: Escape,
}

impl<'a> Scanner<'a> {
    fn new(bytes: &'a [u8], encoding: Encoding) -> Scanner<'a> {
        let decoder = encoding.codec.new_decoder_without_bom_handling();
        Scanner { rest: bytes, encoding, decoder, escape: ASCII, single_byte: ASCII }
    }

    fn next_piece(&mut self) -> Piece<'a> {
        let (start, before) = (self.rest, self.escape);
        let mut space = String::new();
        loop {
            self.skip_escapes();
            let gap = &start[..start.len() - self.rest.len()];
            let (code, text) = self.character();
            if !text.starts_with(char::is_whitespace) {
                return Piece {
                    gap,
                    space,
                    code,
                    visible: text,
                    before,
                    after: self.escape,
                    single_byte: self.single_byte,
                };
            }
            space += &text;
        }
    }

    fn skip_escapes(&mut self) {
        while self.encoding == Encoding::ISO_2022_JP
            && let Some(escape) = iso2022::escape_at(self.rest)
        {
            self.rest = &self.rest[escape.len()..];
            self.escape = escape;
            if escape == ASCII || escape == ROMAN {
                self.single_byte = escape;
            }
            // A decoder refuses one escape right after another.
            self.decoder = self.encoding.codec.new_decoder_without_bom_handling();
            self.feed(&iso2022::normalise(&escape));
        }
    }

    /// The next code and its text, or nothing at the end.
    fn character(&mut self) -> (&'a [u8], String) {
        let mut length = 0;
        let mut text = String::new();
        while text.is_empty() && length < self.rest.len() {
            text = self.feed(&self.rest[length..=length]);
            length += 1;
        }
        let (code, rest) = self.rest.split_at(length);
        self.rest = rest;
        (code, text)
    }

    fn feed(&mut self, bytes: &[u8]) -> String {
        // One code gives two characters at most.
        let mut text = String::with_capacity(16);
        let _ = self.decoder.decode_to_string(bytes, &mut text, false);
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(label: &str, original: &[u8], text: &str, saved: &[u8]) {
        let found = encode_like(original, label.parse().ok(), text).expect("it can be saved");
        assert_eq!(found.escape_ascii().to_string(), saved.escape_ascii().to_string());
    }

    #[test]
    fn utf_16_without_a_mark_gains_none() {
        for text in ["# 流れ\n", "流れ(*x) -> *x\n", "\u{3000}?- a\n", "一 -> 1"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(encode_like(&bytes, None, text), Some(bytes));
            }
        }
    }

    #[test]
    fn a_character_keeps_the_code_that_it_had() {
        check(
            "cp932",
            b"\x87\x90  \x81\xe0\xed\x40\xfa\x5c",
            "≒ ≒ 纊纊\n",
            b"\x87\x90 \x81\xe0 \xed\x40\xfa\x5c\n",
        );
        // JIS X 0212 and the Hong Kong part of Big5 can be decoded but not encoded.
        check("euc-jp", b"\x8f\xb0\xa1=\xad\xf0", "丂 = ≒", b"\x8f\xb0\xa1 = \xad\xf0");
        check("big5", b"\x88\x62  a", "Ê\u{304} a", b"\x88\x62 a");
        check("gbk", b"\xa2\xe3\x81\x30\x81\x30", "€ \u{80}", b"\xa2\xe3 \x81\x30\x81\x30");
    }

    #[test]
    fn escapes_stay_and_white_space_gets_those_that_it_needs() {
        check("", b"\x1b$@N.\x1b(J=\\=~\n\x1b(B", "流 =\\= ~\n", b"\x1b$@N.\x1b(J =\\= ~\n\x1b(B");
        check("", b"\x1b(Ja\x1b$BN.!!N.\x1b(J", "a 流 流\n", b"\x1b(Ja \x1b$BN.\x1b(J \x1b$BN.\x1b(J\n");
        check("", b"\x1b$BN.\x1b(B \x1b$BN.!!N.\x1b(B", "流流\u{3000}流", b"\x1b$BN.N.!!N.\x1b(B");
    }

    #[test]
    fn each_line_keeps_its_end() {
        check("", b"a\r\nb \nc\rd e", "a\nb\nc\nd\ne\n", b"a\r\nb\nc\rd\r\ne\r\n");
    }

    #[test]
    fn another_text_is_refused() {
        for text in ["a", "a c", "a b c"] {
            assert_eq!(encode_like(b"a b", None, text), None);
        }
    }
}
