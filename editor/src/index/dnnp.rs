//! The names of DNNP: the variables of each block, which hide its file's declarations, which hide those that it imports.
//!
//! An index knows no types, so all fields of one name share an entry.

use nagare_frontend::dnnp::import;
use nagare_frontend::dnnp::parse::parse;
use nagare_frontend::dnnp::syntax::{
    Declaration, Expr, ExprKind, File, Group, Name, Place, Process, Step, Stmt, StmtKind, Type, TypeKind,
};
use nagare_frontend::source::{FileId, Sources, Span};

use super::{Index, Key};

/// Reads what `file` imports too. A file with a syntax error has no tree, and so adds nothing.
pub fn dnnp(sources: &mut Sources, file: FileId) -> Index {
    let files = import::files(sources, file, &mut Vec::new());
    let mut indexer = Indexer { sources, index: Index::default(), scope: None, visible: Vec::new() };
    for parsed in files.into_iter().filter_map(|file| parse(sources, file, &mut Vec::new())) {
        indexer.file(&parsed);
    }
    // A standard module is in no file that an editor could open.
    for entry in indexer.index.entries.values_mut() {
        entry.definition.take_if(|definition| import::is_standard(sources, definition.file));
    }
    indexer.index
}

fn in_file(file: FileId, name: &str) -> Key {
    Key::local(Span::new(file, 0..0), name)
}

fn field(name: &Name) -> Key {
    Key::global(name.text)
}

/// From the name of `process` to its result, or to the bracket that closes its parameters.
fn signature(sources: &Sources, process: &Process) -> Span {
    let name = process.name.span;
    if let Some(result) = &process.result {
        return name.to(result.span);
    }
    let end = process.parameters.last().map_or(name.end, |group| group.ty.span.end);
    let through_bracket = sources.text(name.file)[end as usize..].find(')').map_or(0, |at| at as u32 + 1);
    Span { end: end + through_bracket, ..name }
}

struct Indexer<'s> {
    sources: &'s Sources,
    index: Index,
    /// The name of the process at hand, once its variables can be seen.
    scope: Option<Span>,
    /// The file at hand, and those that it imports.
    visible: Vec<FileId>,
}

impl Indexer<'_> {
    fn file(&mut self, file: &File) {
        self.visible = vec![file.id];
        for declaration in &file.declarations {
            self.declare(file.id, declaration);
        }
        // Nothing can refer to the program's name, so it gets a key that no name has.
        if file.is_module {
            let name = file.main.name.span;
            self.index.define(name, in_file(file.id, ""), "a module").quote(name);
        } else {
            self.heading(&file.main, in_file(file.id, ""), "the program");
        }
        for declaration in &file.declarations {
            match declaration {
                Declaration::Import(_) => {}
                Declaration::Constant(_, value) => self.expr(value),
                Declaration::Type(_, ty) => self.ty(ty),
                Declaration::Process(process) => self.process(process),
            }
        }
        self.process(&file.main);
    }

    fn declare(&mut self, file: FileId, declaration: &Declaration) {
        let (name, end, kind) = match declaration {
            Declaration::Constant(name, value) => (name, value.span, "a constant"),
            Declaration::Type(name, ty) => (name, ty.span, "a type"),
            Declaration::Process(process) => {
                let kind = if process.result.is_some() { "a function" } else { "a process" };
                return self.heading(process, in_file(file, process.name.text), kind);
            }
            Declaration::Import(names) => {
                for name in names {
                    if let Some(module) = self.sources.linked(name.span) {
                        self.index.mention(name.span, in_file(module, ""));
                        self.visible.push(module);
                    }
                }
                return;
            }
        };
        self.index.define(name.span, in_file(file, name.text), kind).quote(name.span.to(end));
    }

    fn heading(&mut self, process: &Process, key: Key, kind: &'static str) {
        let entry = self.index.define(process.name.span, key, kind);
        entry.quote(signature(self.sources, process));
        entry.label = Some(process.name.text.to_owned());
    }

    fn process(&mut self, process: &Process) {
        self.variables(process.name.span, &process.parameters, "a parameter");
        if let Some(result) = &process.result {
            self.ty(result);
        }
        self.scope = Some(process.name.span);
        self.variables(process.name.span, &process.locals, "a local variable");
        self.stmt(&process.body);
        self.scope = None;
    }

    fn variables(&mut self, scope: Span, groups: &[Group], kind: &'static str) {
        for group in groups {
            self.ty(&group.ty);
        }
        for group in groups {
            for name in &group.names {
                self.index
                    .define(name.span, Key::local(scope, name.text), kind)
                    .quote_typed(name.span, group.ty.span);
            }
        }
    }

    fn ty(&mut self, ty: &Type) {
        match &ty.kind {
            TypeKind::Scalar(_) | TypeKind::Channel(_, None) => {}
            TypeKind::Named(name) => self.global(name),
            TypeKind::Channel(_, Some(inner)) | TypeKind::Array(None, inner) => self.ty(inner),
            TypeKind::Array(Some(length), element) => {
                self.expr(length);
                self.ty(element);
            }
            TypeKind::Record(groups) => {
                for group in groups {
                    self.ty(&group.ty);
                    for name in &group.names {
                        self.index
                            .define(name.span, field(name), "a field")
                            .quote_typed(name.span, group.ty.span);
                    }
                }
            }
        }
    }

    fn global(&mut self, name: &Name) {
        let mut keys = self.visible.iter().map(|&file| in_file(file, name.text));
        if let Some(key) = keys.find(|key| self.index.is_defined(key)) {
            self.index.mention(name.span, key);
        }
    }

    fn name(&mut self, name: &Name) {
        match self
            .scope
            .map(|scope| Key::local(scope, name.text))
            .filter(|local| self.index.is_defined(local))
        {
            Some(local) => self.index.mention(name.span, local),
            None => self.global(name),
        }
    }

    fn place(&mut self, place: &Place) {
        self.name(&place.name);
        for step in &place.steps {
            match step {
                Step::Index(index, _) => self.expr(index),
                Step::Field(name) => self.index.mention(name.span, field(name)),
            }
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Skip | StmtKind::Break => {}
            StmtKind::Assert(value) | StmtKind::Return(value) => self.expr(value),
            StmtKind::For(each) | StmtKind::Par(each) => {
                self.name(&each.counter);
                self.expr(&each.first);
                self.expr(&each.last);
                self.stmt(&each.body);
            }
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
                self.place(channel);
                self.place(place);
            }
            StmtKind::Send(channel, value) => {
                self.place(channel);
                self.expr(value);
            }
            StmtKind::Close(channel) => self.place(channel),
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
            ExprKind::Group(inner) | ExprKind::Prefix(_, _, inner) => self.expr(inner),
            ExprKind::Infix(_, _, left, right) => {
                self.expr(left);
                self.expr(right);
            }
            ExprKind::Table(elements) => self.exprs(elements),
            ExprKind::Function(name, arguments) => {
                self.global(name);
                self.exprs(arguments);
            }
        }
    }

    fn exprs(&mut self, exprs: &[Expr]) {
        for expr in exprs {
            self.expr(expr);
        }
    }
}
