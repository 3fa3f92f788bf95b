//! The encodings that can be read.

use std::fmt;
use std::str::FromStr;

/// A character encoding, parsed from one of its usual labels: `utf-16`, `shift_jis`, `euc-jp`, `latin1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub(crate) codec: &'static encoding_rs::Encoding,
    /// The label was plain `utf-16`, which leaves the byte order to the text.
    pub(crate) has_either_order: bool,
}

impl Encoding {
    pub const UTF_8: Encoding = Encoding::new(encoding_rs::UTF_8);
    pub const UTF_16LE: Encoding = Encoding::new(encoding_rs::UTF_16LE);
    pub const UTF_16BE: Encoding = Encoding::new(encoding_rs::UTF_16BE);
    pub const SHIFT_JIS: Encoding = Encoding::new(encoding_rs::SHIFT_JIS);
    pub const EUC_JP: Encoding = Encoding::new(encoding_rs::EUC_JP);
    pub const ISO_2022_JP: Encoding = Encoding::new(encoding_rs::ISO_2022_JP);

    pub(crate) const fn new(codec: &'static encoding_rs::Encoding) -> Encoding {
        Encoding { codec, has_either_order: false }
    }
}

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Encoding, Self::Err> {
        let label = match label.to_ascii_lowercase().as_str() {
            "cp932" | "shiftjis" => "shift_jis",
            "eucjp" | "euc_jp" => "euc-jp",
            "latin-1" => "latin1",
            "cp949" | "euckr" | "euc_kr" => "euc-kr",
            "cp936" => "gbk",
            "cp950" => "big5",
            "utf-16" | "utf16" => return Ok(Encoding { has_either_order: true, ..Encoding::UTF_16LE }),
            "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            _ => label,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Encoding::new)
            .ok_or("expected an encoding such as utf-8, utf-16le, utf-16be, shift_jis, euc-jp or latin1")
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.has_either_order { "UTF-16" } else { self.codec.name() })
    }
}
