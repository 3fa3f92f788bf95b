//! Makes and walks pieces of a checked program.

use cranelift_entity::PrimaryMap;
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;

use crate::flat::Functor;

/// A goal clause, with the variables of its answer as a head.
pub fn as_clause(query: &Query) -> Clause {
    let Query { variables, body, shown, span } = query.clone();
    let head = shown.into_iter().map(|var| variable(var, span)).collect();
    Clause { after: None, variables, head, guard: Vec::new(), body, span }
}

/// `name`, `name2`, `name3` and so on.
pub fn variants(name: &str) -> impl Iterator<Item = String> {
    (1..).map(move |number| if number == 1 { name.to_owned() } else { format!("{name}{number}") })
}

/// `(X1, …, Xn) :- true | true`.
pub fn blank_clause(arity: usize, span: Span) -> Clause {
    let variables: PrimaryMap<_, _> =
        (1..=arity).map(|it| Variable { name: format!("X{it}"), span }).collect();
    let head: Vec<_> = variables.keys().map(|var| variable(var, span)).collect();
    Clause { after: None, variables, head, guard: Vec::new(), body: Vec::new(), span }
}

pub fn variable(var: Var, span: Span) -> Term {
    Term { kind: TermKind::Var(var), span }
}

pub fn apply(functor: Functor, arguments: Vec<Term>, span: Span) -> Term {
    let kind = match functor {
        Functor::Cons => TermKind::Cons(arguments.try_into().expect("a list cell has two arguments")),
        Functor::Named(name, 0) => TermKind::Atom(name),
        Functor::Named(name, _) => TermKind::Struct(name, arguments),
    };
    Term { kind, span }
}

pub fn unify(left: Term, right: Term) -> Goal {
    Goal { span: left.span, kind: GoalKind::Unify(left, right) }
}

pub fn call(predicate: PredicateId, arguments: Vec<Term>, span: Span) -> Goal {
    Goal { kind: GoalKind::Call(Callee::Predicate(predicate), arguments, None), span }
}

/// Visits each occurrence of a variable before the body.
pub fn each_in_head_and_guard(clause: &Clause, visit: &mut impl FnMut(Var, Span)) {
    for pattern in &clause.head {
        pattern.each_variable(visit);
    }
    for Guard { test, span } in &clause.guard {
        match test {
            Test::Match(subject, term) | Test::Let(subject, term) => {
                visit(*subject, *span);
                term.each_variable(visit);
            }
            Test::Call(result, ..) => {
                visit(*result, *span);
                test.each_operand(visit);
            }
            Test::Assign(target, expr) => {
                visit(*target, *span);
                expr.each_variable(visit);
            }
            Test::Compare(_, left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            Test::Differ(left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            Test::Is(_, term) => term.each_variable(visit),
            Test::Fail => {}
        }
    }
}
