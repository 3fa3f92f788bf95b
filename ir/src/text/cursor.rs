//! Reading the words of one line.

use std::fmt;
use std::str::FromStr;

use serde::de::DeserializeOwned;

use super::is_word_character;

/// What is wrong with a text, and where. Lines and columns count from 1.
#[derive(Debug, PartialEq, Eq)]
pub struct ParseError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for ParseError {}

pub type Parsed<T> = Result<T, ParseError>;

/// The name of a function or a shape, and which of those with that name it is, counted from 1.
pub type Name = (String, usize);

#[derive(Clone, Copy)]
pub struct Cursor<'t> {
    number: usize,
    line: &'t str,
    /// Starts at a token, or is empty.
    rest: &'t str,
}

impl<'t> Cursor<'t> {
    /// The lines that are not blank or comments.
    pub fn lines(text: &'t str) -> Vec<Cursor<'t>> {
        let mut lines = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            let mut cursor = Cursor { number, line, rest: line };
            cursor.advance(0);
            if !cursor.is_at_end() {
                lines.push(cursor);
            }
        }
        lines
    }

    fn advance(&mut self, bytes: usize) -> &'t str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        taken
    }

    pub fn error(&self, message: impl Into<String>) -> ParseError {
        let column = self.line[..self.line.len() - self.rest.len()].chars().count() + 1;
        ParseError { line: self.number, column, message: message.into() }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with(';')
    }

    pub fn end(&self) -> Parsed<()> {
        if self.is_at_end() { Ok(()) } else { Err(self.error("expected the end of the line")) }
    }

    /// Statements and exits are, and headings and labels are not.
    pub fn is_indented(&self) -> bool {
        self.line.starts_with(char::is_whitespace)
    }

    pub fn is_at(&self, symbol: &str) -> bool {
        self.rest.starts_with(symbol)
    }

    pub fn is_at_number(&self) -> bool {
        self.rest.strip_prefix('-').unwrap_or(self.rest).starts_with(|first: char| first.is_ascii_digit())
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_there = self.is_at(symbol);
        if is_there {
            self.advance(symbol.len());
        }
        is_there
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.error(format!("expected `{symbol}`"))) }
    }

    /// Empty if no word comes next.
    pub fn peek_word(&self) -> &'t str {
        self.rest.split(|character| !is_word_character(character)).next().unwrap_or_default()
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.peek_word() == word && self.eat(word)
    }

    pub fn word(&mut self) -> Parsed<&'t str> {
        match self.peek_word() {
            "" => Err(self.error("expected a word")),
            word => Ok(self.advance(word.len())),
        }
    }

    pub fn name(&mut self) -> Parsed<Name> {
        let name = if self.is_at("\"") { self.json()? } else { self.word()?.to_owned() };
        Ok((name, if self.eat("~") { self.integer()? } else { 1 }))
    }

    pub fn integer<T: FromStr>(&mut self) -> Parsed<T> {
        let digits = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let length = self.rest.len() - digits.trim_start_matches(|c: char| c.is_ascii_digit()).len();
        let number = self.rest[..length].parse().map_err(|_| self.error("expected an integer that fits"))?;
        self.advance(length);
        Ok(number)
    }

    /// The text of a number of any form, such as `-7`, `1.5e-3` or `0x7ff0000000000000`.
    pub fn numeral(&mut self) -> &'t str {
        let after =
            self.rest.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-'));
        self.advance(self.rest.len() - after.len())
    }

    pub fn json<T: DeserializeOwned>(&mut self) -> Parsed<T> {
        let mut values = serde_json::Deserializer::from_str(self.rest).into_iter();
        let value = values.next().ok_or_else(|| self.error("expected JSON"))?;
        let value = value.map_err(|error| self.error(format!("in JSON: {error}")))?;
        self.advance(values.byte_offset());
        Ok(value)
    }

    /// Takes a variant of `T` if one comes next, spelt in snake case, as in `shift_left` or `claim(3)`.
    pub fn eat_variant<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut after = *self;
        let word = after.word().ok()?;
        let mut spelling = serde_json::json!(word);
        if after.eat("(") {
            let mut number = after;
            spelling = match number.integer::<i64>() {
                Ok(integer) => {
                    after = number;
                    serde_json::json!({ word: integer })
                }
                Err(_) => serde_json::json!({ word: after.word().ok()? }),
            };
            after.expect(")").ok()?;
        }
        let variant = serde_json::from_value(spelling).ok()?;
        *self = after;
        Some(variant)
    }

    /// `what` names `T` in a message.
    pub fn variant<T: DeserializeOwned>(&mut self, what: &str) -> Parsed<T> {
        self.eat_variant().ok_or_else(|| self.error(format!("expected {what}")))
    }

    /// Items with commas between them. There are none if `closer` or the end of the line comes first.
    pub fn list<T>(&mut self, closer: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        if self.is_at(closer) || self.is_at_end() {
            return Ok(items);
        }
        loop {
            items.push(item(self)?);
            if !self.eat(",") {
                return Ok(items);
            }
        }
    }

    /// A list in round brackets. Without the brackets it is empty.
    pub fn bracketed<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if !self.eat("(") {
            return Ok(Vec::new());
        }
        let items = self.list(")", item)?;
        self.expect(")")?;
        Ok(items)
    }
}
