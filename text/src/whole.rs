//! Decoding a text that is there in full, and so can be tried in several encodings.

use crate::detect::encoding_of;
use crate::reader::read_all;
use crate::{Encoding, Undecodable, iso2022, japanese, utf16};

/// The text of a source file. `encoding` is that of one which has no mark and is not UTF-8.
pub fn decode(bytes: &[u8], encoding: Option<Encoding>) -> Result<String, Undecodable> {
    identify(bytes, encoding).map(|(text, _)| text)
}

/// As [`decode`], with the encoding that was used.
pub(crate) fn identify(bytes: &[u8], named: Option<Encoding>) -> Result<(String, Encoding), Undecodable> {
    let (text, encoding) = choose(bytes, named)?;
    match text.find('\0') {
        None => Ok((text, encoding)),
        Some(at) => Err(Undecodable {
            line: text[..at].matches('\n').count() + 1,
            cause: "has a zero byte: the file is binary, UTF-32, or UTF-16 that needs --encoding".into(),
        }),
    }
}

/// Tries, in order: a byte-order mark, the zero bytes of UTF-16, the `named` encoding, UTF-8 and the Japanese ones.
fn choose(bytes: &[u8], named: Option<Encoding>) -> Result<(String, Encoding), Undecodable> {
    let read_as = |encoding| read_all(bytes, encoding).map(|text| (text, encoding));
    let encoding = encoding_of(bytes, true, named).expect("the text has ended");
    if encoding_rs::Encoding::for_bom(bytes).is_some() {
        return read_as(encoding);
    }
    if named.is_none_or(|named| named.has_either_order)
        && let Some(order) = utf16::guess_whole(bytes)
    {
        return read_as(order);
    }
    if named.is_some() {
        // The option may be meant for the program's input. UTF-16 and ISO-2022-JP can be valid UTF-8 too.
        let is_utf_8 =
            str::from_utf8(bytes).is_ok_and(|text| !text.contains('\0') && !iso2022::is_used_in(bytes));
        return read_as(if is_utf_8 { Encoding::UTF_8 } else { encoding });
    }
    if encoding != Encoding::UTF_8 {
        return read_as(encoding);
    }
    match read_as(Encoding::UTF_8) {
        Ok(utf_8) if iso2022::is_used_in(bytes) => Ok(read_as(Encoding::ISO_2022_JP).unwrap_or(utf_8)),
        Ok(utf_8) => Ok(utf_8),
        Err(error) => japanese::guess(bytes).map_err(|cause| Undecodable { cause: cause.into(), ..error }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn japanese_encodings_are_told_apart() {
        for text in [
            "# 素数のふるい\nf(*x) -> 流れ\n",
            "# ねこ\n",
            "a ← b □ c",
            "# 表示\n",
            "# n番目",
            "# 篩の例",
            "# 素数",
            "# クイックソート",
            "# 自然数 加算 乗算",
            "# しゅうりょう",
        ] {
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
    fn other_languages_are_not_taken_for_japanese() {
        for (label, comments) in [
            (
                "euc-kr",
                &["안녕하세요", "소수", "값", "ㅋㅋㅋ", "두 목록을 이어 붙인다", "입력이 끝나면 멈춘다"][..],
            ),
            ("gbk", &["你好", "你好，世界", "测试", "计算两个数的和", "返回列表的长度"]),
            ("big5", &["中文", "中文測試", "你好世界", "計算兩個數的和"]),
            ("koi8-r", &["привет", "список"]),
            ("windows-1251", &["привет", "Простые числа"]),
            ("windows-874", &["รายการ"]),
        ] {
            let encoding: Encoding = label.parse().unwrap();
            for comment in comments {
                let text = format!("a\n# {comment}\n");
                let bytes = encoding.codec.encode(&text).0;
                assert_eq!(decode(&bytes, None).map_err(|error| error.line), Err(2), "{comment}");
                assert_eq!(decode(&bytes, Some(encoding)), Ok(text.clone()));
            }
        }
    }

    #[test]
    fn jis_roman_is_ascii_in_a_source() {
        for named in [None, Some(Encoding::ISO_2022_JP)] {
            assert_eq!(decode(b"\x1b$BN.\x1b(J \\~\n\x1b(B", named).as_deref(), Ok("流 \\~\n"));
            assert_eq!(decode(b"\x1b(J\x1b$@N.\x1b(B\x1b(J\\", named).as_deref(), Ok("流\\"));
            assert_eq!(decode(b"\x1b(J=\\=", named).as_deref(), Ok("=\\="));
            // The same bytes as halves of kanji.
            assert_eq!(decode(b"\x1b$BK\\F~\x1b(J", named).as_deref(), Ok("本入"));
        }
    }

    #[test]
    fn a_named_encoding_beats_a_guess_of_utf_16() {
        let bytes = b"a\0 \0b\0\n\0";
        assert_eq!(decode(bytes, None).as_deref(), Ok("a b\n"));
        assert_eq!(decode(bytes, Some(Encoding::UTF_8)), decode(b"\0", None));
        assert_eq!(decode(b"\0N\0N\0N", Some(Encoding::UTF_16LE)).as_deref(), Ok("一一一"));
    }

    #[test]
    fn utf_16_needs_no_mark() {
        for text in ["# 流れ\n", "流れ(*x) -> *x\n", "\u{3000}?- a\n", "一 -> 1"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes, None).as_deref(), Ok(text));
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
