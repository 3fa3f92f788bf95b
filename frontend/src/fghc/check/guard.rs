//! Guards. A guard is a conjunction in any order, and engines want each test after those that give it values:
//! with `X` from the head, `Y > 0, f(Y) = X` becomes `X = f(Y), Y > 0`.

use rustc_hash::{FxHashMap, FxHashSet};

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
    pub displays: Vec<Goal>,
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
                (Cons(a), Cons(b)) => std::iter::zip(*a, *b).for_each(|(a, b)| self.unify(a, b, span)),
                (Struct(f, a), Struct(g, b)) if f == g && a.len() == b.len() => {
                    std::iter::zip(a, b).for_each(|(a, b)| self.unify(a, b, span))
                }
                _ => self.add(Test::Fail, span),
            },
        }
    }

    /// The result goes to a variable of its own, which is then unified: the target may have a value already.
    fn assign(&mut self, target: Term, expr: Expr, scope: &mut Scope) {
        let (result, span) = (scope.variable("_", target.span), expr.span);
        self.add(Test::Assign(result, expr), span);
        self.unify(target, Term { kind: TermKind::Var(result), span }, span);
    }

    fn compute(&mut self, scope: &mut Scope) {
        for (target, expr) in std::mem::take(&mut scope.computed) {
            self.assign(target, expr, scope);
        }
    }
}

pub fn comparison(name: &str) -> Option<Comparison> {
    Some(match name {
        "<" => Comparison::Less,
        "=<" => Comparison::LessOrEqual,
        ">" => Comparison::Greater,
        ">=" => Comparison::GreaterOrEqual,
        "=:=" => Comparison::Equal,
        "=\\=" => Comparison::NotEqual,
        _ => return None,
    })
}

pub fn kind(name: &str) -> Option<Kind> {
    Some(match name {
        "wait" => Kind::Any,
        "integer" => Kind::Integer,
        "atom" => Kind::Atom,
        "list" => Kind::List,
        _ => return None,
    })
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
                    (all.len() <= MAX_ALTERNATIVES).then_some(())?;
                }
            } else {
                let more = self.test(test, scope);
                for each in &mut all {
                    each.conditions.extend_from_slice(&more.conditions);
                    each.displays.extend_from_slice(&more.displays);
                }
            }
        }
        Some(all)
    }

    fn test(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Conjunction {
        let (span, mut made) = (syntax.span(), Conjunction::default());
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
            Some(("display_console", 1)) => {
                let kind =
                    GoalKind::Call(Callee::Builtin(Builtin::Display), vec![operand(0, &mut made)], None);
                made.displays.push(Goal { kind, span });
            }
            Some((name, 1)) if let Some(kind) = kind(name) => {
                let term = operand(0, &mut made);
                made.add(Test::Is(kind, term), span);
            }
            Some((name, 2)) if let Some(comparison) = comparison(name) => {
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

/// The occurrences of variables that must be known before `test` can be made. A unification can also be made
/// once its variable is known.
fn inputs(test: &Test) -> Vec<(Var, Span)> {
    let mut found = Vec::new();
    let visit = &mut |var, span| found.push((var, span));
    match test {
        Test::Match(_, term) | Test::Let(_, term) | Test::Is(_, term) => term.each_variable(visit),
        Test::Assign(_, expr) => expr.each_variable(visit),
        Test::Compare(_, left, right) => [left, right].iter().for_each(|side| side.each_variable(visit)),
        Test::Differ(left, right) => [left, right].iter().for_each(|side| side.each_variable(visit)),
        Test::Fail => {}
    }
    found
}

/// Whether `term` is the variable that [`Conjunction::assign`] made for `guard`, which has no other use.
fn assigns(guard: &Guard, term: &Term) -> bool {
    matches!((&guard.test, &term.kind), (Test::Assign(result, _), TermKind::Var(var)) if result == var)
        && guard.span == term.span
}

/// Delays each test until it can be made. The error is an occurrence of a variable that never gets a value.
pub fn order(head: &[Term], conditions: Vec<Guard>) -> Result<Vec<Guard>, (Var, Span)> {
    let mut known = FxHashSet::default();
    head.iter().for_each(|pattern| pattern.each_variable(&mut |var, _| _ = known.insert(var)));
    let mut pending: Vec<_> =
        conditions.into_iter().map(|guard| (inputs(&guard.test), Some(guard))).collect();
    let mut delayed = FxHashMap::<Var, Vec<usize>>::default();
    let mut ordered = Vec::new();
    let mut agenda: Vec<usize> = (0..pending.len()).rev().collect();
    while let Some(index) = agenda.pop() {
        let (missing, slot) = &mut pending[index];
        while missing.pop_if(|(var, _)| known.contains(var)).is_some() {}
        let Some(Guard { test, span }) = slot.take() else { continue };
        let mut learned = Vec::new();
        let test = match (test, missing.last()) {
            (Test::Match(var, pattern), _) if known.contains(&var) => {
                learned.extend(missing.iter().map(|&(var, _)| var));
                Test::Match(var, pattern)
            }
            (test, Some(&(wanted, _))) => {
                let subject = if let Test::Match(var, _) = test { Some(var) } else { None };
                subject
                    .into_iter()
                    .chain([wanted])
                    .for_each(|var| delayed.entry(var).or_default().push(index));
                *slot = Some(Guard { test, span });
                continue;
            }
            (Test::Match(var, term), None) => {
                learned.push(var);
                // The target of a `:=` has turned out to be new, so it can take the result itself.
                match ordered.pop_if(|last| assigns(last, &term)) {
                    Some(Guard { test: Test::Assign(_, expr), .. }) => Test::Assign(var, expr),
                    _ => Test::Let(var, term),
                }
            }
            (Test::Assign(var, expr), None) => {
                learned.push(var);
                Test::Assign(var, expr)
            }
            (test, None) => test,
        };
        ordered.push(Guard { test, span });
        let mut woken: Vec<_> = learned.iter().flat_map(|var| delayed.remove(var)).flatten().collect();
        woken.sort_unstable();
        agenda.extend(woken.iter().rev());
        known.extend(learned);
    }
    if let Some(never) = ordered.iter().find(|guard| matches!(guard.test, Test::Fail)) {
        return Ok(vec![never.clone()]);
    }
    let mut stuck = pending.iter().filter(|(_, slot)| slot.is_some()).flat_map(|(missing, _)| missing);
    stuck.find(|(var, _)| !known.contains(var)).map_or(Ok(ordered), |&occurrence| Err(occurrence))
}
