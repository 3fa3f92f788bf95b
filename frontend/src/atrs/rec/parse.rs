//! The syntax of one REC file. A declaration fills a line; rules and terms may run over several.

use logos::Logos;

use super::lex::{Section, Token};
use crate::atrs::report::Report;
use crate::diagnostic::{Diagnostic, stray_character};
use crate::source::{FileId, MAX_NESTING, Sources, Span};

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
    pub meta_blocks: Vec<Span>,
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

type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn specification(sources: &Sources, file: FileId, report: &mut Report) -> Specification {
    let mut parser = Parser::new(sources, file);
    if let Err(error) = parser.sections(report) {
        report.add(*error);
    }
    parser.specification
}

/// Parses the text of `--eval`: one term or more.
pub fn eval(sources: &Sources, file: FileId, report: &mut Report) -> Vec<Term> {
    let mut parser = Parser::new(sources, file);
    loop {
        if let Err(error) = parser.entry(Section::Eval) {
            report.add(*error);
            return Vec::new();
        }
        if parser.peek() == Token::End {
            return parser.specification.terms;
        }
    }
}

struct Parser<'s> {
    text: &'s str,
    tokens: Vec<(Token, Span)>,
    at: usize,
    specification: Specification,
}

impl<'s> Parser<'s> {
    fn new(sources: &'s Sources, file: FileId) -> Parser<'s> {
        let text = sources.text(file);
        let tokens = Token::lexer(text).spanned();
        let tokens = tokens.map(|(token, range)| (token.unwrap_or(Token::Unknown), Span::new(file, range)));
        let mut tokens: Vec<_> = tokens.filter(|&(token, _)| token != Token::Comment).collect();
        let end = tokens.last().map_or(0, |(_, span)| span.range().end);
        tokens.push((Token::End, Span::new(file, end..end)));
        Parser { text, tokens, at: 0, specification: Specification::default() }
    }

    fn sections(&mut self, report: &mut Report) -> Parsed<()> {
        self.expect(Token::RecSpec, "`REC-SPEC`")?;
        self.expect(Token::Name, "the name of the specification")?;
        if self.eat(Token::Colon) {
            self.specification.imports = self.names();
        }
        while !self.eat(Token::EndSpec) {
            match self.peek() {
                Token::Section(section) => {
                    self.next();
                    self.section(section, report);
                }
                Token::Meta(closed) => {
                    let block = self.next();
                    let keyword = Span { end: block.start + "META".len() as u32, ..block };
                    if !closed {
                        return Err(Diagnostic::error(keyword, "this `META` has no `END-META`").into());
                    }
                    self.specification.meta_blocks.push(keyword);
                    self.section(Section::Eval, report);
                }
                Token::End => return Err(self.expected("`END-SPEC`")),
                _ => return Err(self.expected("`SORTS`, `CONS`, `OPNS`, `VARS`, `RULES` or `EVAL`")),
            }
        }
        self.expect(Token::End, "nothing after `END-SPEC`").map(drop)
    }

    fn section(&mut self, section: Section, report: &mut Report) {
        while !self.at_section_end() {
            let start = self.at;
            if let Err(error) = self.entry(section) {
                report.add(*error);
                self.recover(start);
            }
        }
    }

    fn at_section_end(&self) -> bool {
        matches!(self.peek(), Token::Section(_) | Token::Meta(_) | Token::EndSpec | Token::End)
    }

    /// Skips to a line that is indented no further than the entry at `start`.
    fn recover(&mut self, start: usize) {
        let indent = self.indent(start).unwrap_or(usize::MAX);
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
                let sort = self.expect(Token::Name, "a sort")?;
                self.specification.sorts.push(sort);
            }
            Section::Cons | Section::Opns => {
                let name = self.expect(Token::Name, "the name of a symbol")?;
                self.expect(Token::Colon, "`:`")?;
                let arguments = self.names_on_line();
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
                self.expect(Token::Different, "`=` or `<>`")?;
            }
            conditions.push(Condition { left, right: self.term(0)?, equal });
        }
        Ok(Rule { span: self.since(left.span), left, right, conditions })
    }

    /// No term starts with a bracket, so `if (` starts a rule for a symbol called `if`.
    fn at_condition(&self) -> bool {
        let (token, span) = self.tokens[self.at];
        token == Token::AndIf
            || (&self.text[span.range()] == "if" && self.tokens[self.at + 1].0 != Token::Open)
    }

    fn term(&mut self, depth: usize) -> Parsed<Term> {
        let name = self.expect(Token::Name, "a term")?;
        if depth > MAX_NESTING {
            return Err(Diagnostic::too_deep(name).into());
        }
        let mut arguments = Vec::new();
        if self.eat(Token::Open) && !self.eat(Token::Close) {
            arguments.push(self.term(depth + 1)?);
            while self.eat(Token::Comma) {
                arguments.push(self.term(depth + 1)?);
            }
            self.expect(Token::Close, "`,` or `)`")?;
        }
        Ok(Term { name, arguments, span: self.since(name) })
    }

    fn names(&mut self) -> Vec<Name> {
        std::iter::from_fn(|| (self.peek() == Token::Name).then(|| self.next())).collect()
    }

    fn names_on_line(&mut self) -> Vec<Name> {
        let on_line = |parser: &Self| parser.peek() == Token::Name && parser.indent(parser.at).is_none();
        std::iter::from_fn(|| on_line(self).then(|| self.next())).collect()
    }

    /// How far the token at `at` is indented, if it is the first on a later line.
    fn indent(&self, at: usize) -> Option<usize> {
        let gap = self.tokens[at - 1].1.range().end..self.tokens[at].1.range().start;
        self.text[gap].rsplit_once('\n').map(|(_, line)| line.len())
    }

    fn peek(&self) -> Token {
        self.tokens[self.at].0
    }

    fn next(&mut self) -> Span {
        self.at += 1;
        self.tokens[self.at - 1].1
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, token: Token, what: &str) -> Parsed<Span> {
        if self.peek() == token { Ok(self.next()) } else { Err(self.expected(what)) }
    }

    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].1)
    }

    #[cold]
    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let (token, span) = self.tokens[self.at];
        let found = &self.text[span.range()];
        let message = match token {
            Token::End => format!("expected {what}, found the end of the text"),
            Token::Meta(_) => format!("expected {what}, found `META`"),
            Token::Unknown => return stray_character(span, found.chars().next().unwrap_or_default()).into(),
            _ => format!("expected {what}, found `{found}`"),
        };
        Diagnostic::error(span, message).into()
    }
}
