//! The layout of DNNP. Which statements share a line is the author's choice, as long as they fit.

use super::layout::{Layout, Separator};
use super::page::Gap;
use super::term::{Term, bracketed};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::dnnp::lex::{Token, lex};
use nagare_frontend::dnnp::parse::parse;
use nagare_frontend::dnnp::syntax::{Expr, ExprKind, Group, Place, Process, Stmt, StmtKind, Type};
use nagare_frontend::source::{FileId, Sources, Span};

pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let (text, program) = (sources.text(file), parse(sources, file, errors)?);
    let lexemes = lex(text, file, errors).into_iter().map(|(it, span)| (it == Token::Comment, span.range()));
    let mut out = Layout::new(text, lexemes);
    heading(out.gap(Gap::Hard), &program.main);
    for (_, value) in &program.constants {
        value.write(out.gap(Gap::Hard).token().space().token().space().token().space());
        out.token();
    }
    for process in &program.processes {
        heading(out.gap(Gap::Blank), process);
        out.indent(2, |out| {
            block(out.gap(Gap::Hard), process);
            out.indented_comments();
        });
    }
    block(out.gap(if program.processes.is_empty() { Gap::Hard } else { Gap::Blank }), &program.main);
    out.eat(".");
    Some(out.finish())
}

fn heading(out: &mut Layout, process: &Process) {
    out.token().space().token().token();
    out.aligned(0, |out| groups(out, &process.parameters)).token().token();
}

fn block(out: &mut Layout, process: &Process) {
    if out.eat("var") {
        if !process.locals.is_empty() {
            out.space().aligned(0, |out| groups(out, &process.locals));
        }
        out.eat(";");
        out.gap(Gap::Hard);
    }
    sequence(out, &process.body);
}

fn groups(out: &mut Layout, groups: &[Group]) {
    for (index, group) in groups.iter().enumerate() {
        if index > 0 {
            out.token().kept(Gap::Fill);
        }
        out.group(|out| out.list(&group.names, Gap::Fill, |out, _| _ = out.token())).token().space().token();
        if let Type::Array(length, _) = &group.ty {
            length.write(out.token());
            out.token();
        }
        while out.offset() < group.type_span.end {
            out.space().token();
        }
    }
}

/// A statement where the grammar allows a `;` after it.
fn sequence(out: &mut Layout, stmt: &Stmt) {
    statement(out, stmt);
    out.eat(";");
}

fn statement(out: &mut Layout, stmt: &Stmt) {
    if stmt.label.is_some() {
        out.token().token().space();
    }
    out.node(stmt.span);
    match &stmt.kind {
        StmtKind::Skip | StmtKind::Close(_) => _ = out.up_to(stmt.span.end),
        StmtKind::Assert(condition) => condition.write(out.token().space()),
        StmtKind::Group(inner) => {
            let gap = if out.peek() == "(" { Gap::Soft } else { Gap::Hard };
            out.group(|out| {
                out.token().indent(2, |out| {
                    sequence(out.gap(gap), inner);
                    out.comments();
                });
                out.gap(gap).token();
            });
        }
        StmtKind::Sequence(parts) => out.series(parts, Separator::Trails, statement),
        StmtKind::Parallel(parts) | StmtKind::Choice(parts) => {
            out.series(parts, Separator::Leads, |out, part| _ = out.aligned(0, |out| statement(out, part)));
        }
        StmtKind::If(..) => _ = out.group(|out| conditional(out, stmt)),
        StmtKind::While(condition, body) => guarded(out, condition, body),
        StmtKind::Assign(places, values) if out.peek() == "(" => {
            out.group(|out| {
                bracketed(out, places);
                out.space().token().indent(2, |out| bracketed(out.gap(Gap::Line), values));
            });
        }
        StmtKind::Assign(places, values) => {
            places[0].write(out);
            values[0].write(out.space().token().space());
        }
        StmtKind::Receive(_, place) => place.write(out.token().space().token().space()),
        StmtKind::Send(_, value) => value.write(out.token().space().token().space()),
        StmtKind::Chan(links, body) => {
            out.group(|out| {
                out.token().space().aligned(0, |out| {
                    out.list(links, Gap::Fill, |out, (_, output)| {
                        _ = out.token().space().up_to(output.span.start).space().token();
                    });
                });
                out.token().indent(2, |out| sequence(out.kept(Gap::Line), body));
            });
        }
        StmtKind::Call(_, arguments) => bracketed(out.token(), arguments),
    }
}

/// An `if` with all its `else if`s, which share one group and one indentation.
fn conditional(out: &mut Layout, mut stmt: &Stmt) {
    while let StmtKind::If(condition, then, otherwise) = &stmt.kind {
        guarded(out, condition, then);
        let Some(otherwise) = otherwise else { return };
        out.kept(Gap::Line).token();
        if !matches!(otherwise.kind, StmtKind::If(..)) {
            out.group(|out| body(out, otherwise));
            return;
        }
        out.space().node(otherwise.span);
        stmt = otherwise;
    }
}

/// `if condition then stmt` or `while condition do stmt`.
fn guarded(out: &mut Layout, condition: &Expr, stmt: &Stmt) {
    out.group(|out| {
        condition.write(out.token().space());
        body(out.space().token(), stmt);
    });
}

/// A bracket opens on the line of the keyword before it.
fn body(out: &mut Layout, stmt: &Stmt) {
    match stmt.kind {
        StmtKind::Group(_) => statement(out.space(), stmt),
        _ => _ = out.indent(2, |out| statement(out.kept(Gap::Line), stmt)),
    }
}

impl Term for Place<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn write(&self, out: &mut Layout) {
        out.token();
        if let Some(index) = &self.index {
            index.write(out.token());
            out.token();
        }
    }
}

impl Term for Expr<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn write(&self, out: &mut Layout) {
        out.node(self.span);
        match &self.kind {
            ExprKind::Literal(_) | ExprKind::Text(_) => {}
            ExprKind::Place(place) => place.write(out),
            ExprKind::Group(inner) | ExprKind::Negate(inner) => inner.write(out.token()),
            ExprKind::Not(inner) => inner.write(out.token().space()),
            ExprKind::Infix(_, _, left, right) => {
                out.aligned(0, |out| {
                    left.write(out);
                    right.write(out.gap(Gap::Fill).token().space());
                });
            }
            ExprKind::Function(_, arguments) => bracketed(out.token(), arguments),
        }
        out.up_to(self.span.end);
    }
}
