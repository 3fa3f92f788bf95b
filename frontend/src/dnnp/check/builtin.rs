//! Calls of the built-in functions.

use nagare_manifest::fault::Bound;

use super::expr::{checked, of_text, wrong_operand};
use super::names::Meaning;
use super::operand::{Operand, STRING};
use super::{Checker, counted, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::builtins::{BUILTINS, Builtin};
use crate::dnnp::program::{End, Expr, ExprKind, Function, OfText, Piece, Place, Scalar, Unary, Update};
use crate::dnnp::syntax::{self, Name};
use crate::source::Span;

impl<'a> Checker<'a> {
    pub(super) fn builtin(
        &mut self,
        name: Name<'a>,
        arguments: &'a [syntax::Expr<'a>],
        span: Span,
    ) -> Option<Operand> {
        let Some(builtin) = Builtin::named(name.text) else {
            let error = self.unknown_function(name);
            return self.fail(error);
        };
        if !builtin.arity().contains(&arguments.len()) {
            let (least, most) = builtin.arity().into_inner();
            let wanted = if least < most { format!("{least} or ") } else { String::new() }
                + &counted(most, "argument");
            return self
                .fail(Diagnostic::error(span, format!("`{name}` takes {wanted}, not {}", arguments.len())));
        }
        let (call, first) = (Name { span, ..name }, &arguments[0]);
        Some(Operand::Scalar(match builtin {
            Builtin::Unary(operation) => match self.operand(first)? {
                text if operation == Unary::Real && text.ty() == STRING => {
                    self.parse(Scalar::Real, text, span)?
                }
                operand => self.unary(operation, call, operand, first.span)?,
            },
            Builtin::Binary(operation) => return self.binary(operation, call, first, &arguments[1]),
            Builtin::Function(function) => self.call_routine(function, call, arguments)?,
            Builtin::Eof => {
                let syntax::ExprKind::Place(place) = &first.kind else {
                    return self
                        .fail(Diagnostic::error(first.span, "`eof` takes the name of an input channel"));
                };
                Expr {
                    kind: ExprKind::Eof(Box::new(self.channel(place, End::Read)?)),
                    ty: Scalar::Boolean,
                    span,
                }
            }
            Builtin::Length => self.length_of(call, first)?,
            Builtin::Integer => match self.operand(first)? {
                text if text.ty() == STRING => self.parse(Scalar::Integer, text, span)?,
                other => {
                    let message =
                        format!("`{name}` reads a string, but this is {}", with_article(other.ty()));
                    let hint =
                        "a real has `trunc`, `round`, `floor` and `ceil`, and a char or a boolean has `ord`";
                    return self.fail(Diagnostic::error(first.span, message).hint(hint));
                }
            },
            Builtin::Position => {
                let (part, text) = (self.string(call, first), self.string(call, &arguments[1]));
                let from = match arguments.get(2) {
                    Some(from) => self.bounded(call, from, Bound::Position)?,
                    None => Expr::integer(0, span),
                };
                of_text(OfText::Position(part?, text?, from), span)
            }
            Builtin::Copy => {
                let (text, from) =
                    (self.string(call, first), self.bounded(call, &arguments[1], Bound::Position));
                let count = self.bounded(call, &arguments[2], Bound::Count);
                return Some(Operand::Text(vec![Piece::Part(text?, from?, count?)]));
            }
            Builtin::Str => return self.shown(call, arguments).map(|piece| Operand::Text(vec![piece])),
        }))
    }

    fn unknown_function(&mut self, name: Name<'a>) -> Diagnostic {
        let error = Diagnostic::error(name.span, format!("`{name}` is not a function"));
        let names: Vec<&str> = BUILTINS.iter().map(|&(known, _)| known).collect();
        match (self.find(name), self.import_hint(name)) {
            (Some(Meaning::Process(_)), _) => error.hint("a process answers through an argument it changes"),
            (Some(Meaning::Variable(it)), _) if self.body.variables[it].ty.elements().is_some() => {
                error.hint("an index goes in `[ ]`")
            }
            (_, Some(hint)) => error.hint(hint),
            _ if Scalar::NARROW.iter().any(|narrow| narrow.to_string().eq_ignore_ascii_case(name.text)) => {
                error.hint(
                    "a number needs no conversion to be stored or sent; to keep the low bits, use `x & 0xFF`",
                )
            }
            _ if name.text == "len" => error.hint("did you mean `length`?"),
            _ => {
                let error = error.hint(format!("the built-in functions are {}", names.join(", ")));
                error.suggest(name.text, names.into_iter().chain(self.visible()))
            }
        }
    }

    fn scalar_for(&mut self, call: Name, argument: &'a syntax::Expr<'a>, wanted: Scalar) -> Option<Expr> {
        match self.operand(argument)? {
            Operand::Scalar(value) if value.ty == wanted => Some(value),
            other => self.fail(wrong_operand(call, argument.span, &other.ty(), &[wanted.into()])),
        }
    }

    fn bounded(&mut self, call: Name, argument: &'a syntax::Expr<'a>, bound: Bound) -> Option<Expr> {
        Some(checked(bound, self.scalar_for(call, argument, Scalar::Integer)?, argument.span))
    }

    fn string(&mut self, call: Name, argument: &'a syntax::Expr<'a>) -> Option<Place> {
        match self.operand(argument)? {
            text if text.ty() == STRING => self.located(text, argument.span),
            other => self.fail(wrong_operand(call, argument.span, &other.ty(), &[STRING])),
        }
    }

    fn call_routine(
        &mut self,
        function: &'static Function,
        call: Name,
        arguments: &'a [syntax::Expr<'a>],
    ) -> Option<Expr> {
        let mut checked = Vec::new();
        for (argument, &wanted) in arguments.iter().zip(function.parameters) {
            checked.push(self.scalar_for(call, argument, wanted)?);
        }
        Some(match checked.iter().map(Expr::value).collect::<Option<Vec<_>>>() {
            Some(values) => Expr::constant((function.apply)(&values), call.span),
            None => {
                Expr { kind: ExprKind::Function(function, checked), ty: function.result, span: call.span }
            }
        })
    }

    fn parse(&mut self, scalar: Scalar, text: Operand, span: Span) -> Option<Expr> {
        let (text, number) = (self.located(text, span)?, self.hidden_variable(scalar.into(), span));
        self.emit_update(Update::Parse(number, scalar, text), span);
        Some(Expr::read(self.whole(number, span)))
    }

    fn length_of(&mut self, call: Name, argument: &'a syntax::Expr<'a>) -> Option<Expr> {
        let operand = match &argument.kind {
            syntax::ExprKind::Place(place) => self.source(place, "an array or a string")?,
            _ => self.operand(argument)?,
        };
        match operand {
            Operand::Place(array) if array.ty.elements().is_some() => self.length(&array),
            text if text.ty() == STRING => {
                Some(of_text(OfText::Length(self.located(text, argument.span)?), call.span))
            }
            other => {
                let message =
                    format!("`{call}` takes an array or a string, but this is {}", with_article(other.ty()));
                self.fail(Diagnostic::error(argument.span, message))
            }
        }
    }

    /// `str(x)` or `str(r, decimals)`.
    fn shown(&mut self, call: Name, arguments: &'a [syntax::Expr<'a>]) -> Option<Piece> {
        if let [real, decimals] = arguments {
            let (real, decimals) =
                (self.scalar_for(call, real, Scalar::Real), self.bounded(call, decimals, Bound::Decimals));
            return Some(Piece::Fixed(real?, decimals?));
        }
        match self.operand(&arguments[0])? {
            Operand::Scalar(value) => Some(Piece::Shown(value)),
            other => {
                let message = format!("`{call}` takes a scalar, but this is {}", with_article(other.ty()));
                self.fail(Diagnostic::error(arguments[0].span, message))
            }
        }
    }
}
