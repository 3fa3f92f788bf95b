//! The syntax of one REC specification. A declaration fills a line; rules and terms may run over several.
//!
//! The tokens may come from several files, so sections may repeat, and an included specification may have a heading
//! and an end of its own. Where an include was not pasted, as for the formatter, the section that it leaves open is
//! unknown. There, and in a fragment, each entry is taken for what it looks like.

use super::include;
use super::lex::{Lexeme, Section, Token};
use crate::atrs::report::Report;
use crate::diagnostic::{Diagnostic, stray_character};
use crate::nesting;
use crate::source::{FileId, Sources, Span};

/// A name is its place in the text, which lets imports be loaded while specifications are held.
pub type Name = Span;

#[derive(Default)]
pub struct Specification {
    pub imports: Vec<Name>,
    pub sorts: Vec<Name>,
    /// Constructors and operations alike: only its rules decide whether a symbol is defined.
    pub symbols: Vec<Declaration>,
    /// Each with its sort.
    pub variables: Vec<(Name, Name)>,
    pub rules: Vec<Rule>,
    pub terms: Vec<Term>,
    pub meta_blocks: Vec<Meta>,
    /// Where each entry of an unknown section starts, and the section that it was taken to be in.
    pub guessed: Vec<(Span, Section)>,
}

pub struct Meta {
    pub keyword: Span,
    /// What stands between `META` and `END-META`.
    pub body: Span,
    /// How many of the specification's written terms precede the block.
    pub terms_before: usize,
}

/// How much of a specification a file must be.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Whole,
    /// A file without a heading is taken to be meant for including.
    MayBeFragment,
}

pub struct Declaration {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub result: Name,
}

pub struct Rule {
    pub left: Term,
    pub right: Term,
    pub conditions: Vec<Condition>,
    pub span: Span,
}

pub struct Condition {
    pub left: Term,
    pub right: Term,
    pub equal: bool,
}

pub struct Term {
    pub name: Name,
    pub arguments: Vec<Term>,
    pub span: Span,
}

/// The section that entries now go into.
#[derive(Clone, Copy)]
enum Open {
    Nothing,
    Section(Section),
    Unknown,
}

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// `tokens` end with the [`Token::End`] of the file whose specification it is.
pub fn specification(
    sources: &Sources,
    tokens: Vec<Lexeme>,
    extent: Extent,
    report: &mut Report,
) -> Specification {
    let mut parser = Parser::new(sources, tokens);
    if let Err(error) = parser.sections(extent, report) {
        report.add(*error);
    }
    parser.specification
}

/// Parses the text of `--eval`: one term or more.
pub fn eval(sources: &Sources, file: FileId, report: &mut Report) -> Vec<Term> {
    Parser::new(sources, include::tokens(sources, file, report)).terms(1, report)
}

/// Parses a text of any number of terms.
pub fn terms(sources: &Sources, file: FileId, report: &mut Report) -> Vec<Term> {
    Parser::new(sources, include::tokens(sources, file, report)).terms(0, report)
}

struct Parser<'s> {
    sources: &'s Sources,
    tokens: Vec<Lexeme>,
    at: usize,
    specification: Specification,
}

impl<'s> Parser<'s> {
    fn new(sources: &'s Sources, tokens: Vec<Lexeme>) -> Parser<'s> {
        Parser { sources, tokens, at: 0, specification: Specification::default() }
    }

    fn terms(mut self, fewest: usize, report: &mut Report) -> Vec<Term> {
        let mut terms = Vec::new();
        while terms.len() < fewest || self.peek() != Token::End {
            match self.term(0) {
                Ok(term) => terms.push(term),
                Err(error) => {
                    report.add(*error);
                    return Vec::new();
                }
            }
        }
        terms
    }

    fn sections(&mut self, extent: Extent, report: &mut Report) -> Parsed<()> {
        let own_file = self.tokens[self.tokens.len() - 1].span.file;
        let is_own_heading = |it: &Lexeme| it.token == Token::RecSpec && it.span.file == own_file;
        let own_heading = self.tokens.iter().position(is_own_heading);
        // Whether the heading and the end may be in text that is not here.
        let mut is_partial = extent == Extent::MayBeFragment && own_heading.is_none();
        let mut section = if is_partial { Open::Unknown } else { Open::Nothing };
        // For each specification that has begun and not ended, the section that it interrupts.
        let mut interrupted = Vec::new();
        let mut has_ended = false;
        loop {
            let Lexeme { token, span, .. } = self.tokens[self.at];
            let is_own = span.file == own_file;
            match token {
                Token::Include => {
                    self.next();
                    section = Open::Unknown;
                    is_partial |= own_heading.is_none() || self.peek() == Token::End;
                }
                Token::RecSpec if !is_own || own_heading == Some(self.at) => {
                    self.heading()?;
                    interrupted.push(std::mem::replace(&mut section, Open::Nothing));
                }
                Token::End if is_partial || (has_ended && interrupted.is_empty()) => return Ok(()),
                _ if is_own && interrupted.is_empty() && !is_partial => {
                    let wanted = if has_ended { "nothing after `END-SPEC`" } else { "`REC-SPEC`" };
                    return Err(self.expected(wanted));
                }
                Token::End | Token::RecSpec => return Err(self.expected("`END-SPEC`")),
                Token::EndSpec => {
                    self.next();
                    section = interrupted.pop().unwrap_or(Open::Nothing);
                    has_ended = true;
                }
                Token::Section(next) => {
                    self.next();
                    section = Open::Section(next);
                }
                Token::Meta(closed) => {
                    self.meta_block(closed)?;
                    section = Open::Section(Section::Eval);
                }
                _ => self.entry_in(section, report)?,
            }
        }
    }

    fn heading(&mut self) -> Parsed<()> {
        let file = self.next().file;
        self.expect(Token::Name, "the name of the specification")?;
        if self.eat(Token::Colon) {
            while self.peek() == Token::Name && self.tokens[self.at].span.file == file {
                let import = self.next();
                self.specification.imports.push(import);
            }
        }
        Ok(())
    }

    fn meta_block(&mut self, closed: bool) -> Parsed<()> {
        let block = self.next();
        let keyword = Span { end: block.start + "META".len() as u32, ..block };
        if !closed {
            return Err(Diagnostic::error(keyword, "this `META` has no `END-META`").into());
        }
        let body = Span { start: keyword.end, end: block.end - "END-META".len() as u32, ..block };
        let terms_before = self.specification.terms.len();
        self.specification.meta_blocks.push(Meta { keyword, body, terms_before });
        Ok(())
    }

    /// An error within the entry is reported, and parsing goes on with the next.
    fn entry_in(&mut self, open: Open, report: &mut Report) -> Parsed<()> {
        let start = self.at;
        let section = match open {
            Open::Nothing => return Err(self.expected("`SORTS`, `CONS`, `OPNS`, `VARS`, `RULES` or `EVAL`")),
            Open::Section(section) => section,
            Open::Unknown => {
                let section = self.guess_section();
                self.specification.guessed.push((self.tokens[start].span, section));
                section
            }
        };
        if let Err(error) = self.entry(section) {
            report.add(*error);
            self.recover(start);
        }
        Ok(())
    }

    /// The section that the next entry looks to be in. Constants alone on their line look like sorts.
    fn guess_section(&mut self) -> Section {
        let start = self.at;
        self.next();
        self.names_on_line();
        let section = match self.peek() {
            Token::Colon => {
                self.next();
                self.argument_sorts();
                if self.peek() == Token::Arrow { Section::Opns } else { Section::Vars }
            }
            Token::Open | Token::Arrow => {
                self.at = start;
                if self.term(0).is_ok() && self.peek() == Token::Arrow {
                    Section::Rules
                } else {
                    Section::Eval
                }
            }
            _ => Section::Sorts,
        };
        self.at = start;
        section
    }

    fn at_section_end(&self) -> bool {
        use Token::{End, EndSpec, Include, Meta, RecSpec};
        matches!(self.peek(), Token::Section(_) | Meta(_) | Include | RecSpec | EndSpec | End)
    }

    /// Skips to a line that is indented no further than the entry at `start`.
    fn recover(&mut self, start: usize) {
        let indent = self.indent(start).unwrap_or(u32::MAX);
        self.at = self.at.max(start + 1);
        let resumes = |parser: &Self| {
            parser.peek() == Token::Name && parser.indent(parser.at).is_some_and(|own| own <= indent)
        };
        while !self.at_section_end() && !resumes(self) {
            self.at += 1;
        }
    }

    fn entry(&mut self, section: Section) -> Parsed<()> {
        match section {
            Section::Sorts => {
                let mut sorts = vec![self.expect(Token::Name, "a sort")?];
                sorts.extend(self.names_on_line());
                self.specification.sorts.extend(sorts);
            }
            Section::Cons | Section::Opns => {
                let name = self.expect(Token::Name, "the name of a symbol")?;
                self.expect(Token::Colon, "`:`")?;
                let arguments = self.argument_sorts();
                self.expect(Token::Arrow, "a sort or `->`")?;
                let result = self.expect(Token::Name, "the sort of the result")?;
                self.specification.symbols.push(Declaration { name, arguments, result });
            }
            Section::Vars => {
                let mut names = vec![self.expect(Token::Name, "the name of a variable")?];
                names.extend(self.names_on_line());
                self.expect(Token::Colon, "a name or `:`")?;
                let sort = self.expect(Token::Name, "a sort")?;
                self.specification.variables.extend(names.into_iter().map(|name| (name, sort)));
            }
            Section::Rules => {
                let rule = self.rule()?;
                self.specification.rules.push(rule);
            }
            Section::Eval => {
                let term = self.term(0)?;
                self.specification.terms.push(term);
            }
        }
        Ok(())
    }

    fn rule(&mut self) -> Parsed<Rule> {
        let left = self.term(0)?;
        self.expect(Token::Arrow, "`->`")?;
        let right = self.term(0)?;
        let mut conditions = Vec::new();
        while self.at_condition() {
            self.next();
            let left = self.term(0)?;
            let equal = self.eat(Token::Equal);
            if !equal {
                self.expect(Token::Different, "`=`, `<>`, `-><-` or `->/<-`")?;
            }
            conditions.push(Condition { left, right: self.term(0)?, equal });
        }
        Ok(Rule { span: self.since(left.span), left, right, conditions })
    }

    /// No term starts with a bracket, so `if (` starts a rule for a symbol called `if`.
    fn at_condition(&self) -> bool {
        let Lexeme { token, span, .. } = self.tokens[self.at];
        token == Token::AndIf
            || (self.sources.slice(span) == "if" && self.tokens[self.at + 1].token != Token::Open)
    }

    fn term(&mut self, depth: usize) -> Parsed<Term> {
        let name = self.expect(Token::Name, "a term")?;
        if nesting::is_too_deep(depth) {
            return Err(Diagnostic::too_deep(name).into());
        }
        let mut arguments = Vec::new();
        if self.eat(Token::Open) && !self.eat(Token::Close) {
            arguments.push(self.term(depth + 1)?);
            while self.eat(Token::Comma) || self.eat(Token::Semicolon) {
                arguments.push(self.term(depth + 1)?);
            }
            self.expect(Token::Close, "`,` or `)`")?;
        }
        Ok(Term { name, arguments, span: self.since(name) })
    }

    fn argument_sorts(&mut self) -> Vec<Name> {
        let mut sorts = self.names_on_line();
        while !sorts.is_empty()
            && self.peek() == Token::Semicolon
            && self.tokens[self.at + 1].token == Token::Name
        {
            self.next();
            sorts.push(self.next());
            sorts.extend(self.names_on_line());
        }
        sorts
    }

    fn names_on_line(&mut self) -> Vec<Name> {
        let mut names = Vec::new();
        while self.peek() == Token::Name && self.indent(self.at).is_none() {
            names.push(self.next());
        }
        names
    }

    /// How far the token at `at` is indented, if it is the first on its line.
    fn indent(&self, at: usize) -> Option<u32> {
        self.tokens[at].indent
    }

    fn peek(&self) -> Token {
        self.tokens[self.at].token
    }

    fn next(&mut self) -> Span {
        self.at += 1;
        self.tokens[self.at - 1].span
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        if found {
            self.at += 1;
        }
        found
    }

    fn expect(&mut self, token: Token, what: &str) -> Parsed<Span> {
        if self.peek() == token { Ok(self.next()) } else { Err(self.expected(what)) }
    }

    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].span)
    }

    #[cold]
    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let Lexeme { token, span, .. } = self.tokens[self.at];
        let found = self.sources.slice(span);
        let message = match token {
            Token::End => format!("expected {what}, found the end of the text"),
            Token::Meta(_) => format!("expected {what}, found `META`"),
            Token::Include => format!("expected {what}, found `#include`"),
            Token::Unknown => return stray_character(span, found.chars().next().unwrap_or_default()).into(),
            _ => format!("expected {what}, found `{found}`"),
        };
        Diagnostic::error(span, message).into()
    }
}
