//! The head and guard of each clause, as a row of simple tests on terms that the clauses share.
//!
//! `p([X|_], N) :- X < N + 1 | ...` has the row: argument 0 is a list cell; its field 0 is an integer; argument 1 is
//! an integer; their sum with 1 can be computed; field 0 is less than that sum.

use std::rc::Rc;

use cranelift_entity::entity_impl;
use indexmap::IndexSet;
use nagare_ir::{Pattern, Shape, Value};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{CONS, ProgramLowering, STRING};
use crate::fghc::program::{
    self as source, BuiltinTest, Clause, Comparison, Expr, ExprKind, Kind, Operator, PredicateId, Term,
    TermKind, Var,
};
use crate::source::Span;

/// A term that a guard speaks of. Equal descriptions have the same number in all clauses of a predicate.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place(u32);
entity_impl!(Place);

/// Where the term at a place comes from.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Source {
    Argument(usize),
    Field(Place, Shape, u32),
    Constant(Value),
    /// A structure that the guard writes out.
    Built(Shape, Vec<Place>),
    Computed(Operator, Place, Place),
    /// What a built-in test gives for these inputs: the list of its outputs, 0, or a variable to wait for. So the
    /// tests on that list also decide whether the clause fails or waits.
    Called(BuiltinTest, Vec<Place>),
}

/// Clauses that ask the same question can share one branch, whatever answers they want.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    /// Which shape it has, or that it is an integer.
    Class(Place),
    IsAtom(Place),
    IsBound(Place),
    /// Passive unification.
    Same(Place, Place),
    /// The questions from here on are about integers.
    Number(Place),
    /// Computes a [`Source::Computed`], which may be an error.
    Compute(Place),
    Less(Place, Place),
    Equal(Place, Place),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Answer {
    Class(Pattern),
    Number(i64),
    Truth(bool),
}

/// It passes if the question has this answer.
#[derive(Clone, Copy)]
pub struct Test {
    pub question: Question,
    pub answer: Answer,
    pub span: Span,
}

pub struct Row {
    /// Each place is tested before its fields are.
    pub tests: Vec<Test>,
    pub variables: FxHashMap<Var, Place>,
}

pub struct Guards {
    places: IndexSet<Source, FxBuildHasher>,
    /// One for each clause.
    pub rows: Vec<Row>,
}

impl Guards {
    pub fn source(&self, place: Place) -> &Source {
        &self.places[place.0 as usize]
    }
}

impl ProgramLowering<'_> {
    pub(super) fn guards(&mut self, predicate: PredicateId) -> Rc<Guards> {
        if let Some(guards) = &self.made[predicate].guards {
            return guards.clone();
        }
        let mut places = IndexSet::default();
        let mut rows = Vec::new();
        for clause in &self.source.predicates[predicate].clauses {
            let row = Row { tests: Vec::new(), variables: FxHashMap::default() };
            rows.push(RowBuilder { lowering: self, places: &mut places, row }.clause(clause));
        }
        let guards = Rc::new(Guards { places, rows });
        self.made[predicate].guards = Some(guards.clone());
        guards
    }
}

/// Makes the row of one clause.
struct RowBuilder<'a, 'p> {
    lowering: &'a mut ProgramLowering<'p>,
    places: &'a mut IndexSet<Source, FxBuildHasher>,
    row: Row,
}

const YES: Answer = Answer::Truth(true);

impl<'p> RowBuilder<'_, 'p> {
    fn place(&mut self, source: Source) -> Place {
        Place(self.places.insert_full(source).0 as u32)
    }

    fn test(&mut self, question: Question, answer: Answer, span: Span) {
        self.row.tests.push(Test { question, answer, span });
    }

    fn class(&mut self, place: Place, pattern: Pattern, span: Span) {
        self.test(Question::Class(place), Answer::Class(pattern), span);
    }

    fn clause(mut self, clause: &'p Clause) -> Row {
        for (index, pattern) in clause.head.iter().enumerate() {
            let argument = self.place(Source::Argument(index));
            self.pattern(argument, pattern);
        }
        for guard in &clause.guard {
            self.guard(&guard.test, guard.span);
        }
        self.row
    }

    fn guard(&mut self, test: &'p source::Test, span: Span) {
        match test {
            source::Test::Match(var, pattern) => self.pattern(self.row.variables[var], pattern),
            source::Test::Let(var, term) => {
                let place = self.term(term);
                self.row.variables.insert(*var, place);
            }
            source::Test::Assign(var, expr) => {
                let [place] = self.exprs([expr]);
                self.row.variables.insert(*var, place);
            }
            source::Test::Compare(comparison, a, b) => {
                let [a, b] = self.exprs([a, b]);
                // With only two questions, `X < Y` in one clause and `X >= Y` in the next are one branch.
                let (question, holds) = match comparison {
                    Comparison::Less => (Question::Less(a, b), true),
                    Comparison::GreaterOrEqual => (Question::Less(a, b), false),
                    Comparison::Greater => (Question::Less(b, a), true),
                    Comparison::LessOrEqual => (Question::Less(b, a), false),
                    Comparison::Equal => (Question::Equal(a.min(b), a.max(b)), true),
                    Comparison::NotEqual => (Question::Equal(a.min(b), a.max(b)), false),
                };
                self.test(question, Answer::Truth(holds), span);
            }
            source::Test::Differ(a, b) => {
                let (a, b) = (self.term(a), self.term(b));
                self.test(Question::Same(a.min(b), a.max(b)), Answer::Truth(false), span);
            }
            source::Test::Is(kind, term) => {
                let place = self.term(term);
                match kind {
                    Kind::Any => self.test(Question::IsBound(place), YES, span),
                    Kind::Atom => self.test(Question::IsAtom(place), YES, span),
                    Kind::Integer => self.class(place, Pattern::Small, span),
                    Kind::List => self.class(place, Pattern::Shape(CONS), span),
                }
            }
            source::Test::Call(var, test, inputs) => {
                let inputs = inputs.iter().map(|input| self.term(input)).collect();
                let place = self.place(Source::Called(*test, inputs));
                self.row.variables.insert(*var, place);
            }
            source::Test::Fail => {
                // `0 < 0`.
                let zero = self.place(Source::Constant(Value::Small(0)));
                self.test(Question::Less(zero, zero), YES, span);
            }
        }
    }

    fn pattern(&mut self, place: Place, pattern: &'p Term) {
        let span = pattern.span;
        match &pattern.kind {
            TermKind::Var(var) => match *self.row.variables.entry(*var).or_insert(place) {
                first if first == place => {}
                first => self.test(Question::Same(first.min(place), first.max(place)), YES, span),
            },
            &TermKind::Integer(number) => {
                self.class(place, Pattern::Small, span);
                self.test(Question::Number(place), Answer::Number(number), span);
            }
            TermKind::String(text) => {
                self.class(place, Pattern::Shape(STRING), span);
                let field = self.place(Source::Field(place, STRING, 0));
                let atom = self.lowering.shape(text, 0);
                self.class(field, Pattern::Shape(atom), span);
            }
            _ => {
                let shape = self.lowering.shape_of(pattern);
                self.class(place, Pattern::Shape(shape), span);
                for (argument, index) in pattern.arguments().iter().zip(0..) {
                    let field = self.place(Source::Field(place, shape, index));
                    self.pattern(field, argument);
                }
            }
        }
    }

    fn term(&mut self, term: &'p Term) -> Place {
        let source = match &term.kind {
            TermKind::Var(var) => return self.row.variables[var],
            &TermKind::Integer(number) => Source::Constant(Value::Small(number)),
            TermKind::String(text) => Source::Constant(self.lowering.string(text)),
            TermKind::Atom(_) => Source::Constant(Value::Atom(self.lowering.shape_of(term))),
            _ => Source::Built(
                self.lowering.shape_of(term),
                term.arguments().iter().map(|it| self.term(it)).collect(),
            ),
        };
        self.place(source)
    }

    /// Nothing is computed until all operands are known to be integers.
    fn exprs<const N: usize>(&mut self, exprs: [&Expr; N]) -> [Place; N] {
        for expr in exprs {
            expr.each_variable(&mut |var, span| self.class(self.row.variables[&var], Pattern::Small, span));
        }
        exprs.map(|expr| self.expr(expr))
    }

    fn expr(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Var(var) => self.row.variables[var],
            &ExprKind::Integer(number) => self.place(Source::Constant(Value::Small(number))),
            ExprKind::Binary(operator, operands) => {
                let (a, b) = (self.expr(&operands[0]), self.expr(&operands[1]));
                let place = self.place(Source::Computed(*operator, a, b));
                self.test(Question::Compute(place), YES, expr.span);
                place
            }
        }
    }
}
