//! Telling the encoding of a text from its first bytes.

use crate::{Encoding, utf16};

/// The encoding of a text that begins with `start`: that of its byte-order mark, or else the one `named`, or else a
/// guess. `None` asks for more bytes, which is never so once the text `has_ended`.
pub(crate) fn encoding_of(start: &[u8], has_ended: bool, named: Option<Encoding>) -> Option<Encoding> {
    if let Some((marked, _)) = encoding_rs::Encoding::for_bom(start) {
        return Some(Encoding::new(marked));
    }
    match (named, start) {
        // The proper prefixes of the marks.
        (_, [] | [0xEF | 0xFE | 0xFF] | [0xEF, 0xBB]) if !has_ended => None,
        (None, _) => utf16::guess_stream(start, has_ended),
        (Some(named), _) if !named.has_either_order => Some(named),
        (Some(_), [_]) if !has_ended => None,
        (Some(_), [0, 1..0x80, ..]) => Some(Encoding::UTF_16BE),
        (Some(_), _) => Some(Encoding::UTF_16LE),
    }
}
