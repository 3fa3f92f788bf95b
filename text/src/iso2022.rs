//! ISO-2022-JP as sources use it. KL1 programs were mailed in it.
//!
//! It is ASCII with escapes that switch to other character sets. Many editors came back from kanji with `ESC ( J`, to
//! JIS-Roman, which has `¥` and `‾` in the places of `\` and `~`. Compilers saw only the bytes, so in a source those
//! two are what they are in ASCII.

pub(crate) type Escape = [u8; 3];

pub(crate) const ASCII: Escape = *b"\x1b(B";
pub(crate) const ROMAN: Escape = *b"\x1b(J";
const OTHERS: [Escape; 3] = [*b"\x1b$B", *b"\x1b$@", *b"\x1b(I"];

/// The escape that `bytes` start with. No character has the byte `ESC` in it.
pub(crate) fn escape_at(bytes: &[u8]) -> Option<Escape> {
    let start = *bytes.first_chunk()?;
    (start == ASCII || start == ROMAN || OTHERS.contains(&start)).then_some(start)
}

/// Whether `bytes` ever switch away from ASCII.
pub(crate) fn is_used_in(bytes: &[u8]) -> bool {
    bytes.contains(&0x1b) && bytes.windows(3).filter_map(escape_at).any(|escape| escape != ASCII)
}

/// With ASCII for JIS-Roman, and without an escape that another follows at once, which a decoder would refuse.
pub(crate) fn normalise(mut bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(bytes.len());
    while let [first, rest @ ..] = bytes {
        let Some(escape) = escape_at(bytes) else {
            plain.push(*first);
            bytes = rest;
            continue;
        };
        bytes = &bytes[escape.len()..];
        if escape_at(bytes).is_none() {
            plain.extend(if escape == ROMAN { ASCII } else { escape });
        }
    }
    plain
}
