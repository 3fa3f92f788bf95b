//! Tokens to the syntax tree, by recursive descent. This file reads declarations.
//!
//! After an error the parser skips to the next statement or declaration, so that one run reports several.

mod expr;
mod stmt;

use super::MAX_ERRORS;
use super::lex::{Token, keyword, lex};
use super::syntax::{Expr, Group, Name, Process, Program, Stmt, Type};
use super::value::Scalar;
use crate::diagnostic::Diagnostic;
use crate::nesting;
use crate::source::{FileId, Sources, Span};

/// `None` means that `diagnostics` has gained at least one error.
pub fn parse<'a>(
    sources: &'a Sources,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Program<'a>> {
    let text = sources.text(file);
    let mut errors = Vec::new();
    let mut tokens = lex(text, file, &mut errors);
    tokens.retain(|&(token, _)| token != Token::Comment);
    let mut parser = Parser { text, tokens, at: 0, depth: 0, errors, quiet_at: None, given_up: false };
    // With characters missing from the tokens, syntax errors would mislead.
    let program = if parser.errors.is_empty() { parser.program().ok() } else { None };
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
            Token::Text => "a text".to_owned(),
            _ => format!("`{}`", self.spelling()),
        };
        let error = Diagnostic::error(self.span(), format!("expected {wanted}, found {found}"));
        let previous = self.at.checked_sub(1).map(|at| self.tokens[at].0);
        match (previous, self.peek(), self.peek_at(1)) {
            (Some(Token::Equal), Token::Equal, _) => error.hint("equality is a single `=`"),
            (_, Token::Send, Token::Equal) => error.hint("inequality is `<>`"),
            (Some(Token::Semicolon), Token::Else, _) => error.hint("remove the `;` before `else`"),
            (_, Token::Const, _) => error.hint("constants come right after the program's heading"),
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
                Token::Shut | Token::End if open > 0 => open -= 1,
                _ if self.at < error => {}
                Token::Semicolon | Token::Shut | Token::End if open == 0 => break,
                Token::Process | Token::Var | Token::EndOfFile => break,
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

    fn program(&mut self) -> Parsed<Program<'a>> {
        if !self.eat(Token::Program) {
            return Err(
                self.fail(self.unexpected("`program`").hint("start with `program Name(out: outch);`"))
            );
        }
        // Nothing refers to the program's name, so a keyword does no harm there.
        if keyword(self.spelling()).is_some() {
            self.tokens[self.at].0 = Token::Name;
        }
        let heading = self.declaration(Self::heading)?;
        let mut constants = Vec::new();
        while self.eat(Token::Const) {
            constants.extend(self.declaration(Self::constant)?);
        }
        let mut processes = Vec::new();
        while self.eat(Token::Process) {
            let heading = self.declaration(Self::heading)?;
            processes.extend(self.block(heading)?);
            if self.peek() == Token::EndOfFile {
                let error = Diagnostic::error(self.span(), "the program has no main block");
                let hint =
                    "after a process, the main block starts with `var` (`var;` if it has no variables)";
                return Err(self.fail(error.hint(hint)));
            }
            if !matches!(self.peek(), Token::Process | Token::Var) {
                self.fail(self.unexpected("`;`, `process` or `var`"));
                while !matches!(self.peek(), Token::Process | Token::Var | Token::EndOfFile) {
                    self.bump();
                }
                self.quiet_at = Some(self.at);
            }
        }
        let main = self.block(heading)?;
        self.eat(Token::Dot);
        let error = self.unexpected("the end of the program");
        match self.peek() {
            Token::EndOfFile => Ok(Program { constants, processes, main: main.ok_or(Failed)? }),
            Token::Process => Err(self.fail(error.hint("declare processes before the main block"))),
            Token::Var => Err(self.fail(error.hint("a block has one `var`, at its start"))),
            _ => Err(self.fail(error)),
        }
    }

    fn constant(&mut self) -> Parsed<(Name<'a>, Expr<'a>)> {
        let name = self.name("the constant's name")?;
        self.expect(Token::Equal, "`=`")?;
        Ok((name, self.expr()?))
    }

    fn heading(&mut self) -> Parsed<(Name<'a>, Vec<Group<'a>>)> {
        let name = self.name("a name")?;
        if !self.eat(Token::Open) {
            return Err(
                self.fail(self.unexpected("`(`").hint(format!("with no parameters, write `{name}()`")))
            );
        }
        let parameters = match self.peek() {
            Token::Shut => Vec::new(),
            _ => self.separated(Token::Semicolon, Self::group)?,
        };
        if self.peek() == Token::Comma {
            return Err(self.fail(self.unexpected("`;` or `)`").hint("`;` separates groups of parameters")));
        }
        self.expect(Token::Shut, "`;` or `)`")?;
        Ok((name, parameters))
    }

    fn block(&mut self, heading: Option<(Name<'a>, Vec<Group<'a>>)>) -> Parsed<Option<Process<'a>>> {
        let mut locals = Vec::new();
        if self.eat(Token::Var) && !self.eat(Token::Semicolon) {
            while self.at_group() {
                locals.extend(self.declaration(Self::group)?);
            }
        }
        let body: Stmt = self.sequence()?;
        Ok(heading.map(|(name, parameters)| Process { name, parameters, locals, body }))
    }

    /// Tells `p: P;` from the labelled statements `l: P(x)` and `l: c?x`.
    fn at_group(&self) -> bool {
        use Token::*;
        match [0, 1, 2, 3].map(|ahead| self.peek_at(ahead)) {
            [Name, Colon, Name, Receive | Send | Open | Becomes | OpenIndex] => false,
            [Name, Colon, after, _] if after != Name && stmt::starts_statement(after) => false,
            [_, Colon | Comma, _, _] => keyword(self.spelling()).is_some() || self.peek() == Name,
            _ => false,
        }
    }

    fn group(&mut self) -> Parsed<Group<'a>> {
        let names = self.separated(Token::Comma, |parser| parser.name("a variable's name"))?;
        self.expect(Token::Colon, "`:` and a type")?;
        let start = self.span();
        Ok(Group { names, ty: self.ty()?, type_span: self.since(start) })
    }

    fn ty(&mut self) -> Parsed<Type<'a>> {
        let element = |parser: &mut Self| parser.eat(Token::Of).then(|| parser.scalar()).transpose();
        if self.eat(Token::Inpch) {
            Ok(Type::Inpch(element(self)?))
        } else if self.eat(Token::Outch) {
            Ok(Type::Outch(element(self)?))
        } else if self.eat(Token::Array) {
            self.expect(Token::OpenIndex, "`[` and the array's length")?;
            let length = self.expr()?;
            if !self.eat(Token::ShutIndex) {
                let hint = "give only the length, as in `array[10] of integer`; indices start at 0";
                return Err(self.fail(self.unexpected("`]`").hint(hint)));
            }
            self.expect(Token::Of, "`of`")?;
            Ok(Type::Array(length, self.scalar()?))
        } else {
            match self.peek() {
                Token::Name => Ok(Type::Process(self.bump())),
                Token::Integer | Token::Boolean | Token::Real | Token::Char => {
                    self.scalar().map(Type::Scalar)
                }
                _ => self.expected("a type"),
            }
        }
    }

    fn scalar(&mut self) -> Parsed<Scalar> {
        let scalar = match self.peek() {
            Token::Integer => Scalar::Integer,
            Token::Boolean => Scalar::Boolean,
            Token::Real => Scalar::Real,
            Token::Char => Scalar::Char,
            _ => return self.expected("`integer`, `boolean`, `real` or `char`"),
        };
        self.bump();
        Ok(scalar)
    }
}
