//! Whether the bindings so far entail a clause's head and guard: the paper's σ0 ∪ S0 ⊨ Ug.
//!
//! Take `p([X|_], Y) :- X > 0, Y > 0 | ...` and the goal `p(L, 0)`. The head waits for `L`, so `X` gets no value and
//! `X > 0` is passed over. `Y > 0` then fails, and so does the clause. For `p(L, 1)` it waits for `L`.

use std::rc::Rc;

use nagare_frontend::fghc::program::{self as ast, Clause, Expr, Kind, Predicate, Separator, TermKind, Test};
use nagare_manifest::goals::builtins::{Argument, BuiltinTest, BuiltinTests, Unmet};
use smallvec::SmallVec;

use super::arithmetic::{Undefined, evaluate, holds};
use super::term::{Environment, Term, Variable};
use super::unify::{Observer, compare};

#[derive(Clone)]
pub enum Verdict {
    Succeeds,
    Fails,
    Waits,
    Error(Undefined),
}

/// An unbound variable that holds a test up.
pub struct Wait<'p> {
    pub variable: Rc<Variable>,
    pub need: Need<'p>,
}

/// What the test wants of it.
pub enum Need<'p> {
    Pattern(&'p ast::Term),
    Kind(Kind),
    Equal(Term),
    Different(Term),
}

/// Tries clauses, and gathers what they wait for.
#[derive(Default)]
pub struct Guards<'p> {
    /// After a clause has succeeded, what its variables stand for.
    pub environment: Environment,
    pub waits: Vec<Wait<'p>>,
}

/// The clauses that a goal may commit to now. One whose guard is in error counts, since it may be tried.
pub struct Choice {
    pub clauses: Vec<usize>,
    /// Whether more bindings could not add to them.
    pub settled: bool,
}

/// A test that fails ends the attempt. One that waits does not, since a later one may still fail.
struct Attempt<'a, 'p, O> {
    guards: &'a mut Guards<'p>,
    observer: &'a mut O,
    waiting: bool,
}

impl<'p> Guards<'p> {
    /// Unless it `prefers`, `alternatively` means nothing.
    pub fn choice(&mut self, predicate: &'p Predicate, arguments: &[Term], prefers: bool) -> Choice {
        self.waits.clear();
        let mut clauses = Vec::new();
        for (index, clause) in predicate.clauses.iter().enumerate() {
            match clause.after {
                Some(Separator::Otherwise) if !clauses.is_empty() || !self.waits.is_empty() => break,
                Some(Separator::Alternatively) if prefers && !clauses.is_empty() => break,
                _ => {}
            }
            if let Verdict::Succeeds | Verdict::Error(_) = self.attempt(clause, arguments, &mut ()) {
                clauses.push(index);
            }
        }
        Choice { clauses, settled: self.waits.is_empty() }
    }

    pub fn attempt(
        &mut self,
        clause: &'p Clause,
        arguments: &[Term],
        observer: &mut impl Observer,
    ) -> Verdict {
        self.environment.reset(clause.variables.len());
        let before = self.waits.len();
        let mut attempt = Attempt { guards: self, observer, waiting: false };
        match attempt.clause(clause, arguments) {
            Ok(()) if attempt.waiting => Verdict::Waits,
            Ok(()) => Verdict::Succeeds,
            Err(verdict) => {
                self.waits.truncate(before);
                verdict
            }
        }
    }
}

fn require(condition: bool) -> Result<(), Verdict> {
    if condition { Ok(()) } else { Err(Verdict::Fails) }
}

impl<'p, O: Observer> Attempt<'_, 'p, O> {
    fn clause(&mut self, clause: &'p Clause, arguments: &[Term]) -> Result<(), Verdict> {
        for (pattern, argument) in clause.head.iter().zip(arguments) {
            self.matches(pattern, argument)?;
        }
        for guard in &clause.guard {
            self.test(&guard.test)?;
        }
        Ok(())
    }

    fn wait(&mut self, variable: Rc<Variable>, need: Need<'p>) {
        self.waiting = true;
        self.guards.waits.push(Wait { variable, need });
    }

    fn matches(&mut self, pattern: &'p ast::Term, term: &Term) -> Result<(), Verdict> {
        if let TermKind::Var(var) = pattern.kind {
            return self.assign(var, term.clone());
        }
        let term = self.observer.resolve(term);
        require(match (&pattern.kind, &term) {
            (_, Term::Variable(variable)) => {
                self.wait(variable.clone(), Need::Pattern(pattern));
                return Ok(());
            }
            (TermKind::Integer(a), Term::Integer(b)) => a == b,
            (TermKind::Atom(a), Term::Atom(b)) => a == b,
            (TermKind::String(a), Term::String(b)) => *a == **b,
            (TermKind::Cons(_), Term::Compound(it)) => it.name.is_none(),
            (TermKind::Struct(name, all), Term::Compound(it)) => {
                it.name == Some(*name) && it.arguments.len() == all.len()
            }
            _ => false,
        })?;
        for (pattern, part) in pattern.arguments().iter().zip(term.arguments()) {
            self.matches(pattern, part)?;
        }
        Ok(())
    }

    /// Gives `var` its value, or compares with the one it has.
    fn assign(&mut self, var: ast::Var, value: Term) -> Result<(), Verdict> {
        match self.guards.environment.get(var) {
            None => self.guards.environment.set(var, value),
            Some(known) => {
                for (variable, other) in compare(known.clone(), value, self.observer).ok_or(Verdict::Fails)? {
                    self.wait(variable, Need::Equal(other));
                }
            }
        }
        Ok(())
    }

    /// `None` if a variable of `term` gets its value from a test that waits.
    fn value(&mut self, term: &ast::Term) -> Option<Term> {
        let mut known = true;
        term.each_variable(&mut |var, _| known &= self.guards.environment.get(var).is_some());
        known.then(|| self.guards.environment.instantiate(term))
    }

    fn test(&mut self, test: &'p Test) -> Result<(), Verdict> {
        match test {
            Test::Match(var, pattern) => match self.guards.environment.get(*var).cloned() {
                Some(term) => self.matches(pattern, &term),
                None => Ok(()),
            },
            Test::Let(var, term) => match self.value(term) {
                Some(value) => self.assign(*var, value),
                None => Ok(()),
            },
            Test::Assign(var, expr) => match self.integers([expr])? {
                Some([value]) => self.assign(*var, Term::Integer(value)),
                None => Ok(()),
            },
            Test::Compare(comparison, left, right) => {
                require(self.integers([left, right])?.is_none_or(|[a, b]| holds(*comparison, a, b)))
            }
            Test::Differ(left, right) => {
                let (Some(left), Some(right)) = (self.value(left), self.value(right)) else { return Ok(()) };
                let Some(open) = compare(left, right, self.observer) else { return Ok(()) };
                require(!open.is_empty())?;
                for (variable, other) in open {
                    self.wait(variable, Need::Different(other));
                }
                Ok(())
            }
            Test::Is(kind, term) => self.is(*kind, term),
            Test::Call(var, test, inputs) => self.call(*var, *test, inputs),
            Test::Fail => Err(Verdict::Fails),
        }
    }

    fn is(&mut self, kind: Kind, term: &ast::Term) -> Result<(), Verdict> {
        let Some(term) = self.value(term) else { return Ok(()) };
        match (kind, self.observer.resolve(&term)) {
            (_, Term::Variable(variable)) => {
                self.wait(variable, Need::Kind(kind));
                Ok(())
            }
            (Kind::Any, _) | (Kind::Integer, Term::Integer(_)) | (Kind::Atom, Term::Atom(_)) => Ok(()),
            (Kind::List, Term::Compound(it)) => require(it.name.is_none()),
            _ => Err(Verdict::Fails),
        }
    }

    fn call(&mut self, result: ast::Var, test: BuiltinTest, inputs: &[ast::Term]) -> Result<(), Verdict> {
        let mut values = Vec::new();
        for input in inputs {
            let Some(value) = self.value(input) else { return Ok(()) };
            values.push(self.observer.resolve(&value));
        }
        let unbound = test
            .inputs()
            .zip(&values)
            .find(|(argument, value)| *argument == Argument::Awaited && matches!(value, Term::Variable(_)));
        let outcome = match unbound {
            Some((_, variable)) => Err(Unmet::Waits(variable.clone())),
            None => self.decide(test, &values),
        };
        match outcome {
            Ok(outputs) => self.assign(result, outputs),
            Err(Unmet::Fails) => Err(Verdict::Fails),
            Err(Unmet::Waits(Term::Variable(variable))) => {
                self.wait(variable, Need::Kind(Kind::Any));
                Ok(())
            }
            Err(Unmet::Waits(_)) => unreachable!("a test waits only for a variable"),
        }
    }

    /// The values of `exprs`, unless they must wait.
    fn integers<const N: usize>(&mut self, exprs: [&Expr; N]) -> Result<Option<[i64; N]>, Verdict> {
        let mut operands = SmallVec::<[i64; 8]>::new();
        let mut ready = true;
        let mut numeric = true;
        for expr in exprs {
            expr.each_variable(&mut |var, _| {
                let operand = self.guards.environment.get(var).map(|term| self.observer.resolve(term));
                match operand {
                    Some(Term::Integer(integer)) => operands.push(integer),
                    Some(Term::Variable(variable)) => {
                        ready = false;
                        self.wait(variable, Need::Kind(Kind::Integer));
                    }
                    Some(_) => numeric = false,
                    None => ready = false,
                }
            });
        }
        require(numeric)?;
        if !ready {
            return Ok(None);
        }
        let mut operands = operands.into_iter();
        let mut values = [0; N];
        for (value, expr) in values.iter_mut().zip(exprs) {
            match evaluate(expr, &mut |_| operands.next().expect("each variable gave an operand")) {
                Ok(result) => *value = result,
                // The test that waits may be there to rule this out.
                Err(_) if self.waiting => return Ok(None),
                Err(undefined) => return Err(Verdict::Error(undefined)),
            }
        }
        Ok(Some(values))
    }
}

impl<O: Observer> BuiltinTests for Attempt<'_, '_, O> {
    type Term = Term;

    fn list_of(&mut self, terms: &[Term]) -> Term {
        terms.iter().rev().fold(Term::NIL, |rest, term| Term::cons(term.clone(), rest))
    }

    fn is_bound(&mut self, _: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Ok([])
    }

    fn is_integer(&mut self, [term]: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Unmet::unless(matches!(term, Term::Integer(_)))
    }

    fn is_atom(&mut self, [term]: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Unmet::unless(matches!(term, Term::Atom(_)))
    }

    fn is_list(&mut self, [term]: [Term; 1]) -> Result<[Term; 0], Unmet<Term>> {
        Unmet::unless(matches!(term, Term::Compound(it) if it.name.is_none()))
    }
}
