//! The syntax trees of a program and its modules to the checked program. This file handles declarations.
//!
//! They are checked in order, but a constant may call a function that comes later, so each is also checked on demand.
//! Last, [`sharing`] follows the calls to see who can change what. A program without errors gets the warnings of
//! [`choice`].

mod builtin;
mod call;
mod channel;
mod choice;
mod constant;
mod evaluate;
mod expr;
mod hidden;
mod names;
mod operand;
mod place;
mod portion;
mod sharing;
mod stmt;
mod store;
mod types;

use std::rc::Rc;

use cranelift_entity::PrimaryMap;
use nagare_manifest::fault::Fault;
use rustc_hash::FxHashMap;

use super::MAX_ERRORS;
use super::program::{
    Constant, ConstantId, Data, Expr, Process, ProcessId, Program, Scalar, Stmt, StmtKind, Type, VarId,
    Variable,
};
use super::syntax::{self, Declaration, File, Name};
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{Sources, Span};
use names::{Declared, Global, Meaning, Module, declared_twice};
use types::Shape;

/// How many declarations may wait for one another to be checked.
const MAX_DEMANDS: usize = 64;

/// Each file comes after those that it imports.
pub(super) fn check(sources: &Sources, files: &[File], diagnostics: &mut Vec<Diagnostic>) -> Option<Program> {
    let mut checker = Checker::default();
    let mut program = checker.program(sources, files);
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

/// What is checked when it is first needed.
enum Progress<T> {
    Waiting,
    Started,
    Done(T),
}

/// A process, a function or the main block.
struct Block<'a> {
    syntax: &'a syntax::Process<'a>,
    module: usize,
    is_main: bool,
    heading: Progress<Rc<Heading<'a>>>,
    checked: Progress<Process>,
}

struct Heading<'a> {
    name: Name<'a>,
    parameters: Vec<(Name<'a>, Declared)>,
    /// That of a function, unless it is wrong.
    result: Option<Data>,
}

#[derive(Default)]
struct Checker<'a> {
    errors: Vec<Diagnostic>,
    modules: Vec<Module<'a>>,
    globals: Vec<Global<'a>>,
    blocks: PrimaryMap<ProcessId, Block<'a>>,
    constants: PrimaryMap<ConstantId, Constant>,
    literals: FxHashMap<&'a str, ConstantId>,
    /// By the records' numbers.
    shapes: Vec<Shape>,
    body: Body<'a>,
}

/// The declaration at hand.
#[derive(Default)]
struct Body<'a> {
    module: usize,
    /// How many others wait for it.
    demands: usize,
    /// The program's heading stands before the declarations that it uses.
    sees_ahead: bool,
    is_function: bool,
    locals: FxHashMap<&'a str, (Meaning, Span)>,
    /// The names that are being declared, which a size cannot use, and the hint for one that does.
    unseen: (&'a [syntax::Group<'a>], &'static str),
    variables: PrimaryMap<VarId, Variable>,
    parameter_count: usize,
    /// The hidden variable for each array that has no constant length.
    lengths: FxHashMap<VarId, VarId>,
    result: Option<VarId>,
    /// The channels that enclosing `chan` statements link, and where.
    linked: FxHashMap<VarId, Span>,
    enclosing: stmt::Enclosing,
    /// What the statement at hand has come to so far.
    emitted: Vec<Stmt>,
}

impl<'a> Checker<'a> {
    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }

    fn program(&mut self, sources: &Sources, files: &'a [File<'a>]) -> Program {
        for file in files {
            self.declare_module(sources, file);
        }
        let root = files.last().expect("the program itself is one");
        let main = self.new_block(&root.main, files.len() - 1, true);
        for global in 0..self.globals.len() {
            self.global(global, self.globals[global].name);
        }
        for block in self.blocks.keys() {
            self.check_block(block, self.blocks[block].syntax.name);
        }
        let mut processes = PrimaryMap::new();
        for (_, block) in std::mem::take(&mut self.blocks) {
            let Progress::Done(process) = block.checked else { unreachable!("each has been checked") };
            processes.push(process);
        }
        Program { constants: std::mem::take(&mut self.constants), is_module: root.is_module, processes, main }
    }

    fn new_block(&mut self, syntax: &'a syntax::Process<'a>, module: usize, is_main: bool) -> ProcessId {
        self.blocks.push(Block {
            syntax,
            module,
            is_main,
            heading: Progress::Waiting,
            checked: Progress::Waiting,
        })
    }

    /// Checks another declaration, which `needed` names, and comes back to the one at hand.
    fn apart<T>(
        &mut self,
        module: usize,
        needed: Span,
        check: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let demands = self.body.demands + 1;
        if demands > MAX_DEMANDS {
            let message =
                format!("constants and their functions need each other past the limit of {MAX_DEMANDS} deep");
            return self.fail(Diagnostic::new(Severity::Limit, needed, message));
        }
        let outer = std::mem::replace(&mut self.body, Body { module, demands, ..Body::default() });
        let result = check(self);
        self.body = outer;
        result
    }

    /// What a declaration of a file means. `needed` is the use that asks.
    fn global(&mut self, global: usize, needed: Name<'a>) -> Meaning {
        let Global { declaration, module, meaning, .. } = &mut self.globals[global];
        match meaning {
            Progress::Done(meaning) => return meaning.clone(),
            Progress::Started => return self.fail(circular(needed)).unwrap_or(Meaning::Broken),
            Progress::Waiting => *meaning = Progress::Started,
        }
        let (declaration, module) = (*declaration, *module);
        let meaning = self.apart(module, needed.span, |checker| match declaration {
            Declaration::Constant(_, expr) => checker.named_constant(expr),
            Declaration::Type(name, ty) => checker.ty(ty, Some(*name)).map(Meaning::Type),
            Declaration::Import(_) | Declaration::Process(_) => {
                unreachable!("these need no checking to have a meaning")
            }
        });
        let meaning = meaning.unwrap_or(Meaning::Broken);
        self.globals[global].meaning = Progress::Done(meaning.clone());
        meaning
    }

    fn heading(&mut self, id: ProcessId, needed: Name<'a>) -> Option<Rc<Heading<'a>>> {
        let Block { syntax, module, is_main, ref heading, .. } = self.blocks[id];
        match heading {
            Progress::Done(heading) => return Some(heading.clone()),
            Progress::Started => return self.fail(circular(needed)),
            Progress::Waiting => {}
        }
        self.apart(module, needed.span, |checker| {
            checker.blocks[id].heading = Progress::Started;
            checker.body.sees_ahead = is_main;
            checker.body.is_function = syntax.result.is_some();
            checker.body.unseen =
                (&syntax.parameters, "to take any size, leave it out, as in `array of real`");
            let mut parameters = Vec::new();
            for group in &syntax.parameters {
                let declared = checker.parameter_type(&group.ty, is_main).unwrap_or(Declared::Broken);
                parameters.extend(group.names.iter().map(|&name| (name, declared.clone())));
            }
            let result = syntax.result.as_ref().and_then(|ty| checker.data(ty, "a function's result"));
            let heading = Rc::new(Heading { name: syntax.name, parameters, result });
            checker.blocks[id].heading = Progress::Done(heading.clone());
            Some(heading)
        })
    }

    fn check_block(&mut self, id: ProcessId, needed: Name<'a>) -> Option<()> {
        match self.blocks[id].checked {
            Progress::Done(_) => return Some(()),
            Progress::Started => return self.fail(circular(needed)),
            Progress::Waiting => {}
        }
        let heading = self.heading(id, needed)?;
        self.apart(self.blocks[id].module, needed.span, |checker| {
            checker.blocks[id].checked = Progress::Started;
            checker.blocks[id].checked = Progress::Done(checker.block(id, &heading));
            Some(())
        })
    }

    fn block(&mut self, id: ProcessId, heading: &Heading<'a>) -> Process {
        let Block { syntax, is_main, .. } = self.blocks[id];
        let Name { text, span } = syntax.name;
        self.body.is_function = syntax.result.is_some();
        for (name, declared) in &heading.parameters {
            self.declare_variable(*name, declared, None);
            if is_main && let Some(constant) = self.own_constant(name.text) {
                self.errors.push(declared_twice(constant, name.span));
            }
        }
        self.body.result =
            heading.result.clone().and_then(|data| self.hidden(Type::Data(data), span).variable());
        self.body.parameter_count = self.body.variables.len();

        self.body.unseen =
            (&syntax.locals, "a size is computed on entry, from constants and the block's parameters");
        let types: Vec<_> = syntax.locals.iter().map(|group| self.local_type(&group.ty)).collect();
        self.body.unseen = Default::default();
        for (group, ty) in syntax.locals.iter().zip(types) {
            let (declared, length) = ty.unwrap_or((Declared::Broken, None));
            for &name in &group.names {
                self.declare_variable(name, &declared, length.clone());
            }
        }

        let body = self.stmt(&syntax.body);
        self.body.emitted.push(body);
        if self.body.is_function {
            self.emit(StmtKind::Fail(Fault::NoReturn), span);
        }
        self.finish(text, span, syntax.body.span)
    }

    /// The process for all that has been declared and emitted.
    fn finish(&mut self, name: &str, span: Span, body: Span) -> Process {
        Process {
            name: name.to_owned(),
            span,
            variables: std::mem::take(&mut self.body.variables),
            parameter_count: self.body.parameter_count,
            is_function: self.body.is_function,
            body: hidden::sequence(std::mem::take(&mut self.body.emitted), body),
        }
    }

    /// An array with a `length` is allocated on entry. One that lacks a constant length too is a parameter.
    fn declare_variable(&mut self, name: Name<'a>, declared: &Declared, length: Option<Expr>) {
        let meaning = match declared {
            Declared::Data(ty) => {
                let Name { text, span } = name;
                let variable = Variable {
                    name: text.to_owned(),
                    span,
                    ty: ty.clone(),
                    changed: false,
                    is_hidden: false,
                };
                let variable = self.body.variables.push(variable);
                if let Some(length) = length {
                    self.allocate(variable, length);
                } else if let Some((_, None)) = ty.elements() {
                    let length = self.hidden_variable(Scalar::Integer.into(), span);
                    self.body.lengths.insert(variable, length);
                }
                Meaning::Variable(variable)
            }
            Declared::Process(process) => Meaning::Process(*process),
            Declared::Broken => Meaning::Broken,
        };
        let &mut (_, first) = self.body.locals.entry(name.text).or_insert((meaning, name.span));
        if first != name.span {
            self.errors.push(declared_twice(name, first));
        }
    }
}

fn circular(name: Name) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{name}` is needed for its own declaration"))
        .hint("constants, types and the functions that they call do not form a cycle")
}

fn with_article(ty: impl std::fmt::Display) -> String {
    let ty = ty.to_string();
    format!("{} {ty}", if ty.starts_with(['a', 'e', 'i', 'o', 'A', 'E', 'I', 'O']) { "an" } else { "a" })
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
