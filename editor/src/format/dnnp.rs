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
use nagare_frontend::dnnp::program::Unary;
use nagare_frontend::dnnp::syntax::{
    Counted, Declaration, Expr, ExprKind, Group, Name, Place, Process, Step, Stmt, StmtKind, Type, TypeKind,
};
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
    if program.is_module {
        out.token().space().token().token(); // `module name;`
    } else {
        heading(&mut out, &program.main);
    }
    let mut gap = Gap::Hard;
    for each in &program.declarations {
        let is_process = matches!(each, Declaration::Process(_));
        out.gap(if is_process { Gap::Blank } else { gap });
        declaration(&mut out, each);
        gap = if is_process { Gap::Blank } else { Gap::Hard };
    }
    if !program.is_module {
        out.gap(gap);
        block(&mut out, &program.main);
        out.eat(".");
    }
    Some(out.finish())
}

fn declaration(out: &mut Layout, declaration: &Declaration) {
    match declaration {
        Declaration::Import(modules) => {
            out.token().space();
            out.aligned(|out| names(out, modules));
        }
        Declaration::Constant(_, value) => {
            out.token().space().token().space().token().space(); // `const Name =`
            value.write(out);
        }
        Declaration::Type(_, declared) => {
            out.token().space().token().space().token().space(); // `type Name =`
            ty(out, declared);
        }
        Declaration::Process(process) => {
            heading(out, process);
            return out.indent(2, |out| {
                out.gap(Gap::Hard);
                block(out, process);
                out.indented_comments();
            });
        }
    }
    out.token(); // `;`
}

fn heading(out: &mut Layout, process: &Process) {
    out.token().space().token().token(); // `process Name(`
    out.aligned(|out| declarations(out, &process.parameters));
    out.token(); // `)`
    if let Some(result) = &process.result {
        out.token().space(); // `:`
        ty(out, result);
    }
    out.token(); // `;`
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
        out.group(|out| names(out, &group.names));
        out.token().space(); // `:`
        ty(out, &group.ty);
    }
}

fn names(out: &mut Layout, names: &[Name]) {
    out.list(names, Gap::Fill, |out, _| {
        out.token();
    });
}

fn ty(out: &mut Layout, whole: &Type) {
    let inner = match &whole.kind {
        TypeKind::Record(fields) => return out.group(|out| record(out, fields)),
        TypeKind::Array(_, element) => Some(element),
        TypeKind::Channel(_, message) => message.as_ref(),
        TypeKind::Scalar(_) | TypeKind::Named(_) => None,
    };
    out.token();
    if let TypeKind::Array(Some(length), _) = &whole.kind {
        out.token(); // `[`
        length.write(out);
        out.token(); // `]`
    }
    if let Some(inner) = inner {
        out.space().token().space(); // `of`
        ty(out, inner);
    }
}

fn record(out: &mut Layout, fields: &[Group]) {
    out.token();
    out.indent(2, |out| {
        out.break_as_written(Gap::Line);
        out.group(|out| declarations(out, fields));
        out.eat(";");
        out.comments();
    });
    out.gap(Gap::Line).token(); // `end`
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
        StmtKind::Skip | StmtKind::Break => {
            out.token();
        }
        StmtKind::Close(channel) => {
            out.token().token(); // `close(`
            channel.write(out);
            out.token();
        }
        StmtKind::Assert(value) | StmtKind::Return(value) => {
            out.token().space();
            value.write(out);
        }
        StmtKind::Group(inner) => compound(out, inner),
        StmtKind::Sequence(parts) => out.series(parts, Separator::Trails, statement),
        StmtKind::Parallel(parts) | StmtKind::Choice(parts) => {
            out.series(parts, Separator::Leads, |out, part| out.aligned(|out| statement(out, part)));
        }
        StmtKind::If(..) => out.group(|out| conditional(out, stmt)),
        StmtKind::While(condition, body) => guarded(out, condition, body),
        StmtKind::For(each) | StmtKind::Par(each) => out.group(|out| counted(out, each)),
        StmtKind::Assign(places, values) => assignment(out, places, values),
        StmtKind::Receive(channel, place) => {
            channel.write(out);
            out.space().token().space(); // `?`
            place.write(out);
        }
        StmtKind::Send(channel, value) => {
            channel.write(out);
            out.space().token().space(); // `!`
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

/// `for i := first to last do stmt`, and likewise `par`.
fn counted(out: &mut Layout, each: &Counted) {
    out.token().space().token().space().token().space(); // `for i :=`
    each.first.write(out);
    out.space().token().space(); // `to`
    each.last.write(out);
    out.space().token(); // `do`
    body(out, &each.body);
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
        for step in &self.steps {
            out.token(); // `[` or `.`
            if let Step::Index(index, _) = step {
                index.write(out);
            }
            out.token(); // `]` or the field.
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
            ExprKind::Table(elements) => bracketed(out, elements),
            ExprKind::Prefix(Unary::Not, _, inner) => {
                out.token().space();
                inner.write(out);
            }
            ExprKind::Group(inner) | ExprKind::Prefix(_, _, inner) => {
                out.token();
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
