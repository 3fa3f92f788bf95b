//! Reads terms by operator precedence, with a stack of its own.
//!
//! The parser alternates between wanting an operand and having one. What is opened before an operand waits on
//! the stack: at the `2` of `f(a, 1 + 2)` that is `f(a,` and `1 +`. With an operand in hand, an operator that
//! binds tightly enough is opened in turn, and anything else closes the innermost construct.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use super::INTEGERS;
use super::lex::{Token, Tokens, character, unquote};
use super::operators::{self, ARGUMENT, TERM};

/// One term. A node comes after its children, so the root is the last and a loop can build the term.
#[derive(Clone, Debug, Default)]
pub struct Tree<'s> {
    pub nodes: Vec<Node<'s>>,
}

#[derive(Clone, Debug)]
pub struct Node<'s> {
    pub kind: Kind<'s>,
    /// Places in [`Tree::nodes`].
    pub children: Vec<usize>,
    /// Its bytes, without brackets around it.
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind<'s> {
    Variable(&'s str),
    Integer(i64),
    String(Cow<'s, str>),
    /// An atom, or with children a structure, however it is written.
    Name(Cow<'s, str>),
    /// The children are the elements, at least one, and then the tail. A tail that is not written is `[]`
    /// with an empty range.
    List,
}

impl<'s> Tree<'s> {
    pub fn root(&self) -> &Node<'s> {
        self.nodes.last().expect("a term has a node")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub problem: Problem,
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Problem {
    Stray(char),
    Unclosed(&'static str),
    Escape,
    Integer,
    Radix,
    Unsupported(&'static str),
    /// An operator whose operand would need brackets.
    Clash(String),
    Expected {
        wanted: &'static str,
        found: Option<String>,
    },
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Problem::Stray(stray) => write!(f, "unexpected character `{}`", stray.escape_debug()),
            Problem::Unclosed(what) => write!(f, "this {what} is never closed"),
            Problem::Escape => f.write_str("an escape here names no character"),
            Problem::Integer => f.write_str("this integer is outside -2^60..2^60-1"),
            Problem::Radix => f.write_str("this is no number in a radix from 2 to 36"),
            Problem::Unsupported(what) => write!(f, "KL1's {what} are not supported"),
            Problem::Clash(name) => write!(f, "`{name}` needs brackets here"),
            Problem::Expected { wanted, found: Some(it) } => write!(f, "expected {wanted}, found `{it:.40}`"),
            Problem::Expected { wanted, found: None } => write!(f, "expected {wanted}, found the end"),
        }
    }
}

enum Construct<'s> {
    Whole,
    Brackets,
    /// An operator, with its priority.
    Operator(Cow<'s, str>, u16),
    Arguments(Cow<'s, str>),
    Elements,
    Tail,
}

/// A construct that has been started, and waits for an operand.
struct Open<'s> {
    construct: Construct<'s>,
    children: Vec<usize>,
    start: usize,
    /// The highest priority that its next operand may have.
    limit: u16,
}

struct Operand {
    node: usize,
    /// Where it starts, brackets included.
    start: usize,
    priority: u16,
}

pub struct Parser<'s> {
    text: &'s str,
    tokens: Tokens<'s>,
    token: Token,
    range: Range<usize>,
    /// Where the token before the current one ends.
    end: usize,
    tree: Tree<'s>,
    stack: Vec<Open<'s>>,
    /// The comments passed so far.
    pub comments: Vec<Range<usize>>,
}

impl<'s> Parser<'s> {
    pub fn new(text: &'s str) -> Parser<'s> {
        let mut parser = Parser {
            text,
            tokens: Tokens::new(text),
            token: Token::End,
            range: 0..0,
            end: 0,
            tree: Tree::default(),
            stack: Vec::new(),
            comments: Vec::new(),
        };
        parser.advance();
        parser
    }

    pub fn at_end(&self) -> bool {
        self.token == Token::End
    }

    /// Reads a term and its full stop. After an error, it goes on past the next full stop.
    pub fn sentence(&mut self) -> Result<Tree<'s>, SyntaxError> {
        let tree = self.term().and_then(|tree| match self.token {
            Token::FullStop => Ok(tree),
            _ => Err(self.unexpected("an operator or a full stop")),
        });
        while !matches!(self.token, Token::FullStop | Token::End) {
            self.advance();
        }
        self.advance();
        tree
    }

    /// Reads all of the text as one term, whose full stop may be left out.
    pub fn whole(&mut self) -> Result<Tree<'s>, SyntaxError> {
        let tree = self.term()?;
        self.eat(Token::FullStop);
        if self.at_end() { Ok(tree) } else { Err(self.unexpected("an operator or the end")) }
    }

    fn term(&mut self) -> Result<Tree<'s>, SyntaxError> {
        self.stack.clear();
        self.tree.nodes.clear();
        self.open(Construct::Whole, self.range.start, TERM);
        let mut operand = None;
        while !self.stack.is_empty() {
            operand = match operand {
                None => self.operand()?,
                Some(operand) => self.after(operand)?,
            };
        }
        Ok(std::mem::take(&mut self.tree))
    }

    /// Reads an operand, or opens a construct that starts one.
    fn operand(&mut self) -> Result<Option<Operand>, SyntaxError> {
        let (start, text) = (self.range.start, self.slice());
        let kind = match self.token {
            Token::Variable => Kind::Variable(text),
            Token::Digits => Kind::Integer(self.integer(1)?),
            Token::Character => Kind::Integer(character(text)),
            Token::String => Kind::String(self.unquoted()?),
            Token::Name | Token::Quoted => return self.name(),
            Token::Open => {
                self.advance();
                return Ok(self.open(Construct::Brackets, start, TERM));
            }
            Token::OpenList => {
                self.advance();
                if self.token != Token::CloseList {
                    return Ok(self.open(Construct::Elements, start, ARGUMENT));
                }
                Kind::Name("[]".into())
            }
            _ => return Err(self.unexpected("a term")),
        };
        self.advance();
        Ok(self.node(kind, Vec::new(), start, 0))
    }

    /// Reads what starts with a name: a structure, a negative number, a prefix operator or an atom.
    fn name(&mut self) -> Result<Option<Operand>, SyntaxError> {
        let (start, bare) = (self.range.start, self.token == Token::Name);
        let name = if bare { self.slice().into() } else { self.unquoted()? };
        self.advance();
        let touches = self.range.start == self.end;
        if touches && self.eat(Token::Open) {
            return Ok(self.open(Construct::Arguments(name), start, ARGUMENT));
        }
        if touches && bare && name == "-" && self.token == Token::Digits {
            let kind = Kind::Integer(self.integer(-1)?);
            self.advance();
            return Ok(self.node(kind, Vec::new(), start, 0));
        }
        match operators::prefix(&name).filter(|&operator| bare && self.applies(&name, operator)) {
            Some(operator) => {
                // The table would have `2 * -X` refused, but it can mean only one thing.
                let limit = self.limit();
                let construct = Construct::Operator(name, operator.priority.min(limit));
                Ok(self.open(construct, start, operator.right.min(limit)))
            }
            None => Ok(self.node(Kind::Name(name), Vec::new(), start, 0)),
        }
    }

    /// Whether the prefix operator before this token applies to it, and is not an atom as in `mode = X`.
    fn applies(&self, name: &str, operator: operators::Operator) -> bool {
        match self.token {
            Token::Name if operators::infix(self.slice()).is_none() => true,
            Token::Name => {
                let next = operators::prefix(self.slice());
                let fits = operator.priority <= self.limit()
                    && next.is_none_or(|next| next.priority <= operator.right);
                (fits || matches!(name, "-" | "+"))
                    && (next.is_some() || self.text[self.range.end..].starts_with('('))
            }
            Token::Close | Token::CloseList | Token::Comma | Token::Bar | Token::FullStop | Token::End => {
                false
            }
            _ => true,
        }
    }

    /// Gives `left` to the operator that follows, or else to the innermost construct.
    fn after(&mut self, left: Operand) -> Result<Option<Operand>, SyntaxError> {
        if matches!(self.token, Token::Name | Token::Comma | Token::Bar) {
            let (name, limit) = (self.slice(), self.limit());
            let fits = |it: &operators::Operator| it.priority <= limit && left.priority <= it.left;
            if let Some(operator) = operators::infix(name).filter(fits) {
                self.advance();
                let construct = Construct::Operator(name.into(), operator.priority);
                self.stack.push(Open {
                    construct,
                    children: vec![left.node],
                    start: left.start,
                    limit: operator.right,
                });
                return Ok(None);
            }
            if let Some(operator) = operators::postfix(name).filter(fits) {
                self.advance();
                return Ok(self.node(
                    Kind::Name(name.into()),
                    vec![left.node],
                    left.start,
                    operator.priority,
                ));
            }
        }
        self.close(left)
    }

    /// Gives `last` to the innermost construct, which then either is complete or wants another operand.
    fn close(&mut self, last: Operand) -> Result<Option<Operand>, SyntaxError> {
        let mut open = self.stack.pop().expect("an operand is inside something");
        open.children.push(last.node);
        let (kind, priority) = match open.construct {
            Construct::Whole => return Ok(None),
            Construct::Brackets => {
                self.expect(Token::Close, "an operator or `)`")?;
                return Ok(Some(Operand { node: last.node, start: open.start, priority: 0 }));
            }
            Construct::Arguments(_) | Construct::Elements if self.eat(Token::Comma) => {
                self.stack.push(open);
                return Ok(None);
            }
            Construct::Elements if self.eat(Token::Bar) => {
                self.stack.push(Open { construct: Construct::Tail, ..open });
                return Ok(None);
            }
            Construct::Operator(name, priority) => (Kind::Name(name), priority),
            Construct::Arguments(name) => {
                self.expect(Token::Close, "`,` or `)`")?;
                (Kind::Name(name), 0)
            }
            Construct::Elements => {
                open.children.push(self.tree.nodes.len());
                self.node(Kind::Name("[]".into()), Vec::new(), self.end, 0);
                self.expect(Token::CloseList, "`,`, `|` or `]`")?;
                (Kind::List, 0)
            }
            Construct::Tail => {
                self.expect(Token::CloseList, "`]`")?;
                (Kind::List, 0)
            }
        };
        Ok(self.node(kind, open.children, open.start, priority))
    }

    /// What is opened wants an operand next, so there is none in hand.
    fn open(&mut self, construct: Construct<'s>, start: usize, limit: u16) -> Option<Operand> {
        self.stack.push(Open { construct, children: Vec::new(), start, limit });
        None
    }

    /// Adds a node that ends at the last token, which is then the operand in hand.
    fn node(&mut self, kind: Kind<'s>, children: Vec<usize>, start: usize, priority: u16) -> Option<Operand> {
        self.tree.nodes.push(Node { kind, children, range: start..self.end });
        Some(Operand { node: self.tree.nodes.len() - 1, start, priority })
    }

    fn limit(&self) -> u16 {
        self.stack.last().expect("an operand is inside something").limit
    }

    fn integer(&self, sign: i64) -> Result<i64, SyntaxError> {
        let (radix, digits) = self.slice().split_once('\'').unwrap_or(("10", self.slice()));
        let radix: u32 = radix.parse().expect("a radix is one or two digits");
        if !(2..=36).contains(&radix) || !digits.chars().all(|digit| digit.is_digit(radix)) {
            return Err(self.error(Problem::Radix));
        }
        let value = i64::from_str_radix(digits, radix).ok().map(|magnitude| sign * magnitude);
        value.filter(|value| INTEGERS.contains(value)).ok_or_else(|| self.error(Problem::Integer))
    }

    fn unquoted(&self) -> Result<Cow<'s, str>, SyntaxError> {
        unquote(self.slice()).ok_or_else(|| self.error(Problem::Escape))
    }

    fn slice(&self) -> &'s str {
        &self.text[self.range.clone()]
    }

    fn advance(&mut self) {
        self.end = self.range.end;
        loop {
            (self.token, self.range) = self.tokens.next().unwrap_or((Token::End, self.end..self.end));
            if self.token != Token::Comment {
                return;
            }
            self.comments.push(self.range.clone());
        }
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, token: Token, wanted: &'static str) -> Result<(), SyntaxError> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    fn error(&self, problem: Problem) -> SyntaxError {
        SyntaxError { problem, range: self.range.clone() }
    }

    fn unexpected(&self, wanted: &'static str) -> SyntaxError {
        let text = self.slice();
        let Some(first) = text.chars().next() else {
            return self.error(Problem::Expected { wanted, found: None });
        };
        let at_start =
            |problem| SyntaxError { problem, range: self.range.start..self.range.start + first.len_utf8() };
        match self.token {
            Token::Unknown => at_start(match first {
                '\'' => Problem::Unclosed("quoted atom"),
                '"' => Problem::Unclosed("string"),
                '/' => Problem::Unclosed("comment"),
                _ => Problem::Stray(first),
            }),
            Token::Float => self.error(Problem::Unsupported("floating-point numbers")),
            Token::OpenVector => self.error(Problem::Unsupported("vectors")),
            Token::Name if operators::infix(text).is_some() => self.error(Problem::Clash(text.to_owned())),
            _ => self.error(Problem::Expected { wanted, found: Some(text.to_owned()) }),
        }
    }
}
