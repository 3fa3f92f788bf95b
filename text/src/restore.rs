//! Saving a changed text the way its file was saved.

use crate::{Encoding, decode};

/// `text` in the encoding of `original`, with its byte-order mark and its kind of line end.
///
/// `encoding` is as for [`decode`]. `None` means that no such bytes would decode to `text`.
pub fn encode_like(original: &[u8], encoding: Option<Encoding>, text: &str) -> Option<Vec<u8>> {
    let old = decode(original, encoding).ok()?;
    let others = [
        Encoding::UTF_16LE,
        Encoding::UTF_16BE,
        Encoding::SHIFT_JIS,
        Encoding::EUC_JP,
        Encoding::ISO_2022_JP,
    ];
    let (own, raw) = [Encoding::UTF_8].into_iter().chain(encoding).chain(others).find_map(|candidate| {
        let raw = candidate.0.decode_without_bom_handling_and_without_replacement(original)?;
        let clean = raw.strip_prefix('\u{feff}').unwrap_or(&raw).replace("\r\n", "\n").replace('\r', "\n");
        (clean == old).then_some((candidate, raw))
    })?;

    let mark = if raw.starts_with('\u{feff}') { "\u{feff}" } else { "" };
    let first_end = raw.find(['\r', '\n']).map_or("", |at| &raw[at..]);
    let line_end = ["\r\n", "\r"].into_iter().find(|end| first_end.starts_with(end)).unwrap_or("\n");
    let new = format!("{mark}{}", text.replace('\n', line_end));
    let bytes = if own == Encoding::UTF_16LE {
        new.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else if own == Encoding::UTF_16BE {
        new.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        own.0.encode(&new).0.into_owned()
    };
    (decode(&bytes, encoding).ok()? == text).then_some(bytes)
}
