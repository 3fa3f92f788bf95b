//! Scalars as text. A value is one word, which its [`Scalar`] says how to read.

use std::io::Write;
use std::num::IntErrorKind;

use nagare_manifest::network::Scalar;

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

pub(super) fn character(word: u64) -> char {
    char::from_u32(word as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// Appends a value as the source would write it. A real takes the shortest form that reads back.
#[inline]
fn print(scalar: Scalar, word: u64, text: &mut Vec<u8>) {
    let real = f64::from_bits(word);
    match scalar {
        Scalar::Integer => text.extend_from_slice(itoa::Buffer::new().format(word as i64).as_bytes()),
        Scalar::Boolean => text.extend_from_slice(if word == 0 { b"false" } else { b"true" }),
        // The range in which the fast printer and the standard one agree to use no exponent.
        Scalar::Real if (1e-4..1e15).contains(&real.abs()) => {
            text.extend_from_slice(zmij::Buffer::new().format_finite(real).as_bytes());
        }
        Scalar::Real => write!(text, "{real:?}").expect("a vector takes any text"),
        Scalar::Char => write!(text, "{:?}", character(word)).expect("a vector takes any text"),
    }
}

/// A value as the source would write it.
pub fn show(scalar: Scalar, word: u64) -> String {
    let mut text = Vec::new();
    print(scalar, word, &mut text);
    String::from_utf8(text).expect("a value prints as UTF-8")
}

/// Appends part of a stream: a value a line, but characters as they are.
pub fn print_stream(scalar: Scalar, words: &[u64], text: &mut Vec<u8>) {
    for &word in words {
        if scalar == Scalar::Char {
            text.extend_from_slice(character(word).encode_utf8(&mut [0; 4]).as_bytes());
        } else {
            print(scalar, word, text);
            text.push(b'\n');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_print_in_the_shortest_form_that_reads_back() {
        for text in
            ["2.0", "-0.0", "0.1", "0.0001", "1e-5", "123456789012345.6", "1e16", "5e-324", "inf", "NaN"]
        {
            assert_eq!(show(Scalar::Real, parse(Scalar::Real, text).unwrap()), text);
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
