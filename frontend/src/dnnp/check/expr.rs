//! Typing expressions, and folding those whose operands are constant.
//!
//! An operation that would fault is left unfolded: it is an error only if it runs. What an expression needs done first,
//! such as a call of a function, is emitted as it is checked.

use nagare_manifest::fault::Bound;

use super::hidden::sequence;
use super::operand::{Operand, STRING};
use super::{Checker, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::memory::Memory;
use crate::dnnp::program::{
    Binary, Constant, ConstantId, Data, Expr, ExprKind, OfText, Place, Root, Scalar, StmtKind, Type, Unary,
    Value,
};
use crate::dnnp::syntax::{self, Infix, Name};
use crate::source::Span;

const SCALARS: [Scalar; 4] = [Scalar::Integer, Scalar::Real, Scalar::Char, Scalar::Boolean];
/// Adds how to turn a `found` into a `wanted`, if there is a way.
fn with_conversion(error: Diagnostic, found: &Type, wanted: &Type) -> Diagnostic {
    use Scalar::*;
    let hint = match (found.scalar().map(Scalar::reads_as), wanted.scalar().map(Scalar::reads_as)) {
        (Some(Integer), Some(Real)) => "convert with `real(...)`, or write a number as `2.0`",
        (Some(Real), Some(Integer)) => "convert with `trunc(...)`",
        (Some(Char | Boolean), Some(Integer)) => "convert with `ord(...)`",
        (Some(Integer), Some(Char)) => "convert with `chr(...)`",
        (Some(Integer), Some(Boolean)) => "compare it, as in `x <> 0`",
        (Some(Char), _) if *wanted == STRING => "write a string in double quotes, or convert with `str(...)`",
        (Some(_), _) if *wanted == STRING => "convert with `str(...)`",
        (_, Some(Char)) if *found == STRING => "a single char is written `'a'`",
        (_, Some(Integer)) if *found == STRING => "read a number with `integer(...)`, or a byte with `s[i]`",
        (_, Some(Real)) if *found == STRING => "read a number with `real(...)`",
        (_, Some(_)) if found.elements().is_some() => "name an element, as in `a[0]`",
        _ if found.to_string() == wanted.to_string() => {
            "each `record` is a type of its own: name one with `type`"
        }
        _ => return error,
    };
    error.hint(hint)
}

pub(super) fn mismatch(span: Span, found: &Type, wanted: &Type) -> Diagnostic {
    let message = format!("expected {}, but this is {}", with_article(wanted), with_article(found));
    with_conversion(Diagnostic::error(span, message), found, wanted)
}

/// `takes` are the types that would do.
pub(super) fn wrong_operand(operator: Name, operand: Span, found: &Type, takes: &[Type]) -> Diagnostic {
    let wanted = takes.iter().map(with_article).collect::<Vec<_>>().join(" or ");
    let message = format!("`{operator}` takes {wanted}, but this is {}", with_article(found));
    with_conversion(Diagnostic::error(operand, message), found, &takes[0])
}

/// The operation takes this operand.
pub(super) fn unary(operation: Unary, operand: Expr, span: Span) -> Expr {
    match operand.value().and_then(|value| operation.apply(value).ok()) {
        Some(value) => Expr::constant(value, span),
        None => {
            let ty = operation.result(operand.ty).expect("the operand has been checked");
            Expr { kind: ExprKind::Unary(operation, Box::new(operand)), ty, span }
        }
    }
}

/// The operation takes these operands.
pub(super) fn binary(operation: Binary, left: Expr, mut right: Expr, span: Span) -> Expr {
    if operation.is_shift() {
        right = checked(Bound::Shift, right, span);
    }
    match left.value().zip(right.value()).and_then(|(left, right)| operation.apply(left, right).ok()) {
        Some(value) => Expr::constant(value, span),
        None => {
            let ty = operation.result(left.ty).expect("the operands have been checked");
            Expr { kind: ExprKind::Binary(operation, Box::new(left), Box::new(right)), ty, span }
        }
    }
}

pub(super) fn checked(bound: Bound, integer: Expr, span: Span) -> Expr {
    unary(Unary::Check(bound), integer, span)
}

pub(super) fn of_text(of_text: OfText, span: Span) -> Expr {
    Expr { kind: ExprKind::Text(Box::new(of_text)), ty: Scalar::Integer, span }
}

fn wrong_operands(operation: Binary, operator: Name, left: &Type, right: &Type) -> Diagnostic {
    use Scalar::{Boolean, Char, Integer, Real};
    let message = format!("`{operator}` cannot take {} and {}", with_article(left), with_article(right));
    let error = Diagnostic::error(operator.span, message);
    match (operation, left.scalar(), right.scalar()) {
        (Binary::Divide, Some(Integer), Some(Integer)) => {
            error.hint("`/` is for reals: use `div`, or convert with `real(...)`")
        }
        (Binary::Div | Binary::Mod, Some(Real), _) | (Binary::Div | Binary::Mod, _, Some(Real)) => {
            error.hint("`div` and `mod` are for integers, and `/` is for reals")
        }
        (Binary::BitAnd | Binary::BitOr | Binary::BitXor, Some(Boolean), Some(Boolean)) => {
            error.hint("`&`, `|` and `^` work on the bits of integers; booleans have `and`, `or` and `<>`")
        }
        (Binary::BitXor, Some(Real), _) => {
            error.hint("`^` is the exclusive or of integers; a power is `pow(x, y)`")
        }
        (Binary::Add, Some(Char), Some(Char)) => {
            error.hint("to join chars, start with a string, as in `\"\" + a + b`")
        }
        (_, Some(_), None) if *right == STRING => with_conversion(error, left, right),
        (_, None, Some(_)) if *left == STRING => with_conversion(error, right, left),
        (_, None, None) if left.elements().is_some() => error.hint("work on the elements, in a `for`"),
        (_, None, _) | (_, _, None) => error,
        (_, Some(Real), Some(other)) | (_, Some(other), Some(Real)) if operation.result(Real).is_some() => {
            with_conversion(error, &other.into(), &Real.into())
        }
        (_, Some(Integer), Some(other)) | (_, Some(other), _) => {
            with_conversion(error, &other.into(), &Integer.into())
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn typed(&mut self, expr: &'a syntax::Expr<'a>, wanted: Scalar) -> Option<Expr> {
        match self.operand(expr)? {
            Operand::Scalar(checked) if checked.ty == wanted => Some(checked),
            other => self.fail(mismatch(expr.span, &other.ty(), &wanted.into())),
        }
    }

    /// It is an [`Operand::Scalar`] if its type is one.
    pub(super) fn operand(&mut self, expr: &'a syntax::Expr<'a>) -> Option<Operand> {
        let span = expr.span;
        match &expr.kind {
            syntax::ExprKind::Literal(value) => Some(Operand::Scalar(Expr::constant(*value, span))),
            syntax::ExprKind::Text(text) => Some(Operand::Place(self.literal(text, span))),
            syntax::ExprKind::Table(_) => unreachable!("only a constant is a table"),
            syntax::ExprKind::Group(inner) => self.operand(inner),
            syntax::ExprKind::Place(place) => match self.source(place, "a value")? {
                Operand::Place(found) => self.of_data(place.name, found, "a value").map(Operand::at),
                other => Some(other),
            },
            syntax::ExprKind::Prefix(operation, operator, operand) => {
                let checked = self.operand(operand)?;
                self.unary(*operation, Name { span, ..*operator }, checked, operand.span).map(Operand::Scalar)
            }
            syntax::ExprKind::Infix(Infix::Binary(operation), operator, left, right) => {
                self.binary(*operation, *operator, left, right)
            }
            syntax::ExprKind::Infix(connective, operator, left, right) => {
                self.connective(*connective == Infix::Or, operator.span, left, right).map(Operand::Scalar)
            }
            syntax::ExprKind::Function(name, arguments) => self.function(*name, arguments, span),
        }
    }

    pub(super) fn constant_place(&self, constant: ConstantId, span: Span) -> Place {
        let ty = Type::Data(self.constants[constant].data.clone());
        Place { root: Root::Constant(constant), steps: Vec::new(), ty, span }
    }

    fn literal(&mut self, text: &'a str, span: Span) -> Place {
        let constant = *self.literals.entry(text).or_insert_with(|| {
            let mut memory = Memory::zeros(Data::String.size());
            memory.string_mut(0).extend(text.as_bytes());
            self.constants.push(Constant { data: Data::String, memory })
        });
        self.constant_place(constant, span)
    }

    /// A place that has the value, for one that is no scalar.
    pub(super) fn located(&mut self, value: Operand, span: Span) -> Option<Place> {
        match value {
            Operand::Place(place) => Some(place),
            _ => self.temporary(value.ty(), value, span),
        }
    }

    fn connective(
        &mut self,
        is_or: bool,
        span: Span,
        left: &'a syntax::Expr<'a>,
        right: &'a syntax::Expr<'a>,
    ) -> Option<Expr> {
        let left = self.typed(left, Scalar::Boolean);
        let (mut before_right, right) = self.capture(|checker| checker.typed(right, Scalar::Boolean));
        let (left, right) = (left?, right?);
        if left.value() == Some(Value::Boolean(is_or)) {
            return Some(left);
        }
        if left.value().is_some() {
            self.body.emitted.append(&mut before_right);
            return Some(right);
        }
        if before_right.is_empty() {
            let (left, right) = (Box::new(left), Box::new(right));
            let kind = if is_or { ExprKind::Or(left, right) } else { ExprKind::And(left, right) };
            return Some(Expr { kind, ty: Scalar::Boolean, span });
        }
        let result = self.hidden(Scalar::Boolean.into(), span);
        let (mut decides, ()) = self.capture(|checker| checker.emit_assign(result.clone(), right, span));
        before_right.append(&mut decides);
        let (decided, ()) = self.capture(|checker| {
            checker.emit_assign(result.clone(), Expr::constant(Value::Boolean(is_or), span), span)
        });
        let (open, decided) = (Box::new(sequence(before_right, span)), Box::new(sequence(decided, span)));
        self.emit(
            if is_or { StmtKind::If(left, decided, open) } else { StmtKind::If(left, open, decided) },
            span,
        );
        Some(Expr::read(result))
    }

    /// `span` is that of the operand.
    pub(super) fn unary(
        &mut self,
        operation: Unary,
        operator: Name,
        operand: Operand,
        span: Span,
    ) -> Option<Expr> {
        match operand {
            Operand::Scalar(value) if operation.result(value.ty).is_some() => {
                Some(unary(operation, value, operator.span))
            }
            _ => {
                let takes = SCALARS.into_iter().filter(|&each| operation.result(each).is_some());
                self.fail(wrong_operand(
                    operator,
                    span,
                    &operand.ty(),
                    &takes.map(Type::from).collect::<Vec<_>>(),
                ))
            }
        }
    }

    pub(super) fn binary(
        &mut self,
        operation: Binary,
        operator: Name,
        left: &'a syntax::Expr<'a>,
        right: &'a syntax::Expr<'a>,
    ) -> Option<Operand> {
        let (a, b) = (self.operand(left), self.operand(right));
        let (a, b, span) = (a?, b?, operator.span);
        let types = [a.ty(), b.ty()];
        let strings = types.iter().filter(|&ty| *ty == STRING).count();
        match (a, b) {
            (Operand::Scalar(a), Operand::Scalar(b)) if a.ty == b.ty && operation.result(a.ty).is_some() => {
                Some(Operand::Scalar(binary(operation, a, b, span)))
            }
            (a, b)
                if operation == Binary::Add
                    && (strings == 2 || strings == 1 && types.contains(&Scalar::Char.into())) =>
            {
                let mut pieces = a.pieces();
                pieces.extend(b.pieces());
                Some(Operand::Text(pieces))
            }
            (a, b) if operation.is_comparison() && strings == 2 => {
                let order = OfText::Compare(self.located(a, left.span)?, self.located(b, right.span)?);
                Some(Operand::Scalar(binary(operation, of_text(order, span), Expr::integer(0, span), span)))
            }
            _ => self.fail(wrong_operands(operation, operator, &types[0], &types[1])),
        }
    }
}
