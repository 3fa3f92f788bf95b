//! Standard input, as `getc` and `gett` take it.

use std::io::{self, BufRead};

use super::lex::{Token, Tokens};
use super::parse::{Parser, Tree};

/// Reads a line at a time, so that a program can converse.
pub struct Input<R> {
    source: R,
    /// Whole lines, of which `taken` bytes are used up.
    buffer: String,
    taken: usize,
    /// The lines and bytes that came before the buffer.
    lines: usize,
    bytes: usize,
}

#[derive(Debug)]
pub enum InputError {
    Io(io::Error),
    /// The whole message, which names the line.
    Syntax(String),
}

impl<R: BufRead> Input<R> {
    pub fn new(source: R) -> Input<R> {
        Input { source, buffer: String::new(), taken: 0, lines: 0, bytes: 0 }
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
        // How far past `taken` there is no full stop.
        let mut length = 0;
        loop {
            let rest = &self.buffer[self.taken + length..];
            // A comment or quotation that reaches the end of the buffer may be closed on a later line.
            let found = Tokens::new(rest).find(|(token, range)| {
                *token == Token::FullStop || *token == Token::Unknown && range.end == rest.len()
            });
            match found {
                Some((Token::FullStop, range)) => {
                    length += range.end;
                    break;
                }
                Some((_, range)) => length += range.start,
                None => length += rest.len(),
            }
            if !self.fill()? {
                length = self.buffer.len() - self.taken;
                break;
            }
        }
        let start = self.taken;
        self.taken += length;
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

    fn next_in_buffer(&mut self) -> Option<char> {
        self.buffer[self.taken..].chars().next().inspect(|next| self.taken += next.len_utf8())
    }

    /// Drops what is used up and adds a line, if there is one.
    fn fill(&mut self) -> Result<bool, InputError> {
        self.bytes += self.taken;
        self.lines += self.buffer.drain(..std::mem::take(&mut self.taken)).filter(|&c| c == '\n').count();
        Ok(self.source.read_line(&mut self.buffer).map_err(InputError::Io)? > 0)
    }
}
