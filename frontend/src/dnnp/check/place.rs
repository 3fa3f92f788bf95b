//! Places: variables and constants, and their elements and fields.

use cranelift_entity::EntityRef;

use super::names::Meaning;
use super::operand::Operand;
use super::{Checker, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::program::{Data, End, Expr, ExprKind, OfText, Place, Scalar, Step, Type};
use crate::dnnp::syntax::{self, Name};
use crate::source::Span;

pub(super) fn field(mut record: Place, data: &Data, offset: u64) -> Place {
    record.steps.push(Step::Field { offset });
    Place { ty: Type::Data(data.clone()), ..record }
}

impl<'a> Checker<'a> {
    /// That of an array.
    pub(super) fn length(&self, array: &Place) -> Option<Expr> {
        Some(match array.ty.elements()? {
            (_, Some(length)) => Expr::integer(length.into(), array.span),
            (_, None) => Expr::read(self.whole(*self.body.lengths.get(&array.whole()?)?, array.span)),
        })
    }

    pub(super) fn element(&self, mut array: Place, index: Expr, span: Span) -> Option<Place> {
        let ((ty, _), length) = (array.ty.elements()?, self.length(&array)?);
        let size = if ty.end().is_some() { 1 } else { ty.data().size() };
        array.steps.push(Step::Index { index, length, size, span });
        Some(Place { ty, span, ..array })
    }

    /// A place that can be read, which may be a channel. It is a scalar only if it is no part of a variable.
    pub(super) fn source(&mut self, place: &'a syntax::Place<'a>, wanted: &str) -> Option<Operand> {
        let (name, span) = (place.name, place.name.span);
        let meaning = self.resolve(name);
        let mut indices = Vec::new();
        for step in &place.steps {
            if let syntax::Step::Index(index, _) = step {
                indices.push(self.typed(index, Scalar::Integer));
            }
        }
        let mut found = match meaning? {
            Meaning::Variable(variable) => self.whole(variable, span),
            Meaning::Table(constant) => self.constant_place(constant, span),
            Meaning::Constant(value) if place.steps.is_empty() => {
                return Some(Operand::Scalar(Expr::constant(value, span)));
            }
            meaning => {
                let error =
                    self.misused(name, &meaning, place.steps.first().map_or(wanted, |step| needed_for(step)));
                let is_function = matches!(meaning, Meaning::Function(_));
                return self.fail(if is_function {
                    error.hint(format!("call it as `{name}(...)`"))
                } else {
                    error
                });
            }
        };
        let mut indices = indices.into_iter();
        for (number, step) in place.steps.iter().enumerate() {
            found = match (step, &found.ty) {
                (syntax::Step::Index(_, span), Type::Data(Data::String))
                    if number + 1 == place.steps.len() =>
                {
                    let kind = ExprKind::Text(Box::new(OfText::Byte(found, indices.next()??)));
                    return Some(Operand::Scalar(Expr { kind, ty: Scalar::Integer, span: *span }));
                }
                (syntax::Step::Index(_, span), ty) if ty.elements().is_some() => {
                    self.element(found, indices.next()??, *span)?
                }
                (syntax::Step::Field(name), Type::Data(Data::Record(_))) => self.named_field(found, *name)?,
                _ => return self.fail(self.wrong_place(name, &found, needed_for(step))),
            };
        }
        Some(Operand::Place(found))
    }

    fn named_field(&mut self, record: Place, name: Name) -> Option<Place> {
        let Type::Data(Data::Record(declared)) = record.ty.clone() else { return None };
        if let Some(found) = declared.fields.iter().find(|field| field.name == name.text) {
            return Some(Place {
                span: record.span.to(name.span),
                ..field(record, &found.data, found.offset)
            });
        }
        let error =
            Diagnostic::error(name.span, format!("{} has no field `{name}`", with_article(&record.ty)));
        self.fail(error.suggest(name.text, declared.fields.iter().map(|field| &*field.name)))
    }

    /// The error for a place that starts with `name`, where `wanted` is needed.
    pub(super) fn wrong_place(&self, name: Name<'a>, place: &Place, wanted: &str) -> Diagnostic {
        let subject = if place.steps.is_empty() { format!("`{name}`") } else { "this".to_owned() };
        let message = format!("expected {wanted}, but {subject} is {}", with_article(&place.ty));
        self.with_declaration(Diagnostic::error(place.span, message), name)
    }

    /// Refuses a channel where data is needed.
    pub(super) fn of_data(&mut self, name: Name<'a>, place: Place, wanted: &str) -> Option<Place> {
        let hint = match place.ty {
            Type::Channel(End::Read, _) => format!("receive with `{name} ? x`"),
            Type::Channel(End::Write, _) => format!("send with `{name} ! value`"),
            Type::Channels(..) => {
                "channels are not copied: link them with `chan`, or pass them to a process".to_owned()
            }
            Type::Data(_) | Type::Sized(_) => return Some(place),
        };
        self.fail(self.wrong_place(name, &place, wanted).hint(hint))
    }

    /// A place to store into.
    pub(super) fn target(&mut self, syntax: &'a syntax::Place<'a>) -> Option<Place> {
        let (name, wanted) = (syntax.name, "a variable");
        let place = match self.source(syntax, wanted)? {
            Operand::Place(place) if place.variable().is_some() => place,
            Operand::Scalar(Expr { kind: ExprKind::Text(_), span, .. }) => {
                let error = Diagnostic::error(span, "a byte of a string cannot be changed");
                return self
                    .fail(error.hint("build another string with `copy` and `+`, or use an `array of byte`"));
            }
            _ => {
                let meaning = self.resolve(name)?;
                return self.fail(self.misused(name, &meaning, wanted));
            }
        };
        self.changeable(name, &place)?;
        self.of_data(name, place, wanted)
    }

    pub(super) fn changeable(&mut self, name: Name<'a>, place: &Place) -> Option<()> {
        if self.body.is_function && place.variable()?.index() < self.body.parameter_count {
            let error =
                Diagnostic::error(name.span, format!("a function cannot change its parameter `{name}`"));
            return self
                .fail(self.with_declaration(error, name).hint("copy it to a variable, and change that"));
        }
        Some(())
    }
}

fn needed_for(step: &syntax::Step) -> &'static str {
    match step {
        syntax::Step::Index(..) => "an array",
        syntax::Step::Field(_) => "a record",
    }
}
