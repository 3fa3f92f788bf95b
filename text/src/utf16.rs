//! Telling UTF-16 that has no byte-order mark.
//!
//! An ASCII character in UTF-16 has a zero byte, but so has a list whose items end in NUL:
//!
//! ```text
//! 31 00 20 00 32 00 0A 00    "1 2\n" in UTF-16LE
//! 2E 00 2E 2F 61 00          "." and "./a", from `find -print0`; in UTF-16LE ".⼮a"
//! ```
//!
//! A stream that starts in this way is judged by its first line. Items of one character each, and no others, cannot
//! be told from UTF-16 and are taken for it.

use crate::Encoding;
use crate::jis::is_common;

/// The most bytes of a first line that are awaited.
const SAMPLE: usize = 1024;

/// UTF-16 in one order or UTF-8, for a stream without a mark. `None` asks for more bytes.
///
/// More bytes never change an answer, so it does not matter how the stream is cut into reads.
pub(crate) fn guess_stream(start: &[u8], has_ended: bool) -> Option<Encoding> {
    let (encoding, unit_of): (_, fn([u8; 2]) -> u16) = match start {
        [1..0x80, 0, ..] => (Encoding::UTF_16LE, u16::from_le_bytes),
        [0, 1..0x80, ..] => (Encoding::UTF_16BE, u16::from_be_bytes),
        [] | [0..0x80] if !has_ended => return None,
        _ => return Some(Encoding::UTF_8),
    };
    let sample = &start[..start.len().min(SAMPLE)];
    let (pairs, odd_byte) = sample.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().copied().map(unit_of).collect();
    for unit in &units {
        match unit {
            0x0A | 0x0D => return Some(encoding),
            // Radicals, which no text is written in. As bytes they hold the `.` or `/` of a path.
            0x2E00..=0x2FFF => return Some(Encoding::UTF_8),
            _ => {}
        }
    }
    if !has_ended && sample.len() < SAMPLE {
        return None;
    }
    // A lone `.` is what `find` lists in an empty folder.
    let is_utf_16 = odd_byte.is_empty() && sample != b".\0" && reads_as_utf_16(sample, &units);
    Some(if is_utf_16 { encoding } else { Encoding::UTF_8 })
}

/// `units` are `bytes` in pairs, and hold no line end to settle the question.
fn reads_as_utf_16(bytes: &[u8], units: &[u16]) -> bool {
    let mut latin = 0;
    let mut kanji = 0;
    let mut rare = 0;
    // Units whose zero byte is on the side where a Latin letter has none.
    let mut stray_zeros = 0;
    for &unit in units {
        match char::from_u32(unit.into()) {
            Some('\0'..='\u{ff}') => latin += 1,
            // Punctuation and kana count neither way.
            Some('‐'..='‧' | '\u{3000}'..='。' | 'ぁ'..='ー') => {}
            Some(c) if is_common(c) => kanji += 1,
            _ if unit & 0xFF == 0 => stray_zeros += 1,
            _ => rare += 1,
        }
    }
    if is_plain_text(bytes) {
        // Two letters often make a kanji by chance, so that proves nothing of a list that ends as one should.
        rare + stray_zeros == 0 && (kanji == 0 || !bytes.ends_with(&[0]))
    } else {
        // It may be a list in a legacy encoding, whose zeros fall on either side.
        latin > 2 * stray_zeros
    }
}

/// Whether `bytes` are UTF-8 that is cut off anywhere, without control characters other than NUL and white space.
fn is_plain_text(bytes: &[u8]) -> bool {
    let is_valid = match str::from_utf8(bytes) {
        Ok(_) => true,
        Err(error) => error.error_len().is_none() && bytes.len() == SAMPLE,
    };
    is_valid && bytes.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace() || !byte.is_ascii_control())
}

/// The order of a whole text, if it has the many zero bytes of ASCII in UTF-16, nearly all on one side.
pub(crate) fn guess_whole(bytes: &[u8]) -> Option<Encoding> {
    let (units, []) = bytes.as_chunks::<2>() else { return None };
    let [first, second] = [0, 1].map(|side| units.iter().filter(|unit| unit[side] == 0).count());
    let (more, fewer) = (first.max(second), first.min(second));
    if more <= 2 * fewer + 1 || more < units.len() / 8 {
        return None;
    }
    Some(if first > second { Encoding::UTF_16BE } else { Encoding::UTF_16LE })
}
