//! Tokens to the syntax tree, by recursive descent. This file has the means.
//!
//! After an error the parser skips to the next statement or declaration, so that one run reports several.

mod declarations;
mod expr;
mod stmt;

use super::MAX_ERRORS;
use super::lex::{Token, keyword, lex};
use super::syntax::{File, Name};
use crate::diagnostic::Diagnostic;
use crate::nesting;
use crate::source::{FileId, Sources, Span};

/// `None` means that `diagnostics` has gained at least one error.
pub fn parse<'a>(sources: &'a Sources, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Option<File<'a>> {
    let text = sources.text(file);
    let mut errors = Vec::new();
    let mut tokens = lex(text, file, &mut errors);
    tokens.retain(|&(token, _)| token != Token::Comment);
    let mut parser =
        Parser { text, tokens, at: 0, depth: 0, errors, quiet_at: None, given_up: false, in_function: false };
    // With characters missing from the tokens, syntax errors would mislead.
    let program = if parser.errors.is_empty() { parser.file(file).ok() } else { None };
    let program = program.filter(|_| parser.errors.is_empty());
    diagnostics.append(&mut parser.errors);
    program
}

/// The error has been reported.
struct Failed;

type Parsed<T> = Result<T, Failed>;

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
    errors: Vec<Diagnostic>,
    /// The token of the last error or recovery. Another error there would be its echo.
    quiet_at: Option<usize>,
    given_up: bool,
    /// Only there is `return` a keyword.
    in_function: bool,
}

impl<'a> Parser<'a> {
    fn peek_at(&self, ahead: usize) -> Token {
        self.tokens.get(self.at + ahead).map_or(Token::EndOfFile, |&(token, _)| token)
    }

    fn peek(&self) -> Token {
        self.peek_at(0)
    }

    fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].1)
    }

    fn spelling(&self) -> &'a str {
        &self.text[self.span().range()]
    }

    fn bump(&mut self) -> Name<'a> {
        let taken = Name { text: self.spelling(), span: self.span() };
        if self.peek() != Token::EndOfFile {
            self.at += 1;
        }
        taken
    }

    /// Whether a word comes next that is a keyword only in some places.
    fn at_word(&self, word: &str) -> bool {
        self.peek() == Token::Name && self.spelling().eq_ignore_ascii_case(word)
    }

    /// Whether that word comes next, and then a name. No statement starts with two names.
    fn at_word_and_name(&self, word: &str) -> bool {
        self.at_word(word) && self.peek_at(1) == Token::Name
    }

    fn at_declaration(&self) -> bool {
        matches!(self.peek(), Token::Const | Token::Process)
            || ["function", "type", "import", "procedure"].iter().any(|word| self.at_word_and_name(word))
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        if found {
            self.at += 1;
        }
        found
    }

    fn fail(&mut self, error: Diagnostic) -> Failed {
        if !self.given_up && self.quiet_at.replace(self.at) != Some(self.at) {
            self.errors.push(error);
            self.given_up = self.errors.len() == MAX_ERRORS;
        }
        Failed
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.peek() {
            Token::EndOfFile => "the end of the file".to_owned(),
            Token::Text => "a string".to_owned(),
            _ => format!("`{}`", self.spelling()),
        };
        let error = Diagnostic::error(self.span(), format!("expected {wanted}, found {found}"));
        let previous = self.at.checked_sub(1).map(|at| self.tokens[at].0);
        match (previous, self.peek(), self.peek_at(1)) {
            (Some(Token::Equal), Token::Equal, _) => error.hint("equality is a single `=`"),
            (_, Token::Send, Token::Equal) => error.hint("inequality is `<>`"),
            (Some(Token::Semicolon), Token::Else, _) => error.hint("remove the `;` before `else`"),
            (Some(Token::Ampersand), Token::Ampersand, _) => error.hint("write `and`"),
            (Some(Token::Bar), Token::Bar, _) => {
                error.hint("write `or` between conditions, and `//` between parallel statements")
            }
            (_, Token::OpenIndex, _) if wanted == "an expression" => {
                error.hint("only a constant is written as a table: `const K = [1, 2];`")
            }
            _ => error,
        }
    }

    fn expected<T>(&mut self, wanted: &str) -> Parsed<T> {
        Err(self.fail(self.unexpected(wanted)))
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { self.expected(wanted) }
    }

    /// Expects the bracket that matches the one at `open`.
    fn shut(&mut self, token: Token, wanted: &str, open: Span) -> Parsed<()> {
        if self.eat(token) {
            return Ok(());
        }
        Err(self.fail(self.unexpected(wanted).label(open, "to match this")))
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name<'a>> {
        match self.peek() {
            Token::Name => Ok(self.bump()),
            _ if keyword(self.spelling()).is_some() => {
                let hint = format!("`{}` is a keyword, in any letter case", self.spelling());
                let failed = self.fail(self.unexpected(wanted).hint(hint));
                // Where it is being declared, read on as if it were a name.
                if matches!(self.peek_at(1), Token::Colon | Token::Comma) {
                    Ok(self.bump())
                } else {
                    Err(failed)
                }
            }
            _ => self.expected(wanted),
        }
    }

    fn separated<T>(&mut self, by: Token, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Fails for good if a tree of this height, here, would be too deep for the stages that recurse on it.
    fn fits(&mut self, height: usize) -> Parsed<()> {
        if nesting::is_too_deep(self.depth + height) && !self.given_up {
            self.errors.push(Diagnostic::too_deep(self.span()));
            self.given_up = true;
        }
        if self.given_up { Err(Failed) } else { Ok(()) }
    }

    fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.fits(0)?;
        self.depth += 1;
        let result = part(self);
        self.depth -= 1;
        result
    }

    /// Reads `part`, or after an error skips to the next `;` outside brackets, to a bracket that `part` did
    /// not open, or to the next block.
    fn recovering<T>(&mut self, part: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        let start = self.at;
        match part(self) {
            Ok(item) => return Ok(Some(item)),
            Err(Failed) if self.given_up => return Err(Failed),
            Err(Failed) => {}
        }
        let error = std::mem::replace(&mut self.at, start);
        let mut open = 0;
        loop {
            match self.peek() {
                Token::Open | Token::Begin => open += 1,
                Token::Name if self.at_word_and_name("record") => open += 1,
                Token::Shut | Token::End if open > 0 => open -= 1,
                _ if self.at < error => {}
                Token::Semicolon | Token::Shut | Token::End if open == 0 => break,
                Token::Var | Token::EndOfFile => break,
                _ if self.at_declaration() => break,
                _ => {}
            }
            self.at += 1;
        }
        self.quiet_at = Some(self.at);
        Ok(None)
    }

    /// Reads `part` and the `;` that ends it.
    fn declaration<T>(&mut self, part: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        let item = self.recovering(part)?;
        if !self.eat(Token::Semicolon) {
            self.missing_semicolon();
        }
        Ok(item)
    }

    fn missing_semicolon(&mut self) {
        let last = self.tokens[self.at - 1].1;
        let error = self.unexpected("`;`");
        self.fail(if self.text[last.end as usize..error.span.start as usize].contains('\n') {
            Diagnostic { span: last, ..error }.hint("add `;` after this")
        } else {
            error
        });
    }
}
