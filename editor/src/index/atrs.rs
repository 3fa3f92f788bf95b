//! The names of A-TRS: symbols by name and arity, a rule's variables, and Lisp's functions and variables.

use nagare_frontend::atrs::syntax::{BUILT_INS, Item, Right, Rule, Sexp, SexpKind, Term, TermKind};
use nagare_frontend::atrs::{PRELUDE, PRELUDE_NAME, import, parse};
use nagare_frontend::diagnostic::Report;
use nagare_frontend::source::{FileId, Sources, Span};

use super::{Index, Key};
use crate::atrs_names::{atom, elements, root_symbol};

/// Reads what `file` imports too.
pub fn atrs(sources: &mut Sources, file: FileId) -> Index {
    let modules = import::modules(sources, &[file], &mut Report::default());
    let files: Vec<_> = modules.iter().map(|module| module.file).chain([file]).collect();
    let prelude = sources.add(PRELUDE_NAME, PRELUDE);
    let mut indexer = Indexer {
        sources,
        index: Index::default(),
        scope: Span::new(file, 0..0),
        lisp_variables: Vec::new(),
    };
    let mut program = parse::together(sources, &files, &mut Vec::new());
    let standard = import::merge(&mut program, &modules, &mut Report::default());
    for item in &program.items {
        indexer.item(item);
    }
    let prelude = parse::program(sources, prelude, &mut Vec::new()).items;
    for (items, kind) in [(standard, "a symbol of a standard module"), (prelude, "a symbol of the prelude")] {
        for item in &items {
            if let Item::Rule(rule) = item {
                indexer.built_in_rule(rule, kind);
            }
        }
    }
    indexer.index
}

/// What a variable in a term does.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Binds,
    Refers,
    /// It is in a query.
    IsGiven,
}

struct Indexer<'s> {
    sources: &'s Sources,
    index: Index,
    /// What the variables with a star are local to: the left side of the current rule, or else the whole item.
    scope: Span,
    /// Those in scope, the innermost last.
    lisp_variables: Vec<Key>,
}

impl Indexer<'_> {
    fn item(&mut self, item: &Item) {
        match item {
            Item::Rule(rule) => self.rule(rule),
            Item::Query(term, span) => {
                self.scope = *span;
                self.term(term, Role::IsGiven);
            }
            Item::Defun(form) => {
                self.scope = form.span;
                self.lisp(form);
            }
            &Item::Import(name, _) => {
                let entry = self.index.mention_as(name, Key::local(name, ""), "an imported module");
                let file = self.sources.linked(name).filter(|&file| self.sources.path(file).is_file());
                entry.definition = file.map(|file| Span::new(file, 0..0));
            }
        }
    }

    fn rule(&mut self, rule: &Rule) {
        self.scope = rule.left.span;
        if let Some(symbol) = root_symbol(self.sources, &rule.left) {
            self.index.define_by_rule(symbol, rule.span, "a symbol with rules");
        }
        self.term(&rule.left, Role::Binds);
        match &rule.right {
            Right::Term(right) => self.term(right, Role::Refers),
            Right::Lisp(call) => self.lisp(call),
        }
    }

    /// A program's own rules for a symbol replace the prelude's. The prelude and the standard modules have no file for an
    /// editor to open, so their rules are quoted but give no definition.
    fn built_in_rule(&mut self, rule: &Rule, kind: &'static str) {
        let Some(symbol) = root_symbol(self.sources, &rule.left) else { return };
        let key = Key::global(symbol.name);
        if !self.index.is_defined(&key) {
            let entry = self.index.mention_as(symbol.span, key, "");
            // The program's uses of it have passed for those of a constructor until now.
            entry.kind = kind;
            entry.quote(rule.span);
        }
    }

    fn term(&mut self, term: &Term, role: Role) {
        let subterms: Vec<&Term> = match &term.kind {
            TermKind::Variable(name) => return self.variable(name, term.span, role),
            TermKind::Integer(_) | TermKind::Text(_) => return,
            TermKind::Group(inner) | TermKind::Annotated(_, inner) => return self.term(inner, role),
            TermKind::Apply(_, _, arguments) => arguments.iter().collect(),
            TermKind::Infix(_, operands) => operands.iter().collect(),
            TermKind::List(elements, tail) => elements.iter().chain(tail.as_deref()).collect(),
        };
        if let Some(symbol) = root_symbol(self.sources, term) {
            self.index.mention_as(
                symbol.span,
                Key::global(symbol.name),
                "a constructor: no rule rewrites it",
            );
        }
        for subterm in subterms {
            self.term(subterm, role);
        }
    }

    fn variable(&mut self, name: &str, span: Span, role: Role) {
        if role == Role::IsGiven {
            self.index.mention_as(span, Key::global(name), "a variable that the run binds");
            return;
        }
        let key = Key::local(self.scope, name);
        if role == Role::Binds && !self.index.is_defined(&key) {
            self.index.define(span, key, "a variable of this left side").quote(self.scope);
        } else {
            self.index.mention(span, key);
        }
    }

    fn lisp(&mut self, form: &Sexp) {
        match form.kind {
            SexpKind::Atom(name) if name.starts_with('*') => self.variable(name, form.span, Role::Refers),
            SexpKind::Atom(name) => {
                let name = name.to_uppercase();
                if let Some(key) = self.lisp_variables.iter().rfind(|key| key.name == name) {
                    self.index.mention(form.span, key.clone());
                }
            }
            _ => {
                if let [head, arguments @ ..] = elements(form) {
                    let outer_variables = self.lisp_variables.len();
                    self.lisp_arguments(form, head, arguments);
                    self.lisp_variables.truncate(outer_variables);
                    self.lisp_function(head);
                }
            }
        }
    }

    fn lisp_each(&mut self, forms: &[Sexp]) {
        for form in forms {
            self.lisp(form);
        }
    }

    /// `form` is `(head arguments...)`. The variables that it binds are left in scope.
    fn lisp_arguments(&mut self, form: &Sexp, head: &Sexp, arguments: &[Sexp]) {
        match (atom(head).as_deref(), arguments) {
            (Some("QUOTE"), _) => {}
            (Some("DEFUN"), [name, parameters, body @ ..]) => {
                let key = Key::global(atom(name).unwrap_or_default());
                self.index.define(name.span, key, "a Lisp function").quote(form.span);
                for parameter in elements(parameters) {
                    self.bind(parameter, parameters.span);
                }
                self.lisp_each(body);
            }
            (Some("LET"), [bindings, body @ ..]) => {
                // No value sees the variables of its own `LET`.
                for binding in elements(bindings) {
                    if let [_, value @ ..] = elements(binding) {
                        self.lisp_each(value);
                    }
                }
                for binding in elements(bindings) {
                    if let [name, ..] = elements(binding) {
                        self.bind(name, binding.span);
                    }
                }
                self.lisp_each(body);
            }
            (Some("COND"), clauses) => {
                for clause in clauses {
                    self.lisp_each(elements(clause));
                }
            }
            _ => self.lisp_each(arguments),
        }
    }

    fn lisp_function(&mut self, head: &Sexp) {
        let name = atom(head).unwrap_or_default();
        if BUILT_INS.contains(&name.as_str()) {
            self.index.mention_as(head.span, Key::global(name), "built into Lisp");
        } else {
            self.index.mention(head.span, Key::global(name));
        }
    }

    /// `binder` is the list of parameters, or the binding of a `LET`.
    fn bind(&mut self, name: &Sexp, binder: Span) {
        let key = Key::local(binder, atom(name).unwrap_or_default());
        self.index.define(name.span, key.clone(), "a Lisp variable").quote(binder);
        self.lisp_variables.push(key);
    }
}
