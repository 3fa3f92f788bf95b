//! Typing expressions, and folding those whose operands are constant.
//!
//! An operation that would fault is left unfolded: it is an error only if it runs.

use super::{Checker, Meaning, counted, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::builtins::{BUILTINS, Builtin};
use crate::dnnp::program::{Binary, Expr, ExprKind, Function, Place, Scalar, Type, Unary, Value};
use crate::dnnp::syntax::{self, Infix, Name};
use crate::source::Span;

const SCALARS: [Scalar; 4] = [Scalar::Integer, Scalar::Real, Scalar::Char, Scalar::Boolean];

fn constant(value: Value, span: Span) -> Expr {
    Expr { kind: ExprKind::Constant(value), ty: value.scalar(), span }
}

fn value_of(expr: &Expr) -> Option<Value> {
    if let ExprKind::Constant(value) = expr.kind { Some(value) } else { None }
}

/// Adds how to turn a `found` into a `wanted`, if there is a way.
pub(super) fn with_conversion(error: Diagnostic, found: Scalar, wanted: Scalar) -> Diagnostic {
    match (found, wanted) {
        (Scalar::Integer, Scalar::Real) => error.hint("convert with `real(...)`, or write a number as `2.0`"),
        (Scalar::Real, Scalar::Integer) => error.hint("convert with `trunc(...)`"),
        (Scalar::Char | Scalar::Boolean, Scalar::Integer) => error.hint("convert with `ord(...)`"),
        (Scalar::Integer, Scalar::Char) => error.hint("convert with `chr(...)`"),
        (Scalar::Integer, Scalar::Boolean) => error.hint("compare it, as in `x <> 0`"),
        _ => error,
    }
}

/// `takes` are the types that would do.
fn wrong_operand(operator: Name, operand: Span, found: Scalar, takes: &[Scalar]) -> Diagnostic {
    let wanted = takes.iter().map(with_article).collect::<Vec<_>>().join(" or ");
    let message = format!("`{operator}` takes {wanted}, but this is {}", with_article(found));
    with_conversion(Diagnostic::error(operand, message), found, takes[0])
}

/// Blames the first part of `expr` that kept it from being folded.
pub(super) fn why_not_constant(expr: &Expr) -> Diagnostic {
    let fault = match &expr.kind {
        ExprKind::Unary(operation, operand) => match value_of(operand) {
            Some(value) => operation.apply(value).err(),
            None => return why_not_constant(operand),
        },
        ExprKind::Binary(operation, left, right) => match (value_of(left), value_of(right)) {
            (Some(left), Some(right)) => operation.apply(left, right).err(),
            (Some(_), None) => return why_not_constant(right),
            (None, _) => return why_not_constant(left),
        },
        ExprKind::Function(_, arguments) => {
            match arguments.iter().find(|argument| value_of(argument).is_none()) {
                Some(argument) => return why_not_constant(argument),
                None => None,
            }
        }
        ExprKind::And(left, _) | ExprKind::Or(left, _) => return why_not_constant(left),
        _ => None,
    };
    match fault {
        Some(fault) => Diagnostic::error(expr.span, format!("{fault} in a constant")),
        None => Diagnostic::error(expr.span, "this is not a constant").hint("use numbers and `const` names"),
    }
}

impl<'a> Checker<'a> {
    pub(super) fn typed(&mut self, expr: &syntax::Expr<'a>, wanted: Scalar) -> Option<Expr> {
        let checked = self.expr(expr)?;
        if checked.ty == wanted {
            return Some(checked);
        }
        let message = format!("expected {}, but this is {}", with_article(wanted), with_article(checked.ty));
        self.fail(with_conversion(Diagnostic::error(expr.span, message), checked.ty, wanted))
    }

    pub(super) fn expr(&mut self, expr: &syntax::Expr<'a>) -> Option<Expr> {
        let span = expr.span;
        match &expr.kind {
            syntax::ExprKind::Literal(value) => Some(constant(*value, span)),
            syntax::ExprKind::Text(_) => {
                let error = Diagnostic::error(span, "a text can only be sent, on an `outch of char`");
                self.fail(error.hint("a single char is written `'a'`"))
            }
            syntax::ExprKind::Group(inner) => self.expr(inner),
            syntax::ExprKind::Place(place) => match self.resolve(place.name)? {
                Meaning::Constant(value) if place.index.is_none() => Some(constant(value, span)),
                _ => self.scalar_place(place).map(|(place, ty)| Expr {
                    kind: ExprKind::Place(place),
                    ty,
                    span,
                }),
            },
            syntax::ExprKind::Negate(operand) => self.unary(Unary::Negate, Name { text: "-", span }, operand),
            syntax::ExprKind::Not(operand) => self.unary(Unary::Not, Name { text: "not", span }, operand),
            syntax::ExprKind::Infix(Infix::Binary(operation), operator, left, right) => {
                self.binary(*operation, *operator, left, right)
            }
            syntax::ExprKind::Infix(connective, operator, left, right) => {
                let (left, right) = (self.typed(left, Scalar::Boolean), self.typed(right, Scalar::Boolean));
                let (left, right, is_or) = (left?, right?, *connective == Infix::Or);
                let kind = match value_of(&left) {
                    Some(value) => return Some(if value == Value::Boolean(is_or) { left } else { right }),
                    None if is_or => ExprKind::Or(Box::new(left), Box::new(right)),
                    None => ExprKind::And(Box::new(left), Box::new(right)),
                };
                Some(Expr { kind, ty: Scalar::Boolean, span: operator.span })
            }
            syntax::ExprKind::Function(name, arguments) => self.function(*name, arguments, span),
        }
    }

    /// A scalar variable or an element.
    pub(super) fn scalar_place(&mut self, place: &syntax::Place<'a>) -> Option<(Place, Scalar)> {
        let name = place.name;
        let meaning = self.resolve(name);
        let index = place.index.as_ref().map(|index| self.typed(index, Scalar::Integer).map(Box::new));
        let (variable, scalar, index) = match (meaning?, index) {
            (Meaning::Variable(variable, Type::Scalar(scalar)), None) => (variable, scalar, None),
            (Meaning::Variable(variable, Type::Array(scalar, _)), Some(index)) => {
                (variable, scalar, Some(index?))
            }
            (meaning, Some(_)) => return self.fail(self.misused(name, meaning, "an array")),
            (meaning, None) => {
                let error = self.misused(name, meaning, "a scalar variable");
                return self.fail(match meaning {
                    Meaning::Variable(_, Type::Array(..)) => {
                        error.hint(format!("name an element: `{name}[0]`"))
                    }
                    Meaning::Variable(_, Type::Inpch(_)) => error.hint(format!("receive with `{name} ? x`")),
                    Meaning::Variable(_, Type::Outch(_)) => error.hint(format!("send with `{name} ! value`")),
                    _ => error,
                });
            }
        };
        Some((Place { variable, index, span: place.span }, scalar))
    }

    fn function(&mut self, name: Name<'a>, arguments: &[syntax::Expr<'a>], span: Span) -> Option<Expr> {
        let Some(builtin) = Builtin::named(name.text) else {
            let error = Diagnostic::error(name.span, format!("`{name}` is not a function"));
            let names: Vec<&str> = BUILTINS.iter().map(|&(known, _)| known).collect();
            return self.fail(match self.locals.get(name.text).or(self.globals.get(name.text)) {
                Some((Meaning::Process(_), _)) => {
                    error.hint("a process answers through an argument it changes")
                }
                Some((Meaning::Variable(_, Type::Array(..)), _)) => error.hint("an index goes in `[ ]`"),
                _ => error.hint(format!("the functions are {}", names.join(", "))).suggest(name.text, names),
            });
        };
        let call = Name { span, ..name };
        match (builtin, arguments) {
            (Builtin::Unary(operation), [operand]) => self.unary(operation, call, operand),
            (Builtin::Binary(operation), [left, right]) => self.binary(operation, call, left, right),
            (Builtin::Function(function), _) if arguments.len() == builtin.arity() => {
                self.call_function(function, call, arguments)
            }
            (Builtin::Eof, [argument]) => match &argument.kind {
                syntax::ExprKind::Place(syntax::Place { name, index: None, .. }) => {
                    Some(Expr { kind: ExprKind::Eof(self.inpch(*name)?.0), ty: Scalar::Boolean, span })
                }
                _ => self.fail(Diagnostic::error(argument.span, "`eof` takes the name of an input channel")),
            },
            _ => {
                let wanted = counted(builtin.arity(), "argument");
                self.fail(Diagnostic::error(
                    span,
                    format!("`{name}` takes {wanted}, not {}", arguments.len()),
                ))
            }
        }
    }

    fn call_function(
        &mut self,
        function: &'static Function,
        call: Name,
        arguments: &[syntax::Expr<'a>],
    ) -> Option<Expr> {
        let mut checked = Vec::new();
        for (argument, &wanted) in arguments.iter().zip(function.parameters) {
            let value = self.expr(argument)?;
            if value.ty != wanted {
                return self.fail(wrong_operand(call, argument.span, value.ty, &[wanted]));
            }
            checked.push(value);
        }
        Some(match checked.iter().map(value_of).collect::<Option<Vec<_>>>() {
            Some(values) => constant((function.apply)(&values), call.span),
            None => {
                Expr { kind: ExprKind::Function(function, checked), ty: function.result, span: call.span }
            }
        })
    }

    fn unary(&mut self, operation: Unary, operator: Name, operand: &syntax::Expr<'a>) -> Option<Expr> {
        let checked = self.expr(operand)?;
        let Some(ty) = operation.result(checked.ty) else {
            let takes: Vec<_> =
                SCALARS.into_iter().filter(|&each| operation.result(each).is_some()).collect();
            return self.fail(wrong_operand(operator, operand.span, checked.ty, &takes));
        };
        Some(match value_of(&checked).and_then(|value| operation.apply(value).ok()) {
            Some(value) => constant(value, operator.span),
            None => Expr { kind: ExprKind::Unary(operation, Box::new(checked)), ty, span: operator.span },
        })
    }

    fn binary(
        &mut self,
        operation: Binary,
        operator: Name,
        left: &syntax::Expr<'a>,
        right: &syntax::Expr<'a>,
    ) -> Option<Expr> {
        let (a, b) = (self.expr(left), self.expr(right));
        let (a, b, span) = (a?, b?, operator.span);
        let Some(ty) = operation.result(a.ty).filter(|_| a.ty == b.ty) else {
            let message =
                format!("`{operator}` cannot take {} and {}", with_article(a.ty), with_article(b.ty));
            let error = Diagnostic::error(span, message);
            return self.fail(match (operation, a.ty, b.ty) {
                (Binary::Divide, Scalar::Integer, Scalar::Integer) => {
                    error.hint("`/` is for reals: use `div`, or convert with `real(...)`")
                }
                (Binary::Div | Binary::Mod, Scalar::Real, _)
                | (Binary::Div | Binary::Mod, _, Scalar::Real) => {
                    error.hint("`div` and `mod` are for integers, and `/` is for reals")
                }
                (_, Scalar::Real, other) | (_, other, Scalar::Real) => {
                    with_conversion(error, other, Scalar::Real)
                }
                (_, Scalar::Integer, other) | (_, other, _) => with_conversion(error, other, Scalar::Integer),
            });
        };
        Some(match value_of(&a).zip(value_of(&b)).and_then(|(a, b)| operation.apply(a, b).ok()) {
            Some(value) => constant(value, span),
            None => Expr { kind: ExprKind::Binary(operation, Box::new(a), Box::new(b)), ty, span },
        })
    }
}
