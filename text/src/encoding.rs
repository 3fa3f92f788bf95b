//! The encodings that can be read, and the marks by which a text tells its own.

use std::fmt;
use std::str::FromStr;

/// A character encoding, parsed from one of its usual labels: `utf-16`, `shift_jis`, `euc-jp`, `latin1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl Encoding {
    pub const UTF_8: Encoding = Encoding(encoding_rs::UTF_8);
    pub const UTF_16LE: Encoding = Encoding(encoding_rs::UTF_16LE);
    pub const UTF_16BE: Encoding = Encoding(encoding_rs::UTF_16BE);
    pub const SHIFT_JIS: Encoding = Encoding(encoding_rs::SHIFT_JIS);
    pub const EUC_JP: Encoding = Encoding(encoding_rs::EUC_JP);
    pub const ISO_2022_JP: Encoding = Encoding(encoding_rs::ISO_2022_JP);

    /// What the first bytes of a text say: a byte-order mark, or the zero half of ASCII in UTF-16.
    pub(crate) fn told_by(start: &[u8]) -> Option<Encoding> {
        match (encoding_rs::Encoding::for_bom(start), start) {
            (Some((marked, _)), _) => Some(Encoding(marked)),
            (None, [1..0x80, 0, ..]) => Some(Encoding::UTF_16LE),
            (None, [0, 1..0x80, ..]) => Some(Encoding::UTF_16BE),
            (None, _) => None,
        }
    }
}

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Encoding, Self::Err> {
        let label = match label.to_ascii_lowercase().as_str() {
            "cp932" | "shiftjis" => "shift_jis",
            "eucjp" | "euc_jp" => "euc-jp",
            "latin-1" => "latin1",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            _ => label,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Encoding)
            .ok_or("expected an encoding such as utf-8, utf-16le, utf-16be, shift_jis, euc-jp or latin1")
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}
