//! Syntax to [`System`]: resolves symbols and variables, and adds the prelude.

mod lints;
mod lisp;
mod wildcards;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::lex::Infix;
use super::report::Report;
use super::syntax::{self, Item, Program};
use super::system::{
    Annotation, DefunId, Dialect, Notation, QueryVariable, Right, Rule, Spelling, Symbol, System, Term,
    TermKind,
};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// `prelude` has the rules of the standard modules too. The result means nothing if an error was reported.
pub fn check<'s>(
    program: &Program<'s>,
    prelude: &Program<'s>,
    eval: Option<&[syntax::Term<'s>]>,
    report: &mut Report,
) -> System {
    let mut checker = Checker {
        system: System::new(Dialect::Atrs, Spelling::Atrs),
        symbols: FxHashMap::from_iter([(("T", 0), Symbol::T)]),
        functions: FxHashMap::default(),
        variables: IndexMap::default(),
        query_variables: IndexMap::default(),
        report,
    };
    checker.defuns(program);
    for item in &program.items {
        match item {
            Item::Rule(rule) => checker.rule(rule, false),
            Item::Query(term, _) => checker.query(term),
            Item::Defun(_) | Item::Import(..) => {}
        }
    }
    if let Some(terms) = eval {
        checker.system.queries.clear();
        checker.query_variables.clear();
        for term in terms {
            checker.query(term);
        }
    }
    for item in &prelude.items {
        if let Item::Rule(rule) = item {
            checker.rule(rule, true);
        }
    }
    checker.prepare_for_input();
    if checker.report.is_clean() {
        lints::warn(&checker.system, checker.report);
        wildcards::warn(&checker.system, checker.report);
    }
    checker.system
}

struct Checker<'s, 'r> {
    system: System,
    symbols: FxHashMap<(&'s str, usize), Symbol>,
    /// By name in upper case. `None` stands for a `DEFUN` whose error has been reported.
    functions: FxHashMap<String, Option<DefunId>>,
    /// The variables of the current rule, in order of first occurrence.
    variables: IndexMap<&'s str, Variable>,
    query_variables: IndexMap<&'s str, QueryVariable>,
    report: &'r mut Report,
}

struct Variable {
    first: Span,
    annotated: bool,
    passed_to_lisp: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Left,
    Right,
    Query,
}

impl<'s> Checker<'s, '_> {
    fn symbol(&mut self, name: &'s str, arity: usize, notation: Notation) -> Symbol {
        *self.symbols.entry((name, arity)).or_insert_with(|| self.system.declare(name, arity, notation))
    }

    fn query(&mut self, term: &syntax::Term<'s>) {
        let term = self.term(term, Side::Query);
        self.system.queries.push(term);
    }

    /// Adds what a run needs to bind the variables of the queries, and to read terms.
    fn prepare_for_input(&mut self) {
        self.symbol(Infix::Colon.name(), 2, Notation::Infix);
        self.system.variables = std::mem::take(&mut self.query_variables).into_values().collect();
        let Some(&QueryVariable { span, .. }) = self.system.variables.first() else { return };
        let input = &mut self.system.symbols[Symbol::INPUT];
        input.prelude = true;
        input.rules.push(Rule {
            is_otherwise: false,
            patterns: vec![plain(TermKind::Variable(0), span)],
            conditions: Vec::new(),
            right: Right::Input,
            variables: vec!["place".to_owned()],
            span,
        });
    }

    fn rule(&mut self, rule: &syntax::Rule<'s>, prelude: bool) {
        self.variables = IndexMap::default();
        let mut left = self.term(&rule.left, Side::Left);
        let right = match &rule.right {
            syntax::Right::Term(term) => Right::Term(self.term(term, Side::Right)),
            syntax::Right::Lisp(sexp) => {
                let call = self.lisp_call(sexp);
                self.annotate_for_lisp(&mut left);
                Right::Lisp(call)
            }
        };
        let (root, patterns) = match left.kind {
            TermKind::Apply(Symbol::NIL | Symbol::PAIR, _) => return self.bad_root(&rule.left, "a list"),
            TermKind::Apply(root, patterns) => (root, patterns),
            TermKind::Variable(_) => return self.bad_root(&rule.left, "a variable"),
            TermKind::Integer(_) => return self.bad_root(&rule.left, "an integer"),
        };
        // The prelude is checked last, so its rules are dropped for a symbol that the program defines.
        let info = &mut self.system.symbols[root];
        if info.rules.is_empty() {
            info.prelude = prelude;
        }
        if info.prelude == prelude {
            let variables = self.variables.keys().map(|name| name[1..].to_owned()).collect();
            let &syntax::Rule { is_otherwise, span, .. } = rule;
            info.rules.push(Rule { is_otherwise, patterns, conditions: Vec::new(), right, variables, span });
        }
    }

    fn bad_root(&mut self, left: &syntax::Term, what: &str) {
        let error = Diagnostic::error(left.span, format!("the left side of a rule cannot be {what}"));
        self.report.add(error.hint("a rule defines a symbol, as in `f(*x) -> ...`"));
    }

    /// Lisp sees normal forms only, so each variable that it is passed gets an annotation.
    fn annotate_for_lisp(&mut self, pattern: &mut Term) {
        match &mut pattern.kind {
            TermKind::Variable(index) => {
                let (name, variable) = self.variables.get_index_mut(*index).expect("a variable of the rule");
                if variable.passed_to_lisp && !variable.annotated {
                    variable.annotated = true;
                    pattern.annotation = Some(Annotation::Lazy);
                    let message = format!("`{name}` has no annotation, but is normalised for the Lisp call");
                    let warning = Diagnostic::warning(variable.first, message);
                    self.report.add(warning.hint(format!("write `[{name}]` to say so")));
                }
            }
            TermKind::Apply(_, patterns) => {
                for pattern in patterns {
                    self.annotate_for_lisp(pattern);
                }
            }
            TermKind::Integer(_) => {}
        }
    }

    fn term(&mut self, term: &syntax::Term<'s>, side: Side) -> Term {
        let span = term.span;
        let kind = match &term.kind {
            syntax::TermKind::Variable(name) => self.variable(name, span, side),
            syntax::TermKind::Integer(integer) => TermKind::Integer(integer.clone()),
            syntax::TermKind::Text(text) => {
                let codes = text.chars().map(|it| plain(TermKind::Integer(u32::from(it).into()), span));
                return codes.rfold(constant(Symbol::NIL, span), |rest, code| pair(code, rest, span));
            }
            syntax::TermKind::Apply(name, annotation, arguments) => {
                let kind = self.apply(name, Notation::Prefix, arguments, side);
                return self.annotate(plain(kind, span), *annotation, span, side);
            }
            syntax::TermKind::Infix(infix, operands) => {
                self.apply(infix.name(), Notation::Infix, &operands[..], side)
            }
            syntax::TermKind::Group(inner) => return self.term(inner, side),
            syntax::TermKind::Annotated(annotation, inner) => {
                let inner = self.term(inner, side);
                return self.annotate(inner, Some(*annotation), span, side);
            }
            syntax::TermKind::List(elements, tail) => {
                let elements = self.terms(elements, side);
                let tail = tail.as_ref().map_or_else(|| constant(Symbol::NIL, span), |t| self.term(t, side));
                return elements.into_iter().rfold(tail, |rest, element| pair(element, rest, span));
            }
        };
        plain(kind, span)
    }

    fn terms(&mut self, terms: &[syntax::Term<'s>], side: Side) -> Vec<Term> {
        terms.iter().map(|term| self.term(term, side)).collect()
    }

    fn apply(
        &mut self,
        name: &'s str,
        notation: Notation,
        terms: &[syntax::Term<'s>],
        side: Side,
    ) -> TermKind {
        TermKind::Apply(self.symbol(name, terms.len(), notation), self.terms(terms, side))
    }

    fn annotate(&mut self, mut term: Term, annotation: Option<Annotation>, span: Span, side: Side) -> Term {
        if side == Side::Left && annotation.is_some() {
            match term.kind {
                TermKind::Variable(index) => self.variables[index].annotated = true,
                _ => self.report.add(
                    Diagnostic::error(span, "on a left side, only variables take annotations")
                        .hint("annotate a variable, as in `f([*x])`, or the term where the rule is called"),
                ),
            }
        }
        term.annotation = term.annotation.or(annotation);
        term
    }

    #[inline(never)]
    fn variable(&mut self, name: &'s str, span: Span, side: Side) -> TermKind {
        let index = match side {
            Side::Left => {
                let entry = self.variables.entry(name);
                let index = entry.index();
                entry.or_insert(Variable { first: span, annotated: false, passed_to_lisp: false });
                Some(index)
            }
            Side::Right => self.bound(name, span),
            Side::Query => {
                let entry = self.query_variables.entry(name);
                let (index, last_query) = (entry.index(), self.system.queries.len());
                let new = QueryVariable { name: name[1..].to_owned(), span, last_query };
                entry.or_insert(new).last_query = last_query;
                Some(index)
            }
        };
        TermKind::Variable(index.unwrap_or_default())
    }

    /// The number of a variable that the left side binds. Any other name is reported.
    fn bound(&mut self, name: &str, span: Span) -> Option<usize> {
        let index = self.variables.get_index_of(name);
        if index.is_none() {
            let error = Diagnostic::error(span, format!("`{name}` does not occur on the left side"))
                .hint("a right side may use only the variables that its left side binds");
            self.report.unknown(error, name, self.variables.keys().copied());
        }
        index
    }
}

fn plain(kind: TermKind, span: Span) -> Term {
    Term { kind, annotation: None, span }
}

fn constant(symbol: Symbol, span: Span) -> Term {
    plain(TermKind::Apply(symbol, Vec::new()), span)
}

fn pair(head: Term, tail: Term, span: Span) -> Term {
    plain(TermKind::Apply(Symbol::PAIR, vec![head, tail]), span)
}
