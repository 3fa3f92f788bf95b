//! The flat form of a head and guard, in which each step looks at variables alone.
//!
//! `p([X|Xs], 0) :- X > 1` becomes `p(A, B)` with the steps: read a list cell `X`, `Xs` from `A`; `B` is an
//! integer; `B =:= 0`; `X` is an integer; `X > 1`.

use cranelift_entity::{EntityRef, PrimaryMap};
use nagare_frontend::diagnostic::Diagnostic;
use nagare_frontend::fghc::program::*;
use nagare_frontend::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

/// The top of a term that is no variable, integer or string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Functor {
    Cons,
    /// An atom has the arity 0.
    Named(Atom, usize),
}

impl Functor {
    pub const NIL: Functor = Functor::Named(Atom::NIL, 0);

    pub fn of(term: &Term) -> Option<Functor> {
        match &term.kind {
            TermKind::Cons(_) => Some(Functor::Cons),
            TermKind::Atom(name) => Some(Functor::Named(*name, 0)),
            TermKind::Struct(name, arguments) => Some(Functor::Named(*name, arguments.len())),
            _ => None,
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Functor::Cons => 2,
            Functor::Named(_, arity) => arity,
        }
    }
}

/// Whether a call is `swap_sd(Port, [], [], Done)`, which ends a port's stream and leaves nothing to write to.
pub fn closes_port(callee: Callee, arguments: &[Term]) -> bool {
    callee == Callee::Builtin(Builtin::SwapSd)
        && arguments[1..3].iter().all(|term| Functor::of(term) == Some(Functor::NIL))
}

/// The tools that work on flat clauses have rules of their own for each built-in, and refuse any other by name.
pub fn refuse_unknown_builtins(program: &Program, tool: &str) -> Result<(), Diagnostic> {
    use Builtin::*;
    let known = [Print, Display, Klicio, AllocSd, SwapSd, OpenPort, Send, StreamAppend];
    program.refuse_builtins(tool, |signature| known.iter().any(|it| std::ptr::eq(it.signature(), signature)))
}

pub enum Step<'p> {
    /// Waits for the functor, and names its arguments.
    Read(Var, Functor, Vec<Var>),
    /// An expression comes after such a step, with [`Kind::Integer`], for each of its variables.
    Is(Kind, Var),
    Compare(Comparison, Expr, Expr),
    Same(Var, Var),
    Differ(Var, Var),
    /// Names a term that is no variable.
    Build(Var, &'p Term),
    Assign(Var, &'p Expr),
    Fail,
}

/// The variables within terms and expressions, here and in the body, go through [`Flat::resolve`].
#[derive(Default)]
pub struct Flat<'p> {
    /// The clause's variables, and then those that stand for parts of its patterns.
    pub variables: PrimaryMap<Var, Variable>,
    pub parameters: Vec<Var>,
    pub steps: Vec<(Step<'p>, Span)>,
    /// For each variable that has a value by now, the one that first had it.
    known: FxHashMap<Var, Var>,
    /// Those that a step has tested to be integers.
    integers: FxHashSet<Var>,
}

impl<'p> Flat<'p> {
    pub fn new(clause: &'p Clause) -> Flat<'p> {
        let mut flat = Flat { variables: clause.variables.clone(), ..Flat::default() };
        flat.parameters = clause.head.iter().map(|pattern| flat.name(pattern)).collect();
        for (index, pattern) in clause.head.iter().enumerate() {
            flat.pattern(flat.parameters[index], pattern);
        }
        for guard in &clause.guard {
            flat.test(guard);
        }
        flat
    }

    pub fn query(query: &Query) -> Flat<'p> {
        Flat { variables: query.variables.clone(), ..Flat::default() }
    }

    pub fn resolve(&self, var: Var) -> Var {
        self.known.get(&var).copied().unwrap_or(var)
    }

    /// Whether the head or the guard gives `var` its value.
    pub fn is_known(&self, var: Var) -> bool {
        self.known.contains_key(&var)
    }

    pub fn each_var(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.variables.len()).map(Var::new)
    }

    fn fresh(&mut self, span: Span) -> Var {
        let var = self.variables.push(Variable { name: "_".into(), span });
        self.known.insert(var, var);
        var
    }

    /// The variable for the place where `pattern` stands.
    fn name(&mut self, pattern: &Term) -> Var {
        match pattern.kind {
            TermKind::Var(var) if !self.is_known(var) => {
                self.known.insert(var, var);
                var
            }
            _ => self.fresh(pattern.span),
        }
    }

    /// Adds the steps that match `subject` against `pattern`.
    fn pattern(&mut self, subject: Var, pattern: &'p Term) {
        let span = pattern.span;
        match (&pattern.kind, Functor::of(pattern)) {
            (_, Some(functor)) => {
                let parts: Vec<_> = pattern.arguments().iter().map(|part| self.name(part)).collect();
                self.steps.push((Step::Read(subject, functor, parts.clone()), span));
                for (var, part) in std::iter::zip(parts, pattern.arguments()) {
                    self.pattern(var, part);
                }
            }
            (&TermKind::Var(var), _) if !self.is_known(var) => {
                self.known.insert(var, subject);
            }
            (&TermKind::Integer(value), _) => {
                self.require_integer(subject, span);
                let [left, right] =
                    [ExprKind::Var(subject), ExprKind::Integer(value)].map(|kind| Expr { kind, span });
                self.steps.push((Step::Compare(Comparison::Equal, left, right), span));
            }
            _ => {
                let other = self.value(pattern);
                if other != subject {
                    self.steps.push((Step::Same(subject, other), span));
                }
            }
        }
    }

    /// A variable that has the value of `term`.
    fn value(&mut self, term: &'p Term) -> Var {
        if let TermKind::Var(var) = term.kind {
            return self.resolve(var);
        }
        let var = self.fresh(term.span);
        self.steps.push((Step::Build(var, term), term.span));
        var
    }

    fn require_integer(&mut self, var: Var, span: Span) {
        if self.integers.insert(var) {
            self.steps.push((Step::Is(Kind::Integer, var), span));
        }
    }

    fn require_integers(&mut self, expr: &Expr) {
        expr.each_variable(&mut |var, span| self.require_integer(self.resolve(var), span));
    }

    fn test(&mut self, Guard { test, span }: &'p Guard) {
        let step = match test {
            Test::Match(var, pattern) => return self.pattern(self.resolve(*var), pattern),
            Test::Call(..) => unreachable!("`refuse_unknown_builtins` has refused it"),
            Test::Let(var, term) => {
                let value = self.value(term);
                self.known.insert(*var, value);
                return;
            }
            Test::Assign(var, expr) => {
                self.require_integers(expr);
                self.known.insert(*var, *var);
                Step::Assign(*var, expr)
            }
            Test::Compare(comparison, left, right) => {
                self.require_integers(left);
                self.require_integers(right);
                Step::Compare(*comparison, left.clone(), right.clone())
            }
            Test::Differ(left, right) => Step::Differ(self.value(left), self.value(right)),
            Test::Is(Kind::Integer, term) => {
                let var = self.value(term);
                return self.require_integer(var, *span);
            }
            Test::Is(kind, term) => Step::Is(*kind, self.value(term)),
            Test::Fail => Step::Fail,
        };
        self.steps.push((step, *span));
    }
}
