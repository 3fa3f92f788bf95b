//! The file of an input channel, read as its messages: raw values, lines, or scalars in a text.

use std::io::{self, BufRead, Read};
use std::sync::{Arc, Mutex, PoisonError};

use nagare_manifest::data::{Data, Scalar};
use nagare_manifest::network::Parameter;
use nagare_text::{Encoding, Reader};

use super::lines::Lines;
use super::raw::Raw;
use super::splitter::Splitter;
use crate::input::BatchSource;
use crate::{Budget, Failure, Status};

/// In bytes. A larger one was made for a long line.
const LARGEST_SPARE: usize = 1 << 20;

/// What the options say about every input.
#[derive(Clone)]
pub(super) struct Reading {
    pub encoding: Option<Encoding>,
    pub separator: Option<char>,
    pub skipped_lines: u64,
    pub budget: Arc<Budget>,
}

pub struct Source {
    /// What messages call it.
    channel: String,
    format: Format,
    /// Kept back until the values before it have been taken.
    failure: Option<Failure>,
    spares: Spares,
}

/// The buffers of batches that have been read to their end. Filling one again takes no new pages.
#[derive(Clone, Default)]
pub struct Spares(Arc<Mutex<Vec<Vec<u8>>>>);

impl Spares {
    pub fn give(&self, mut buffer: Vec<u8>) {
        if buffer.capacity() <= LARGEST_SPARE {
            buffer.clear();
            self.0.lock().unwrap_or_else(PoisonError::into_inner).push(buffer);
        }
    }

    fn take(&self) -> Vec<u8> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default()
    }
}

enum Format {
    Raw(Raw),
    Text { reader: Box<Reader<Box<dyn Read + Send>>>, lines_to_skip: u64, cutter: Cutter },
}

enum Cutter {
    Chars,
    Lines(Lines),
    Scalars(Splitter),
}

impl Source {
    /// `origin` names the file in messages.
    pub(super) fn new(
        parameter: &Parameter,
        origin: &str,
        bytes: Box<dyn Read + Send>,
        reading: Reading,
    ) -> Source {
        let channel = format!("channel `{}` ({origin})", parameter.name);
        let first_line = reading.skipped_lines.saturating_add(1);
        let format = if parameter.data.is_raw() {
            Format::Raw(Raw::new(channel.clone(), parameter.data.clone(), bytes))
        } else {
            let cutter = match parameter.data {
                Data::Scalar(Scalar::Char) => Cutter::Chars,
                Data::Scalar(scalar) => {
                    Cutter::Scalars(Splitter::new(channel.clone(), scalar, reading.separator, first_line))
                }
                _ => Cutter::Lines(Lines::new(channel.clone(), first_line, reading.budget)),
            };
            let reader = Box::new(Reader::new(bytes, reading.encoding));
            Format::Text { reader, lines_to_skip: reading.skipped_lines, cutter }
        };
        Source { channel, format, failure: None, spares: Spares::default() }
    }

    pub fn spares(&self) -> Spares {
        self.spares.clone()
    }

    /// Appends at least one message, waiting for it if need be, or gives `false` at the end of the stream.
    /// A bad value is an error only once all those before it have been given.
    fn read(&mut self, messages: &mut Vec<u8>) -> Result<bool, Failure> {
        let before = messages.len();
        while messages.len() == before {
            if let Some(failure) = &self.failure {
                return Err(failure.clone());
            }
            match self.read_more(messages) {
                Ok(true) => {}
                Ok(false) => return Ok(messages.len() > before),
                Err(failure) => self.failure = Some(failure),
            }
        }
        Ok(true)
    }

    /// Reads once, and says whether the file goes on.
    fn read_more(&mut self, messages: &mut Vec<u8>) -> Result<bool, Failure> {
        let (reader, lines_to_skip, cutter) = match &mut self.format {
            Format::Raw(raw) => return raw.read(messages),
            Format::Text { reader, lines_to_skip, cutter } => (reader, lines_to_skip, cutter),
        };
        let mut text = reader.fill_buf().map_err(|error| {
            Failure::io(Status::Error, format_args!("cannot read {}", self.channel), &error)
        })?;
        let length = text.len();
        while *lines_to_skip > 0 && !text.is_empty() {
            let end = memchr::memchr(b'\n', text);
            *lines_to_skip -= u64::from(end.is_some());
            text = &text[end.map_or(text.len(), |end| end + 1)..];
        }
        match cutter {
            Cutter::Chars => widen(text, messages),
            Cutter::Lines(lines) if length == 0 => lines.finish(messages),
            Cutter::Lines(lines) => lines.split(text, messages)?,
            Cutter::Scalars(splitter) if length == 0 => splitter.finish(messages)?,
            Cutter::Scalars(splitter) => splitter.split(as_str(text), messages)?,
        }
        reader.consume(length);
        Ok(length > 0)
    }
}

fn as_str(text: &[u8]) -> &str {
    str::from_utf8(text).expect("the reader gives whole characters")
}

/// Appends each character as a message.
fn widen(text: &[u8], messages: &mut Vec<u8>) {
    if !text.is_ascii() {
        return as_str(text).chars().for_each(|letter| messages.extend(u32::from(letter).to_le_bytes()));
    }
    messages.reserve(size_of::<u32>() * text.len());
    let codes = messages.spare_capacity_mut().as_mut_ptr().cast::<u32>();
    // SAFETY: there is room for a code for each byte, and each is written before it counts.
    unsafe {
        for (index, &byte) in text.iter().enumerate() {
            codes.add(index).write_unaligned(u32::from(byte).to_le());
        }
        messages.set_len(messages.len() + size_of::<u32>() * text.len());
    }
}

impl BatchSource for Source {
    type Batch = Vec<u8>;
    type Error = Failure;

    fn read_batch(&mut self) -> Result<Option<Vec<u8>>, Failure> {
        let mut values = self.spares.take();
        Ok(self.read(&mut values)?.then_some(values))
    }

    fn no_thread(cause: io::Error) -> Failure {
        Failure::io(Status::Limit, "cannot start a thread to read input", &cause)
    }

    fn panicked() -> Failure {
        Failure::new(Status::Error, "cannot read an input channel: its reader panicked")
    }
}

#[cfg(test)]
mod tests {
    use nagare_common::values;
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
        let parameter = Parameter { name: "c".into(), data: Data::Scalar(scalar), role: Role::Input };
        let [whole, parts @ ..] = [usize::MAX, 1, 3].map(|step| {
            let bytes = Box::new(Drip(std::io::Cursor::new(text.into()), step));
            let mut source = Source::new(
                &parameter,
                "f",
                bytes,
                Reading {
                    encoding: None,
                    separator,
                    skipped_lines: 0,
                    budget: Arc::new(Budget::new(1 << 20)),
                },
            );
            let mut words = Vec::new();
            let end = std::iter::repeat_with(|| source.read(&mut words)).find(|more| more != &Ok(true));
            let shown = values::messages(&parameter.data, &words)
                .map(|message| values::show(&parameter.data, message));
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
