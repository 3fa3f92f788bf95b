//! The layout of DNNP. Which statements share a line is the author's choice, as long as they fit.
//!
//! ```text
//! process Copy(c: inpch; d: outch);
//!   var x: integer;
//!   while not eof(c) do (c ? x; d ! x);
//! ```

use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::dnnp::lex::{Token, lex};
use nagare_frontend::dnnp::parse::parse;
use nagare_frontend::dnnp::syntax::{Expr, ExprKind, Group, Name, Place, Process, Stmt, StmtKind, Type};
use nagare_frontend::source::{FileId, Sources, Span};

use super::layout::{Layout, Lexeme, Separator};
use super::page::Gap;
use super::term::{Term, bracketed, infix};

pub fn lay_out<'s>(sources: &'s Sources, file: FileId, errors: &mut Vec<Diagnostic>) -> Option<Layout<'s>> {
    let program = parse(sources, file, errors)?;
    let text = sources.text(file);
    let lexemes = lex(text, file, errors)
        .into_iter()
        .map(|(token, span)| Lexeme { range: span.range(), is_comment: token == Token::Comment });
    let mut out = Layout::new(text, lexemes);

    out.gap(Gap::Hard);
    heading(&mut out, &program.main);
    for (_, value) in &program.constants {
        out.gap(Gap::Hard);
        out.token().space().token().space().token().space(); // `const Name =`
        value.write(&mut out);
        out.token(); // `;`
    }
    for process in &program.processes {
        out.gap(Gap::Blank);
        heading(&mut out, process);
        out.indent(2, |out| {
            out.gap(Gap::Hard);
            block(out, process);
            out.indented_comments();
        });
    }
    out.gap(if program.processes.is_empty() { Gap::Hard } else { Gap::Blank });
    block(&mut out, &program.main);
    out.eat(".");
    Some(out.finish())
}

fn heading(out: &mut Layout, process: &Process) {
    out.token().space().token().token(); // `process Name(`
    out.aligned(|out| declarations(out, &process.parameters));
    out.token().token(); // `);`
}

fn block(out: &mut Layout, process: &Process) {
    if out.eat("var") {
        if !process.locals.is_empty() {
            out.space();
            out.aligned(|out| declarations(out, &process.locals));
        }
        out.eat(";");
        out.gap(Gap::Hard);
    }
    terminated(out, &process.body);
}

/// `x, y: integer; a: array[3] of real`.
fn declarations(out: &mut Layout, groups: &[Group]) {
    for (index, group) in groups.iter().enumerate() {
        if index > 0 {
            out.token().break_as_written(Gap::Fill); // `;`
        }
        out.group(|out| {
            out.list(&group.names, Gap::Fill, |out, _| {
                out.token();
            });
        });
        out.token().space().token(); // `:` and the first word of the type.
        if let Type::Array(length, _) = &group.ty {
            out.token(); // `[`
            length.write(out);
            out.token(); // `]`
        }
        while out.offset() < group.type_span.end {
            out.space().token();
        }
    }
}

/// A statement where the grammar allows a `;` after it.
fn terminated(out: &mut Layout, stmt: &Stmt) {
    statement(out, stmt);
    out.eat(";");
}

fn statement(out: &mut Layout, stmt: &Stmt) {
    if stmt.label.is_some() {
        out.token().token().space(); // `label:`
    }
    out.node(stmt.span);
    match &stmt.kind {
        StmtKind::Skip | StmtKind::Close(_) => {
            out.up_to(stmt.span.end);
        }
        StmtKind::Assert(condition) => {
            out.token().space();
            condition.write(out);
        }
        StmtKind::Group(inner) => compound(out, inner),
        StmtKind::Sequence(parts) => out.series(parts, Separator::Trails, statement),
        StmtKind::Parallel(parts) | StmtKind::Choice(parts) => {
            out.series(parts, Separator::Leads, |out, part| out.aligned(|out| statement(out, part)));
        }
        StmtKind::If(..) => out.group(|out| conditional(out, stmt)),
        StmtKind::While(condition, body) => guarded(out, condition, body),
        StmtKind::Assign(places, values) => assignment(out, places, values),
        StmtKind::Receive(_, place) => {
            out.token().space().token().space(); // `channel ?`
            place.write(out);
        }
        StmtKind::Send(_, value) => {
            out.token().space().token().space(); // `channel !`
            value.write(out);
        }
        StmtKind::Chan(links, body) => out.group(|out| channels(out, links, body)),
        StmtKind::Call(_, arguments) => {
            out.token();
            bracketed(out, arguments);
        }
    }
}

/// `(inner)` may stay on one line, but `begin inner end` never does.
fn compound(out: &mut Layout, inner: &Stmt) {
    let gap = if out.peek() == "(" { Gap::Soft } else { Gap::Hard };
    out.group(|out| {
        out.token();
        out.indent(2, |out| {
            out.gap(gap);
            terminated(out, inner);
            out.comments();
        });
        out.gap(gap).token();
    });
}

/// `x := 1` or `(x, y) := (1, 2)`.
fn assignment(out: &mut Layout, places: &[Place], values: &[Expr]) {
    if out.peek() == "(" {
        out.group(|out| {
            bracketed(out, places);
            out.space().token(); // `:=`
            out.indent(2, |out| {
                out.gap(Gap::Line);
                bracketed(out, values);
            });
        });
    } else {
        places[0].write(out);
        out.space().token().space(); // `:=`
        values[0].write(out);
    }
}

/// `chan a <- b, c <- d: body`.
fn channels(out: &mut Layout, links: &[(Name, Name)], body: &Stmt) {
    out.token().space();
    out.aligned(|out| {
        out.list(links, Gap::Fill, |out, (_, output)| {
            // `<-` is two tokens, and `←` is one.
            out.token().space().up_to(output.span.start).space().token();
        });
    });
    out.token(); // `:`
    out.indent(2, |out| {
        out.break_as_written(Gap::Line);
        terminated(out, body);
    });
}

/// An `if` with all its `else if`s, which share one group and one indentation.
fn conditional(out: &mut Layout, mut stmt: &Stmt) {
    while let StmtKind::If(condition, then, otherwise) = &stmt.kind {
        guarded(out, condition, then);
        let Some(otherwise) = otherwise else { return };
        out.break_as_written(Gap::Line).token(); // `else`
        if !matches!(otherwise.kind, StmtKind::If(..)) {
            out.group(|out| body(out, otherwise));
            return;
        }
        out.space();
        out.node(otherwise.span);
        stmt = otherwise;
    }
}

/// `if condition then stmt` or `while condition do stmt`.
fn guarded(out: &mut Layout, condition: &Expr, stmt: &Stmt) {
    out.group(|out| {
        out.token().space();
        condition.write(out);
        out.space().token();
        body(out, stmt);
    });
}

/// The statement after `then`, `else` or `do`. A bracket opens on the line of that keyword.
fn body(out: &mut Layout, stmt: &Stmt) {
    if matches!(stmt.kind, StmtKind::Group(_)) {
        out.space();
        statement(out, stmt);
    } else {
        out.indent(2, |out| {
            out.break_as_written(Gap::Line);
            statement(out, stmt);
        });
    }
}

impl Term for Place<'_> {
    fn span(&self) -> Span {
        self.span
    }

    fn write(&self, out: &mut Layout) {
        out.token();
        if let Some(index) = &self.index {
            out.token(); // `[`
            index.write(out);
            out.token(); // `]`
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
            ExprKind::Group(inner) | ExprKind::Negate(inner) => {
                out.token();
                inner.write(out);
            }
            ExprKind::Not(inner) => {
                out.token().space();
                inner.write(out);
            }
            ExprKind::Infix(_, _, left, right) => infix::<Expr>(out, left, right),
            ExprKind::Function(_, arguments) => {
                out.token();
                bracketed(out, arguments);
            }
        }
        // What is left is a literal, or a closing bracket.
        out.up_to(self.span.end);
    }
}
