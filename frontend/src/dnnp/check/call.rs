//! Calls of processes and functions.

use super::expr::mismatch;
use super::names::{Declared, Meaning};
use super::operand::Operand;
use super::store::{narrowed, reads_alike};
use super::{Checker, Heading, counted, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::program::{Argument, Data, Place, ProcessId, Stmt, StmtKind, Type};
use crate::dnnp::syntax::{self, Declaration, ExprKind, Name};
use crate::source::Span;

/// Whether a parameter can refer to a variable of the type `found`.
fn refers_to(parameter: &Type, found: &Type) -> bool {
    match (parameter.elements(), found.elements()) {
        (Some((wanted, None)), Some((element, _))) => wanted == element,
        _ => parameter == found,
    }
}

impl<'a> Checker<'a> {
    pub(super) fn call(
        &mut self,
        name: Name<'a>,
        arguments: &'a [syntax::Expr<'a>],
        span: Span,
        label: Option<String>,
    ) -> Option<()> {
        let callee = match self.resolve(name)? {
            Meaning::Process(callee) => callee,
            meaning @ Meaning::Function(_) => {
                let hint = format!("use its result, as in `x := {name}(...)`");
                return self.fail(self.misused(name, &meaning, "a process").hint(hint));
            }
            meaning => return self.fail(self.misused(name, &meaning, "a process")),
        };
        self.impure("call of a process", span)?;
        let heading = self.heading(callee, name)?;
        let arguments = self.arguments(&heading, arguments, span, Self::process_argument)?;
        self.body.emitted.push(Stmt { kind: StmtKind::Call(callee, arguments), span, label });
        Some(())
    }

    /// No variable or process hides a function, since an expression can call nothing else.
    fn find_function(&mut self, name: Name<'a>) -> Option<Meaning> {
        self.find_global(name, |it| matches!(it, Declaration::Process(process) if process.result.is_some()))
    }

    pub(super) fn function(
        &mut self,
        name: Name<'a>,
        arguments: &'a [syntax::Expr<'a>],
        span: Span,
    ) -> Option<Operand> {
        match self.find_function(name) {
            Some(Meaning::Function(callee)) => {
                self.call_function(callee, Name { span, ..name }, arguments, None).map(Operand::at)
            }
            Some(_) => None,
            None => self.builtin(name, arguments, span),
        }
    }

    /// Gives the place of the result, which is `wanted` if that has just the right type.
    fn call_function(
        &mut self,
        callee: ProcessId,
        call: Name<'a>,
        arguments: &'a [syntax::Expr<'a>],
        wanted: Option<Place>,
    ) -> Option<Place> {
        let heading = self.heading(callee, call)?;
        let mut arguments = self.arguments(&heading, arguments, call.span, Self::function_argument)?;
        let ty = Type::Data(heading.result.clone()?);
        let result = wanted.filter(|place| place.ty == ty).unwrap_or_else(|| self.hidden(ty, call.span));
        arguments.push(Argument::Place(result.clone()));
        self.emit(StmtKind::Call(callee, arguments), call.span);
        Some(result)
    }

    /// A function that returns the result of another lets that one store it, so that the call can be a tail call.
    pub(super) fn give_back(&mut self, expr: &'a syntax::Expr<'a>, span: Span) -> Option<()> {
        let result = self.whole(self.body.result?, expr.span);
        let mut inner = expr;
        while let ExprKind::Group(group) = &inner.kind {
            inner = group;
        }
        let value = match &inner.kind {
            ExprKind::Function(name, arguments) => match self.find_function(*name) {
                Some(Meaning::Function(callee)) => {
                    let call = Name { span: inner.span, ..*name };
                    let place = self.call_function(callee, call, arguments, Some(result.clone()))?;
                    (place.root != result.root).then(|| Operand::at(place))
                }
                Some(_) => return None,
                None => Some(self.operand(expr)?),
            },
            _ => Some(self.operand(expr)?),
        };
        if let Some(value) = value {
            self.store(result, value, expr.span)?;
        }
        self.emit(StmtKind::Return, span);
        Some(())
    }

    fn arguments(
        &mut self,
        heading: &Heading<'a>,
        arguments: &'a [syntax::Expr<'a>],
        span: Span,
        check: fn(&mut Self, &'a syntax::Expr<'a>, &Type) -> Option<Argument>,
    ) -> Option<Vec<Argument>> {
        let Heading { name, parameters, .. } = heading;
        if parameters.len() != arguments.len() {
            let wanted = counted(parameters.len(), "argument");
            let error = Diagnostic::error(span, format!("`{name}` takes {wanted}, not {}", arguments.len()));
            return self.fail(error.label(name.span, "declared here"));
        }
        let mut checked = Vec::new();
        for (argument, (parameter, declared)) in arguments.iter().zip(parameters) {
            let errors = self.errors.len();
            match declared {
                Declared::Data(ty) => {
                    let found = check(self, argument, ty);
                    let length = match (&found, ty.elements()) {
                        (Some(Argument::Place(array)), Some((_, None))) => self.length(array),
                        _ => None,
                    };
                    checked.push(found);
                    checked.extend(length.map(|length| Some(Argument::Value(length))));
                }
                Declared::Process(process) => _ = self.process_variable(argument, *process),
                Declared::Broken => {}
            }
            if let Some(error) = self.errors.get_mut(errors).filter(|error| error.span == argument.span) {
                error.labels.push((parameter.span, "for this parameter".to_owned()));
            }
        }
        checked.into_iter().collect()
    }

    fn process_variable(&mut self, argument: &'a syntax::Expr<'a>, process: ProcessId) -> Option<()> {
        let wanted = format!("a variable of type `{}`", self.blocks[process].syntax.name);
        match &argument.kind {
            ExprKind::Place(place) if place.steps.is_empty() => match self.resolve(place.name)? {
                Meaning::Process(found) if found == process => Some(()),
                meaning => self.fail(self.misused(place.name, &meaning, &wanted)),
            },
            _ => self.fail(Diagnostic::error(argument.span, format!("expected the name of {wanted}"))),
        }
    }

    /// A variable is passed itself. Anything else, `(x)` included, gets a fresh location.
    fn process_argument(&mut self, argument: &'a syntax::Expr<'a>, ty: &Type) -> Option<Argument> {
        let (wanted, span) = (with_article(ty), argument.span);
        let value = match &argument.kind {
            ExprKind::Place(syntax) => match self.source(syntax, &wanted)? {
                Operand::Place(place) if place.variable().is_none() => Operand::at(place),
                Operand::Place(place) if refers_to(ty, &place.ty) => return Some(Argument::Place(place)),
                Operand::Place(place) => return self.fail(self.wrong_variable(syntax.name, &place, ty)),
                other => other,
            },
            _ if ty.end().is_none() => self.operand(argument)?,
            _ => return self.fail(Diagnostic::error(span, format!("expected the name of {wanted}"))),
        };
        self.fresh(value, ty, span)
    }

    fn wrong_variable(&self, name: Name<'a>, place: &Place, ty: &Type) -> Diagnostic {
        if reads_alike(ty, &place.ty) && ty.end().is_none() {
            let hint = "a variable is passed by reference, so it has just the parameter's type; parentheses pass a copy";
            return self.wrong_place(name, place, &with_article(ty)).hint(hint);
        }
        match (ty, &place.ty) {
            (Type::Data(Data::Scalar(_) | Data::String), Type::Data(_)) => {
                mismatch(place.span, &place.ty, ty)
            }
            _ => self.wrong_place(name, place, &with_article(ty)),
        }
    }

    /// A function changes no parameter, so it can refer to whatever has the right type.
    fn function_argument(&mut self, argument: &'a syntax::Expr<'a>, ty: &Type) -> Option<Argument> {
        match self.operand(argument)? {
            Operand::Place(place) if refers_to(ty, &place.ty) => Some(Argument::Place(place)),
            value => self.fresh(value, ty, argument.span),
        }
    }

    fn fresh(&mut self, value: Operand, ty: &Type, span: Span) -> Option<Argument> {
        match (value, ty.scalar()) {
            (Operand::Scalar(value), Some(scalar)) if value.ty == scalar.reads_as() => {
                Some(Argument::Value(narrowed(value, scalar, span)))
            }
            (value, _) => self.temporary(ty.clone(), value, span).map(Argument::Place),
        }
    }
}
