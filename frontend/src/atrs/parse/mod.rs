//! Tokens to [`syntax`](super::syntax), by recursive descent.
//!
//! Nothing terminates a rule: it ends where its right side cannot go on. After an error, parsing
//! resumes at the next line that is indented no further than the broken item.

mod sexp;
mod term;

use rustc_hash::FxHashSet;

use super::lex::{Bracket, Lexeme, Token, lex};
use super::report::too_deep;
use super::syntax::{BUILT_INS, Item, Program, Right, Rule, Term};
use crate::diagnostic::{Diagnostic, stray_character};
use crate::nesting;
use crate::source::{FileId, Sources, Span};

/// The error is boxed to keep the frames of a deep descent small.
type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Parses a file, leaving out the items that have errors.
pub fn program<'s>(sources: &'s Sources, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Program<'s> {
    together(sources, &[file], diagnostics)
}

/// Parses several files as one program, in which each may call the Lisp functions of the others.
pub fn together<'s>(
    sources: &'s Sources,
    files: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Program<'s> {
    let parsers: Vec<_> = files.iter().map(|&file| Parser::new(sources, file)).collect();
    let functions: FxHashSet<_> = parsers.iter().flat_map(|parser| parser.functions.clone()).collect();
    let mut items = Vec::new();
    for mut parser in parsers {
        parser.functions.clone_from(&functions);
        let mut indent = 0;
        while parser.peek().token != Token::End {
            let start = parser.at;
            indent = parser.peek().indent.unwrap_or(indent);
            match parser.item() {
                Ok(item) => items.push(item),
                Err(error) => {
                    diagnostics.push(*error);
                    parser.recover(start, indent);
                }
            }
        }
    }
    Program { items, functions }
}

/// Parses the text of `--eval`: one term, or several that each follow `?-`.
pub fn eval<'s>(sources: &'s Sources, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Vec<Term<'s>> {
    match Parser::new(sources, file).queries() {
        Ok(terms) => terms,
        Err(error) => {
            diagnostics.push(*error);
            Vec::new()
        }
    }
}

struct Parser<'s> {
    text: &'s str,
    lexemes: Vec<Lexeme>,
    at: usize,
    /// How many brackets and quotes are open.
    nesting: usize,
    functions: FxHashSet<String>,
}

impl<'s> Parser<'s> {
    fn new(sources: &'s Sources, file: FileId) -> Parser<'s> {
        let text = sources.text(file);
        let mut lexemes = lex(file, text);
        lexemes.retain(|lexeme| lexeme.token != Token::Comment);
        let mut parser = Parser { text, lexemes, at: 0, nesting: 0, functions: FxHashSet::default() };
        // A rule may call a function that is defined below it, and only the name tells a call from a list.
        parser.functions = (0..parser.lexemes.len()).filter_map(|at| parser.defun_at(at)).collect();
        parser
    }

    fn item(&mut self) -> Parsed<Item<'s>> {
        let start = self.peek().span;
        if self.eat(Token::Query) {
            let term = self.query()?;
            return Ok(Item::Query(term, self.since(start)));
        }
        if self.defun_at(self.at).is_some() {
            return Ok(Item::Defun(self.sexp()?));
        }
        if self.at_keyword("import") && self.lexemes[self.at + 1].indent.is_none() {
            return self.import();
        }
        let is_otherwise = self.at_keyword("otherwise");
        if is_otherwise {
            self.next();
        }
        let left = self.term()?;
        if !self.eat(Token::Arrow) {
            return Err(self.missing_arrow(&left));
        }
        let right =
            if self.lisp_call_at(self.at) { Right::Lisp(self.sexp()?) } else { Right::Term(self.term()?) };
        self.end_of_item()?;
        Ok(Item::Rule(Rule { is_otherwise, left, right, span: self.since(start) }))
    }

    /// A word is a keyword only before a token with which no term could go on, so it stays usable as a name.
    fn at_keyword(&self, word: &str) -> bool {
        self.peek().token == Token::Name
            && self.slice(self.peek().span) == word
            && matches!(
                self.lexemes[self.at + 1].token,
                Token::Name | Token::Variable | Token::Digits | Token::Text
            )
    }

    fn import(&mut self) -> Parsed<Item<'s>> {
        let start = self.next().span;
        if self.peek().token != Token::Name {
            return Err(self.expected("a name").hint("`import name` reads name.atrs").into());
        }
        let name = self.next().span;
        if self.peek().indent.is_none() && self.peek().token != Token::Query && !self.rule_follows() {
            return Err(self
                .expected("the end of the line")
                .hint("each import has a line of its own")
                .into());
        }
        Ok(Item::Import(name, self.since(start)))
    }

    fn queries(&mut self) -> Parsed<Vec<Term<'s>>> {
        self.eat(Token::Query);
        let mut terms = vec![self.query()?];
        while self.eat(Token::Query) {
            terms.push(self.query()?);
        }
        match self.peek().token {
            Token::End => Ok(terms),
            _ => Err(self.expected("the end of the term").into()),
        }
    }

    fn query(&mut self) -> Parsed<Term<'s>> {
        let term = self.term()?;
        self.end_of_item()?;
        Ok(term)
    }

    /// Another item may follow on the same line. Anything else there is an error in this one.
    fn end_of_item(&self) -> Parsed<()> {
        let next = self.peek();
        let starts_item = next.token == Token::Query || self.defun_at(self.at).is_some();
        if next.indent.is_some() || starts_item || (!self.touches(self.at) && self.rule_follows()) {
            return Ok(());
        }
        Err(self.expected("an infix symbol or the end of the line").into())
    }

    /// Whether the rest of this line looks like a rule.
    fn rule_follows(&self) -> bool {
        let mut line = self.lexemes[self.at + 1..]
            .iter()
            .take_while(|lexeme| lexeme.indent.is_none() && lexeme.token != Token::Query);
        line.any(|lexeme| lexeme.token == Token::Arrow)
    }

    /// Skips the rest of the broken item that began at `start`, on a line with this indent.
    fn recover(&mut self, start: usize, indent: u32) {
        self.nesting = 0;
        self.at = self.at.max(start + 1);
        loop {
            let next = self.peek();
            let resumes = match next.token {
                Token::End | Token::Query => true,
                Token::Name | Token::Variable | Token::Digits | Token::Open(_) | Token::Unknown => {
                    next.indent.is_some_and(|own| own <= indent)
                }
                _ => false,
            };
            if resumes {
                return;
            }
            self.at += 1;
        }
    }

    /// The name, in upper case, of the function whose `(DEFUN` is at `at`.
    fn defun_at(&self, at: usize) -> Option<String> {
        let keyword = self.head_at(at)?;
        (keyword.eq_ignore_ascii_case("DEFUN") && self.lexemes[at + 2].token == Token::Name)
            .then(|| self.atom_at(at + 2).0.to_uppercase())
    }

    /// Whether a Lisp call starts at `at`. `(LIST a)` is one, and `(LIST, a)` and `(LIST . a)` are terms.
    fn lisp_call_at(&self, at: usize) -> bool {
        self.head_at(at).is_some_and(|name| self.is_function(name))
            && !matches!(self.lexemes[self.atom_at(at + 1).1].token, Token::Comma | Token::Dot)
    }

    fn is_function(&self, name: &str) -> bool {
        BUILT_INS.contains(&name) || self.functions.contains(name)
    }

    /// `NAME`, if `(NAME` is at `at`.
    fn head_at(&self, at: usize) -> Option<&'s str> {
        (self.lexemes[at].token == Token::Open(Bracket::Round) && self.lexemes[at + 1].token == Token::Name)
            .then(|| self.atom_at(at + 1).0)
    }

    fn peek(&self) -> Lexeme {
        self.lexemes[self.at]
    }

    fn next(&mut self) -> Lexeme {
        self.at += 1;
        self.lexemes[self.at - 1]
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.peek().token == token;
        if found {
            self.at += 1;
        }
        found
    }

    fn slice(&self, span: Span) -> &'s str {
        &self.text[span.range()]
    }

    /// From `start` to the last token that was read.
    fn since(&self, start: Span) -> Span {
        start.to(self.lexemes[self.at - 1].span)
    }

    /// Whether no space separates the token at `at` from the one before it.
    fn touches(&self, at: usize) -> bool {
        at > 0 && self.lexemes[at - 1].span.end == self.lexemes[at].span.start
    }

    /// Reads an opening bracket or quote, and then what `inside` reads.
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let open = self.next();
        self.nesting = within_limit(self.nesting + 1, open.span)?;
        let result = inside(self)?;
        self.nesting -= 1;
        Ok(result)
    }

    fn missing_arrow(&self, left: &Term) -> Box<Diagnostic> {
        if self.peek().indent.is_none() {
            return self.expected("`▷` or `->`").into();
        }
        let hint = if self.slice(left.span).starts_with(['(', '[', '{']) {
            "the bracket that opens a symbol's arguments must be on the same line as the symbol"
        } else {
            "write `left -> right` for a rule, or `?- term` for a query"
        };
        Diagnostic::error(left.span, "this term is neither a rule nor a query").hint(hint).into()
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let Lexeme { token, span, indent } = self.peek();
        let found = self.slice(span);
        let error = match token {
            Token::End => Diagnostic::error(span, format!("expected {what}, found the end of the text")),
            Token::Unknown if found.starts_with('"') => {
                Diagnostic::error(span, "this string has no end on its line")
            }
            Token::Unknown => stray_character(span, found.chars().next().unwrap_or_default()),
            _ => Diagnostic::error(span, format!("expected {what}, found `{found}`")),
        };
        let hint = match (token, found) {
            (Token::Variable, _) if indent.is_none() => {
                "a star directly before a letter is a variable; to multiply, put a space after the star"
            }
            (Token::Fraction, _) => "numbers are integers; for a pair, put spaces around the dot",
            (Token::Quote, _) => "a constant needs no quote outside Lisp",
            (Token::Dot, _) | (_, ";") if self.nesting == 0 => "nothing ends a rule or a query: remove it",
            (_, ";") => "a comment starts with `#`",
            (_, "=") => "a rule is written `left -> right`, and a comparison `a == b`",
            (_, "%") => "a remainder is written `mod(a, b)`, and a comment starts with `#`",
            (_, "≠" | "!") => "there is no such comparison; write `if(a == b, false, true)`",
            (_, "“" | "”") => "a string stands between plain quotes: \"hello\"",
            (_, "?") => "a query starts with `?-`",
            _ => return error,
        };
        error.hint(hint)
    }
}

fn within_limit(depth: usize, span: Span) -> Parsed<usize> {
    if nesting::is_too_deep(depth) { Err(too_deep(span).into()) } else { Ok(depth) }
}
