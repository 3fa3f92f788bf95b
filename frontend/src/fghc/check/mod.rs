//! From sentences to a [`Program`]: sorts clauses into modules and predicates, then checks each.

mod body;
mod guard;
mod order;
mod refusals;
mod term;

use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;
use nagare_manifest::goals::builtins::signatures;
use nagare_text::kl1::parse::Kind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::{File, Sentence, Syntax};
use super::program::*;
use crate::diagnostic::{Diagnostic, Report};
use crate::source::Span;
use term::Scope;

const MAIN: &str = "main";

struct Checker<'a, 'r> {
    report: &'r mut Report,
    /// Whether every sentence was read. If not, a name that seems undefined may not be.
    complete: bool,
    atoms: IndexSet<&'a str>,
    modules: IndexSet<&'a str>,
    /// By module, name and arity.
    defined: FxHashMap<(&'a str, &'a str, usize), PredicateId>,
    predicates: PrimaryMap<PredicateId, Predicate>,
    /// How many conditionals each name of a host has had.
    conditionals: FxHashMap<&'a str, usize>,
}

/// Where a clause stands.
#[derive(Clone, Copy)]
struct Context<'a> {
    module: &'a str,
    /// The name of the predicate whose text it is in.
    host: &'a str,
    /// The conditionals around it.
    depth: usize,
}

/// A clause before its parts are looked into.
struct WrittenClause<'a> {
    predicate: PredicateId,
    context: Context<'a>,
    after: Option<Separator>,
    whole: Syntax<'a>,
}

pub fn check(files: &[File], goals: &[Sentence], report: &mut Report) -> (Program, Vec<Query>) {
    let mut checker = Checker {
        complete: report.is_clean(),
        report,
        atoms: IndexSet::from(["[]"]),
        modules: IndexSet::new(),
        defined: FxHashMap::default(),
        predicates: PrimaryMap::new(),
        conditionals: FxHashMap::default(),
    };
    let clauses: Vec<_> = files.iter().flat_map(|file| checker.declare(file)).collect();
    for clause in clauses {
        checker.define(clause);
    }
    let queries = goals.iter().map(|goal| checker.query(goal.root())).collect();
    let query = checker.defined.get(&(MAIN, MAIN, 0)).map(|&main| {
        let span = checker.predicates[main].span;
        let call = Goal { kind: GoalKind::Call(Callee::Predicate(main), Vec::new(), None), span };
        Query { variables: PrimaryMap::new(), body: vec![call], shown: Vec::new(), span }
    });
    let atoms = checker.atoms.iter().map(|&name| name.to_owned()).collect();
    (Program { atoms, predicates: checker.predicates, query }, queries)
}

fn separator(syntax: Syntax) -> Option<Separator> {
    match syntax.functor()? {
        ("otherwise", 0) => Some(Separator::Otherwise),
        ("alternatively", 0) => Some(Separator::Alternatively),
        _ => None,
    }
}

fn is_builtin_module(module: &str) -> bool {
    signatures().any(|builtin| builtin.module == module)
}

fn head(clause: Syntax) -> Syntax {
    clause.infix(":-").map_or(clause, |(head, _)| head)
}

impl<'a> Checker<'a, '_> {
    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.report.add(Diagnostic::error(span, message));
    }

    /// Notes the modules and predicates of `file`, and returns its clauses.
    fn declare(&mut self, file: &'a File) -> Vec<WrittenClause<'a>> {
        let mut clauses: Vec<WrittenClause> = Vec::new();
        let mut module = MAIN;
        // A separator that waits for the clause after it.
        let mut pending = None;
        for whole in file.sentences.iter().map(Sentence::root) {
            if let Some(separator) = separator(whole) {
                let unused = pending.replace((separator, whole));
                self.refuse_separator(unused);
            } else if let Some((":-" | "?-", 1)) = whole.functor() {
                module = self.directive(whole.child(0)).unwrap_or(module);
            } else if let Some((predicate, host, is_new)) = self.predicate(module, head(whole)) {
                let continues = clauses.last().is_some_and(|last| last.predicate == predicate);
                if !continues {
                    self.refuse_separator(pending.take());
                }
                if !continues && !is_new {
                    let Predicate { arity, span, .. } = self.predicates[predicate];
                    let message = format!("the clauses of {host}/{arity} are not together");
                    let warning = Diagnostic::warning(head(whole).span(), message);
                    self.report.add(warning.label(span, "the first is here"));
                }
                let after = pending.take().map(|(separator, _)| separator);
                clauses.push(WrittenClause {
                    predicate,
                    context: Context { module, host, depth: 0 },
                    after,
                    whole,
                });
            }
        }
        self.refuse_separator(pending);
        clauses
    }

    fn refuse_separator(&mut self, separator: Option<(Separator, Syntax)>) {
        if let Some((_, syntax)) = separator
            && self.complete
        {
            self.error(syntax.span(), "this must stand between two clauses of one predicate");
        }
    }

    /// The module that a directive starts.
    fn directive(&mut self, directive: Syntax<'a>) -> Option<&'a str> {
        if directive.functor() != Some(("module", 1)) {
            self.report.add(refusals::directive(directive));
            return None;
        }
        let name = directive.child(0);
        match name.functor() {
            Some((module, 0)) if is_builtin_module(module) => {
                self.error(name.span(), "this module is built in")
            }
            Some((module, 0)) => {
                self.modules.insert(module);
                return Some(module);
            }
            _ => self.error(name.span(), "a module's name is an atom"),
        }
        None
    }

    /// The predicate that `head` belongs to, its name, and whether this is its first clause.
    fn predicate(&mut self, module: &'a str, head: Syntax<'a>) -> Option<(PredicateId, &'a str, bool)> {
        if let Some(error) = refusals::head(head) {
            self.report.add(error);
            self.complete = false;
            return None;
        }
        let (name, arity) = head.functor()?;
        self.modules.insert(module);
        let next = self.predicates.next_key();
        let id = *self.defined.entry((module, name, arity)).or_insert(next);
        if id == next {
            self.predicates.push(Predicate {
                module: module.to_owned(),
                name: name.to_owned(),
                arity,
                clauses: Vec::new(),
                conditional: false,
                span: head.span(),
            });
        }
        Some((id, name, id == next))
    }

    fn define(&mut self, WrittenClause { predicate, context, after, whole }: WrittenClause<'a>) {
        self.warn_of_singletons(whole);
        let mut scope = Scope::default();
        let head = head(whole).children().map(|argument| self.term(argument, &mut scope)).collect();
        let rest = whole.infix(":-").map(|(_, rest)| rest);
        let (guard, body) = match rest.and_then(|rest| rest.infix("|")) {
            Some((guard, body)) => (Some(guard), Some(body)),
            None => (None, rest),
        };
        let clauses =
            self.clauses(ClauseParts { after, head, guard, body, span: whole.span() }, scope, context);
        self.predicates[predicate].clauses.extend(clauses);
    }

    /// A clause for each alternative of the guard.
    fn clauses(&mut self, parts: ClauseParts<'a>, mut scope: Scope<'a>, context: Context<'a>) -> Vec<Clause> {
        let ClauseParts { mut after, head, guard, body, span } = parts;
        let alternatives = self.guard(guard, &mut scope);
        let body = body.map_or_else(Vec::new, |body| self.body(body, &mut scope, context));
        let mut blamed = FxHashSet::default();
        let mut clauses = Vec::new();
        for alternative in alternatives {
            let guard = match order::by_data_flow(&head, alternative.conditions) {
                Ok(guard) => guard,
                Err((var, span)) => {
                    // Alternatives share text, and one message for each occurrence is enough.
                    if blamed.insert(span) {
                        self.report.add(refusals::no_value(&scope.variables[var].name, span));
                    }
                    Vec::new()
                }
            };
            clauses.push(Clause {
                after: after.take(),
                variables: scope.variables.clone(),
                head: head.clone(),
                guard,
                body: alternative.on_commit.into_iter().chain(body.iter().cloned()).collect(),
                span,
            });
        }
        clauses
    }

    fn query(&mut self, whole: Syntax<'a>) -> Query {
        let goals = if let Some((":-" | "?-", 1)) = whole.functor() { whole.child(0) } else { whole };
        let module = self.modules.get(MAIN).or(self.modules.first()).map_or(MAIN, |module| module);
        let mut scope = Scope::default();
        // Named up front, they are in order of appearance and are shared with every conditional.
        let named = goals.variables().into_iter().filter(|(name, _)| !name.starts_with('_'));
        let shown: IndexSet<Var> = named.map(|(name, span)| scope.variable(name, span)).collect();
        let body = self.body(goals, &mut scope, Context { module, host: "query", depth: 0 });
        Query { variables: scope.variables, body, shown: shown.into_iter().collect(), span: whole.span() }
    }

    fn warn_of_singletons(&mut self, clause: Syntax) {
        let occurrences = clause.variables();
        let mut counts = FxHashMap::<_, usize>::default();
        for (name, _) in &occurrences {
            *counts.entry(name).or_default() += 1;
        }
        let singletons = occurrences.iter().filter(|(name, _)| counts[name] == 1 && !name.starts_with('_'));
        for (name, span) in singletons {
            let warning = Diagnostic::warning(*span, format!("`{name}` occurs only once"));
            self.report.add(warning.hint(format!("if that is meant, write `_{name}`")));
        }
    }
}

/// A clause, or a branch of a conditional, whose head is done.
struct ClauseParts<'a> {
    after: Option<Separator>,
    head: Vec<Term>,
    guard: Option<Syntax<'a>>,
    body: Option<Syntax<'a>>,
    span: Span,
}

/// What a term is, for a message that says it is the wrong thing.
fn describe(syntax: Syntax) -> String {
    match (syntax.kind(), syntax.children().count()) {
        (Kind::Variable(_), _) => "a variable".into(),
        (Kind::Integer(_), _) => "an integer".into(),
        (Kind::String(_), _) => "a string".into(),
        (Kind::List, _) => "a list".into(),
        (Kind::Name(name), 0) => format!("`{name}`"),
        (Kind::Name(name), arity) => format!("`{name}`/{arity}"),
    }
}
