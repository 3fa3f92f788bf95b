//! Reading one line as a term. This is the part of each language's syntax that data can have, and it takes no stack
//! however deep the term is.

mod atrs;
mod declared;

use nagare_common::terms::Item;
use nagare_manifest::rewriting::{Declaration, Interface, Spelling};
use rustc_hash::FxHashMap;

/// The symbols of a system, by name.
pub struct Vocabulary {
    spelling: Spelling,
    /// In A-TRS, a name may have several arities.
    numbers: FxHashMap<String, Vec<u32>>,
    symbols: Vec<Declaration>,
    sorts: Vec<String>,
}

impl Vocabulary {
    pub fn new(interface: &Interface) -> Vocabulary {
        let mut numbers = FxHashMap::<String, Vec<u32>>::default();
        for (declaration, number) in interface.symbols.iter().zip(0..) {
            if let Some(name) = &declaration.name {
                numbers.entry(name.trim_matches('|').to_owned()).or_default().push(number);
            }
        }
        let Interface { spelling, symbols, sorts, .. } = interface.clone();
        Vocabulary { spelling, numbers, symbols, sorts }
    }

    fn find(&self, name: &str, arity: usize) -> Option<u32> {
        self.numbers
            .get(name)?
            .iter()
            .copied()
            .find(|&number| self.symbols[number as usize].arity as usize == arity)
    }
}

/// Why a line is no term.
#[derive(Debug)]
pub struct Problem {
    pub offset: usize,
    pub message: String,
}

/// The error is boxed to keep the usual result small.
type Parsed<T> = Result<T, Box<Problem>>;

/// The work lists, which are kept from line to line.
#[derive(Default)]
pub struct Parser {
    atrs: atrs::Stacks,
    declared: Vec<declared::Call>,
}

impl Parser {
    /// Appends the term on a line to `items`, and says whether the line has one. Only a query may have annotations.
    pub fn line(
        &mut self,
        text: &str,
        vocabulary: &Vocabulary,
        is_query: bool,
        items: &mut Vec<Item>,
    ) -> Parsed<bool> {
        // Most lines of most inputs are numbers.
        if vocabulary.spelling == Spelling::Atrs
            && !text.starts_with('+')
            && let Ok(number) = text.parse()
        {
            items.push(Item::Small(number));
            return Ok(true);
        }
        let comments: &[u8] = match vocabulary.spelling {
            Spelling::Atrs => b"#",
            Spelling::Rec => b"#%",
            Spelling::Ari => b";",
        };
        let mut line = Line { text, at: 0, comments, vocabulary, items };
        if line.peek().is_none() {
            return Ok(false);
        }
        match vocabulary.spelling {
            Spelling::Atrs => line.atrs(&mut self.atrs, is_query)?,
            Spelling::Rec | Spelling::Ari => line.declared(&mut self.declared)?,
        }
        Ok(true)
    }
}

/// A line that is being read.
struct Line<'a> {
    text: &'a str,
    at: usize,
    /// The characters that start a comment.
    comments: &'a [u8],
    vocabulary: &'a Vocabulary,
    items: &'a mut Vec<Item>,
}

impl<'a> Line<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Skips white space, and gives the next character unless the line ends or a comment starts.
    #[inline]
    fn peek(&mut self) -> Option<char> {
        loop {
            let next = self.rest().chars().next()?;
            if !next.is_whitespace() {
                return Some(next).filter(|_| !self.comments.contains(&self.text.as_bytes()[self.at]));
            }
            self.at += next.len_utf8();
        }
    }

    fn eat(&mut self, wanted: char) -> bool {
        let is_next = self.peek() == Some(wanted);
        if is_next {
            self.at += wanted.len_utf8();
        }
        is_next
    }

    /// Reads on for as long as `accepts` does.
    fn take_while(&mut self, accepts: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|character| !accepts(character)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    #[cold]
    fn expected(&mut self, what: &str) -> Box<Problem> {
        let found =
            self.peek().map_or("the end of the line".to_owned(), |next| format!("`{}`", next.escape_debug()));
        problem(self.at, format!("expected {what}, found {found}"))
    }
}

#[cold]
fn problem(offset: usize, message: impl Into<String>) -> Box<Problem> {
    Box::new(Problem { offset, message: message.into() })
}
