//! The characters of ordinary Japanese.

use std::sync::LazyLock;

/// Whether `c` is in rows 1 to 47 of JIS X 0208: the signs, the kana and the first level of kanji.
pub(crate) fn is_common(c: char) -> bool {
    static COMMON: LazyLock<Vec<char>> = LazyLock::new(|| {
        let mut common = Vec::new();
        for row in 0xA1..=0xCF {
            for cell in 0xA1..=0xFE {
                let code = [row, cell];
                if let (text, false) = encoding_rs::EUC_JP.decode_without_bom_handling(&code) {
                    common.extend(text.chars());
                }
            }
        }
        common.sort_unstable();
        common
    });
    COMMON.binary_search(&c).is_ok()
}
