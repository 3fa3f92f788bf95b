//! Whether the guards of two clauses exclude each other.
//!
//! Each guard becomes a set of facts about the goal's arguments, in which a part is named by its path. The
//! clauses exclude each other if a fact of one contradicts a fact of the other. That is sufficient, not
//! necessary: `X > 0` excludes `X =< 0` and `X < -5`, but is not seen to exclude `X + 1 =< 0`.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use indexmap::IndexSet;
use nagare_frontend::fghc::program::*;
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
    /// The orderings that are allowed between two values. Unequal terms count as less or greater.
    Order(Id, Id, &'static [Ordering]),
    Never,
}

/// Two clauses that may both accept one goal.
pub fn overlap(predicate: &Predicate) -> Option<[&Clause; 2]> {
    let mut values = Values::default();
    predicate.groups().find_map(|group| {
        let facts: Vec<_> = group.iter().map(|clause| values.facts(clause)).collect();
        let mut pairs = (0..group.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
        let found = pairs.find(|&[a, b]| !values.exclude(&facts[a], &facts[b]))?;
        Some(found.map(|index| &group[index]))
    })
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
        let (flat, mut facts) = (Flat::new(clause), Vec::new());
        flat.parameters.iter().enumerate().for_each(|(index, &var)| self.define(var, Value::Argument(index)));
        for (step, _) in &flat.steps {
            match *step {
                Step::Read(var, functor, ref parts) => {
                    let whole = self.variables[&var];
                    for (index, &part) in parts.iter().enumerate() {
                        self.define(part, Value::Part(whole, functor, index));
                    }
                    facts.push(Fact::Has(whole, functor));
                    if parts.is_empty() {
                        facts.push(Fact::Order(whole, self.id(Value::Term(functor, Vec::new())), &[Equal]));
                    }
                }
                Step::Is(kind, var) => facts.push(Fact::Is(self.variables[&var], kind)),
                Step::Compare(comparison, ref left, ref right) => {
                    facts.push(Fact::Order(
                        self.expr(left, &flat),
                        self.expr(right, &flat),
                        orderings(comparison),
                    ));
                }
                Step::Same(a, b) => facts.push(Fact::Order(self.variables[&a], self.variables[&b], &[Equal])),
                Step::Differ(a, b) => {
                    facts.push(Fact::Order(self.variables[&a], self.variables[&b], &[Less, Greater]))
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
            (Fact::Order(a, b, these), Fact::Order(c, d, those)) => {
                let sides = |a, b, reverse| [(a, b, false), (b, a, true)][usize::from(reverse)];
                [(false, false), (false, true), (true, false), (true, true)].into_iter().any(
                    |(one, other)| {
                        let ((subject, x, one), (same, y, other)) = (sides(a, b, one), sides(c, d, other));
                        subject == same && !self.can_be(x, &turn(these, one), y, &turn(those, other))
                    },
                )
            }
            _ => false,
        }
    }

    /// Whether something can stand to `x` in one of `these` ways, and to `y` in one of `those`.
    fn can_be(&self, x: Id, these: &[Ordering], y: Id, those: &[Ordering]) -> bool {
        match (&self.table[x], &self.table[y]) {
            _ if x == y => these.iter().any(|ordering| those.contains(ordering)),
            (&Value::Integer(x), &Value::Integer(y)) => [x - 1, x, x + 1, y - 1, y, y + 1]
                .iter()
                .any(|value| these.contains(&value.cmp(&x)) && those.contains(&value.cmp(&y))),
            (Value::String(_), Value::String(_)) => these != [Equal] || those != [Equal],
            _ => true,
        }
    }
}

fn turn(orderings: &[Ordering], reverse: bool) -> Vec<Ordering> {
    orderings.iter().map(|&ordering| if reverse { ordering.reverse() } else { ordering }).collect()
}

fn orderings(comparison: Comparison) -> &'static [Ordering] {
    match comparison {
        Comparison::Less => &[Less],
        Comparison::LessOrEqual => &[Less, Equal],
        Comparison::Greater => &[Greater],
        Comparison::GreaterOrEqual => &[Greater, Equal],
        Comparison::Equal => &[Equal],
        Comparison::NotEqual => &[Less, Greater],
    }
}
