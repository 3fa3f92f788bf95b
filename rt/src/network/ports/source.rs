//! Splits a text into the values of an input channel.
//!
//! Values are separated by white space, with or without a comma before it, or by the `--separator`. So
//! `3, 4 -5` holds three values, while `1,5` is one piece of text that is no value, and `1, , 2` has a gap.
//! With `--separator ,` the rows `1,2,` and `,1,2` have gaps too, and `,,` is skipped like an empty line.

use std::io::{self, BufRead, Read};

use nagare_manifest::network::{Parameter, Scalar};
use nagare_text::Reader;

use crate::input::BatchSource;
use crate::network::values;
use crate::{Failure, Options, Status};

/// No value is written longer than this, in bytes, so a text without spaces need not be held.
const LONGEST: usize = 4096;
/// The most characters of a bad value that a message quotes.
const QUOTED: usize = 40;

/// The text of an input channel, read as its values.
pub struct Source {
    reader: Reader<Box<dyn Read + Send>>,
    splitter: Splitter,
    /// Kept back until the values before it have been taken.
    failure: Option<Failure>,
    /// How many values the last batch had. The next is likely to have about as many.
    last_batch: usize,
}

impl Source {
    /// `origin` names the file in messages.
    pub fn new(
        parameter: &Parameter,
        origin: &str,
        bytes: Box<dyn Read + Send>,
        options: &Options,
    ) -> Source {
        let splitter = Splitter {
            channel: format!("channel `{}` ({origin})", parameter.name),
            scalar: parameter.scalar,
            separator: options.separator.filter(|&separator| !matches!(separator, ' ' | '\n')),
            line: 1,
            unfinished: String::new(),
            row: Row::Start,
        };
        Source { reader: Reader::new(bytes, options.encoding), splitter, failure: None, last_batch: 0 }
    }

    /// Appends at least one value, waiting for it if need be, or gives `false` at the end of the stream.
    /// A bad value is an error only once all those before it have been given.
    fn read(&mut self, values: &mut Vec<u64>) -> Result<bool, Failure> {
        let before = values.len();
        while values.len() == before {
            if let Some(failure) = &self.failure {
                return Err(failure.clone());
            }
            let bytes = self.reader.fill_buf().map_err(|error| {
                Failure::io(Status::Error, format_args!("cannot read {}", self.splitter.channel), &error)
            })?;
            if bytes.is_empty() {
                self.failure = self.splitter.finish(values).err();
                if self.failure.is_none() {
                    return Ok(values.len() > before);
                }
                continue;
            }
            let text = str::from_utf8(bytes).expect("the reader gives whole characters");
            self.failure = self.splitter.split(text, values).err();
            let length = text.len();
            self.reader.consume(length);
        }
        Ok(true)
    }
}

impl BatchSource for Source {
    type Batch = Vec<u64>;
    type Error = Failure;

    fn read_batch(&mut self) -> Result<Option<Vec<u64>>, Failure> {
        let mut values = Vec::with_capacity(self.last_batch + self.last_batch / 8);
        if !self.read(&mut values)? {
            return Ok(None);
        }
        self.last_batch = values.len();
        Ok(Some(values))
    }

    fn no_thread(cause: io::Error) -> Failure {
        Failure::io(Status::Limit, "cannot start a thread to read input", &cause)
    }

    fn panicked() -> Failure {
        Failure::new(Status::Error, "cannot read an input channel: its reader panicked")
    }
}

/// Takes the text in parts that may end anywhere. A *piece* is what lies between two separators or spaces.
struct Splitter {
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
    fn split(&mut self, mut text: &str, values: &mut Vec<u64>) -> Result<(), Failure> {
        if self.scalar == Scalar::Char {
            values.extend(text.chars().map(u64::from));
            return Ok(());
        }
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
    fn plain_integers<'a>(&mut self, text: &'a str, values: &mut Vec<u64>) -> &'a str {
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
            values.push(if unsigned.len() < rest.len() { number.wrapping_neg() } else { number });
            self.line += u64::from(end == b'\n');
            self.row = if end == b' ' { Row::Value } else { Row::Start };
            rest = &unsigned[digits + 1..];
        }
    }

    /// Reads the piece of text between two separators, given its last part.
    fn end_piece(&mut self, last: &str, values: &mut Vec<u64>) -> Result<(), Failure> {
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
            values.push(word.map_err(|problem| self.bad_value(piece, problem))?);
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
    fn finish(&mut self, values: &mut Vec<u64>) -> Result<(), Failure> {
        self.end_piece("", values)?;
        self.end_row()
    }

    #[cold]
    fn gap(&self) -> Failure {
        self.failure("a value is missing before a separator, or after the last one")
    }

    #[cold]
    fn bad_value(&self, piece: &str, problem: &str) -> Failure {
        let visible = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
        let mut quoted: String = piece.chars().take(QUOTED).map(visible).collect();
        if piece.chars().nth(QUOTED).is_some() {
            quoted += "...";
        }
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
                "; if this is a title row, leave it out, as `tail -n +2` does".to_owned()
            }
            None => String::new(),
        }
    }

    fn failure(&self, problem: &str) -> Failure {
        Failure::new(Status::Error, format!("bad input on {}, line {}: {problem}", self.channel, self.line))
    }
}

/// Without the quotes of a CSV cell, or the byte-order mark of a file that `cat` has put after another.
fn unquoted(value: &str) -> &str {
    let value = value.trim_start_matches('\u{feff}');
    value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use nagare_manifest::network::Role;

    use super::*;

    /// A pipe that gives a few bytes at a time.
    struct Drip(std::io::Cursor<Vec<u8>>, usize);

    impl Read for Drip {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            let length = self.1.min(buffer.len());
            self.0.read(&mut buffer[..length])
        }
    }

    /// The values and then the error, which must not depend on how the bytes arrive.
    fn read(scalar: Scalar, separator: Option<char>, text: &str) -> String {
        let parameter = Parameter { name: "c".into(), scalar, role: Role::Input };
        let [whole, parts @ ..] = [usize::MAX, 1, 3].map(|step| {
            let bytes = Box::new(Drip(std::io::Cursor::new(text.into()), step));
            let mut source =
                Source::new(&parameter, "f", bytes, &Options { separator, ..Options::default() });
            let mut words = Vec::new();
            let end = std::iter::repeat_with(|| source.read(&mut words)).find(|more| more != &Ok(true));
            let shown = words.iter().map(|&word| values::show(scalar, word));
            shown.chain(end.unwrap().err().map(|failure| failure.message)).collect::<Vec<_>>().join(" ")
        });
        for part in &parts {
            assert_eq!(part, &whole);
        }
        whole
    }

    #[test]
    fn values_are_separated_as_people_write_them() {
        let text = "\u{feff}3, 4 -5\r\n\r\n100\u{a0}+6\u{3000}7 ,\t−8,\r-9223372036854775808 9";
        assert_eq!(read(Scalar::Integer, None, text), "3 4 -5 100 6 7 -8 -9223372036854775808 9");
        assert_eq!(read(Scalar::Real, Some(','), "1,2.5, 3e2\n4\n"), "1.0 2.5 300.0 4.0");
        assert_eq!(read(Scalar::Real, Some(','), "\"1\",\"-2\"\n\u{feff}－１．５"), "1.0 -2.0 -1.5");
        assert_eq!(read(Scalar::Boolean, None, "TRUE false"), "true false");
        assert_eq!(read(Scalar::Char, Some(','), "流, \r\n"), r"'流' ',' ' ' '\n'");
    }

    #[test]
    fn an_empty_cell_is_an_error_wherever_it_is() {
        let gap = "bad input on channel `c` (f), line 2: a value is missing before a separator, or after the last one";
        for separator in [',', ';', '\t', '|', '、'] {
            for (row, before) in [
                ("1,,3", "1 "),
                ("1,2,", "1 2 "),
                ("1,2, ", "1 2 "),
                ("1,2,,", "1 2 "),
                ("\"1\",\"2\",", "1 2 "),
                ("1,2,\"\"", "1 2 "),
                ("1,\"\",3", "1 "),
                (",2,3", ""),
                (" ,,3", ""),
                ("\"\",2", ""),
                ("\"\"", ""),
            ] {
                for end in ["", "\n4,5\n", "\r\n", "\r"] {
                    let text = format!("8,9\n{row}{end}").replace(',', &separator.to_string());
                    assert_eq!(
                        read(Scalar::Integer, Some(separator), &text),
                        format!("8 9 {before}{gap}"),
                        "{text:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_row_of_nothing_but_separators_is_skipped() {
        for separator in [',', ';', '\t'] {
            let text = ",\n1,2\n,,\r\n , \n\"\",\"\"\n3,4\n,,".replace(',', &separator.to_string());
            assert_eq!(read(Scalar::Integer, Some(separator), &text), "1 2 3 4");
            assert_eq!(read(Scalar::Real, Some(separator), &text), "1.0 2.0 3.0 4.0");
        }
    }

    #[test]
    fn nothing_is_silently_misread() {
        for (separator, text, start) in [
            (None, "7\n1,5", "7 bad input on channel `c` (f), line 2: `1,5` is not an integer; for a list"),
            (None, "1,000\n", "bad input on channel `c` (f), line 1: `1,000` is not an integer"),
            (None, "size\n1", "bad input on channel `c` (f), line 1: `size` is not an integer; if this is a"),
            (Some(','), "\"1,000\"", "bad input on channel `c` (f), line 1: `\"1` is not an integer"),
            (None, "１、２", "bad input on channel `c` (f), line 1: `１、２` is not an integer; for a list"),
            (None, "1 2.5 3", "1 bad input on channel `c` (f), line 1: `2.5` is not an integer"),
            (None, "1, , 2", "1 bad input on channel `c` (f), line 1: a value is missing"),
            (Some(','), "1,,2", "1 bad input on channel `c` (f), line 1: a value is missing"),
            (Some('\t'), "1\t2\n\t3", "1 2 bad input on channel `c` (f), line 2: a value is missing"),
            (Some(';'), "1;2,5", "1 bad input on channel `c` (f), line 1: `2,5` is not an integer"),
        ] {
            let read = read(Scalar::Integer, separator, text);
            assert!(read.starts_with(start), "{read}");
        }
    }
}
