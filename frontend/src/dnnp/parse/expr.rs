//! Expressions, by precedence climbing.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::dnnp::lex::{Token, unquote};
use crate::dnnp::syntax::{Expr, ExprKind, Infix, Place, Step};
use crate::dnnp::value::{Binary, Unary, Value};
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
        Token::Bar => binary(Binary::BitOr, Level::Sum),
        Token::Caret => binary(Binary::BitXor, Level::Sum),
        Token::Ampersand => binary(Binary::BitAnd, Level::Product),
        Token::ShiftLeft => binary(Binary::ShiftLeft, Level::Product),
        Token::ShiftRight => binary(Binary::ShiftRight, Level::Product),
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
            ExprKind::Place(place) => {
                let height =
                    |step: &Step| if let Step::Index(index, _) = step { index.height + 1 } else { 0 };
                place.steps.iter().map(height).max().unwrap_or(0)
            }
            ExprKind::Group(inner) | ExprKind::Prefix(_, _, inner) => inner.height + 1,
            ExprKind::Infix(_, _, left, right) => left.height.max(right.height) + 1,
            ExprKind::Function(_, arguments) | ExprKind::Table(arguments) => {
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
        if self.peek() == Token::Name {
            self.refuse_foreign_operator()?;
        }
        Ok(left)
    }

    /// No name follows an expression, but for `to` and those that start a declaration.
    fn refuse_foreign_operator(&mut self) -> Parsed<()> {
        let hint = match &*self.spelling().to_ascii_lowercase() {
            "xor" => "write `^` between integers, and `<>` between booleans",
            "shl" => "write `<<`",
            "shr" => "write `lsr(x, n)` to shift zeros in, or `>>` to keep the sign",
            _ => return Ok(()),
        };
        let error = Diagnostic::error(self.span(), format!("`{}` is no operator", self.spelling()));
        Err(self.fail(error.hint(hint)))
    }

    /// What a constant is declared as.
    pub(super) fn table_or_expr(&mut self) -> Parsed<Expr<'a>> {
        let start = self.span();
        if !self.eat(Token::OpenIndex) {
            return self.expr();
        }
        let elements = self.separated(Token::Comma, |parser| parser.nested(Self::table_or_expr))?;
        self.shut(Token::ShutIndex, "`,` or `]`", start)?;
        self.node(ExprKind::Table(elements), start)
    }

    fn operand(&mut self) -> Parsed<Expr<'a>> {
        let start = self.span();
        let kind = match (self.peek(), self.peek_at(1)) {
            (Token::Not, _) => ExprKind::Prefix(
                Unary::Not,
                self.bump(),
                Box::new(self.nested(|parser| parser.tighter_than(Level::And))?),
            ),
            // The least integer has no positive counterpart to negate.
            (Token::Minus, Token::IntegerLiteral) => {
                self.bump();
                self.integer("-")?
            }
            (token @ (Token::Minus | Token::Tilde), _) => {
                let operation = if token == Token::Minus { Unary::Negate } else { Unary::Complement };
                ExprKind::Prefix(operation, self.bump(), Box::new(self.nested(Self::operand)?))
            }
            (Token::Open, _) => {
                self.bump();
                let inner = self.nested(Self::expr)?;
                self.shut(Token::Shut, "`)`", start)?;
                ExprKind::Group(Box::new(inner))
            }
            (Token::Name | Token::Real | Token::Integer, Token::Open) => {
                ExprKind::Function(self.bump(), self.arguments()?)
            }
            (Token::Name, _) => ExprKind::Place(self.place()?),
            _ => self.literal()?,
        };
        self.node(kind, start)
    }

    fn literal(&mut self) -> Parsed<ExprKind<'a>> {
        let start = self.span();
        Ok(match self.peek() {
            Token::IntegerLiteral => self.integer("")?,
            Token::BitPattern => {
                let digits = self.bump().text.to_ascii_lowercase().replace('_', "");
                match u64::from_str_radix(&digits[2..], if digits.starts_with("0x") { 16 } else { 2 }) {
                    Ok(bits) => ExprKind::Literal(Value::Integer(bits as i64)),
                    Err(_) => {
                        return Err(self.fail(Diagnostic::error(start, "this pattern has more than 64 bits")));
                    }
                }
            }
            Token::RealLiteral => match self.bump().text.replace('_', "").parse() {
                Ok(real) if f64::is_finite(real) => ExprKind::Literal(Value::Real(real)),
                _ => return Err(self.fail(Diagnostic::error(start, "this number is too large for a real"))),
            },
            token @ (Token::True | Token::False) => {
                self.bump();
                ExprKind::Literal(Value::Boolean(token == Token::True))
            }
            Token::CharLiteral => match self.quoted()?.parse() {
                Ok(c) => ExprKind::Literal(Value::Char(c)),
                Err(_) => {
                    let error = Diagnostic::error(start, "a char holds exactly one character");
                    return Err(self.fail(error.hint("a string stands in double quotes")));
                }
            },
            Token::Text => ExprKind::Text(self.quoted()?),
            _ => return self.expected("an expression"),
        })
    }

    fn integer(&mut self, sign: &str) -> Parsed<ExprKind<'a>> {
        let digits = self.bump();
        let integer = format!("{sign}{digits}").replace('_', "").parse().map_err(|_| {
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
        let mut steps = Vec::new();
        loop {
            let open = self.span();
            if self.eat(Token::OpenIndex) {
                let index = self.nested(Self::expr)?;
                self.shut(Token::ShutIndex, "`]`", open)?;
                steps.push(Step::Index(index, self.since(name.span)));
            } else if self.at_field(0) {
                self.bump();
                steps.push(Step::Field(self.bump()));
            } else {
                return Ok(Place { name, steps, span: self.since(name.span) });
            }
        }
    }

    /// Any other dot ends the program.
    pub(super) fn at_field(&self, ahead: usize) -> bool {
        (self.peek_at(ahead), self.peek_at(ahead + 1)) == (Token::Dot, Token::Name)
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
