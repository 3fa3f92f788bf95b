//! What a name means: a block's own variable, else its file's declaration, else that of a module which the file imports.

use rustc_hash::FxHashMap;

use super::{Checker, Progress, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::MAX_ERRORS;
use crate::dnnp::program::{ConstantId, ProcessId, Type, Value, VarId};
use crate::dnnp::syntax::{Declaration, File, Group, Name};
use crate::source::{Sources, Span};

#[derive(Clone)]
pub(super) enum Meaning {
    Constant(Value),
    /// A constant that is no scalar.
    Table(ConstantId),
    Type(Declared),
    /// A process, or a process variable.
    Process(ProcessId),
    Function(ProcessId),
    Variable(VarId),
    /// Its declaration was wrong, so its uses are not judged.
    Broken,
}

/// What a declaration's type says.
#[derive(Clone)]
pub(super) enum Declared {
    Data(Type),
    Process(ProcessId),
    Broken,
}

pub(super) struct Module<'a> {
    file: &'a File<'a>,
    /// Indices of globals.
    names: FxHashMap<&'a str, usize>,
    imports: Vec<usize>,
    pub labels: FxHashMap<&'a str, Span>,
}

/// A declaration of a file.
pub(super) struct Global<'a> {
    pub name: Name<'a>,
    pub declaration: &'a Declaration<'a>,
    pub module: usize,
    pub meaning: Progress<Meaning>,
}

pub(super) fn declared_twice(name: Name, first: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{name}` is declared twice")).label(first, "first here")
}

fn declares(groups: &[Group], text: &str) -> bool {
    groups.iter().flat_map(|group| &group.names).any(|name| name.text == text)
}

impl<'a> Checker<'a> {
    pub(super) fn declare_module(&mut self, sources: &Sources, file: &'a File<'a>) {
        let module = self.modules.len();
        let (mut names, mut imports) = (FxHashMap::default(), Vec::new());
        for declaration in &file.declarations {
            let (name, meaning) = match declaration {
                Declaration::Import(modules) => {
                    imports.extend(modules.iter().filter_map(|&name| self.imported(sources, name)));
                    continue;
                }
                Declaration::Constant(name, _) | Declaration::Type(name, _) => (*name, Progress::Waiting),
                Declaration::Process(process) => {
                    let id = self.new_block(process, module, false);
                    let meaning =
                        if process.result.is_some() { Meaning::Function(id) } else { Meaning::Process(id) };
                    (process.name, Progress::Done(meaning))
                }
            };
            let first = *names.entry(name.text).or_insert(self.globals.len());
            if let Some(first) = self.globals.get(first) {
                self.errors.push(declared_twice(name, first.name.span));
            }
            self.globals.push(Global { name, declaration, module, meaning });
        }
        imports.sort_unstable();
        imports.dedup();
        self.modules.push(Module { file, names, imports, labels: FxHashMap::default() });
    }

    fn imported(&mut self, sources: &Sources, name: Name) -> Option<usize> {
        let file = sources.linked(name.span)?;
        let module = self.modules.iter().position(|module| module.file.id == file)?;
        let File { is_module, main, .. } = self.modules[module].file;
        if !is_module {
            let error = Diagnostic::error(
                name.span,
                format!("`{name}` is a program, and only a module can be imported"),
            );
            let hint = format!("a module starts with `module {name};`, and has no main block");
            self.errors.push(error.label(main.name.span, "declared here").hint(hint));
        }
        Some(module)
    }

    pub(super) fn own_constant(&self, text: &str) -> Option<Name<'a>> {
        let global = &self.globals[*self.modules[self.body.module].names.get(text)?];
        matches!(global.declaration, Declaration::Constant(..)).then_some(global.name)
    }

    /// The globals that a name may mean here. Only imports can give more than one.
    fn candidates(&self, text: &str) -> Vec<usize> {
        let module = &self.modules[self.body.module];
        match module.names.get(text) {
            Some(&own) => vec![own],
            None => module
                .imports
                .iter()
                .filter_map(|&other| self.modules[other].names.get(text).copied())
                .collect(),
        }
    }

    /// The meaning of a name among the declarations of files, if one that is `wanted` has it.
    pub(super) fn find_global(
        &mut self,
        name: Name<'a>,
        wanted: fn(&Declaration) -> bool,
    ) -> Option<Meaning> {
        let mut candidates = self.candidates(name.text);
        candidates.retain(|&global| wanted(self.globals[global].declaration));
        let Global { name: declared, declaration, module, .. } = self.globals[*candidates.first()?];
        let is_ahead = module == self.body.module && name.span < declared.span && !self.body.sees_ahead;
        let error = if let Some(&other) = candidates.get(1) {
            Diagnostic::error(name.span, format!("two imported modules declare `{name}`"))
                .label(declared.span, "one here")
                .label(self.globals[other].name.span, "and one here")
                .hint("rename one of them, or import only one of the modules")
        } else if is_ahead && !matches!(declaration, Declaration::Process(_)) {
            Diagnostic::error(name.span, format!("`{name}` is used before its declaration"))
                .label(declared.span, "declared here")
        } else {
            return Some(self.global(candidates[0], name));
        };
        self.errors.push(error);
        Some(Meaning::Broken)
    }

    /// The names to suggest from. Searching them for every one of countless errors would take quadratic time.
    pub(super) fn visible(&self) -> impl Iterator<Item = &'a str> {
        let wanted = if self.errors.len() < MAX_ERRORS { usize::MAX } else { 0 };
        let modules = [&self.body.module].into_iter().chain(&self.modules[self.body.module].imports);
        let globals = modules.flat_map(|&module| self.modules[module].names.keys());
        self.body.locals.keys().chain(globals).copied().take(wanted)
    }

    pub(super) fn find(&mut self, name: Name<'a>) -> Option<Meaning> {
        match self.body.locals.get(name.text) {
            Some((meaning, _)) => Some(meaning.clone()),
            None => self.find_global(name, |_| true),
        }
    }

    /// Never answers [`Meaning::Broken`].
    pub(super) fn resolve(&mut self, name: Name<'a>) -> Option<Meaning> {
        match self.find(name) {
            Some(Meaning::Broken) => None,
            Some(meaning) => Some(meaning),
            None if name.text.eq_ignore_ascii_case("pi") => {
                Some(Meaning::Constant(Value::Real(std::f64::consts::PI)))
            }
            None => self.fail(self.undeclared(name)),
        }
    }

    fn undeclared(&self, name: Name<'a>) -> Diagnostic {
        let error = Diagnostic::error(name.span, format!("`{name}` is not declared"));
        if self.errors.len() >= MAX_ERRORS {
            return error;
        }
        let (main, (unseen, hint)) = (&self.modules[self.body.module].file.main, self.body.unseen);
        if declares(unseen, name.text) {
            Diagnostic::error(name.span, format!("a size cannot depend on `{name}`")).hint(hint)
        } else if declares(&main.parameters, name.text) || declares(&main.locals, name.text) {
            error.hint("a process sees only its own variables: declare it here, or pass it as an argument")
        } else if let Some(hint) = self.import_hint(name) {
            error.hint(hint)
        } else {
            error.suggest(name.text, self.visible())
        }
    }

    /// For a name that only a module's module has.
    pub(super) fn import_hint(&self, name: Name) -> Option<String> {
        let has_it = |module: &&Module| module.file.is_module && module.names.contains_key(name.text);
        let module = self.modules.iter().find(has_it).filter(|_| self.candidates(name.text).is_empty())?;
        Some(format!("it is in another module: add `import {};`", module.file.main.name))
    }

    /// The error for a name that means `meaning` where `wanted` is needed.
    pub(super) fn misused(&self, name: Name<'a>, meaning: &Meaning, wanted: &str) -> Diagnostic {
        let is = match meaning {
            Meaning::Constant(_) | Meaning::Table(_) => "a constant".to_owned(),
            Meaning::Variable(variable) => with_article(&self.body.variables[*variable].ty),
            Meaning::Type(_) => "a type".to_owned(),
            Meaning::Function(_) => "a function".to_owned(),
            Meaning::Process(_) | Meaning::Broken => "a process".to_owned(),
        };
        self.with_declaration(
            Diagnostic::error(name.span, format!("expected {wanted}, but `{name}` is {is}")),
            name,
        )
    }

    pub(super) fn with_declaration(&self, error: Diagnostic, name: Name) -> Diagnostic {
        let global = || self.candidates(name.text).first().map(|&global| self.globals[global].name.span);
        match self.body.locals.get(name.text).map(|&(_, span)| span).or_else(global) {
            Some(declared) => error.label(declared, "declared here"),
            None => error,
        }
    }
}
