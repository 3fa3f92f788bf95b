//! The query and the predicates: a definition for each, and one for each clause.

use nagare_frontend::fghc::program::{PredicateId, Program};

use super::calculus::*;
use super::scope::{Scope, title};
use super::{QUERY, library};
use crate::flat::Flat;
use crate::modes::{Owner, Writers};

pub fn translate(program: &Program, writers: &Writers) -> Translation {
    let mut out = Translation::default();
    for sort in [Sort::Cons, Sort::nil(), Sort::Integer] {
        out.sort(sort);
    }
    if let Some(query) = &program.query {
        let index = out.declare(QUERY);
        let flat = Flat::query(query);
        let mut scope = Scope::new(program, &flat, &mut out);
        for &var in &query.shown {
            scope.slots.insert(var, scope.made.parameter(&query.variables[var].name));
        }
        scope.made.body = scope.body(Owner::Query, &query.body, writers);
        out.definitions[index] = scope.made;
    }
    for id in program.predicates.keys() {
        predicate(program, id, writers, &mut out);
    }
    if out.sorts.contains_key("normal_1") {
        // A term of any sort may come from the input.
        let names: Vec<_> = out.sorts.keys().cloned().chain(["var".into(), "fw".into()]).collect();
        for name in &names {
            out.declare(name);
        }
    }
    library::complete(&mut out);
    out
}

/// The clauses run side by side and compete for one token. Those after an `otherwise` start once a process
/// for each clause before it has reported that it fails.
fn predicate(program: &Program, id: PredicateId, writers: &Writers, out: &mut Translation) {
    let predicate = &program.predicates[id];
    let goal = Goal { name: predicate.qualified(), span: Some(predicate.span) };
    let mut made = Definition { goal: Some(goal), is_predicate: true, ..Definition::default() };
    let arguments: Vec<_> =
        (1..=predicate.arity).map(|number| made.parameter(&format!("x{number}"))).collect();
    let token = made.fresh("g");
    let mut names = vec![token];
    // For each group, its processes and the names on which its clauses report failure.
    let mut groups = Vec::new();
    let mut index = 0;
    for group in predicate.groups() {
        let is_last = index + group.len() == predicate.clauses.len();
        let mut parts = Vec::new();
        let mut failures = Vec::new();
        for clause in group {
            let name = format!("{}#{}", title(predicate), index + 1);
            let flat = Flat::new(clause);
            let mut scope = Scope::new(program, &flat, out);
            let commit = scope.head("g");
            let body = |scope: &mut Scope| scope.body(Owner::Clause(id, index), &clause.body, writers);
            scope.made.body = scope.guard(commit, body);
            scope.define(&name);
            parts.push(out.call(&name, arguments.iter().copied().chain([token])));
            if !is_last {
                let name = name + "_fails";
                let failure = made.fresh(&format!("no{}", index + 1));
                let mut scope = Scope::new(program, &flat, out);
                let no = scope.head("no");
                scope.made.body = scope.refutation(no);
                scope.define(&name);
                parts.push(out.call(&name, arguments.iter().copied().chain([failure])));
                failures.push(failure);
            }
            index += 1;
        }
        names.extend(&failures);
        groups.push((parts, failures));
    }
    let mut clauses = Process::default();
    for (parts, failures) in groups.into_iter().rev() {
        for failure in failures.into_iter().rev() {
            clauses = Process::after(failure, clauses);
        }
        clauses = Process::parallel(parts.into_iter().chain([clauses]));
    }
    made.body = Process::restrict(names, [Process::Token(token), clauses]);
    out.definitions.insert(title(predicate), made);
}
