//! The names of Flat GHC: predicates by module, name and arity, and a clause's variables.

use nagare_frontend::fghc::parse::{self, Syntax};
use nagare_frontend::source::{FileId, Sources, Span};
use nagare_text::kl1::lex::Tokens;

use super::{Index, Key, Quotation};
use crate::Symbol;

/// The module of the clauses before any `:- module`.
const MAIN: &str = "main";

/// Every file of `sources` is a part of the program.
pub fn fghc(sources: &mut Sources, _: FileId) -> Index {
    let mut index = Index::default();
    for file in sources.files() {
        let mut module = MAIN;
        for sentence in &parse::file(sources, file, &mut Vec::new()).sentences {
            let root = sentence.root();
            if !matches!(root.functor(), Some((":-" | "?-", 1))) {
                add_clause(&mut index, sources, module, root);
            } else if let Some(name) = declared_module(root.child(0)) {
                module = name;
            }
        }
    }
    index
}

/// The `m` of the directive `module m`.
fn declared_module(directive: Syntax<'_>) -> Option<&str> {
    if directive.functor() != Some(("module", 1)) {
        return None;
    }
    directive.child(0).functor().map(|(name, _)| name)
}

fn add_clause(index: &mut Index, sources: &Sources, module: &str, clause: Syntax) {
    let (head, calls) = match clause.infix(":-") {
        Some((head, guard_and_body)) => (head, goals(module, guard_and_body)),
        None => (clause, Vec::new()),
    };
    if let Some(symbol) = predicate(sources, Goal { module, term: head }) {
        index.define_by_rule(symbol, clause.span(), "a predicate");
    }
    for goal in calls {
        if let Some(symbol) = predicate(sources, goal) {
            index.mention(symbol.span, Key::global(symbol.name));
        }
    }
    for (name, span) in clause.variables() {
        let entry = index.define(span, Key::local(clause.span(), name), "a variable of this clause");
        // The head is quoted once, however often the variable occurs.
        entry.quotations = vec![Quotation::Whole(head.span())];
    }
}

/// The modules that the goals in `file` name.
pub fn modules_called(sources: &Sources, file: FileId) -> Vec<String> {
    let mut modules = Vec::new();
    for sentence in &parse::file(sources, file, &mut Vec::new()).sentences {
        let Some((_, guard_and_body)) = sentence.root().infix(":-") else { continue };
        for goal in goals("", guard_and_body) {
            if !goal.module.is_empty() {
                modules.push(goal.module.to_owned());
            }
        }
    }
    modules
}

#[derive(Clone, Copy)]
struct Goal<'a> {
    module: &'a str,
    /// Without its module and its pragmas.
    term: Syntax<'a>,
}

/// The goals of a guard and body. Those that name no module are in `module`.
fn goals<'a>(module: &'a str, guard_and_body: Syntax<'a>) -> Vec<Goal<'a>> {
    let mut found = Vec::new();
    let mut pending = vec![Goal { module, term: guard_and_body }];
    while let Some(goal) = pending.pop() {
        match goal.term.functor() {
            Some(("," | ";" | "|" | "->", 2)) => {
                pending.extend(goal.term.children().map(|term| Goal { term, ..goal }));
            }
            Some(("@", 2)) => pending.push(Goal { term: goal.term.child(0), ..goal }),
            Some((":", 2)) => {
                if let Some((module, _)) = goal.term.child(0).functor() {
                    pending.push(Goal { module, term: goal.term.child(1) });
                }
            }
            _ => found.push(goal),
        }
    }
    found
}

/// The predicate that `goal` calls. Its name is taken to be the goal's first token.
fn predicate(sources: &Sources, goal: Goal) -> Option<Symbol> {
    let (name, arity) = goal.term.functor()?;
    let whole = goal.term.span();
    let (_, first_token) = Tokens::new(sources.slice(whole)).next()?;
    let span = Span { end: whole.start + first_token.end as u32, ..whole };
    let name = match goal.module {
        MAIN => format!("{name}/{arity}"),
        module => format!("{module}:{name}/{arity}"),
    };
    Some(Symbol { span, name })
}
