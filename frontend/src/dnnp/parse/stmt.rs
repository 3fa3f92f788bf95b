//! Statements: `;` binds loosest, then `//`, then `[]`.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::dnnp::lex::{KEYWORDS, NO_SELECT, Token};
use crate::dnnp::syntax::{Counted, Name, Stmt, StmtKind};
use crate::source::Span;

pub(super) fn starts_statement(token: Token) -> bool {
    use Token::*;
    matches!(token, Name | Open | Begin | Skip | Assert | If | While | Close | Chan)
}

/// One statement stands for itself; several become a node of the given kind.
fn combine<'a>(mut parts: Vec<Stmt<'a>>, span: Span, kind: fn(Vec<Stmt<'a>>) -> StmtKind<'a>) -> Stmt<'a> {
    if parts.len() == 1 { parts.remove(0) } else { Stmt { kind: kind(parts), span, label: None } }
}

impl<'a> Parser<'a> {
    /// Fails only when the parser has given up: a wrong statement is reported and left out.
    pub(super) fn sequence(&mut self) -> Parsed<Stmt<'a>> {
        let start = self.span();
        let mut parts = Vec::new();
        loop {
            parts.extend(self.recovering(Self::parallel)?);
            if self.eat(Token::Semicolon) {
                use Token::*;
                if matches!(self.peek(), Shut | End | Else | Var | Dot | EndOfFile) || self.at_declaration() {
                    break;
                }
            } else if starts_statement(self.peek()) && !self.at_declaration() {
                self.missing_semicolon();
            } else {
                break;
            }
        }
        Ok(combine(parts, self.since(start), StmtKind::Sequence))
    }

    fn parallel(&mut self) -> Parsed<Stmt<'a>> {
        let start = self.span();
        let branches = self.separated(Token::Parallel, Self::choice)?;
        Ok(combine(branches, self.since(start), StmtKind::Parallel))
    }

    fn choice(&mut self) -> Parsed<Stmt<'a>> {
        let start = self.span();
        let alternatives = self.separated(Token::Choice, Self::statement)?;
        Ok(combine(alternatives, self.since(start), StmtKind::Choice))
    }

    fn statement(&mut self) -> Parsed<Stmt<'a>> {
        let label = (self.peek() == Token::Name && self.peek_at(1) == Token::Colon).then(|| self.bump());
        if let Some(label) = label {
            self.bump();
            let is_call = self.peek() == Token::Name && self.peek_at(1) == Token::Open;
            if !is_call && self.after_place() != Some(Token::Receive) {
                let error = Diagnostic::error(label.span, "only a receive or a call takes a label");
                return Err(self.fail(match self.peek() {
                    Token::Equal => error.hint("write `:=` without a space"),
                    token if starts_statement(token) => error.hint("remove the label"),
                    _ => error.hint("variables are declared at the start of a block, after `var`"),
                }));
            }
        }
        let start = self.span();
        let kind = self.nested(Self::unlabelled)?;
        Ok(Stmt { kind, span: self.since(start), label })
    }

    fn unlabelled(&mut self) -> Parsed<StmtKind<'a>> {
        let token = self.peek();
        if !starts_statement(token) {
            let error = self.unexpected("a statement");
            return Err(self.fail(match token {
                Token::Parallel => {
                    error.hint("`//` runs two statements in parallel; a comment starts with `#`")
                }
                Token::Shut | Token::End | Token::EndOfFile => error.hint("`skip` does nothing"),
                Token::Var => error.hint("a block is one `var` with all its variables, then a statement"),
                _ => error,
            }));
        }
        if token == Token::Name {
            return self.named();
        }
        let start = self.bump().span;
        Ok(match token {
            Token::Open
                if matches!(self.after_place(), Some(Token::Comma | Token::Shut)) && !self.at_break() =>
            {
                self.parallel_assignment(start)?
            }
            Token::Open | Token::Begin => {
                let body = self.sequence()?;
                match token {
                    Token::Open => self.shut(Token::Shut, "`;` or `)`", start)?,
                    _ => self.shut(Token::End, "`;` or `end`", start)?,
                }
                StmtKind::Group(Box::new(body))
            }
            Token::Assert => StmtKind::Assert(self.expr()?),
            Token::If => {
                let condition = self.expr()?;
                self.expect(Token::Then, "`then`")?;
                let then = Box::new(self.statement()?);
                let otherwise = self.eat(Token::Else).then(|| self.statement()).transpose()?;
                StmtKind::If(condition, then, otherwise.map(Box::new))
            }
            Token::While => {
                let condition = self.expr()?;
                self.expect(Token::Do, "`do`")?;
                StmtKind::While(condition, Box::new(self.statement()?))
            }
            Token::Close => {
                self.expect(Token::Open, "`(`")?;
                let channel = self.place()?;
                self.expect(Token::Shut, "`)`")?;
                StmtKind::Close(channel)
            }
            Token::Chan => {
                let links = self.separated(Token::Comma, Self::link)?;
                self.expect(Token::Colon, "`:`")?;
                StmtKind::Chan(links, Box::new(self.sequence()?))
            }
            _ => StmtKind::Skip,
        })
    }

    /// The token after the place that comes next, if one does.
    fn after_place(&self) -> Option<Token> {
        if self.peek() != Token::Name {
            return None;
        }
        let (mut ahead, mut open) = (1, 0);
        loop {
            match self.peek_at(ahead) {
                Token::OpenIndex => open += 1,
                Token::ShutIndex if open > 0 => open -= 1,
                Token::Dot if self.at_field(ahead) => ahead += 1,
                Token::Semicolon | Token::Becomes | Token::EndOfFile => return None,
                token if open == 0 => return Some(token),
                _ => {}
            }
            ahead += 1;
        }
    }

    /// `break` is a keyword only as a whole statement.
    fn at_break(&self) -> bool {
        use Token::*;
        let is_place = matches!(self.peek_at(1), Becomes | Receive | Send | Open | OpenIndex | Comma)
            || (self.peek_at(1), self.peek_at(2)) == (Shut, Becomes);
        self.at_word("break") && !is_place && !self.at_field(1)
    }

    /// What follows `for` or `par`.
    fn counted(&mut self, may_go_down: bool) -> Parsed<Box<Counted<'a>>> {
        self.bump();
        let counter = self.bump();
        if self.peek() != Token::Becomes {
            return Err(
                self.fail(self.unexpected("`:=`").hint(format!("write `{counter} := 0 to n - 1 do ...`")))
            );
        }
        self.bump();
        let first = self.expr()?;
        let is_down = may_go_down && self.at_word("downto");
        if !is_down && !self.at_word("to") {
            return self.expected(if may_go_down { "`to` or `downto`" } else { "`to`" });
        }
        self.bump();
        let last = self.expr()?;
        self.expect(Token::Do, "`do`")?;
        Ok(Box::new(Counted { counter, first, is_down, last, body: self.statement()? }))
    }

    fn parallel_assignment(&mut self, open: Span) -> Parsed<StmtKind<'a>> {
        let places = self.separated(Token::Comma, Self::place)?;
        self.shut(Token::Shut, "`,` or `)`", open)?;
        self.expect(Token::Becomes, "`:=`")?;
        Ok(StmtKind::Assign(places, self.arguments()?))
    }

    fn link(&mut self) -> Parsed<(Name<'a>, Name<'a>)> {
        let input = self.name("an input channel")?;
        if (self.peek(), self.peek_at(1)) == (Token::Less, Token::Minus) {
            self.at += 2;
        } else {
            self.expect(Token::Arrow, "`<-`")?;
        }
        Ok((input, self.name("an output channel")?))
    }

    /// A statement that starts with a name, or with a word that is no token of its own.
    fn named(&mut self) -> Parsed<StmtKind<'a>> {
        if self.at_word_and_name("for") {
            self.counted(true).map(StmtKind::For)
        } else if self.at_word_and_name("par") {
            self.counted(false).map(StmtKind::Par)
        } else if self.at_break() {
            self.bump();
            Ok(StmtKind::Break)
        } else if self.in_function && self.at_word("return") && self.peek_at(1) != Token::Becomes {
            self.bump();
            self.expr().map(StmtKind::Return)
        } else {
            self.on_place()
        }
    }

    fn on_place(&mut self) -> Parsed<StmtKind<'a>> {
        let place = self.place()?;
        let (name, plain) = (place.name, place.steps.is_empty());
        if self.eat(Token::Becomes) {
            Ok(StmtKind::Assign(vec![place], vec![self.expr()?]))
        } else if self.eat(Token::Receive) {
            Ok(StmtKind::Receive(place, self.place()?))
        } else if self.eat(Token::Send) {
            Ok(StmtKind::Send(place, Box::new(self.expr()?)))
        } else if plain && self.peek() == Token::Open {
            Ok(StmtKind::Call(name, self.arguments()?))
        } else {
            let error = self.unexpected(if plain { "`:=`, `?`, `!` or `(`" } else { "`:=`, `?` or `!`" });
            Err(self.fail(match (self.peek(), &*name.text.to_ascii_lowercase()) {
                (Token::Equal, _) => error.hint("assignment is `:=`"),
                (Token::Comma, _) => error.hint("assign several places as `(x, y) := (1, 2)`"),
                (_, "repeat") => error.hint("write `while true do (...; if condition then break)`"),
                (_, "select" | "alt") => error.hint(NO_SELECT),
                (_, "return") => error.hint("only a function returns; a process runs to its end"),
                _ => error.suggest(name.text, KEYWORDS.iter().map(|&(spelling, _)| spelling)),
            }))
        }
    }
}
