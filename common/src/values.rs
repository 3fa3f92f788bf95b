//! DNNP's values as text, and what its built-in functions make of strings.

use std::io::Write;
use std::num::IntErrorKind;

use nagare_manifest::data::{Data, Scalar, text_of};

/// The most characters of a bad value that a message quotes.
const QUOTED: usize = 40;

/// Up to this many bytes, a search that must be prepared takes longer than one that need not.
const SHORT_TEXT: usize = 256;

/// Reads one value. The error completes a sentence that starts with the text: "is not an integer".
pub fn parse(scalar: Scalar, text: &str) -> Result<u64, &'static str> {
    if scalar != Scalar::Char && !text.is_ascii() {
        let half_width: String = text.chars().map(to_half_width).collect();
        if half_width.is_ascii() {
            return parse(scalar, &half_width);
        }
    }
    match scalar {
        Scalar::Integer => {
            text.parse::<i64>().map(|number| number as u64).map_err(|error| match error.kind() {
                IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => "does not fit in a 64-bit integer",
                _ => "is not an integer",
            })
        }
        Scalar::Real => match text.parse::<f64>() {
            Ok(number) if number.is_infinite() && text.contains(|c: char| c.is_ascii_digit()) => {
                Err("is too large for a real")
            }
            Ok(number) => Ok(number.to_bits()),
            Err(_) => Err("is not a real"),
        },
        Scalar::Byte | Scalar::Int16 | Scalar::Int32 | Scalar::Uint32 => {
            let word = parse(Scalar::Integer, text)?;
            if scalar.range().contains(&(word as i64)) { Ok(word) } else { Err("does not fit in its type") }
        }
        Scalar::Single => parse(Scalar::Real, text),
        Scalar::Boolean if text.eq_ignore_ascii_case("true") => Ok(1),
        Scalar::Boolean if text.eq_ignore_ascii_case("false") => Ok(0),
        Scalar::Boolean => Err("is neither `true` nor `false`"),
        Scalar::Char => {
            let unquoted = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
            unquoted.unwrap_or(text).parse::<char>().map(u64::from).map_err(|_| "is not one character")
        }
    }
}

/// The ASCII for a full-width character or a minus sign.
fn to_half_width(c: char) -> char {
    match c {
        '−' => '-',
        '！'..='～' => char::from((c as u32 - '！' as u32) as u8 + b'!'),
        _ => c,
    }
}

fn character(word: u64) -> char {
    char::from_u32(word as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// Appends a value as the source would write it. A real takes the shortest form that reads back.
#[inline]
fn print(scalar: Scalar, word: u64, text: &mut Vec<u8>) {
    let real = f64::from_bits(word);
    match scalar.reads_as() {
        Scalar::Boolean => text.extend_from_slice(if word == 0 { b"false" } else { b"true" }),
        // The range in which the fast printer and the standard one agree to use no exponent.
        Scalar::Real if (1e-4..1e15).contains(&real.abs()) => {
            text.extend_from_slice(zmij::Buffer::new().format_finite(real).as_bytes());
        }
        Scalar::Real => write!(text, "{real:?}").expect("a vector takes any text"),
        Scalar::Char => write!(text, "{:?}", character(word)).expect("a vector takes any text"),
        _ => text.extend_from_slice(itoa::Buffer::new().format(word as i64).as_bytes()),
    }
}

/// A message as the source would write it: `3`, `"text"`, `[1, 2]` or `(x = 1, y = 2)`.
pub fn show(data: &Data, message: &[u8]) -> String {
    match data {
        Data::Scalar(scalar) => {
            let mut text = Vec::new();
            print(*scalar, scalar.load(message), &mut text);
            String::from_utf8(text).expect("a value prints as UTF-8")
        }
        Data::String => quoted(text_of(message)),
        Data::Array(element, _) => list(element, &message[..data.size() as usize]),
        Data::Record(record) => {
            let mut fields = Vec::new();
            for field in &record.fields {
                fields.push(format!(
                    "{} = {}",
                    field.name,
                    show(&field.data, &message[field.offset as usize..])
                ));
            }
            format!("({})", fields.join(", "))
        }
    }
}

/// The whole messages that lie one after another in `bytes`.
pub fn messages<'a>(data: &'a Data, mut bytes: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        let has_size = !bytes.is_empty() && (*data != Data::String || bytes.len() >= size_of::<u64>());
        bytes.split_off(..has_size.then(|| data.message_size(bytes))?)
    })
}

fn list(data: &Data, bytes: &[u8]) -> String {
    let mut text = "[".to_owned();
    for (index, message) in messages(data, bytes).enumerate() {
        text += if index == 0 { "" } else { ", " };
        text += &show(data, message);
    }
    text + "]"
}

/// All that a channel has carried: `[1, 2]`, or for chars `"text"`.
pub fn show_stream(data: &Data, bytes: &[u8]) -> String {
    if *data != Data::Scalar(Scalar::Char) {
        return list(data, bytes);
    }
    let text: String = messages(data, bytes).map(|message| character(Scalar::Char.load(message))).collect();
    format!("{text:?}")
}

/// A string in quotes, with `\xFF` for a byte that is no part of a character.
pub fn quoted(bytes: &[u8]) -> String {
    let mut text = "\"".to_owned();
    for chunk in bytes.utf8_chunks() {
        let valid = format!("{:?}", chunk.valid());
        text += &valid[1..valid.len() - 1];
        for byte in chunk.invalid() {
            text += &format!("\\x{byte:02X}");
        }
    }
    text + "\""
}

/// The start of a bad piece of text, for a message.
pub fn excerpt(piece: &str) -> String {
    let visible = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
    let start: String = piece.chars().take(QUOTED).map(visible).collect();
    if piece.chars().nth(QUOTED).is_some() { start + "..." } else { start }
}

/// Appends a value as a stream has it, which is `str(x)`: as the source would write it, but a char without quotes.
#[inline]
pub fn print_plain(scalar: Scalar, word: u64, text: &mut Vec<u8>) {
    match scalar {
        Scalar::Char if word < 0x80 => text.push(word as u8),
        Scalar::Char => text.extend_from_slice(character(word).encode_utf8(&mut [0; 4]).as_bytes()),
        _ => print(scalar, word, text),
    }
}

/// Appends part of a stream: a value a line, but characters as they are.
pub fn print_stream(scalar: Scalar, messages: &[u8], text: &mut Vec<u8>) {
    let codes = || messages.as_chunks().0.iter().map(|&code| u32::from_le_bytes(code));
    if scalar == Scalar::Char && codes().fold(0, |all, code| all | code) < 0x80 {
        return text.extend(codes().map(|code| code as u8));
    }
    for message in messages.chunks_exact(scalar.size()) {
        print_plain(scalar, scalar.load(message), text);
        if scalar != Scalar::Char {
            text.push(b'\n');
        }
    }
}

/// Appends `str(real, decimals)`, which is C's `%.*f`.
pub fn print_fixed(real: f64, decimals: u16, text: &mut Vec<u8>) {
    if real.is_nan() {
        return text.extend_from_slice(b"nan");
    }
    write!(text, "{real:.*}", usize::from(decimals)).expect("a vector takes any text");
}

/// Without the quotes of a CSV cell, or the byte-order mark of a file that `cat` has put after another.
pub fn unquoted(value: &str) -> &str {
    let value = value.trim_start_matches('\u{feff}');
    value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value)
}

/// `integer(s)` or `real(s)`. The error is the whole message.
pub fn number(scalar: Scalar, bytes: &[u8]) -> Result<u64, String> {
    // Eighteen digits cannot overflow.
    if scalar == Scalar::Integer && (1..=18).contains(&bytes.len()) && bytes.iter().all(u8::is_ascii_digit) {
        return Ok(bytes.iter().fold(0, |number, digit| 10 * number + u64::from(digit - b'0')));
    }
    let text = str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
    parse(scalar, unquoted(text.trim()))
        .map_err(|problem| format!("the string `{}` {problem}", excerpt(&text)))
}

/// `pos(part, text, from)`.
pub fn position(part: &[u8], text: &[u8], from: usize) -> i64 {
    let Some(rest) = text.get(from..) else { return -1 };
    let found = match *part {
        [byte] => memchr::memchr(byte, rest),
        [first, ..] if rest.len() <= SHORT_TEXT => {
            memchr::memchr_iter(first, rest).find(|&at| rest[at..].starts_with(part))
        }
        _ => memchr::memmem::find(rest, part),
    };
    found.map_or(-1, |at| (from + at) as i64)
}

/// `copy(text, from, count)`.
pub fn part(text: &[u8], from: usize, count: usize) -> &[u8] {
    let rest = &text[from.min(text.len())..];
    &rest[..count.min(rest.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_print_in_the_shortest_form_that_reads_back() {
        for text in
            ["2.0", "-0.0", "0.1", "0.0001", "1e-5", "123456789012345.6", "1e16", "5e-324", "inf", "NaN"]
        {
            assert_eq!(
                show(&Data::Scalar(Scalar::Real), &parse(Scalar::Real, text).unwrap().to_le_bytes()),
                text
            );
        }
    }

    #[test]
    fn a_number_out_of_range_is_refused() {
        assert_eq!(parse(Scalar::Integer, "−9223372036854775808"), Ok(i64::MIN as u64));
        assert_eq!(parse(Scalar::Integer, "9223372036854775808"), Err("does not fit in a 64-bit integer"));
        assert_eq!(parse(Scalar::Real, "1e999"), Err("is too large for a real"));
    }

    #[test]
    fn a_character_may_be_quoted() {
        assert_eq!(["流", "'流'", "'"].map(|text| parse(Scalar::Char, text)), [0x6d41, 0x6d41, 39].map(Ok));
        assert!(parse(Scalar::Char, "ab").is_err());
    }
}
