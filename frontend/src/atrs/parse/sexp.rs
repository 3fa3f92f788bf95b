//! Lisp's S-expressions, read from the tokens of A-TRS.

use dashu_int::IBig;

use super::{Parsed, Parser, within_limit};
use crate::atrs::lex::{Bracket, Token};
use crate::atrs::syntax::{Sexp, SexpKind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

impl<'s> Parser<'s> {
    pub(super) fn sexp(&mut self) -> Parsed<Sexp<'s>> {
        let start = self.peek().span;
        let kind = match self.peek().token {
            Token::Quote => SexpKind::Quote(Box::new(self.nested(Self::sexp)?)),
            Token::Open(Bracket::Round) => self.nested(|parser| parser.sexp_list(start))?,
            token if in_atom(token) => self.atom(),
            _ => return Err(self.not_a_sexp()),
        };
        let depth = match &kind {
            SexpKind::Atom(_) | SexpKind::Integer(_) => 0,
            SexpKind::Quote(quoted) => quoted.depth,
            SexpKind::List(elements, tail) => {
                let deepest = elements.iter().chain(tail.as_deref()).map(|element| element.depth).max();
                within_limit(elements.len() + deepest.unwrap_or(0), start)?
            }
        };
        Ok(Sexp { kind, span: self.since(start), depth })
    }

    fn sexp_list(&mut self, open: Span) -> Parsed<SexpKind<'s>> {
        let mut elements = Vec::new();
        let mut tail = None;
        while !self.eat(Token::Close(Bracket::Round)) {
            if tail.is_some() || matches!(self.peek().token, Token::Arrow | Token::Query | Token::End) {
                return Err(self.expected("`)`").label(open, "this bracket is open").into());
            } else if !elements.is_empty() && self.eat(Token::Dot) {
                tail = Some(Box::new(self.sexp()?));
            } else {
                elements.push(self.sexp()?);
            }
        }
        Ok(SexpKind::List(elements, tail))
    }

    fn atom(&mut self) -> SexpKind<'s> {
        let (text, end) = self.atom_at(self.at);
        self.at = end;
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        match text.parse::<IBig>() {
            Ok(integer) if digits.bytes().all(|byte| byte.is_ascii_digit()) => SexpKind::Integer(integer),
            _ => SexpKind::Atom(text),
        }
    }

    /// The atom that starts at `at`, and where it ends. It runs to the next space or bracket, so that
    /// `SUM-TO` and `-7` are one atom each.
    pub(super) fn atom_at(&self, at: usize) -> (&'s str, usize) {
        let mut end = at + 1;
        while in_atom(self.lexemes[end].token) && self.touches(end) {
            end += 1;
        }
        (self.slice(self.lexemes[at].span.to(self.lexemes[end - 1].span)), end)
    }

    #[cold]
    fn not_a_sexp(&self) -> Box<Diagnostic> {
        let error = self.expected("a Lisp expression");
        Box::new(match self.peek().token {
            Token::Comma => error.hint("Lisp separates with spaces alone"),
            Token::Text => error.hint("Lisp has no strings; pass it in a variable of the rule"),
            Token::Open(_) => error.hint("Lisp has no annotations; put it on the variable on the left side"),
            _ => error,
        })
    }
}

fn in_atom(token: Token) -> bool {
    matches!(token, Token::Name | Token::Variable | Token::Digits | Token::Infix(_))
}
