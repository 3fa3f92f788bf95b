//! Splits a text into the values of an input channel.
//!
//! Values are separated by white space, with or without a comma before it, or by the `--separator`. So
//! `3, 4 -5` holds three values, while `1,5` is one piece of text that is no value, and `1, , 2` has a gap.
//! With `--separator ,` the rows `1,2,` and `,1,2` have gaps too, and `,,` is skipped like an empty line.

use nagare_common::values::{self, unquoted};
use nagare_manifest::data::Scalar;

use crate::{Failure, Status};

/// No value is written longer than this, in bytes, so a text without spaces need not be held.
const LONGEST: usize = 4096;

/// Takes the text in parts that may end anywhere. A *piece* is what lies between two separators or spaces.
pub(super) struct Splitter {
    /// What messages call the input.
    channel: String,
    scalar: Scalar,
    separator: Option<char>,
    line: u64,
    /// The start of a piece that the last text ended in.
    unfinished: String,
    row: Row,
}

/// What the line at hand has had last, white space aside.
#[derive(Clone, Copy, PartialEq)]
enum Row {
    Start,
    Value,
    /// A comma after a value, when the comma is not the separator. The line may end here, as in a wrapped list.
    Comma,
    /// The separator after a value. Another value must follow.
    Separator,
    /// `""` as the first cell.
    EmptyQuotes,
    /// Only separators and empty cells, which is no gap unless a value follows.
    Blank,
}

impl Splitter {
    /// `line` is the number of the first.
    pub(super) fn new(channel: String, scalar: Scalar, separator: Option<char>, line: u64) -> Splitter {
        let separator = separator.filter(|&separator| !matches!(separator, ' ' | '\n'));
        Splitter { channel, scalar, separator, line, unfinished: String::new(), row: Row::Start }
    }

    pub(super) fn split(&mut self, mut text: &str, values: &mut Vec<u8>) -> Result<(), Failure> {
        let separator = self.separator;
        let has_fast_path =
            self.scalar == Scalar::Integer && separator.is_none_or(|c| !matches!(c, '-' | '0'..='9'));
        loop {
            if has_fast_path && self.unfinished.is_empty() && !self.starts_with_gap() {
                text = self.plain_integers(text, values);
            }
            let mut ends = text.char_indices().filter(|&(_, c)| c.is_whitespace() || Some(c) == separator);
            let Some((at, end)) = ends.next() else { break };
            self.end_piece(&text[..at], values)?;
            if Some(end) == separator {
                self.end_cell()?;
            } else if end == '\n' {
                self.end_row()?;
                self.line += 1;
            }
            text = &text[at + end.len_utf8()..];
        }
        self.unfinished.push_str(text);
        if self.unfinished.len() > LONGEST {
            return Err(self.bad_value(&self.unfinished, "is too long to be a value"));
        }
        Ok(())
    }

    /// Takes the short integers, each followed by one space or line break, that most large files consist of.
    /// Gives the rest of the text.
    fn plain_integers<'a>(&mut self, text: &'a str, values: &mut Vec<u8>) -> &'a str {
        let mut rest = text.as_bytes();
        loop {
            let unsigned = rest.strip_prefix(b"-").unwrap_or(rest);
            let (mut digits, mut number) = (0, 0u64);
            while let Some(digit @ 0..=9) = unsigned.get(digits).map(|byte| byte.wrapping_sub(b'0')) {
                number = number.wrapping_mul(10).wrapping_add(digit.into());
                digits += 1;
            }
            // Eighteen digits cannot overflow.
            let (1..=18, Some(&end @ (b' ' | b'\n'))) = (digits, unsigned.get(digits)) else {
                return &text[text.len() - rest.len()..];
            };
            let number = if unsigned.len() < rest.len() { number.wrapping_neg() } else { number };
            values.extend_from_slice(&number.to_le_bytes());
            self.line += u64::from(end == b'\n');
            self.row = if end == b' ' { Row::Value } else { Row::Start };
            rest = &unsigned[digits + 1..];
        }
    }

    /// Reads the piece of text between two separators, given its last part.
    fn end_piece(&mut self, last: &str, values: &mut Vec<u8>) -> Result<(), Failure> {
        let joined;
        let piece = if self.unfinished.is_empty() {
            last
        } else {
            joined = std::mem::take(&mut self.unfinished) + last;
            &joined
        };
        let value = piece.strip_suffix(',').unwrap_or(piece);
        if value == "\"\"" && self.separator.is_some() {
            self.row = match self.row {
                Row::Start => Row::EmptyQuotes,
                Row::Blank => Row::Blank,
                _ => return Err(self.gap()),
            };
        } else if !value.is_empty() {
            if self.starts_with_gap() {
                return Err(self.gap());
            }
            let word =
                values::parse(self.scalar, value).or_else(|_| values::parse(self.scalar, unquoted(value)));
            let word = word.map_err(|problem| self.bad_value(piece, problem))?;
            values.extend_from_slice(&self.scalar.store(word)[..self.scalar.size()]);
            self.row = Row::Value;
        }
        let ends_with_comma = value.len() < piece.len();
        if ends_with_comma {
            if self.row != Row::Value {
                return Err(self.gap());
            }
            self.row = Row::Comma;
        }
        Ok(())
    }

    fn starts_with_gap(&self) -> bool {
        matches!(self.row, Row::EmptyQuotes | Row::Blank)
    }

    fn end_cell(&mut self) -> Result<(), Failure> {
        self.row = match self.row {
            Row::Value => Row::Separator,
            Row::Start | Row::EmptyQuotes | Row::Blank => Row::Blank,
            Row::Comma | Row::Separator => return Err(self.gap()),
        };
        Ok(())
    }

    fn end_row(&mut self) -> Result<(), Failure> {
        match std::mem::replace(&mut self.row, Row::Start) {
            Row::Separator | Row::EmptyQuotes => Err(self.gap()),
            Row::Start | Row::Value | Row::Comma | Row::Blank => Ok(()),
        }
    }

    /// The end of the text ends its last piece and its last row.
    pub(super) fn finish(&mut self, values: &mut Vec<u8>) -> Result<(), Failure> {
        self.end_piece("", values)?;
        self.end_row()
    }

    #[cold]
    fn gap(&self) -> Failure {
        self.failure("a value is missing before a separator, or after the last one")
    }

    #[cold]
    fn bad_value(&self, piece: &str, problem: &str) -> Failure {
        let quoted = values::excerpt(piece);
        self.failure(&format!("`{quoted}` {problem}{}", self.hint(piece.trim_end_matches(','))))
    }

    /// Advice to add to the message about a bad piece, if it looks like a list or a title.
    fn hint(&self, piece: &str) -> String {
        let follows_value = |c: char| {
            piece.split_once(c).is_some_and(|(first, _)| values::parse(self.scalar, unquoted(first)).is_ok())
        };
        let is_first_piece = self.line == 1 && self.row == Row::Start;
        let is_word = piece.trim_start_matches(['"', '#']).chars().next().is_none_or(char::is_alphabetic);
        match [',', ';', '|', '，', '、'].into_iter().find(|&c| follows_value(c)) {
            Some(',') => {
                "; for a list, use `--separator ,`, and write a single number without commas".to_owned()
            }
            Some(other) => format!("; for a list, use `--separator '{other}'`"),
            None if is_first_piece && is_word => {
                "; if this is a title row, pass over it with `--skip-lines 1`".to_owned()
            }
            None => String::new(),
        }
    }

    fn failure(&self, problem: &str) -> Failure {
        Failure::new(Status::Error, format!("bad input on {}, line {}: {problem}", self.channel, self.line))
    }
}
