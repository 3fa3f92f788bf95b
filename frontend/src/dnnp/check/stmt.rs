//! Typing statements, with the rules for loops and labels.

use super::Checker;
use super::expr::unary;
use super::hidden::sequence;
use super::names::Meaning;
use crate::diagnostic::Diagnostic;
use crate::dnnp::program::{Branch, End, Expr, For, Par, Scalar, Stmt, StmtKind, Unary, Value, VarId};
use crate::dnnp::syntax::{self, Counted, Name};
use crate::source::Span;

/// What a `break` would meet on its way out.
#[derive(Clone, Copy, Default)]
pub(super) enum Enclosing {
    #[default]
    Nothing,
    Loop,
    /// This construct, inside a loop.
    Barrier(&'static str),
}

impl<'a> Checker<'a> {
    /// What is wrong is left out, so that checking can go on.
    pub(super) fn stmt(&mut self, stmt: &'a syntax::Stmt<'a>) -> Stmt {
        let (parts, _) = self.capture(|checker| checker.emit_stmt(stmt));
        sequence(parts, stmt.span)
    }

    fn emit_stmt(&mut self, stmt: &'a syntax::Stmt<'a>) -> Option<()> {
        let (span, label) = (stmt.span, stmt.label.map(|label| self.label(label)));
        let kind = match &stmt.kind {
            syntax::StmtKind::Group(inner) => return self.emit_stmt(inner),
            syntax::StmtKind::Skip => StmtKind::Skip,
            syntax::StmtKind::Sequence(parts) => {
                StmtKind::Sequence(parts.iter().map(|part| self.stmt(part)).collect())
            }
            syntax::StmtKind::Choice(alternatives) => {
                self.impure("`[]`", span)?;
                StmtKind::Choice(alternatives.iter().map(|alternative| self.stmt(alternative)).collect())
            }
            syntax::StmtKind::Parallel(branches) => {
                self.impure("`//`", span)?;
                StmtKind::Parallel(branches.iter().map(|branch| self.branch("//", branch)).collect())
            }
            syntax::StmtKind::Par(par) => self.par(par, span)?,
            syntax::StmtKind::Assert(condition) => StmtKind::Assert(self.typed(condition, Scalar::Boolean)?),
            syntax::StmtKind::If(condition, then, otherwise) => {
                let (condition, then) = (self.typed(condition, Scalar::Boolean), self.stmt(then));
                let otherwise =
                    otherwise.as_ref().map_or(Stmt::new(StmtKind::Skip, span), |it| self.stmt(it));
                StmtKind::If(condition?, Box::new(then), Box::new(otherwise))
            }
            syntax::StmtKind::While(condition, body) => self.repeat(condition, body, span)?,
            syntax::StmtKind::For(each) => self.count(each)?,
            syntax::StmtKind::Break => self.leave(span)?,
            syntax::StmtKind::Return(value) => return self.give_back(value, span),
            syntax::StmtKind::Assign(places, values) => return self.assign(places, values, span),
            syntax::StmtKind::Receive(channel, place) => return self.receive(channel, place, span, label),
            syntax::StmtKind::Send(channel, value) => return self.send(channel, value, span),
            syntax::StmtKind::Close(channel) => StmtKind::Close(Box::new(self.channel(channel, End::Write)?)),
            syntax::StmtKind::Chan(links, body) => {
                self.impure("`chan`", span)?;
                self.chan(links, body, span);
                return Some(());
            }
            syntax::StmtKind::Call(name, arguments) => return self.call(*name, arguments, span, label),
        };
        self.emit(kind, span);
        Some(())
    }

    fn label(&mut self, label: Name<'a>) -> String {
        let first = *self.modules[self.body.module].labels.entry(label.text).or_insert(label.span);
        if first != label.span {
            let error = Diagnostic::error(label.span, format!("the label `{label}` is used twice"));
            self.errors
                .push(error.label(first, "first here").hint("labels are unique in a file, and optional"));
        }
        label.text.to_owned()
    }

    fn inside(&mut self, enclosing: Enclosing, body: &'a syntax::Stmt<'a>) -> Stmt {
        let outer = std::mem::replace(&mut self.body.enclosing, enclosing);
        let body = self.stmt(body);
        self.body.enclosing = outer;
        body
    }

    /// The body of a construct that `break` cannot leave.
    pub(super) fn enclosed(&mut self, construct: &'static str, body: &'a syntax::Stmt<'a>) -> Stmt {
        match self.body.enclosing {
            Enclosing::Nothing => self.stmt(body),
            _ => self.inside(Enclosing::Barrier(construct), body),
        }
    }

    fn leave(&mut self, span: Span) -> Option<StmtKind> {
        match self.body.enclosing {
            Enclosing::Loop => Some(StmtKind::Break),
            Enclosing::Nothing => {
                self.fail(Diagnostic::error(span, "`break` stands outside any `for` or `while`"))
            }
            Enclosing::Barrier(construct) => {
                let error = Diagnostic::error(span, format!("`break` cannot leave a `{construct}`"));
                self.fail(error.hint(format!("set a variable here, and test it after the `{construct}`")))
            }
        }
    }

    fn branch(&mut self, construct: &'static str, body: &'a syntax::Stmt<'a>) -> Branch {
        let first = self.body.variables.len() as u32;
        let body = self.enclosed(construct, body);
        Branch { body, channels: Vec::new(), hidden: first..self.body.variables.len() as u32 }
    }

    /// If the condition needs statements, they go to the start of the body, with a `break` after them.
    fn repeat(
        &mut self,
        condition: &'a syntax::Expr<'a>,
        body: &'a syntax::Stmt<'a>,
        span: Span,
    ) -> Option<StmtKind> {
        let (mut parts, condition) = self.capture(|checker| checker.typed(condition, Scalar::Boolean));
        let body = self.inside(Enclosing::Loop, body);
        if parts.is_empty() {
            return Some(StmtKind::While(condition?, Box::new(body)));
        }
        let [leave, stay] = [StmtKind::Break, StmtKind::Skip].map(|kind| Box::new(Stmt::new(kind, span)));
        parts.extend([Stmt::new(StmtKind::If(unary(Unary::Not, condition?, span), leave, stay), span), body]);
        Some(StmtKind::While(Expr::constant(Value::Boolean(true), span), Box::new(sequence(parts, span))))
    }

    fn counter(&mut self, name: Name<'a>) -> Option<VarId> {
        match self.resolve(name)? {
            Meaning::Variable(counter) if self.body.variables[counter].ty == Scalar::Integer.into() => {
                self.changeable(name, &self.whole(counter, name.span))?;
                Some(counter)
            }
            meaning => self.fail(self.misused(name, &meaning, "an integer variable")),
        }
    }

    fn count(&mut self, each: &'a Counted<'a>) -> Option<StmtKind> {
        let counter = self.counter(each.counter);
        let (first, last) =
            (self.typed(&each.first, Scalar::Integer), self.typed(&each.last, Scalar::Integer));
        let body = self.inside(Enclosing::Loop, &each.body);
        let (counter, mut first, mut last) = (counter?, first?, last?);
        if last.value().is_none() {
            (first, last) = (self.spill(first), self.spill(last));
        }
        Some(StmtKind::For(Box::new(For { counter, first, last, is_down: each.is_down, body })))
    }

    fn par(&mut self, par: &'a Counted<'a>, span: Span) -> Option<StmtKind> {
        self.impure("`par`", span)?;
        let counter = self.counter(par.counter);
        let (first, last) = (self.typed(&par.first, Scalar::Integer), self.typed(&par.last, Scalar::Integer));
        let branch = self.branch("par", &par.body);
        Some(StmtKind::Par(Box::new(Par { counter: counter?, first: first?, last: last?, branch })))
    }
}
