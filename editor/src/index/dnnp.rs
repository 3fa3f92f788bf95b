//! The names of DNNP: constants and processes, and the variables of each block, which hide them.

use super::{Index, Key};
use nagare_frontend::dnnp::parse::parse;
use nagare_frontend::dnnp::syntax::{Expr, ExprKind, Name, Place, Process, Stmt, StmtKind, Type};
use nagare_frontend::source::{FileId, Sources, Span};

/// A program with a syntax error has no tree, and so an empty index.
pub fn dnnp(sources: &mut Sources, file: FileId) -> Index {
    let mut walk = Walk { index: Index::default(), scope: Span::new(file, 0..0) };
    let Some(program) = parse(sources, file, &mut Vec::new()) else { return walk.index };
    for (name, value) in &program.constants {
        walk.index.define(name.span, Key::global(name.text), "a constant").quote(name.span.to(value.span));
        walk.expr(value);
    }
    let processes = program.processes.iter().map(|it| (it, Key::global(it.name.text), "a process"));
    // Nothing can refer to the program's name.
    for (process, key, kind) in processes.chain([(&program.main, Key::global(""), "the program")]) {
        let name = process.name.span;
        let last = process.parameters.last().map_or(name, |group| group.type_span);
        let rest = sources.text(file)[last.end as usize..].find(')').map_or(0, |at| at as u32 + 1);
        let entry = walk.index.define(name, key, kind).quote(Span { end: last.end + rest, ..name });
        entry.label = Some(process.name.text.to_owned());
        walk.process(process);
    }
    walk.index
}

struct Walk {
    index: Index,
    /// The name of the process at hand.
    scope: Span,
}

impl Walk {
    fn process(&mut self, process: &Process) {
        self.scope = process.name.span;
        for (groups, kind) in [(&process.parameters, "a parameter"), (&process.locals, "a local variable")] {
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
        self.stmt(&process.body);
    }

    fn name(&mut self, name: &Name) {
        let local = Key::local(self.scope, name.text);
        let key = if self.index.is_defined(&local) { local } else { Key::global(name.text) };
        self.index.mention(name.span, key);
    }

    fn place(&mut self, place: &Place) {
        self.name(&place.name);
        place.index.iter().for_each(|index| self.expr(index));
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Skip => {}
            StmtKind::Assert(condition) => self.expr(condition),
            StmtKind::Group(inner) => self.stmt(inner),
            StmtKind::Sequence(parts) | StmtKind::Parallel(parts) | StmtKind::Choice(parts) => {
                parts.iter().for_each(|part| self.stmt(part));
            }
            StmtKind::If(condition, then, otherwise) => {
                self.expr(condition);
                otherwise.iter().chain([then]).for_each(|branch| self.stmt(branch));
            }
            StmtKind::While(condition, body) => {
                self.expr(condition);
                self.stmt(body);
            }
            StmtKind::Assign(places, values) => {
                places.iter().for_each(|place| self.place(place));
                values.iter().for_each(|value| self.expr(value));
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
                links.iter().flat_map(|(input, output)| [input, output]).for_each(|end| self.name(end));
                self.stmt(body);
            }
            StmtKind::Call(callee, arguments) => {
                self.name(callee);
                arguments.iter().for_each(|argument| self.expr(argument));
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Text(_) => {}
            ExprKind::Place(place) => self.place(place),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => self.expr(inner),
            ExprKind::Infix(_, _, left, right) => [left, right].iter().for_each(|operand| self.expr(operand)),
            ExprKind::Function(_, arguments) => arguments.iter().for_each(|argument| self.expr(argument)),
        }
    }
}
