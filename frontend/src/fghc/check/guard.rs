//! Guards: from their text to a list of tests for each alternative.

use nagare_manifest::goals::builtins::{Argument, Called};

use super::term::Scope;
use super::{Checker, refusals};
use crate::diagnostic::{Diagnostic, Severity};
use crate::fghc::parse::Syntax;
use crate::fghc::program::*;
use crate::source::Span;

/// Each alternative is a copy of the clause, and their number multiplies.
const MAX_ALTERNATIVES: usize = 1024;

/// One alternative of a guard.
#[derive(Clone, Default)]
pub struct Conjunction {
    /// In the order of the text. Every unification is a [`Test::Match`] so far.
    pub conditions: Vec<Guard>,
    /// The goals that are written in the guard, such as `display_console`. They start the body.
    pub on_commit: Vec<Goal>,
}

impl Conjunction {
    fn add(&mut self, test: Test, span: Span) {
        self.conditions.push(Guard { test, span });
    }

    /// Takes a unification apart until each piece has a variable on one side.
    fn unify(&mut self, left: Term, right: Term, span: Span) {
        use TermKind::*;
        match (&left.kind, &right.kind) {
            (&Var(var), _) => self.add(Test::Match(var, right), span),
            (_, &Var(var)) => self.add(Test::Match(var, left), span),
            _ => match (left.kind, right.kind) {
                (Integer(a), Integer(b)) if a == b => {}
                (Atom(a), Atom(b)) if a == b => {}
                (String(a), String(b)) if a == b => {}
                (Cons(a), Cons(b)) => self.unify_each(*a, *b, span),
                (Struct(f, a), Struct(g, b)) if f == g && a.len() == b.len() => self.unify_each(a, b, span),
                _ => self.add(Test::Fail, span),
            },
        }
    }

    fn unify_each<T: IntoIterator<Item = Term>>(&mut self, lefts: T, rights: T, span: Span) {
        for (left, right) in std::iter::zip(lefts, rights) {
            self.unify(left, right, span);
        }
    }

    /// The result goes to a variable of its own, which is then unified: the target may have a value already.
    fn assign(&mut self, target: Term, expr: Expr, scope: &mut Scope) {
        let (result, span) = (scope.variable("_", target.span), expr.span);
        self.add(Test::Assign(result, expr), span);
        self.unify(target, Term { kind: TermKind::Var(result), span }, span);
    }

    /// `arg(N, T, X)` becomes `R = arg(N, T), R = [X]`, so its outputs are matched like any other pattern.
    fn call(&mut self, test: BuiltinTest, mut arguments: Vec<Term>, scope: &mut Scope, span: Span) {
        if let Some(&(_, kind)) = IN_LINE.iter().find(|it| it.0 == test) {
            return self.add(Test::Is(kind, arguments.remove(0)), span);
        }
        let mut inputs = Vec::new();
        let mut outputs = Term { kind: TermKind::Atom(Atom::NIL), span };
        for (term, &argument) in arguments.into_iter().zip(test.signature().arguments).rev() {
            if argument == Argument::Written {
                outputs = Term { kind: TermKind::Cons([term, outputs].into()), span };
            } else {
                inputs.insert(0, term);
            }
        }
        let result = scope.variable("_", span);
        self.add(Test::Call(result, test, inputs), span);
        self.add(Test::Match(result, outputs), span);
    }

    /// Adds a `:=` for each `~(Expr)` that has been met since the last call.
    fn compute(&mut self, scope: &mut Scope) {
        for (target, expr) in std::mem::take(&mut scope.computed) {
            self.assign(target, expr, scope);
        }
    }
}

const IN_LINE: [(BuiltinTest, Kind); 4] = [
    (BuiltinTest::Wait, Kind::Any),
    (BuiltinTest::Integer, Kind::Integer),
    (BuiltinTest::Atom, Kind::Atom),
    (BuiltinTest::List, Kind::List),
];

/// A built-in that is written in a guard, and runs as a goal on commit.
fn guard_goal(name: &str, arity: usize) -> Option<Builtin> {
    Builtin::find(None, name, arity).filter(|builtin| builtin.signature().called == Called::InGuard)
}

impl<'a> Checker<'a, '_> {
    /// The alternatives of a guard, at least one. They include what the head left to compute.
    pub(super) fn guard(&mut self, guard: Option<Syntax<'a>>, scope: &mut Scope<'a>) -> Vec<Conjunction> {
        let mut start = Conjunction::default();
        start.compute(scope);
        let Some(guard) = guard else { return vec![start] };
        self.conjoin(vec![start], guard, scope).unwrap_or_else(|| {
            let message = format!("this guard is past the limit of {MAX_ALTERNATIVES} alternatives");
            let error = Diagnostic::new(Severity::Limit, guard.span(), message);
            self.report.add(error.hint("move some of its tests to a predicate of their own"));
            vec![Conjunction::default()]
        })
    }

    /// Adds `guard` to each of `all`, unless that makes too many.
    fn conjoin(
        &mut self,
        mut all: Vec<Conjunction>,
        guard: Syntax<'a>,
        scope: &mut Scope<'a>,
    ) -> Option<Vec<Conjunction>> {
        for test in guard.separated(",") {
            if test.infix(";").is_some() {
                let before = std::mem::take(&mut all);
                for alternative in test.separated(";") {
                    all.extend(self.conjoin(before.clone(), alternative, scope)?);
                    if all.len() > MAX_ALTERNATIVES {
                        return None;
                    }
                }
            } else {
                let more = self.test(test, scope);
                for each in &mut all {
                    each.conditions.extend_from_slice(&more.conditions);
                    each.on_commit.extend_from_slice(&more.on_commit);
                }
            }
        }
        Some(all)
    }

    fn test(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Conjunction {
        let span = syntax.span();
        let mut made = Conjunction::default();
        let mut operand = |index, made: &mut Conjunction| {
            let term = self.term(syntax.child(index), scope);
            made.compute(scope);
            term
        };
        match syntax.functor() {
            Some(("true", 0)) => {}
            Some(("=", 2)) => {
                let [left, right] = [0, 1].map(|index| operand(index, &mut made));
                made.unify(left, right, span);
            }
            Some(("\\=", 2)) => {
                let [left, right] = [0, 1].map(|index| operand(index, &mut made));
                made.add(Test::Differ(left, right), span);
            }
            Some((name, arity)) if let Some(builtin) = guard_goal(name, arity) => {
                let arguments = (0..arity).map(|index| operand(index, &mut made)).collect();
                let kind = GoalKind::Call(Callee::Builtin(builtin), arguments, None);
                made.on_commit.push(Goal { kind, span });
            }
            Some((name, arity)) if let Some(test) = BuiltinTest::find(None, name, arity) => {
                let arguments = (0..arity).map(|index| operand(index, &mut made)).collect();
                made.call(test, arguments, scope, span);
            }
            Some((name, 2)) if let Some(comparison) = Comparison::named(name) => {
                let [left, right] = [0, 1].map(|index| self.expr(syntax.child(index), scope));
                made.add(Test::Compare(comparison, left, right), span);
            }
            Some((":", 2)) if syntax.child(0).functor() == Some(("builtin", 0)) => {
                return self.test(syntax.child(1), scope);
            }
            _ => match self.assignment(syntax, scope) {
                Some((target, expr)) => {
                    made.compute(scope);
                    made.assign(target, expr, scope);
                }
                None => self.report.add(refusals::guard(syntax)),
            },
        }
        made
    }
}
