//! The syntax tree to the checked program. This file handles declarations and names.
//!
//! Constants and headings come first, so that processes may call each other in any order. Then each body is
//! typed, and last [`sharing`] follows the calls to see who can change what. A program without errors gets the
//! warnings of [`choice`].

mod choice;
mod expr;
mod sharing;
mod stmt;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use super::MAX_ERRORS;
use super::program::{ExprKind, Process, ProcessId, Program, Scalar, Type, Value, VarId, Variable};
use super::syntax::{self, Group, Name};
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::Span;

const MAX_LENGTH: i64 = i32::MAX as i64;

pub(super) fn check(syntax: &syntax::Program, diagnostics: &mut Vec<Diagnostic>) -> Option<Program> {
    let mut checker = Checker::default();
    let mut program = checker.program(syntax);
    let mut errors = checker.errors;
    sharing::check(&mut program, &mut errors);
    let program = errors.is_empty().then_some(program);
    errors.sort_by_key(|error| error.span);
    diagnostics.extend(errors.into_iter().take(MAX_ERRORS));
    if let Some(program) = &program {
        diagnostics.extend(choice::warnings(program));
    }
    program
}

#[derive(Clone, Copy)]
enum Meaning {
    Constant(Value),
    /// A process, or a process variable.
    Process(ProcessId),
    Variable(VarId, Type),
    /// Its declaration was wrong, so its uses are not judged.
    Broken,
}

/// What a declaration's type says.
#[derive(Clone, Copy)]
enum Declared {
    Data(Type),
    Process(ProcessId),
    Broken,
}

type Scope<'a> = FxHashMap<&'a str, (Meaning, Span)>;

#[derive(Default)]
struct Checker<'a> {
    errors: Vec<Diagnostic>,
    globals: Scope<'a>,
    /// Each process's name and parameters.
    headings: PrimaryMap<ProcessId, (Name<'a>, Vec<(Name<'a>, Declared)>)>,
    /// The main block's names, which a process might be expected to see.
    main_names: Vec<&'a str>,
    labels: FxHashMap<&'a str, Span>,

    // The process at hand.
    locals: Scope<'a>,
    variables: PrimaryMap<VarId, Variable>,
    parameter_count: usize,
    /// The channels that enclosing `chan` statements link, and where.
    linked: FxHashMap<VarId, Span>,
}

impl<'a> Checker<'a> {
    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }

    fn program(&mut self, syntax: &syntax::Program<'a>) -> Program {
        for (name, expr) in &syntax.constants {
            let meaning = self.constant(expr).map_or(Meaning::Broken, Meaning::Constant);
            declare(&mut self.globals, *name, meaning, &mut self.errors);
        }
        for (index, process) in syntax.processes.iter().enumerate() {
            declare(
                &mut self.globals,
                process.name,
                Meaning::Process(ProcessId::new(index)),
                &mut self.errors,
            );
        }
        let all = || syntax.processes.iter().chain([&syntax.main]);
        for process in all() {
            let parameters = self.groups(&process.parameters);
            self.headings.push((process.name, parameters));
        }
        let main = ProcessId::new(syntax.processes.len());
        self.interface(&syntax.main);
        let main_groups = syntax.main.parameters.iter().chain(&syntax.main.locals);
        self.main_names = main_groups.flat_map(|group| &group.names).map(|name| name.text).collect();
        let processes = all().enumerate().map(|(index, each)| self.process(ProcessId::new(index), each));
        Program { processes: processes.collect(), main }
    }

    /// The program's parameters are bound to the command line and to files.
    fn interface(&mut self, main: &syntax::Process<'a>) {
        for group in &main.parameters {
            let fits = match &group.ty {
                syntax::Type::Array(..) => false,
                syntax::Type::Process(name) => !self.globals.contains_key(name.text),
                _ => true,
            };
            if !fits {
                let error =
                    Diagnostic::error(group.type_span, "a program's parameter is a scalar or a channel");
                self.errors.push(error.hint("pass several values over a channel"));
            }
            for name in &group.names {
                if let Some(&(Meaning::Constant(_), span)) = self.globals.get(name.text) {
                    self.errors.push(declared_twice(Name { span, ..*name }, name.span));
                }
            }
        }
    }

    fn process(&mut self, id: ProcessId, syntax: &syntax::Process<'a>) -> Process {
        self.locals = Scope::default();
        for (name, declared) in self.headings[id].1.clone() {
            self.declare_variable(name, declared);
        }
        self.parameter_count = self.variables.len();
        for (name, declared) in self.groups(&syntax.locals) {
            self.declare_variable(name, declared);
        }
        Process {
            name: syntax.name.text.to_owned(),
            span: syntax.name.span,
            body: self.stmt(&syntax.body),
            variables: std::mem::take(&mut self.variables),
            parameter_count: self.parameter_count,
        }
    }

    fn declare_variable(&mut self, name: Name<'a>, declared: Declared) {
        let meaning = match declared {
            Declared::Data(ty) => Meaning::Variable(self.new_variable(name.text, name.span, ty), ty),
            Declared::Process(process) => Meaning::Process(process),
            Declared::Broken => Meaning::Broken,
        };
        declare(&mut self.locals, name, meaning, &mut self.errors);
    }

    fn new_variable(&mut self, name: &str, span: Span, ty: Type) -> VarId {
        self.variables.push(Variable { name: name.to_owned(), span, ty, changed: false })
    }

    fn groups(&mut self, groups: &[Group<'a>]) -> Vec<(Name<'a>, Declared)> {
        let mut names = Vec::new();
        for group in groups {
            let declared = self.ty(&group.ty).unwrap_or(Declared::Broken);
            names.extend(group.names.iter().map(|&name| (name, declared)));
        }
        names
    }

    fn ty(&mut self, ty: &syntax::Type<'a>) -> Option<Declared> {
        Some(Declared::Data(match ty {
            syntax::Type::Scalar(scalar) => Type::Scalar(*scalar),
            syntax::Type::Inpch(element) => Type::Inpch(element.unwrap_or(Scalar::Integer)),
            syntax::Type::Outch(element) => Type::Outch(element.unwrap_or(Scalar::Integer)),
            syntax::Type::Array(length, element) => Type::Array(*element, self.length(length)?),
            syntax::Type::Process(name) => {
                if let Some(&(Meaning::Process(process), _)) = self.globals.get(name.text) {
                    return Some(Declared::Process(process));
                }
                let error = Diagnostic::error(name.span, format!("`{name}` is neither a type nor a process"));
                let builtin = ["integer", "boolean", "real", "char", "inpch", "outch"];
                return self.fail(match name.text {
                    "int" => error.hint("did you mean `integer`?"),
                    "bool" => error.hint("did you mean `boolean`?"),
                    "float" | "double" => error.hint("did you mean `real`?"),
                    _ => error.suggest(name.text, self.visible().chain(builtin)),
                });
            }
        }))
    }

    fn length(&mut self, expr: &syntax::Expr<'a>) -> Option<u32> {
        match self.constant(expr)? {
            Value::Integer(length @ 1..=MAX_LENGTH) => Some(length as u32),
            Value::Integer(length @ 1..) => {
                let message = format!("a length of {length} is past the limit of {MAX_LENGTH} for an array");
                self.fail(Diagnostic::new(Severity::Limit, expr.span, message))
            }
            other => {
                let message = format!("an array's length is a positive integer, but this is {other}");
                self.fail(Diagnostic::error(expr.span, message))
            }
        }
    }

    fn constant(&mut self, expr: &syntax::Expr<'a>) -> Option<Value> {
        let checked = self.expr(expr)?;
        match checked.kind {
            ExprKind::Constant(value) => Some(value),
            _ => self.fail(expr::why_not_constant(&checked)),
        }
    }

    /// The names to suggest from. Searching them for every one of countless errors would take quadratic time.
    fn visible(&self) -> impl Iterator<Item = &'a str> {
        let wanted = if self.errors.len() < MAX_ERRORS { usize::MAX } else { 0 };
        self.locals.keys().chain(self.globals.keys()).copied().take(wanted)
    }

    /// Never answers [`Meaning::Broken`].
    fn resolve(&mut self, name: Name<'a>) -> Option<Meaning> {
        match self.locals.get(name.text).or_else(|| self.globals.get(name.text)) {
            Some((Meaning::Broken, _)) => None,
            Some(&(meaning, _)) => Some(meaning),
            None => {
                let error = Diagnostic::error(name.span, format!("`{name}` is not declared"));
                self.fail(if self.errors.len() < MAX_ERRORS && self.main_names.contains(&name.text) {
                    error.hint(
                        "a process sees only its own variables: declare it here, or pass it as an argument",
                    )
                } else {
                    error.suggest(name.text, self.visible())
                })
            }
        }
    }

    /// The error for a name that means `meaning` where `wanted` is needed.
    fn misused(&self, name: Name<'a>, meaning: Meaning, wanted: &str) -> Diagnostic {
        let is = match meaning {
            Meaning::Constant(_) => "a constant".to_owned(),
            Meaning::Variable(_, ty) => with_article(ty),
            Meaning::Process(_) | Meaning::Broken => "a process".to_owned(),
        };
        let (_, declared) = self.locals.get(name.text).unwrap_or_else(|| &self.globals[name.text]);
        Diagnostic::error(name.span, format!("expected {wanted}, but `{name}` is {is}"))
            .label(*declared, "declared here")
    }
}

fn declare<'a>(scope: &mut Scope<'a>, name: Name<'a>, meaning: Meaning, errors: &mut Vec<Diagnostic>) {
    let &mut (_, first) = scope.entry(name.text).or_insert((meaning, name.span));
    if first != name.span {
        errors.push(declared_twice(name, first));
    }
}

fn declared_twice(name: Name, first: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{name}` is declared twice")).label(first, "first here")
}

fn with_article(ty: impl std::fmt::Display) -> String {
    let ty = ty.to_string();
    format!("{} {ty}", if ty.starts_with(['a', 'i', 'o']) { "an" } else { "a" })
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
