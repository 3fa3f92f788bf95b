//! Types, and where each kind may stand.

use std::sync::Arc;

use nagare_manifest::data::{Field, Record};
use nagare_manifest::fault::{Bound, MAX_LENGTH};
use rustc_hash::FxHashMap;

use super::constant::Known;
use super::expr::checked;
use super::names::{Declared, Meaning, declared_twice};
use super::{Checker, with_article};
use crate::diagnostic::{Diagnostic, Severity};
use crate::dnnp::program::{Data, Expr, Scalar, Type, Value};
use crate::dnnp::syntax::{self, Declaration, Group, Name, TypeKind};
use crate::source::Span;

/// The limits of one type: its bytes, its levels of arrays and records, and its fields with those of its fields.
const MAX_SIZE: u64 = 1 << 36;
const MAX_DEPTH: usize = 64;
const MAX_FIELDS: usize = 1 << 16;

#[derive(Clone, Copy, Default)]
pub(super) struct Shape {
    depth: usize,
    fields: usize,
}

fn builtin_type(name: &str) -> Option<Data> {
    let mut all = Scalar::NARROW.map(Data::Scalar).into_iter().chain([Data::String]);
    all.find(|data| data.to_string().eq_ignore_ascii_case(name))
}

impl<'a> Checker<'a> {
    /// `name` is the one that a `type` declaration gives it.
    pub(super) fn ty(&mut self, ty: &'a syntax::Type<'a>, name: Option<Name>) -> Option<Declared> {
        Some(Declared::Data(match &ty.kind {
            TypeKind::Scalar(scalar) => (*scalar).into(),
            TypeKind::Named(name) => return self.named_type(*name),
            TypeKind::Record(groups) => Type::Data(self.record(groups, name, ty.span)?),
            TypeKind::Array(None, element) => self.array(element, None, ty.span)?,
            TypeKind::Array(Some(length), element) => {
                let length = self.constant_length(length, 1)?;
                self.array(element, Some(length), ty.span)?
            }
            TypeKind::Channel(end, None) => Type::Channel(*end, Data::Scalar(Scalar::Integer)),
            TypeKind::Channel(end, Some(message)) => {
                let data = self.data(message, "what a channel carries")?;
                if data.has_strings() && data != Data::String {
                    let error = Diagnostic::error(
                        message.span,
                        "a channel cannot carry strings inside arrays or records",
                    );
                    return self.fail(error.hint("send the strings on a channel `of string`"));
                }
                Type::Channel(*end, data)
            }
        }))
    }

    fn named_type(&mut self, name: Name<'a>) -> Option<Declared> {
        let is_type = |declaration: &Declaration| match declaration {
            Declaration::Process(process) => process.result.is_none(),
            _ => matches!(declaration, Declaration::Type(..)),
        };
        match self.find_global(name, is_type) {
            Some(Meaning::Type(declared)) => return Some(declared),
            Some(Meaning::Process(process)) => return Some(Declared::Process(process)),
            Some(_) => return None,
            None => {}
        }
        if let Some(data) = builtin_type(name.text) {
            return Some(Declared::Data(Type::Data(data)));
        }
        let error = Diagnostic::error(name.span, format!("`{name}` is neither a type nor a process"));
        let builtin =
            "integer boolean real char inpch outch byte int16 int32 uint32 single string".split(' ');
        let meant = match name.text {
            "int" | "long" | "longint" | "int64" => "integer",
            "bool" => "boolean",
            "float" | "double" | "float64" => "real",
            "float32" => "single",
            "uint8" => "byte",
            "short" => "int16",
            _ => match self.import_hint(name) {
                Some(hint) => return self.fail(error.hint(hint)),
                None => return self.fail(error.suggest(name.text, self.visible().chain(builtin))),
            },
        };
        self.fail(error.hint(format!("did you mean `{meant}`?")))
    }

    /// A type of constant size. `role` says what it is for.
    pub(super) fn data(&mut self, ty: &'a syntax::Type<'a>, role: &str) -> Option<Data> {
        let declared = self.ty(ty, None)?;
        self.as_data(declared, ty.span, role)
    }

    fn as_data(&mut self, declared: Declared, span: Span, role: &str) -> Option<Data> {
        let found = match declared {
            Declared::Data(Type::Data(data)) => return Some(data),
            Declared::Data(Type::Sized(_)) => "an array without a size".to_owned(),
            Declared::Data(ty) => with_article(ty),
            Declared::Process(_) => "a process".to_owned(),
            Declared::Broken => return None,
        };
        self.fail(Diagnostic::error(span, format!("{role} cannot be {found}")))
    }

    fn array(&mut self, element: &'a syntax::Type<'a>, length: Option<u32>, span: Span) -> Option<Type> {
        let declared = self.ty(element, None)?;
        if let Declared::Data(Type::Channel(end, message)) = declared {
            return Some(Type::Channels(end, message, length));
        }
        let array = Type::array(self.as_data(declared, element.span, "an array's element")?, length);
        self.within_limits(array.data(), span)?;
        Some(array)
    }

    fn record(&mut self, groups: &'a [Group<'a>], name: Option<Name>, span: Span) -> Option<Data> {
        let types: Vec<_> = groups.iter().map(|group| self.data(&group.ty, "a record's field")).collect();
        let (mut fields, mut seen) = (Vec::new(), FxHashMap::default());
        let (mut size, mut shape) = (0u64, Shape::default());
        for (group, data) in groups.iter().zip(types) {
            let data = data?;
            let inner = self.shape(&data);
            for &name in &group.names {
                if let Some(first) = seen.insert(name.text, name.span) {
                    return self.fail(declared_twice(name, first));
                }
                fields.push(Field { name: name.text.to_owned(), data: data.clone(), offset: size });
                size = size.saturating_add(data.size());
                shape = Shape {
                    depth: shape.depth.max(inner.depth + 1),
                    fields: shape.fields + inner.fields + 1,
                };
            }
        }
        let (number, name) = (self.shapes.len() as u32, name.map(|name| name.text.to_owned()));
        self.shapes.push(shape);
        let has_strings = fields.iter().any(|field| field.data.has_strings());
        let record = Data::Record(Arc::new(Record { number, name, fields, size, has_strings }));
        self.within_limits(&record, span)?;
        Some(record)
    }

    fn shape(&self, data: &Data) -> Shape {
        match data {
            Data::Scalar(_) | Data::String => Shape::default(),
            Data::Record(record) => self.shapes[record.number as usize],
            Data::Array(element, _) => {
                let inner = self.shape(element);
                Shape { depth: inner.depth + 1, ..inner }
            }
        }
    }

    pub(super) fn within_limits(&mut self, data: &Data, span: Span) -> Option<()> {
        let limit = match self.shape(data) {
            Shape { depth, .. } if depth > MAX_DEPTH => format!("{MAX_DEPTH} levels"),
            Shape { fields, .. } if fields > MAX_FIELDS => format!("{MAX_FIELDS} fields"),
            _ if data.size() > MAX_SIZE => format!("{} GiB", MAX_SIZE >> 30),
            _ => return Some(()),
        };
        self.fail(Diagnostic::new(
            Severity::Limit,
            span,
            format!("this is past the limit of {limit} for a type"),
        ))
    }

    fn constant_length(&mut self, expr: &'a syntax::Expr<'a>, least: i64) -> Option<u32> {
        let found = match self.constant(expr)? {
            Known::Scalar(Value::Integer(length)) if length > MAX_LENGTH => {
                let message = format!("a length of {length} is past the limit of {MAX_LENGTH} for an array");
                return self.fail(Diagnostic::new(Severity::Limit, expr.span, message));
            }
            Known::Scalar(Value::Integer(length)) if length >= least => return Some(length as u32),
            Known::Scalar(value) => value.to_string(),
            Known::Table(constant) => with_article(constant.data),
        };
        let wanted = if least == 0 { "an integer from 0 up" } else { "a positive integer" };
        self.fail(Diagnostic::error(expr.span, format!("an array's length is {wanted}, but this is {found}")))
    }

    /// The program's own parameters are bound to the command line and to files.
    pub(super) fn parameter_type(&mut self, ty: &'a syntax::Type<'a>, is_main: bool) -> Option<Declared> {
        let declared = self.ty(ty, None)?;
        self.allowed_in_function(&declared, ty.span)?;
        let is_plain = |data: &Data| matches!(data, Data::Scalar(_) | Data::String);
        let (message, hint) = match &declared {
            _ if !is_main => return Some(declared),
            Declared::Data(Type::Data(data)) if is_plain(data) => return Some(declared),
            Declared::Data(Type::Channel(_, data)) if is_plain(data) || data.is_raw() => {
                return Some(declared);
            }
            Declared::Data(Type::Channel(_, data)) => (
                format!("a program's channel cannot carry {}", with_article(data)),
                "arrays and records go in and out raw, so they hold only `byte`, `int16`, `int32`, `uint32` and `single`",
            ),
            _ => (
                "a program's parameter is a scalar, a string or a channel".into(),
                "pass several values over a channel",
            ),
        };
        self.fail(Diagnostic::error(ty.span, message).hint(hint))
    }

    /// With the length to allocate, for an array of channels or one that has no constant size.
    pub(super) fn local_type(&mut self, ty: &'a syntax::Type<'a>) -> Option<(Declared, Option<Expr>)> {
        let (declared, mut length) = match &ty.kind {
            TypeKind::Array(Some(size), element) if self.first_variable(size).is_some() => {
                let length = checked(Bound::Length, self.typed(size, Scalar::Integer)?, size.span);
                (Declared::Data(self.array(element, None, ty.span)?), Some(self.spill(length)))
            }
            TypeKind::Array(Some(size), element) => {
                let length = Some(self.constant_length(size, 0)?).filter(|&length| length > 0);
                let array = self.array(element, length, ty.span)?;
                (Declared::Data(array), length.is_none().then(|| Expr::integer(0, size.span)))
            }
            _ => (self.ty(ty, None)?, None),
        };
        self.allowed_in_function(&declared, ty.span)?;
        match &declared {
            Declared::Data(Type::Channels(_, _, Some(count))) => {
                length = Some(Expr::integer((*count).into(), ty.span))
            }
            Declared::Data(Type::Sized(_) | Type::Channels(..)) if length.is_none() => {
                let error = Diagnostic::error(ty.span, "only a parameter may leave out its size");
                return self.fail(
                    error.hint("give one, as in `array[n] of real`: it may use the block's parameters"),
                );
            }
            _ => {}
        }
        Some((declared, length))
    }

    fn allowed_in_function(&mut self, declared: &Declared, span: Span) -> Option<()> {
        match declared {
            Declared::Data(ty) if ty.end().is_some() => self.impure("channel", span),
            Declared::Process(_) => self.impure("process", span),
            _ => Some(()),
        }
    }

    /// Refuses a `thing` in a function.
    pub(super) fn impure(&mut self, thing: &str, span: Span) -> Option<()> {
        if !self.body.is_function {
            return Some(());
        }
        let error = Diagnostic::error(span, format!("a function is pure, so it has no {thing}"));
        self.fail(error.hint("make it a process, which answers through an argument that it changes"))
    }
}
