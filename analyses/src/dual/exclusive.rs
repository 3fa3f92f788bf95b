//! Whether the guards of two clauses exclude each other.
//!
//! Each guard becomes a set of facts about the goal's arguments, in which a part is named by its path. The
//! clauses exclude each other if a fact of one contradicts a fact of the other. That is sufficient, not
//! necessary: `X > 0` excludes `X =< 0` and `X < -5`, but is not seen to exclude `X + 1 =< 0`.

use indexmap::IndexSet;
use nagare_frontend::fghc::program::*;
use nagare_semantics::fghc::arithmetic::holds;
use rustc_hash::FxHashMap;

use crate::flat::{Flat, Functor, Step};

/// A place in the table of [`Value`]s, so equal numbers stand for equal values.
type Id = usize;

#[derive(PartialEq, Eq, Hash)]
enum Value {
    Argument(usize),
    Part(Id, Functor, usize),
    Integer(i64),
    String(String),
    Term(Functor, Vec<Id>),
    Operation(Operator, Id, Id),
}

#[derive(Clone, Copy)]
enum Fact {
    Has(Id, Functor),
    Is(Id, Kind),
    Order(Order),
    Never,
}

/// A comparison of two values. Terms that are no integers are only compared for equality.
#[derive(Clone, Copy)]
struct Order {
    subject: Id,
    comparison: Comparison,
    bound: Id,
}

impl Order {
    /// As it is, and with its sides exchanged: `X < Y` and `Y > X`.
    fn both_ways(self) -> [Order; 2] {
        let comparison = match self.comparison {
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            Comparison::Equal | Comparison::NotEqual => self.comparison,
        };
        [self, Order { subject: self.bound, comparison, bound: self.subject }]
    }
}

fn order(subject: Id, comparison: Comparison, bound: Id) -> Fact {
    Fact::Order(Order { subject, comparison, bound })
}

/// Two clauses that may both accept one goal.
pub fn overlap(predicate: &Predicate) -> Option<[&Clause; 2]> {
    let mut values = Values::default();
    for group in predicate.groups() {
        let facts: Vec<_> = group.iter().map(|clause| values.facts(clause)).collect();
        for later in 0..group.len() {
            for earlier in 0..later {
                if !values.exclude(&facts[earlier], &facts[later]) {
                    return Some([&group[earlier], &group[later]]);
                }
            }
        }
    }
    None
}

#[derive(Default)]
struct Values {
    table: IndexSet<Value>,
    /// Of the clause at hand.
    variables: FxHashMap<Var, Id>,
}

impl Values {
    fn id(&mut self, value: Value) -> Id {
        self.table.insert_full(value).0
    }

    fn define(&mut self, var: Var, value: Value) {
        let id = self.id(value);
        self.variables.insert(var, id);
    }

    fn term(&mut self, term: &Term, flat: &Flat) -> Id {
        let value = match &term.kind {
            TermKind::Var(var) => return self.variables[&flat.resolve(*var)],
            TermKind::Integer(value) => Value::Integer(*value),
            TermKind::String(text) => Value::String(text.clone()),
            _ => Value::Term(
                Functor::of(term).expect("the other terms have a functor"),
                term.arguments().iter().map(|argument| self.term(argument, flat)).collect(),
            ),
        };
        self.id(value)
    }

    fn expr(&mut self, expr: &Expr, flat: &Flat) -> Id {
        let value = match &expr.kind {
            ExprKind::Var(var) => return self.variables[&flat.resolve(*var)],
            ExprKind::Integer(value) => Value::Integer(*value),
            ExprKind::Binary(op, sides) => {
                Value::Operation(*op, self.expr(&sides[0], flat), self.expr(&sides[1], flat))
            }
        };
        self.id(value)
    }

    fn facts(&mut self, clause: &Clause) -> Vec<Fact> {
        let flat = Flat::new(clause);
        let mut facts = Vec::new();
        for (index, &var) in flat.parameters.iter().enumerate() {
            self.define(var, Value::Argument(index));
        }
        for (step, _) in &flat.steps {
            match *step {
                Step::Read(var, functor, ref parts) => {
                    let whole = self.variables[&var];
                    for (index, &part) in parts.iter().enumerate() {
                        self.define(part, Value::Part(whole, functor, index));
                    }
                    facts.push(Fact::Has(whole, functor));
                    if parts.is_empty() {
                        facts.push(order(
                            whole,
                            Comparison::Equal,
                            self.id(Value::Term(functor, Vec::new())),
                        ));
                    }
                }
                Step::Is(kind, var) => facts.push(Fact::Is(self.variables[&var], kind)),
                Step::Compare(comparison, ref left, ref right) => {
                    facts.push(order(self.expr(left, &flat), comparison, self.expr(right, &flat)));
                }
                Step::Same(a, b) => {
                    facts.push(order(self.variables[&a], Comparison::Equal, self.variables[&b]))
                }
                Step::Differ(a, b) => {
                    facts.push(order(self.variables[&a], Comparison::NotEqual, self.variables[&b]))
                }
                Step::Build(var, term) => {
                    let id = self.term(term, &flat);
                    self.variables.insert(var, id);
                }
                Step::Assign(var, expr) => {
                    let id = self.expr(expr, &flat);
                    self.variables.insert(var, id);
                }
                Step::Fail => facts.push(Fact::Never),
            }
        }
        facts
    }

    fn exclude(&self, first: &[Fact], second: &[Fact]) -> bool {
        first.iter().chain(second).any(|fact| matches!(fact, Fact::Never))
            || first.iter().any(|&a| second.iter().any(|&b| self.contradict(a, b) || self.contradict(b, a)))
    }

    fn contradict(&self, first: Fact, second: Fact) -> bool {
        match (first, second) {
            (Fact::Has(a, f), Fact::Has(b, g)) => a == b && f != g,
            (Fact::Has(a, functor), Fact::Is(b, kind)) if a == b => match kind {
                Kind::Any => false,
                Kind::Integer => true,
                Kind::Atom => functor.arity() > 0,
                Kind::List => functor != Functor::Cons,
            },
            (Fact::Is(a, j), Fact::Is(b, k)) => a == b && j != k && j != Kind::Any && k != Kind::Any,
            (Fact::Order(first), Fact::Order(second)) => first.both_ways().into_iter().any(|a| {
                second.both_ways().into_iter().any(|b| a.subject == b.subject && !self.can_meet_both(a, b))
            }),
            _ => false,
        }
    }

    /// Whether one subject can compare with both bounds as the two facts say.
    fn can_meet_both(&self, a: Order, b: Order) -> bool {
        // If any integer lies as it must from `x` and from `y`, then one next to either does.
        let has_integer = |x: i64, y: i64| {
            let candidates = [x - 1, x, x + 1, y - 1, y, y + 1];
            candidates.into_iter().any(|value| holds(a.comparison, value, x) && holds(b.comparison, value, y))
        };
        if a.bound == b.bound {
            // The bound is unknown, but any value will stand for it.
            return has_integer(0, 0);
        }
        match (&self.table[a.bound], &self.table[b.bound]) {
            (&Value::Integer(x), &Value::Integer(y)) => has_integer(x, y),
            (Value::String(_), Value::String(_)) => {
                a.comparison != Comparison::Equal || b.comparison != Comparison::Equal
            }
            _ => true,
        }
    }
}
