//! Typing statements, with the rules for links and labels.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::{Checker, Declared, Meaning, counted, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::program::{
    Argument, Branch, Expr, ExprKind, Link, Place, Scalar, Stmt, StmtKind, Type, VarId,
};
use crate::dnnp::syntax::{self, Name};
use crate::source::Span;

fn unlabelled(kind: StmtKind, span: Span) -> Stmt {
    Stmt { kind, span, label: None }
}

impl<'a> Checker<'a> {
    /// A wrong statement becomes `skip`, so that checking can go on.
    pub(super) fn stmt(&mut self, stmt: &syntax::Stmt<'a>) -> Stmt {
        let span = stmt.span;
        let label = stmt.label.map(|label| self.label(label));
        let mut each =
            |parts: &[syntax::Stmt<'a>]| parts.iter().map(|part| self.stmt(part)).collect::<Vec<_>>();
        let kind = match &stmt.kind {
            syntax::StmtKind::Group(inner) => return self.stmt(inner),
            syntax::StmtKind::Skip => Some(StmtKind::Skip),
            syntax::StmtKind::Sequence(parts) => Some(StmtKind::Sequence(each(parts))),
            syntax::StmtKind::Choice(alternatives) => Some(StmtKind::Choice(each(alternatives))),
            syntax::StmtKind::Parallel(branches) => {
                let branch = |body| Branch { body, uses: Vec::new(), changes: Vec::new() };
                Some(StmtKind::Parallel(each(branches).into_iter().map(branch).collect()))
            }
            syntax::StmtKind::Assert(condition) => {
                self.typed(condition, Scalar::Boolean).map(StmtKind::Assert)
            }
            syntax::StmtKind::If(condition, then, otherwise) => {
                let condition = self.typed(condition, Scalar::Boolean);
                let then = Box::new(self.stmt(then));
                let otherwise =
                    otherwise.as_ref().map_or(unlabelled(StmtKind::Skip, span), |it| self.stmt(it));
                condition.map(|condition| StmtKind::If(condition, then, Box::new(otherwise)))
            }
            syntax::StmtKind::While(condition, body) => {
                let condition = self.typed(condition, Scalar::Boolean);
                let body = Box::new(self.stmt(body));
                condition.map(|condition| StmtKind::While(condition, body))
            }
            syntax::StmtKind::Assign(places, values) => self.assign(places, values, span),
            syntax::StmtKind::Receive(channel, place) => match self.receive(*channel, place) {
                Some((channel, place)) => return self.split_receive(channel, place, span, label),
                None => None,
            },
            syntax::StmtKind::Send(channel, value) => self.send(*channel, value),
            syntax::StmtKind::Close(channel) => {
                self.outch(*channel).map(|(channel, _)| StmtKind::Close(channel))
            }
            syntax::StmtKind::Chan(links, body) => Some(self.chan(links, body)),
            syntax::StmtKind::Call(name, arguments) => self.call(*name, arguments, span),
        };
        Stmt { kind: kind.unwrap_or(StmtKind::Skip), span, label }
    }

    fn label(&mut self, label: Name<'a>) -> String {
        let first = *self.labels.entry(label.text).or_insert(label.span);
        if first != label.span {
            let error = Diagnostic::error(label.span, format!("the label `{label}` is used twice"));
            self.errors
                .push(error.label(first, "first here").hint("labels are unique in a program, and optional"));
        }
        label.text.to_owned()
    }

    fn assign(
        &mut self,
        places: &[syntax::Place<'a>],
        values: &[syntax::Expr<'a>],
        span: Span,
    ) -> Option<StmtKind> {
        if places.len() != values.len() {
            let (places, values) = (counted(places.len(), "place"), counted(values.len(), "value"));
            return self.fail(Diagnostic::error(span, format!("this assignment has {places} but {values}")));
        }
        let mut assigned = FxHashMap::default();
        let mut pairs = Vec::new();
        for (place, value) in places.iter().zip(values) {
            let Some((checked, ty)) = self.scalar_place(place) else {
                self.expr(value);
                continue;
            };
            if let (None, Some(first)) = (&place.index, assigned.insert(checked.variable, place.span)) {
                let error =
                    Diagnostic::error(place.span, format!("`{}` is assigned twice at once", place.name));
                self.errors.push(error.label(first, "first here"));
            }
            if let Some(value) = self.typed(value, ty) {
                pairs.push((checked, value));
            }
        }
        let (places, values) = pairs.into_iter().unzip();
        Some(StmtKind::Assign(places, values))
    }

    pub(super) fn inpch(&mut self, name: Name<'a>) -> Option<(VarId, Scalar)> {
        match self.resolve(name)? {
            Meaning::Variable(variable, Type::Inpch(element)) => Some((variable, element)),
            meaning => self.wrong_channel(name, meaning, "an input channel"),
        }
    }

    fn outch(&mut self, name: Name<'a>) -> Option<(VarId, Scalar)> {
        match self.resolve(name)? {
            Meaning::Variable(variable, Type::Outch(element)) => Some((variable, element)),
            meaning => self.wrong_channel(name, meaning, "an output channel"),
        }
    }

    fn wrong_channel<T>(&mut self, name: Name<'a>, meaning: Meaning, wanted: &str) -> Option<T> {
        let error = self.misused(name, meaning, wanted);
        self.fail(match meaning {
            Meaning::Variable(_, ty) if ty.is_channel() => {
                error.hint("in `chan c <- d`, what is sent on the `outch` d is received from the `inpch` c")
            }
            _ => error,
        })
    }

    fn receive(&mut self, name: Name<'a>, place: &syntax::Place<'a>) -> Option<(VarId, Place)> {
        let (channel, checked) = (self.inpch(name), self.scalar_place(place));
        let ((channel, element), (checked, ty)) = (channel?, checked?);
        if element != ty {
            let message = format!("`{name}` carries {element}s, but this is {}", with_article(ty));
            let error =
                Diagnostic::error(place.span, message).label(self.variables[channel].span, "declared here");
            return self.fail(error.hint(format!("a channel of {ty}s is an `inpch of {ty}`")));
        }
        Some((channel, checked))
    }

    /// A receive waits at one point only, so an index that can wait moves to an assignment after it.
    fn split_receive(&mut self, channel: VarId, place: Place, span: Span, label: Option<String>) -> Stmt {
        if !place.index.as_deref().is_some_and(can_wait) {
            return Stmt { kind: StmtKind::Receive(channel, place), span, label };
        }
        let ty = self.variables[channel].ty.scalar();
        let variable = self.new_variable("(received)", span, Type::Scalar(ty));
        let received = || Place { variable, index: None, span };
        let receive = Stmt { kind: StmtKind::Receive(channel, received()), span, label };
        let store = StmtKind::Assign(vec![place], vec![Expr { kind: ExprKind::Place(received()), ty, span }]);
        unlabelled(StmtKind::Sequence(vec![receive, unlabelled(store, span)]), span)
    }

    fn send(&mut self, name: Name<'a>, value: &syntax::Expr<'a>) -> Option<StmtKind> {
        let channel = self.outch(name);
        let (kind, ty) = match &value.kind {
            syntax::ExprKind::Text(text) if text.is_empty() => (StmtKind::Skip, Scalar::Char),
            syntax::ExprKind::Text(text) => (StmtKind::SendText(channel?.0, text.clone()), Scalar::Char),
            _ => {
                let value = self.expr(value)?;
                let ty = value.ty;
                (StmtKind::Send(channel?.0, value), ty)
            }
        };
        let (channel, element) = channel?;
        if element != ty {
            let message = format!("`{name}` carries {element}s, not {ty}s");
            let error = Diagnostic::error(value.span, message)
                .label(self.variables[channel].span, "declared here")
                .hint(format!("a channel of {ty}s is an `outch of {ty}`"));
            return self.fail(error);
        }
        Some(kind)
    }

    fn chan(&mut self, links: &[(Name<'a>, Name<'a>)], body: &syntax::Stmt<'a>) -> StmtKind {
        let links: Vec<_> = links.iter().filter_map(|&(input, output)| self.link(input, output)).collect();
        let body = self.stmt(body);
        for link in &links {
            self.linked.remove(&link.input);
            self.linked.remove(&link.output);
        }
        StmtKind::Chan(links, Box::new(body))
    }

    fn link(&mut self, c: Name<'a>, d: Name<'a>) -> Option<Link> {
        let input = self.inpch(c).filter(|&(channel, _)| self.linkable(channel, c));
        let output = self.outch(d).filter(|&(channel, _)| self.linkable(channel, d));
        let ((input, received), (output, sent)) = (input?, output?);
        if received != sent {
            let message = format!("`{c}` carries {received}s, but `{d}` carries {sent}s");
            return self.fail(
                Diagnostic::error(c.span.to(d.span), message).hint("a link joins channels of one type"),
            );
        }
        self.linked.extend([(input, c.span), (output, d.span)]);
        Some(Link { input, output })
    }

    fn linkable(&mut self, channel: VarId, name: Name<'a>) -> bool {
        let error = if channel.index() < self.parameter_count {
            Diagnostic::error(
                name.span,
                format!("`{name}` is a parameter, and `chan` links only local channels"),
            )
            .label(self.variables[channel].span, "declared here")
            .hint("a parameter is linked by whoever passes it; declare another channel under `var`")
        } else if let Some(&first) = self.linked.get(&channel) {
            Diagnostic::error(name.span, format!("`{name}` is linked already"))
                .label(first, "linked here")
                .hint("`chan` reaches as far right as it can; put it in `( )` to end the link sooner")
        } else {
            return true;
        };
        self.errors.push(error);
        false
    }

    fn call(&mut self, name: Name<'a>, arguments: &[syntax::Expr<'a>], span: Span) -> Option<StmtKind> {
        let callee = match self.resolve(name)? {
            Meaning::Process(callee) => callee,
            meaning => return self.fail(self.misused(name, meaning, "a process")),
        };
        let (declared, parameters) = &self.headings[callee];
        if parameters.len() != arguments.len() {
            let wanted = counted(parameters.len(), "argument");
            let error =
                Diagnostic::error(span, format!("`{declared}` takes {wanted}, not {}", arguments.len()));
            return self.fail(error.label(declared.span, "declared here"));
        }
        let mut checked = Vec::new();
        for (argument, (parameter, declared)) in arguments.iter().zip(parameters.clone()) {
            let errors = self.errors.len();
            match declared {
                Declared::Data(Type::Scalar(scalar)) => checked.push(self.scalar_argument(argument, scalar)),
                Declared::Data(ty) => {
                    checked.push(self.named_argument(argument, &with_article(ty), |meaning| {
                        let Meaning::Variable(variable, found) = meaning else { return None };
                        (found == ty).then_some(Argument::Place(Place {
                            variable,
                            index: None,
                            span: argument.span,
                        }))
                    }))
                }
                Declared::Process(process) => {
                    let wanted = format!("a variable of type `{}`", self.headings[process].0);
                    self.named_argument(argument, &wanted, |meaning| {
                        matches!(meaning, Meaning::Process(found) if found == process).then_some(())
                    });
                }
                Declared::Broken => {}
            }
            if let Some(error) = self.errors.get_mut(errors).filter(|error| error.span == argument.span) {
                error.labels.push((parameter.span, "for this parameter".to_owned()));
            }
        }
        Some(StmtKind::Call(callee, checked.into_iter().collect::<Option<_>>()?))
    }

    fn scalar_argument(&mut self, argument: &syntax::Expr<'a>, scalar: Scalar) -> Option<Argument> {
        let value = self.typed(argument, scalar)?;
        // `(x)` and `true and x` are not variables, though they check to one.
        let is_variable = matches!(argument.kind, syntax::ExprKind::Place(_));
        Some(match value.kind {
            ExprKind::Place(place) if is_variable => Argument::Place(place),
            _ => Argument::Value(value),
        })
    }

    /// An argument that can only be a name: an array, a channel or a process.
    fn named_argument<T>(
        &mut self,
        argument: &syntax::Expr<'a>,
        wanted: &str,
        accept: impl FnOnce(Meaning) -> Option<T>,
    ) -> Option<T> {
        let syntax::ExprKind::Place(syntax::Place { name, index: None, .. }) = argument.kind else {
            return self.fail(Diagnostic::error(argument.span, format!("expected the name of {wanted}")));
        };
        let meaning = self.resolve(name)?;
        accept(meaning).or_else(|| self.fail(self.misused(name, meaning, wanted)))
    }
}

fn can_wait(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Constant(_) => false,
        ExprKind::Place(place) => place.index.as_deref().is_some_and(can_wait),
        ExprKind::Unary(_, operand) => can_wait(operand),
        ExprKind::Binary(_, left, right) | ExprKind::And(left, right) | ExprKind::Or(left, right) => {
            can_wait(left) || can_wait(right)
        }
        ExprKind::Function(_, arguments) => arguments.iter().any(can_wait),
        ExprKind::Eof(_) => true,
    }
}
