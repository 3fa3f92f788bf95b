//! Decoding a text that is there in full, and so can be tried in several encodings.
//!
//! Shift_JIS and EUC-JP carry no mark, and many byte strings are valid in both, or in one of them by
//! accident: `caf\xe9s` is Latin-1 for "cafés" and Shift_JIS for "caf駸". So a reading counts only if it
//! looks like Japanese, and it is taken only if it is the one such reading.

use std::io::Read;

use crate::{Encoding, Reader, Undecodable};

/// The text of a source file. `encoding` is that of one which has no mark and is not UTF-8.
pub fn decode(bytes: &[u8], encoding: Option<Encoding>) -> Result<String, Undecodable> {
    let marked = unmarked_utf_16(bytes).map(|mark| [&mark, bytes].concat());
    let bytes = marked.as_deref().unwrap_or(bytes);
    let text = match (read(bytes, Encoding::UTF_8), encoding) {
        // ISO-2022-JP, in which KL1 programs were mailed, is ASCII with escapes.
        (Ok(text), None) if text.contains("\x1b$") => read(bytes, Encoding::ISO_2022_JP).unwrap_or(text),
        (Ok(text), None) => text,
        (Ok(text), Some(_)) if !text.contains(['\0', '\x1b']) => text,
        (_, Some(encoding)) => read(bytes, encoding)?,
        (Err(error), None) if Encoding::told_by(bytes).is_some() => return Err(error),
        (Err(error), None) => guess(bytes, error.line)?,
    };
    match text.find('\0') {
        None => Ok(text),
        Some(at) => Err(Undecodable {
            line: text[..at].matches('\n').count() + 1,
            cause: "has a zero byte: the file is binary, UTF-32, or UTF-16 that needs --encoding".into(),
        }),
    }
}

/// The mark that a text lacks, if it has the many zero bytes of ASCII in UTF-16, nearly all on one side.
fn unmarked_utf_16(bytes: &[u8]) -> Option<[u8; 2]> {
    let (units, []) = bytes.as_chunks::<2>() else { return None };
    let [first, second] = [0, 1].map(|side| units.iter().filter(|unit| unit[side] == 0).count());
    let is_likely = first.max(second) > 2 * first.min(second) + 1 && first.max(second) >= units.len() / 8;
    let mark = if first > second { [0xFE, 0xFF] } else { [0xFF, 0xFE] };
    (is_likely && encoding_rs::Encoding::for_bom(bytes).is_none()).then_some(mark)
}

fn read(bytes: &[u8], encoding: Encoding) -> Result<String, Undecodable> {
    let mut text = String::new();
    match Reader::new(bytes, Some(encoding)).read_to_string(&mut text) {
        Ok(_) => Ok(text),
        Err(error) => Err(error.downcast().expect("a slice can always be read")),
    }
}

/// `line` is the first that is not UTF-8.
fn guess(bytes: &[u8], line: usize) -> Result<String, Undecodable> {
    let reading = |encoding| read(bytes, encoding).ok().filter(|text| looks_japanese(text));
    let cause = match (reading(Encoding::SHIFT_JIS), reading(Encoding::EUC_JP)) {
        (Some(text), None) | (None, Some(text)) => return Ok(text),
        (Some(_), Some(_)) => "could be Shift_JIS or EUC-JP; say which with --encoding",
        (None, None) => {
            "is not UTF-8, nor clearly Shift_JIS or EUC-JP; name its encoding with --encoding \
             (such as shift_jis, euc-jp or latin1)"
        }
    };
    Err(Undecodable { line, cause: cause.into() })
}

/// Misreading gives half-width katakana and rare kanji, where real text has kana, signs and common kanji.
fn looks_japanese(text: &str) -> bool {
    let (mut usual, mut unusual) = (0usize, 0usize);
    let (mut previous, mut characters) = (' ', text.chars().peekable());
    while let Some(c) = characters.next() {
        // A Western accent or curly quote swallows the next letter, and leaves a lone kanji glued to a word.
        let glued = previous.is_ascii_alphabetic()
            && characters.peek().is_none_or(char::is_ascii)
            && !matches!(c, '\u{2000}'..='\u{30ff}' | '\u{ff01}'..='\u{ff5e}');
        match c {
            '\0'..='\x7f' => {}
            'ぁ'..='ん' => usual += 3,
            _ if !glued && is_common(c) => usual += 1,
            _ => unusual += 1,
        }
        previous = c;
    }
    usual > 2 * unusual
}

/// Whether `c` is in rows 1 to 47 of JIS X 0208: the signs, the kana and the first level of kanji.
fn is_common(c: char) -> bool {
    let mut buffer = [0; 4];
    let (bytes, ..) = encoding_rs::EUC_JP.encode(c.encode_utf8(&mut buffer));
    matches!(*bytes, [0xA1..=0xCF, _])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn japanese_encodings_are_told_apart() {
        for text in
            ["# 素数のふるい\nf(*x) -> 流れ\n", "# ねこ\n", "a ← b □ c", "# 表示\n", "# n番目", "# 篩の例"]
        {
            for encoding in [encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP, encoding_rs::ISO_2022_JP] {
                assert_eq!(decode(&encoding.encode(text).0, None).as_deref(), Ok(text), "{encoding:?}");
            }
        }
    }

    #[test]
    fn western_text_is_not_taken_for_japanese() {
        for text in ["a\n# cafés\n", "a\n# it’s\n", "a\n# Größe\n", "a\n# 2 × 3\n"] {
            let bytes = encoding_rs::WINDOWS_1252.encode(text).0;
            assert_eq!(decode(&bytes, None).unwrap_err().line, 2);
            assert_eq!(decode(&bytes, "latin1".parse().ok()).as_deref(), Ok(text));
        }
    }

    #[test]
    fn utf_16_needs_no_mark() {
        for text in ["# 流れ\n", "流れ(*x) -> *x\n", "\u{3000}?- a\n", "一 -> 1"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes, None).as_deref(), Ok(text));
                assert_eq!(crate::encode_like(&bytes, None, text), Some(bytes));
            }
        }
    }

    #[test]
    fn utf_8_stays_itself_when_another_encoding_is_named() {
        assert_eq!(decode("流れ".as_bytes(), Some(Encoding::SHIFT_JIS)).as_deref(), Ok("流れ"));
    }

    #[test]
    fn a_binary_file_is_refused() {
        assert!(decode(b"\x7fELF\x02\x01\x01\0\0", None).unwrap_err().cause.contains("binary"));
    }
}
