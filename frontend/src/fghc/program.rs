//! A checked Flat GHC program.
//!
//! What is only notation is gone by now:
//!
//! | written | becomes |
//! | --- | --- |
//! | `p(~(N + 1))` | `T := N + 1, p(T)` |
//! | `( G -> B ; G -> B )` | a call of a predicate of its own, with a clause for each branch |
//! | `H :- (G1 ; G2) \| B` | a clause for each alternative |
//! | `add(A, B, C)` and its kin | `C := A + B` |
//! | `G@node(N)` | `G` |

use cranelift_entity::{PrimaryMap, entity_impl};
use nagare_manifest::goals::builtins::Signature;
pub use nagare_manifest::goals::builtins::{Builtin, BuiltinTest};

use crate::diagnostic::Diagnostic;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(u32);
entity_impl!(Atom, "atom");

impl Atom {
    /// `[]`.
    pub const NIL: Atom = Atom(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PredicateId(u32);
entity_impl!(PredicateId, "predicate");

/// A variable of one clause.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "var");

#[derive(Clone, Debug)]
pub struct Program {
    /// The names of atoms and of structures, each once.
    pub atoms: PrimaryMap<Atom, String>,
    pub predicates: PrimaryMap<PredicateId, Predicate>,
    /// What a run starts: the `--eval` text, or else a call of `main` if there is one.
    pub query: Option<Query>,
}

impl Program {
    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.predicates.values().flat_map(|predicate| &predicate.clauses)
    }

    /// The goals of every body, and then those of the query.
    pub fn goals(&self) -> impl Iterator<Item = &Goal> {
        let query = self.query.iter().flat_map(|query| &query.body);
        self.clauses().flat_map(|clause| &clause.body).chain(query)
    }

    /// For a tool that `takes` only some built-ins: the error names the first of the others that is called.
    pub fn refuse_builtins(&self, tool: &str, takes: impl Fn(&Signature) -> bool) -> Result<(), Diagnostic> {
        let calls = self.goals().filter_map(|goal| match goal.kind {
            GoalKind::Call(Callee::Builtin(builtin), ..) => Some((builtin.signature(), goal.span)),
            _ => None,
        });
        let tests = self.clauses().flat_map(|clause| &clause.guard).filter_map(|guard| match guard.test {
            Test::Call(_, test, _) => Some((test.signature(), guard.span)),
            _ => None,
        });
        let calls = calls.chain(tests);
        let Some((signature, span)) =
            calls.filter(|(signature, _)| !takes(signature)).min_by_key(|call| call.1)
        else {
            return Ok(());
        };
        let message = format!("`{tool}` cannot take the built-in {}/{}", signature.name(), signature.arity());
        Err(Diagnostic::error(span, message))
    }
}

/// A goal clause.
#[derive(Clone, Debug)]
pub struct Query {
    pub variables: PrimaryMap<Var, Variable>,
    pub body: Vec<Goal>,
    /// The variables that a run prints, in order of appearance.
    pub shown: Vec<Var>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Predicate {
    pub module: String,
    /// That of a conditional is its host's with a number, as in `filter$1`.
    pub name: String,
    pub arity: usize,
    /// At least one, in the order of the text.
    pub clauses: Vec<Clause>,
    /// Whether it stands for `( G -> B ; G -> B )`. Its arguments are the variables shared with the host.
    pub conditional: bool,
    /// The head of the first clause.
    pub span: Span,
}

impl Predicate {
    /// The name that messages use, which has the module unless that is `main`.
    pub fn qualified(&self) -> String {
        if self.module == "main" { self.name.clone() } else { format!("{}:{}", self.module, self.name) }
    }

    /// The clauses, cut at each `otherwise`. A group is tried once every clause before it has failed.
    pub fn groups(&self) -> impl Iterator<Item = &[Clause]> {
        self.clauses.chunk_by(|_, next| next.after != Some(Separator::Otherwise))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Otherwise,
    /// The clauses before it are preferred. An engine that takes the first clause that can commit may
    /// ignore it.
    Alternatively,
}

/// Read from the head through the guard, a variable is *known* after its first occurrence in a pattern, or
/// as the target of [`Test::Let`], [`Test::Assign`] or [`Test::Call`].
/// A later occurrence in a pattern tests for equality.
/// Everything else in a guard is known when it is reached. The body's other variables are new.
#[derive(Clone, Debug)]
pub struct Clause {
    /// What stands between this clause and the one before.
    pub after: Option<Separator>,
    /// Some may not occur, such as those of another alternative of the guard.
    pub variables: PrimaryMap<Var, Variable>,
    /// A pattern for each argument.
    pub head: Vec<Term>,
    pub guard: Vec<Guard>,
    pub body: Vec<Goal>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// `_` for each anonymous variable, and for those that the checker adds.
    pub name: String,
    /// The first occurrence.
    pub span: Span,
}

/// At most `MAX_NESTING` deep, with each element of a list as a level.
#[derive(Clone, Debug)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TermKind {
    Var(Var),
    Integer(i64),
    Atom(Atom),
    String(String),
    Cons(Box<[Term; 2]>),
    /// With at least one argument.
    Struct(Atom, Vec<Term>),
}

impl Term {
    pub fn arguments(&self) -> &[Term] {
        match &self.kind {
            TermKind::Cons(pair) => &pair[..],
            TermKind::Struct(_, arguments) => arguments,
            _ => &[],
        }
    }

    /// Visits each occurrence of a variable, from left to right.
    pub fn each_variable(&self, visit: &mut impl FnMut(Var, Span)) {
        match self.kind {
            TermKind::Var(var) => visit(var, self.span),
            _ => {
                for argument in self.arguments() {
                    argument.each_variable(visit);
                }
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Guard {
    pub test: Test,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Test {
    /// Passive unification of a known variable with a pattern.
    Match(Var, Term),
    /// Names a term with a variable that was not known.
    Let(Var, Term),
    /// `:=`, to a variable that was not known.
    Assign(Var, Expr),
    Compare(Comparison, Expr, Expr),
    /// `\=`: succeeds where passive unification fails, fails where it succeeds, and waits where it waits.
    Differ(Term, Term),
    Is(Kind, Term),
    /// A built-in test that is not compiled in line, with its inputs. If it succeeds, the variable, which was not
    /// known, is the list of its outputs. A [`Test::Match`] on that list always follows.
    Call(Var, BuiltinTest, Vec<Term>),
    /// A unification that no values can satisfy, such as `a = b`.
    Fail,
}

impl Test {
    /// The variable that it matches or gives a value to.
    pub fn subject(&self) -> Option<Var> {
        match *self {
            Test::Match(var, _) | Test::Let(var, _) | Test::Assign(var, _) | Test::Call(var, ..) => Some(var),
            Test::Compare(..) | Test::Differ(..) | Test::Is(..) | Test::Fail => None,
        }
    }

    /// Visits each occurrence of a variable in its terms and expressions, so not the subject.
    pub fn each_operand(&self, visit: &mut impl FnMut(Var, Span)) {
        match self {
            Test::Match(_, term) | Test::Let(_, term) | Test::Is(_, term) => term.each_variable(visit),
            Test::Assign(_, expr) => expr.each_variable(visit),
            Test::Compare(_, left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            Test::Differ(left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            Test::Call(_, _, inputs) => {
                for input in inputs {
                    input.each_variable(visit);
                }
            }
            Test::Fail => {}
        }
    }
}

/// The built-in tests that are compiled in line. Each waits for a value and looks at its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `wait/1`.
    Any,
    Integer,
    /// `[]` is one.
    Atom,
    /// A list cell, so not `[]`.
    List,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    pub fn named(name: &str) -> Option<Comparison> {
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
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// `-X` is `0 - X`, `\(X)` is `X xor -1`, and `+X` is `0 + X`.
#[derive(Clone, Debug)]
pub enum ExprKind {
    Var(Var),
    Integer(i64),
    Binary(Operator, Box<[Expr; 2]>),
}

impl Expr {
    /// Visits each occurrence of a variable, from left to right.
    pub fn each_variable(&self, visit: &mut impl FnMut(Var, Span)) {
        match &self.kind {
            ExprKind::Var(var) => visit(*var, self.span),
            ExprKind::Integer(_) => {}
            ExprKind::Binary(_, operands) => {
                for operand in operands.iter() {
                    operand.each_variable(visit);
                }
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero.
    Divide,
    /// Has the sign of the dividend.
    Modulo,
    And,
    Or,
    Xor,
    /// A negative count is an error, and so is a result that does not fit.
    ShiftLeft,
    /// Keeps the sign. A negative count is an error; a large one leaves 0 or -1.
    ShiftRight,
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub kind: GoalKind,
    pub span: Span,
}

impl Goal {
    /// Visits each occurrence of a variable, from left to right.
    pub fn each_variable(&self, visit: &mut impl FnMut(Var, Span)) {
        match &self.kind {
            GoalKind::Unify(left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            GoalKind::Assign(target, expr) => {
                target.each_variable(visit);
                expr.each_variable(visit);
            }
            GoalKind::Call(_, arguments, priority) => {
                for term in arguments.iter().chain(priority.as_ref().map(Priority::amount)) {
                    term.each_variable(visit);
                }
            }
        }
    }
}

#[derive(Clone, Debug)]
pub enum GoalKind {
    Unify(Term, Term),
    /// `:=`, which waits for the expression's variables and then unifies.
    Assign(Term, Expr),
    Call(Callee, Vec<Term>, Option<Priority>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Predicate(PredicateId),
    Builtin(Builtin),
}

/// The term is a variable or an integer. The goal starts once it has a value.
#[derive(Clone, Debug)]
pub enum Priority {
    Absolute(Term),
    /// By how much it is below the parent's.
    Lower(Term),
}

impl Priority {
    pub fn amount(&self) -> &Term {
        let (Priority::Absolute(amount) | Priority::Lower(amount)) = self;
        amount
    }
}
