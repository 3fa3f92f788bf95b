//! The names of DNNP: constants and processes, and the variables of each block, which hide them.

use nagare_frontend::dnnp::parse::parse;
use nagare_frontend::dnnp::syntax::{Expr, ExprKind, Group, Name, Place, Process, Stmt, StmtKind, Type};
use nagare_frontend::source::{FileId, Sources, Span};

use super::{Index, Key};

/// A program with a syntax error has no tree, and so an empty index.
pub fn dnnp(sources: &mut Sources, file: FileId) -> Index {
    let Some(program) = parse(sources, file, &mut Vec::new()) else { return Index::default() };
    let mut indexer = Indexer { sources, index: Index::default(), scope: Span::new(file, 0..0) };
    for (name, value) in &program.constants {
        indexer.index.define(name.span, Key::global(name.text), "a constant").quote(name.span.to(value.span));
        indexer.expr(value);
    }
    for process in &program.processes {
        indexer.process(process, Key::global(process.name.text), "a process");
    }
    // Nothing can refer to the program's name, so it gets a key that no name has.
    indexer.process(&program.main, Key::global(""), "the program");
    indexer.index
}

/// From the name of `process` to the bracket that closes its parameters.
fn signature(sources: &Sources, process: &Process) -> Span {
    let name = process.name.span;
    let end = process.parameters.last().map_or(name.end, |group| group.type_span.end);
    let through_bracket = sources.text(name.file)[end as usize..].find(')').map_or(0, |at| at as u32 + 1);
    Span { end: end + through_bracket, ..name }
}

struct Indexer<'s> {
    sources: &'s Sources,
    index: Index,
    /// The name of the process at hand.
    scope: Span,
}

impl Indexer<'_> {
    fn process(&mut self, process: &Process, key: Key, kind: &'static str) {
        let entry = self.index.define(process.name.span, key, kind);
        entry.quote(signature(self.sources, process));
        entry.label = Some(process.name.text.to_owned());

        self.scope = process.name.span;
        self.declarations(&process.parameters, "a parameter");
        self.declarations(&process.locals, "a local variable");
        self.stmt(&process.body);
    }

    fn declarations(&mut self, groups: &[Group], kind: &'static str) {
        for group in groups {
            match &group.ty {
                Type::Array(length, _) => self.expr(length),
                Type::Process(name) => self.index.mention(name.span, Key::global(name.text)),
                Type::Scalar(_) | Type::Inpch(_) | Type::Outch(_) => {}
            }
            for name in &group.names {
                let entry = self.index.define(name.span, Key::local(self.scope, name.text), kind);
                entry.quote_typed(name.span, group.type_span);
            }
        }
    }

    fn name(&mut self, name: &Name) {
        let local = Key::local(self.scope, name.text);
        let key = if self.index.is_defined(&local) { local } else { Key::global(name.text) };
        self.index.mention(name.span, key);
    }

    fn place(&mut self, place: &Place) {
        self.name(&place.name);
        if let Some(index) = &place.index {
            self.expr(index);
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Assert(condition) => self.expr(condition),
            StmtKind::Group(inner) => self.stmt(inner),
            StmtKind::Sequence(parts) | StmtKind::Parallel(parts) | StmtKind::Choice(parts) => {
                for part in parts {
                    self.stmt(part);
                }
            }
            StmtKind::If(condition, then, otherwise) => {
                self.expr(condition);
                self.stmt(then);
                if let Some(otherwise) = otherwise {
                    self.stmt(otherwise);
                }
            }
            StmtKind::While(condition, body) => {
                self.expr(condition);
                self.stmt(body);
            }
            StmtKind::Assign(places, values) => {
                for place in places {
                    self.place(place);
                }
                self.exprs(values);
            }
            StmtKind::Receive(channel, place) => {
                self.name(channel);
                self.place(place);
            }
            StmtKind::Send(channel, value) => {
                self.name(channel);
                self.expr(value);
            }
            StmtKind::Close(channel) => self.name(channel),
            StmtKind::Chan(links, body) => {
                for (input, output) in links {
                    self.name(input);
                    self.name(output);
                }
                self.stmt(body);
            }
            StmtKind::Call(callee, arguments) => {
                self.name(callee);
                self.exprs(arguments);
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Text(_) => {}
            ExprKind::Place(place) => self.place(place),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => self.expr(inner),
            ExprKind::Infix(_, _, left, right) => {
                self.expr(left);
                self.expr(right);
            }
            ExprKind::Function(_, arguments) => self.exprs(arguments),
        }
    }

    fn exprs(&mut self, exprs: &[Expr]) {
        for expr in exprs {
            self.expr(expr);
        }
    }
}
