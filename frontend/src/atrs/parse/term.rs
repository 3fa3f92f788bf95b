//! Terms: applications, annotations, lists and infix symbols.

use dashu_int::IBig;
use nagare_common::terms::{ESCAPES, unescape};

use super::{Parsed, Parser, within_limit};
use crate::atrs::lex::{Bracket, Infix, Token};
use crate::atrs::syntax::{Term, TermKind};
use crate::atrs::system::Annotation;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

impl<'s> Parser<'s> {
    pub(super) fn term(&mut self) -> Parsed<Term<'s>> {
        self.tighter_than(0)
    }

    /// Precedence climbing: a term whose infix symbols all bind tighter than `precedence`.
    fn tighter_than(&mut self, precedence: u8) -> Parsed<Term<'s>> {
        let mut left = self.operand()?;
        while let Token::Infix(infix) = self.peek().token
            && infix.precedence() > precedence
            && !self.negative_starts_rule()
        {
            let symbol = self.next().span;
            let right = self.tighter_than(infix.precedence())?;
            let depth = within_limit(left.depth.max(right.depth) + 1, symbol)?;
            let span = left.span.to(right.span);
            left = Term { kind: TermKind::Infix(infix, Box::new([left, right])), span, depth };
        }
        Ok(left)
    }

    /// A minus after a term subtracts, except in a line such as `-1 : done -> stop`.
    fn negative_starts_rule(&self) -> bool {
        self.nesting == 0 && self.peek().indent.is_some() && self.at_negative() && self.rule_follows()
    }

    fn at_negative(&self) -> bool {
        self.peek().token == Token::Infix(Infix::Minus)
            && self.lexemes[self.at + 1].token == Token::Digits
            && self.touches(self.at + 1)
    }

    fn operand(&mut self) -> Parsed<Term<'s>> {
        let start = self.peek().span;
        let kind = match self.peek().token {
            Token::Variable => {
                self.next();
                TermKind::Variable(self.slice(start))
            }
            Token::Digits => self.integer(1),
            Token::Infix(Infix::Minus) if self.at_negative() => self.integer(2),
            Token::Text => self.string()?,
            Token::Name => self.application()?,
            Token::Open(bracket) => match annotation(bracket) {
                Some(annotation) => self.annotated(bracket, annotation)?,
                None => self.list_or_group()?,
            },
            _ => return Err(self.not_a_term()),
        };
        let depth = within_limit(depth(&kind), start)?;
        Ok(Term { kind, span: self.since(start), depth })
    }

    /// `tokens` is 1 for bare digits, and 2 with a sign.
    fn integer(&mut self, tokens: usize) -> TermKind<'s> {
        let start = self.peek().span;
        self.at += tokens;
        let text = self.slice(self.since(start));
        TermKind::Integer(text.parse::<IBig>().expect("digits after an optional sign"))
    }

    fn string(&mut self) -> Parsed<TermKind<'s>> {
        let span = self.next().span;
        let inside = Span { start: span.start + 1, end: span.end - 1, ..span };
        unescape(self.slice(inside)).map(TermKind::Text).map_err(|offset| {
            let start = inside.start + offset as u32;
            Diagnostic::error(Span { start, end: start + 1, ..span }, "this is no escape")
                .hint(ESCAPES)
                .into()
        })
    }

    fn application(&mut self) -> Parsed<TermKind<'s>> {
        let name = self.next().span;
        let open = self.peek();
        let (Token::Open(bracket), None) = (open.token, open.indent) else {
            return Ok(TermKind::Apply(self.slice(name), None, Vec::new()));
        };
        let opened_at = self.at;
        self.nested(|parser| {
            let arguments = parser.elements(bracket)?;
            parser.close(opened_at, bracket, "`,` or ")?;
            Ok(TermKind::Apply(parser.slice(name), annotation(bracket), arguments))
        })
    }

    fn annotated(&mut self, bracket: Bracket, annotation: Annotation) -> Parsed<TermKind<'s>> {
        let opened_at = self.at;
        self.nested(|parser| {
            let mut terms = parser.elements(bracket)?;
            parser.close(opened_at, bracket, "")?;
            match terms.pop() {
                Some(term) if terms.is_empty() => Ok(TermKind::Annotated(annotation, Box::new(term))),
                _ => Err(not_one_term(parser.since(parser.lexemes[opened_at].span))),
            }
        })
    }

    /// Parentheses around one infix term group it. Around anything else they make a list, so `(a)` has one element.
    fn list_or_group(&mut self) -> Parsed<TermKind<'s>> {
        let opened_at = self.at;
        self.nested(|parser| {
            let mut elements = parser.elements(Bracket::Round)?;
            let tail = if parser.eat(Token::Dot) { Some(Box::new(parser.term()?)) } else { None };
            parser.close(opened_at, Bracket::Round, if tail.is_some() { "" } else { "`,`, `.` or " })?;
            Ok(match (&elements[..], &tail) {
                ([Term { kind: TermKind::Infix(..), .. }], None) => {
                    TermKind::Group(Box::new(elements.remove(0)))
                }
                _ => TermKind::List(elements, tail),
            })
        })
    }

    fn elements(&mut self, bracket: Bracket) -> Parsed<Vec<Term<'s>>> {
        let mut terms = Vec::new();
        if self.peek().token != Token::Close(bracket) {
            terms.push(self.term()?);
            while self.eat(Token::Comma) {
                terms.push(self.term()?);
            }
        }
        Ok(terms)
    }

    /// Reads the closing bracket. `others` tells a message what else could have come here.
    fn close(&mut self, opened_at: usize, bracket: Bracket, others: &str) -> Parsed<()> {
        if self.eat(Token::Close(bracket)) { Ok(()) } else { Err(self.unclosed(opened_at, bracket, others)) }
    }

    #[cold]
    fn unclosed(&self, opened_at: usize, bracket: Bracket, others: &str) -> Box<Diagnostic> {
        let error = self.expected(&format!("{others}`{}`", bracket.closer()));
        let error = error.label(self.lexemes[opened_at].span, "this bracket is open");
        // An error directly after `(NAME` suggests that Lisp was meant.
        let Some(head) = self.head_at(opened_at).filter(|_| self.atom_at(opened_at + 1).1 == self.at) else {
            return error.into();
        };
        let upper = head.to_uppercase();
        let hint = if self.is_function(head) {
            "a Lisp call must be the whole right side of a rule; give it a rule of its own".to_owned()
        } else if self.is_function(&upper) {
            format!("a Lisp call starts with its name in upper case: `({upper} ...)`")
        } else if head == upper {
            format!("if this is a Lisp call, `{head}` is neither built in nor defined by a `DEFUN`")
        } else {
            return error.into();
        };
        error.hint(hint).into()
    }

    #[cold]
    fn not_a_term(&self) -> Box<Diagnostic> {
        let error = self.expected("a term");
        Box::new(match self.peek().token {
            Token::Infix(Infix::Minus) => {
                error.hint("a sign goes directly before digits, as in `-7`; negate a term with `0 - t`")
            }
            Token::Infix(Infix::Times) => error.hint("a variable is a star directly before a letter: `*x`"),
            _ => error,
        })
    }
}

#[cold]
fn not_one_term(span: Span) -> Box<Diagnostic> {
    Diagnostic::error(span, "an annotation holds exactly one term")
        .hint("lists are written in parentheses: `()`, `(a, b)`")
        .into()
}

fn annotation(bracket: Bracket) -> Option<Annotation> {
    match bracket {
        Bracket::Round => None,
        Bracket::Square => Some(Annotation::Lazy),
        Bracket::Curly => Some(Annotation::Eager),
    }
}

fn depth(kind: &TermKind) -> usize {
    let above = |terms: &[Term]| terms.iter().map(|term| term.depth + 1).max().unwrap_or(0);
    match kind {
        TermKind::Variable(_) | TermKind::Integer(_) => 0,
        TermKind::Text(text) => text.chars().count(),
        TermKind::Apply(_, _, arguments) => above(arguments),
        TermKind::Infix(_, operands) => above(&operands[..]),
        TermKind::Group(term) | TermKind::Annotated(_, term) => term.depth,
        TermKind::List(elements, tail) => {
            let tail = tail.as_ref().map_or(0, |tail| tail.depth);
            elements.iter().rfold(tail, |rest, element| rest.max(element.depth) + 1)
        }
    }
}
