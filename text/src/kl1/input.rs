//! Standard input, as `getc` and `gett` take it.

use std::io::{self, BufRead};

use super::klicio::Message;
use super::lex::{Token, Tokens};
use super::parse::{Parser, Tree};

/// Where the input comes from.
pub trait Lines {
    /// Waits for whole lines and appends them, or gives `false` at the end. An error comes again if asked again.
    fn append_to(&mut self, text: &mut String) -> io::Result<bool>;

    /// Whether [`Lines::append_to`] would not have to wait.
    fn is_ready(&mut self) -> bool {
        true
    }
}

impl<T: AsRef<[u8]>> Lines for io::Cursor<T> {
    fn append_to(&mut self, text: &mut String) -> io::Result<bool> {
        Ok(self.read_line(text)? > 0)
    }
}

/// Reads no further than the line that it needs, so that a program can converse.
pub struct Input {
    source: Box<dyn Lines>,
    /// Whole lines, of which `taken` bytes are used up.
    buffer: String,
    taken: usize,
    /// How far past `taken` there is known to be no full stop.
    searched: usize,
    /// The lines and bytes that came before the buffer.
    lines: usize,
    bytes: usize,
    /// Whether the source has answered since the last [`Input::take_news`].
    has_news: bool,
}

#[derive(Debug)]
pub enum InputError {
    Io(io::Error),
    /// The whole message, which names the line.
    Syntax(String),
}

impl Input {
    pub fn new(source: impl Lines + 'static) -> Input {
        let source = Box::new(source);
        Input { source, buffer: String::new(), taken: 0, searched: 0, lines: 0, bytes: 0, has_news: false }
    }

    /// Whether `message` can be served without a wait.
    pub fn is_ready_for(&mut self, message: Message) -> bool {
        while !self.has_buffered(message) {
            if !self.source.is_ready() {
                return false;
            }
            if !matches!(self.fill(), Ok(true)) {
                break;
            }
        }
        true
    }

    fn has_buffered(&mut self, message: Message) -> bool {
        match message {
            Message::Gett => self.full_stop().is_some(),
            _ => self.taken < self.buffer.len(),
        }
    }

    /// Whether a message for which the input was not ready is worth another try. If `patient`, waits until it is.
    pub fn take_news(&mut self, patient: bool) -> bool {
        if !self.has_news && (patient || self.source.is_ready()) {
            // The error comes again for the message that meets it.
            let _ = self.fill();
        }
        std::mem::take(&mut self.has_news)
    }

    /// The bytes that characters and terms have taken.
    pub fn used(&self) -> usize {
        self.bytes + self.taken
    }

    /// The next character, unless the input has ended.
    pub fn getc(&mut self) -> Result<Option<char>, InputError> {
        if self.taken == self.buffer.len() {
            self.fill()?;
        }
        Ok(self.next_in_buffer())
    }

    /// The next term, unless only white space and comments are left.
    pub fn gett(&mut self) -> Result<Option<Tree<'_>>, InputError> {
        let length = loop {
            if let Some(length) = self.full_stop() {
                break length;
            }
            if !self.fill()? {
                break self.buffer.len() - self.taken;
            }
        };
        let start = self.taken;
        self.taken += length;
        self.searched = 0;
        if self.buffer[self.taken..].starts_with(char::is_whitespace) {
            self.next_in_buffer();
        }
        let mut parser = Parser::new(&self.buffer[start..start + length]);
        if parser.at_end() {
            return Ok(None);
        }
        parser.sentence().map(Some).map_err(|error| {
            let line = self.lines + 1 + self.buffer[..start + error.range.start].matches('\n').count();
            InputError::Syntax(format!("line {line} of standard input: {}", error.problem))
        })
    }

    /// How far past `taken` the next term ends, if it does so in the buffer.
    fn full_stop(&mut self) -> Option<usize> {
        let rest = &self.buffer[self.taken + self.searched..];
        // A comment or quotation that reaches the end of the buffer may be closed on a later line.
        let found = Tokens::new(rest).find(|(token, range)| {
            *token == Token::FullStop || *token == Token::Unknown && range.end == rest.len()
        });
        self.searched += found.as_ref().map_or(rest.len(), |(_, range)| range.start);
        matches!(found, Some((Token::FullStop, _))).then_some(self.searched + 1)
    }

    fn next_in_buffer(&mut self) -> Option<char> {
        self.searched = 0;
        let next = self.buffer[self.taken..].chars().next()?;
        self.taken += next.len_utf8();
        Some(next)
    }

    /// Drops what is used up and adds lines, if there are any.
    fn fill(&mut self) -> Result<bool, InputError> {
        self.bytes += self.taken;
        self.lines += self.buffer[..self.taken].matches('\n').count();
        self.buffer.drain(..self.taken);
        self.taken = 0;
        self.has_news = true;
        self.source.append_to(&mut self.buffer).map_err(InputError::Io)
    }
}
