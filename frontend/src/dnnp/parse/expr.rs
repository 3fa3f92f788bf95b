//! Expressions, by precedence climbing.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::dnnp::lex::{Token, unquote};
use crate::dnnp::syntax::{Expr, ExprKind, Infix, Place};
use crate::dnnp::value::{Binary, Value};
use crate::source::Span;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Any,
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

fn infix(token: Token) -> Option<(Infix, Level)> {
    let binary = |operation, level| Some((Infix::Binary(operation), level));
    match token {
        Token::Or => Some((Infix::Or, Level::Or)),
        Token::And => Some((Infix::And, Level::And)),
        Token::Equal => binary(Binary::Equal, Level::Comparison),
        Token::NotEqual => binary(Binary::NotEqual, Level::Comparison),
        Token::Less => binary(Binary::Less, Level::Comparison),
        Token::LessOrEqual => binary(Binary::LessOrEqual, Level::Comparison),
        Token::Greater => binary(Binary::Greater, Level::Comparison),
        Token::GreaterOrEqual => binary(Binary::GreaterOrEqual, Level::Comparison),
        Token::Plus => binary(Binary::Add, Level::Sum),
        Token::Minus => binary(Binary::Subtract, Level::Sum),
        Token::Star => binary(Binary::Multiply, Level::Product),
        Token::Slash => binary(Binary::Divide, Level::Product),
        Token::Div => binary(Binary::Div, Level::Product),
        Token::Mod => binary(Binary::Mod, Level::Product),
        _ => None,
    }
}

impl<'a> Parser<'a> {
    pub(super) fn expr(&mut self) -> Parsed<Expr<'a>> {
        self.tighter_than(Level::Any)
    }

    fn node(&mut self, kind: ExprKind<'a>, start: Span) -> Parsed<Expr<'a>> {
        let height = match &kind {
            ExprKind::Literal(_) | ExprKind::Text(_) => 0,
            ExprKind::Place(place) => place.index.as_ref().map_or(0, |index| index.height + 1),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => inner.height + 1,
            ExprKind::Infix(_, _, left, right) => left.height.max(right.height) + 1,
            ExprKind::Function(_, arguments) => {
                arguments.iter().map(|each| each.height + 1).max().unwrap_or(0)
            }
        };
        self.fits(height)?;
        Ok(Expr { kind, span: self.since(start), height })
    }

    fn tighter_than(&mut self, outer: Level) -> Parsed<Expr<'a>> {
        let start = self.span();
        let mut left = self.operand()?;
        let mut previous = Level::Any;
        while let Some((operation, level)) = infix(self.peek()).filter(|&(_, level)| level > outer) {
            if (previous, level) == (Level::Comparison, Level::Comparison) {
                let error = Diagnostic::error(self.span(), "comparisons do not chain");
                return Err(self.fail(error.hint("join them with `and`, as in `a < b and b < c`")));
            }
            previous = level;
            let operator = self.bump();
            let right = self.nested(|parser| parser.tighter_than(level))?;
            left = self.node(ExprKind::Infix(operation, operator, Box::new(left), Box::new(right)), start)?;
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expr<'a>> {
        let start = self.span();
        let kind = match (self.peek(), self.peek_at(1)) {
            (Token::Not, _) => {
                self.bump();
                ExprKind::Not(Box::new(self.nested(|parser| parser.tighter_than(Level::And))?))
            }
            // The least integer has no positive counterpart to negate.
            (Token::Minus, Token::IntegerLiteral) => {
                self.bump();
                self.integer("-")?
            }
            (Token::Minus, _) => {
                self.bump();
                ExprKind::Negate(Box::new(self.nested(Self::operand)?))
            }
            (Token::Open, _) => {
                self.bump();
                let inner = self.nested(Self::expr)?;
                self.shut(Token::Shut, "`)`", start)?;
                ExprKind::Group(Box::new(inner))
            }
            (Token::Name | Token::Real, Token::Open) => ExprKind::Function(self.bump(), self.arguments()?),
            (Token::Name, _) => ExprKind::Place(self.place()?),
            (Token::IntegerLiteral, _) => self.integer("")?,
            (Token::RealLiteral, _) => match self.bump().text.parse() {
                Ok(real) if f64::is_finite(real) => ExprKind::Literal(Value::Real(real)),
                _ => return Err(self.fail(Diagnostic::error(start, "this number is too large for a real"))),
            },
            (token @ (Token::True | Token::False), _) => {
                self.bump();
                ExprKind::Literal(Value::Boolean(token == Token::True))
            }
            (Token::CharLiteral, _) => match self.quoted()?.parse() {
                Ok(c) => ExprKind::Literal(Value::Char(c)),
                Err(_) => {
                    let error = Diagnostic::error(start, "a char holds exactly one character");
                    return Err(self.fail(error.hint("to send several, put them in double quotes")));
                }
            },
            (Token::Text, _) => ExprKind::Text(self.quoted()?),
            _ => return self.expected("an expression"),
        };
        self.node(kind, start)
    }

    fn integer(&mut self, sign: &str) -> Parsed<ExprKind<'a>> {
        let digits = self.bump();
        let integer = format!("{sign}{digits}").parse().map_err(|_| {
            let error = Diagnostic::error(digits.span, "this number is too large for an integer");
            self.fail(error.hint(format!("integers run from {} to {}", i64::MIN, i64::MAX)))
        })?;
        Ok(ExprKind::Literal(Value::Integer(integer)))
    }

    fn quoted(&mut self) -> Parsed<String> {
        let literal = self.bump();
        unquote(literal.text, literal.span).map_err(|error| self.fail(error))
    }

    pub(super) fn place(&mut self) -> Parsed<Place<'a>> {
        let name = self.name("a variable")?;
        let open = self.span();
        let mut index = None;
        if self.eat(Token::OpenIndex) {
            index = Some(Box::new(self.nested(Self::expr)?));
            self.shut(Token::ShutIndex, "`]`", open)?;
        }
        Ok(Place { name, index, span: self.since(name.span) })
    }

    /// `(a, b)` or `()`.
    pub(super) fn arguments(&mut self) -> Parsed<Vec<Expr<'a>>> {
        let open = self.span();
        self.expect(Token::Open, "`(`")?;
        if self.eat(Token::Shut) {
            return Ok(Vec::new());
        }
        let arguments = self.separated(Token::Comma, |parser| parser.nested(Self::expr))?;
        self.shut(Token::Shut, "`,` or `)`", open)?;
        Ok(arguments)
    }
}
