//! REC syntax to [`System`]: resolves names and checks sorts.
//!
//! Sorts and symbols are shared by all the files of a specification, whichever declares them: a library
//! commonly uses `Bool` and leaves importing it to its user. Variables belong to their own specification, with
//! the files that it includes. Where two of those give a variable different sorts, each keeps its own.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::{self, Name, Specification};
use crate::atrs::report::{Report, arguments};
use crate::atrs::system::{
    Condition, Dialect, Notation, Right, Rule, Signature, Sort, Spelling, Symbol, System, Term, TermKind,
};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources, Span};

/// The main file comes last. The result means nothing if an error was reported.
pub fn check(sources: &Sources, specifications: &[Specification], report: &mut Report) -> System {
    let mut checker = Checker {
        sources,
        report,
        system: System::new(Dialect::Rec, Spelling::Rec),
        sorts: FxHashMap::default(),
        symbols: FxHashMap::default(),
        variables: FxHashMap::default(),
        own_variables: FxHashMap::default(),
        bound: IndexSet::new(),
    };
    for &name in specifications.iter().flat_map(|specification| &specification.sorts) {
        checker.declare_sort(checker.text(name));
    }
    for declaration in specifications.iter().flat_map(|specification| &specification.symbols) {
        checker.declare_symbol(declaration);
    }
    for specification in specifications {
        checker.declare_variables(&specification.variables);
        // The second copy of a rule that is included twice could never fire.
        let mut seen = FxHashSet::default();
        for rule in &specification.rules {
            if seen.insert((rule.span, rule.right.span, rule.conditions.last().map(|it| it.right.span))) {
                checker.rule(rule);
            }
        }
    }
    for term in specifications.last().iter().flat_map(|main| &main.terms) {
        let (query, _) = checker.term(term, Side::Eval);
        checker.system.queries.push(query);
    }
    checker.system
}

struct Checker<'s> {
    sources: &'s Sources,
    report: &'s mut Report,
    system: System,
    sorts: FxHashMap<&'s str, Sort>,
    /// Each symbol, with the place of its declaration.
    symbols: FxHashMap<&'s str, (Symbol, Span)>,
    /// The variables that the current specification declares.
    variables: FxHashMap<&'s str, Sort>,
    /// The same by the file that declares each, since a file's own declaration takes precedence in it.
    own_variables: FxHashMap<(FileId, &'s str), (Sort, Span)>,
    /// The variables of the current left side, in order of first occurrence.
    bound: IndexSet<&'s str>,
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
    Eval,
}

impl<'s> Checker<'s> {
    fn text(&self, name: Name) -> &'s str {
        self.sources.slice(name)
    }

    fn declare_sort(&mut self, name: &'s str) -> Sort {
        *self.sorts.entry(name).or_insert_with(|| self.system.sorts.push(name.to_owned()))
    }

    /// An unknown sort is declared, so that it is reported once.
    fn sort(&mut self, name: Name) -> Sort {
        let text = self.text(name);
        if !self.sorts.contains_key(text) {
            let hint = format!("declare it under `SORTS`, or import its file: `REC-SPEC Name : {text}`");
            let error = Diagnostic::error(name, format!("unknown sort `{text}`")).hint(hint);
            self.report.unknown(error, text, self.sorts.keys().copied());
        }
        self.declare_sort(text)
    }

    fn declare_symbol(&mut self, declaration: &parse::Declaration) {
        let name = self.text(declaration.name);
        let arguments: Vec<Sort> = declaration.arguments.iter().map(|&sort| self.sort(sort)).collect();
        let result = self.sort(declaration.result);
        if let Some(&(symbol, first)) = self.symbols.get(name) {
            let earlier = self.signature(symbol);
            if earlier.arguments != arguments || earlier.result != result {
                self.declared_twice(declaration.name, first);
            }
            return;
        }
        let symbol = self.system.declare(name, arguments.len(), Notation::Prefix);
        self.system.symbols[symbol].signature = Some(Signature { arguments, result });
        self.symbols.insert(name, (symbol, declaration.name));
    }

    fn signature(&self, symbol: Symbol) -> &Signature {
        self.system.signature(symbol)
    }

    fn declare_variables(&mut self, variables: &[(Name, Name)]) {
        self.variables = FxHashMap::default();
        self.own_variables = FxHashMap::default();
        for &(name, sort) in variables {
            let sort = self.sort(sort);
            self.variables.insert(self.text(name), sort);
            let (earlier, first) =
                *self.own_variables.entry((name.file, self.text(name))).or_insert((sort, name));
            if earlier != sort {
                self.declared_twice(name, first);
            }
        }
    }

    fn declared_twice(&mut self, name: Name, first: Span) {
        let message = format!("`{}` is declared again with other sorts", self.text(name));
        let error = Diagnostic::error(name, message).label(first, "the first declaration");
        self.report.add(error.hint("REC has no overloading: rename one of them"));
    }

    fn rule(&mut self, rule: &parse::Rule) {
        self.bound = IndexSet::new();
        let (left, sort) = self.term(&rule.left, Side::Left);
        let right = Right::Term(self.term_of(sort, &rule.right, Side::Right));
        let conditions = rule.conditions.iter().map(|condition| self.condition(condition)).collect();
        match left.kind {
            TermKind::Apply(root, patterns) => {
                let variables = self.bound.iter().map(|&name| name.to_owned()).collect();
                let rule =
                    Rule { is_otherwise: false, patterns, conditions, right, variables, span: rule.span };
                self.system.symbols[root].rules.push(rule);
            }
            _ => {
                self.report.add(Diagnostic::error(left.span, "the left side of a rule cannot be a variable"))
            }
        }
    }

    fn condition(&mut self, condition: &parse::Condition) -> Condition {
        let (left, sort) = self.term(&condition.left, Side::Right);
        Condition { left, right: self.term_of(sort, &condition.right, Side::Right), equal: condition.equal }
    }

    /// Checks a term that must have the `expected` sort, if that is known.
    fn term_of(&mut self, expected: Option<Sort>, term: &parse::Term, side: Side) -> Term {
        let (checked, found) = self.term(term, side);
        if let (Some(expected), Some(found)) = (expected, found)
            && expected != found
        {
            let (expected, found) = (&self.system.sorts[expected], &self.system.sorts[found]);
            let message = format!("expected a term of sort `{expected}`, found one of sort `{found}`");
            self.report.add(Diagnostic::error(term.span, message));
        }
        checked
    }

    /// The sort is `None` where an error hides it.
    fn term(&mut self, term: &parse::Term, side: Side) -> (Term, Option<Sort>) {
        let checked = |kind| Term { kind, annotation: None, span: term.span };
        let name = self.text(term.name);
        if term.arguments.is_empty()
            && let Some(&sort) = self.variables.get(name)
        {
            let sort = self.own_variables.get(&(term.name.file, name)).map_or(sort, |&(own, _)| own);
            return (checked(self.variable(name, term.span, side)), Some(sort));
        }
        let symbol = self.symbol(name, term);
        let mut arguments = Vec::with_capacity(term.arguments.len());
        for (index, argument) in term.arguments.iter().enumerate() {
            let sort = symbol.map(|symbol| self.signature(symbol).arguments[index]);
            arguments.push(self.term_of(sort, argument, side));
        }
        let sort = symbol.map(|symbol| self.signature(symbol).result);
        (checked(TermKind::Apply(symbol.unwrap_or(Symbol::NIL), arguments)), sort)
    }

    #[inline(never)]
    fn symbol(&mut self, name: &str, term: &parse::Term) -> Option<Symbol> {
        let Some(&(symbol, declared)) = self.symbols.get(name) else {
            let error = Diagnostic::error(term.name, format!("`{name}` is not declared"))
                .hint("declare it under `CONS`, `OPNS` or `VARS`, or import the file that does");
            self.report.unknown(error, name, self.symbols.keys().chain(self.variables.keys()).copied());
            return None;
        };
        let (takes, given) = (self.system.symbols[symbol].arity, term.arguments.len());
        if takes != given {
            let message = format!("`{name}` takes {}, but is given {given}", arguments(takes));
            self.report.add(Diagnostic::error(term.span, message).label(declared, "its declaration"));
            return None;
        }
        Some(symbol)
    }

    #[inline(never)]
    fn variable(&mut self, name: &'s str, span: Span, side: Side) -> TermKind {
        let message = match side {
            Side::Left => return TermKind::Variable(self.bound.insert_full(name).0),
            Side::Right => match self.bound.get_index_of(name) {
                Some(index) => return TermKind::Variable(index),
                None => format!("`{name}` does not occur on the left side"),
            },
            Side::Eval => format!("a term to evaluate cannot hold the variable `{name}`"),
        };
        self.report.add(Diagnostic::error(span, message));
        TermKind::Variable(0)
    }
}
