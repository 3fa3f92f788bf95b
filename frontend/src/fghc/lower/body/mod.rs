//! Running the body of a clause.
//!
//! A variable of the body is *new* until some goal gives it a value: by unification, by `:=`, or as the output of
//! a call. It becomes a cell only if it is wanted as a term before that. With `Z` passed as a hole,
//!
//! ```text
//! app([X|Xs], Y, Z) :- Z = [X|T], app(Xs, Y, T).
//! ```
//!
//! allocates one list cell, stores it in the hole, and jumps to the start with that cell as the next hole.

mod call;
mod order;

use std::collections::VecDeque;
use std::rc::Rc;

use nagare_ir::routines::goals as routines;
use nagare_ir::{Builder, Cont, Op, Pattern, Register, Type, Value};
use nagare_manifest::goals::Task;
use rustc_hash::{FxHashMap, FxHashSet};

use self::call::Continuation;
use super::arithmetic::{Operands, variables};
use super::plan::variable;
use super::{CONS, FunctionLowering, Mode};
use crate::fghc::program::{Callee, Expr, Goal, GoalKind, PredicateId, Priority, Term, TermKind, Var};
use crate::source::Span;

/// The next goal is chosen among this many, so that a long body takes linear time.
const WINDOW: usize = 24;

/// The function that a body is part of.
#[derive(Clone)]
pub struct Caller {
    pub predicate: PredicateId,
    pub modes: Rc<[Mode]>,
    /// Takes the function's arguments, and then `fuel`.
    pub start: Cont,
    /// In a tight loop, the fuel is a variable. A count in memory would take longer than all the rest.
    pub fuel: Option<Value>,
}

/// The goals of a body that have yet to run, and what is known of its variables so far.
pub struct Body<'p> {
    pending: VecDeque<&'p Goal>,
    /// How much more often a later goal has been chosen than the first.
    overtaken: usize,
    /// The query has none.
    caller: Option<Caller>,
    /// The fuel, while its register is out of date.
    pub fuel: Option<Value>,
    /// How often the pending goals mention each variable.
    mentions: FxHashMap<Var, usize>,
    /// Of the variables that are not new.
    values: FxHashMap<Var, Value>,
    /// The values that need no test to be used in arithmetic.
    integers: FxHashSet<Value>,
    /// The arguments that the predicate binds, although they were passed as terms.
    pub likely_unbound: FxHashSet<Var>,
    /// For each new variable that was passed as a hole, the list cell whose tail it is.
    holes: FxHashMap<Var, Value>,
    /// The variables whose values the function returns.
    results: Vec<Var>,
}

impl<'p> Body<'p> {
    pub fn new(goals: &'p [Goal], caller: Option<Caller>) -> Body<'p> {
        let mut mentions = FxHashMap::default();
        for goal in goals {
            goal.each_variable(&mut |var, _| *mentions.entry(var).or_default() += 1);
        }
        Body {
            pending: goals.iter().collect(),
            overtaken: 0,
            caller,
            fuel: None,
            mentions,
            values: FxHashMap::default(),
            integers: FxHashSet::default(),
            likely_unbound: FxHashSet::default(),
            holes: FxHashMap::default(),
            results: Vec::new(),
        }
    }

    pub fn input(&mut self, var: Var, value: Value, is_integer: bool) {
        self.values.insert(var, value);
        if is_integer {
            self.integers.insert(value);
        }
    }

    /// Declares the next result, or else the hole in `cell`.
    pub fn output(&mut self, var: Var, cell: Option<Value>) {
        if let Some(cell) = cell {
            self.holes.insert(var, cell);
        } else {
            self.results.push(var);
        }
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.mentions.get(&var).is_some_and(|&count| count > 0)
    }

    pub fn is_new(&self, var: Var) -> bool {
        !self.values.contains_key(&var)
    }

    /// Brings the fuel's register up to date, as it must be before other code runs.
    pub fn save_fuel(&mut self, b: &mut Builder) {
        if let Some(fuel) = self.fuel.take() {
            b.effect(Op::Set(Register::Fuel), &[fuel]);
        }
    }

    fn take(&mut self, index: usize) -> &'p Goal {
        let goal = self.pending.remove(index).expect("the goal is pending");
        goal.each_variable(&mut |var, _| *self.mentions.get_mut(&var).expect("it was counted") -= 1);
        goal
    }
}

impl<'p> FunctionLowering<'_, 'p> {
    pub(super) fn body(&mut self, body: Body<'p>) {
        if let Some(results) = self.goals(body) {
            self.b.jump(Cont::RETURN, &results);
        }
    }

    /// Runs the goals. Goes on with the results, unless the last goal was a tail call.
    pub(super) fn goals(&mut self, body: Body<'p>) -> Option<Vec<Value>> {
        let mut goals = BodyLowering { f: self, body };
        // No goal will fill in these holes, so each gets an unbound variable.
        let mut idle: Vec<_> =
            goals.body.holes.keys().copied().filter(|&var| !goals.body.mentions(var)).collect();
        idle.sort_unstable();
        for var in idle {
            goals.variable(var);
        }
        while let Some(index) = goals.body.choose(goals.f.lowering.plan) {
            let goal = goals.body.take(index);
            match &goal.kind {
                GoalKind::Unify(a, b) => goals.unify(a, b, goal.span),
                GoalKind::Assign(target, expr) => goals.assign(target, expr, goal.span),
                &GoalKind::Call(Callee::Predicate(callee), ref terms, None) => {
                    if goals.call(callee, terms) == Continuation::Left {
                        return None;
                    }
                }
                GoalKind::Call(callee, terms, priority) => {
                    goals.start(*callee, terms, priority.as_ref(), goal.span)
                }
            }
        }
        goals.body.save_fuel(&mut goals.f.b);
        Some(goals.body.results.clone().into_iter().map(|var| goals.variable(var)).collect())
    }
}

/// Makes the code for the goals of one body.
struct BodyLowering<'f, 'u, 'p> {
    f: &'f mut FunctionLowering<'u, 'p>,
    body: Body<'p>,
}

/// How likely a term is to be an unbound variable.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Unbound {
    Never,
    Possibly,
    Probably,
    Surely,
}

impl<'p> BodyLowering<'_, '_, 'p> {
    /// Gives a new variable its value, which also fills in its hole.
    fn define(&mut self, var: Var, value: Value) {
        self.body.values.insert(var, value);
        if let Some(cell) = self.body.holes.remove(&var) {
            self.f.b.effect(Op::Write(CONS, 1), &[cell, value]);
        }
    }

    /// The value of a variable. A new one becomes a cell.
    fn variable(&mut self, var: Var) -> Value {
        if self.body.is_new(var) {
            let cell = self.f.new_variable();
            self.define(var, cell);
        }
        self.body.values[&var]
    }

    fn term(&mut self, term: &'p Term) -> Value {
        match &term.kind {
            &TermKind::Var(var) => self.variable(var),
            &TermKind::Integer(number) => Value::Small(number),
            TermKind::String(text) => self.f.lowering.string(text),
            _ => {
                let shape = self.f.lowering.shape_of(term);
                let fields = self.terms(term.arguments());
                self.f.construct(shape, &fields)
            }
        }
    }

    fn terms(&mut self, terms: &'p [Term]) -> Vec<Value> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn as_new(&self, term: &Term) -> Option<Var> {
        variable(term).filter(|&var| self.body.is_new(var))
    }

    fn is_integer(&self, value: Value) -> bool {
        matches!(value, Value::Small(_)) || self.body.integers.contains(&value)
    }

    fn unbound(&self, term: &Term) -> Unbound {
        let Some(var) = variable(term) else { return Unbound::Never };
        match self.body.values.get(&var) {
            None => Unbound::Surely,
            Some(&value) if self.is_integer(value) => Unbound::Never,
            Some(_) if self.body.likely_unbound.contains(&var) => Unbound::Probably,
            Some(_) => Unbound::Possibly,
        }
    }

    /// The quick path is for the side that is more likely to be unbound.
    fn unify(&mut self, a: &'p Term, b: &'p Term, span: Span) {
        let (side, target, other) = if self.unbound(b) > self.unbound(a) { (1, b, a) } else { (0, a, b) };
        let value = self.term(other);
        self.bind(target, value, side, span);
    }

    /// Unifies a term, which is on this side of the `=`, with a value.
    fn bind(&mut self, target: &'p Term, value: Value, side: usize, span: Span) {
        if let Some(var) = self.as_new(target) {
            return self.define(var, value);
        }
        let mut sides = [value; 2];
        sides[side] = self.term(target);
        self.f.unify(sides, side, span);
    }

    fn assign(&mut self, target: &'p Term, expr: &'p Expr, span: Span) {
        let variables = variables(expr);
        let mut operands: Operands = variables.iter().map(|&var| (var, self.variable(var))).collect();
        if operands.values().all(|&value| self.is_integer(value)) {
            let value = self.f.evaluate(expr, &operands);
            self.body.integers.insert(value);
            return self.bind(target, value, 0, span);
        }

        // A new variable is made only if the goal has to wait.
        let new = self.as_new(target);
        let term = new.is_none().then(|| self.term(target));
        let done = self.f.b.cont(if new.is_some() { &[Type::Term] } else { &[] });
        let unbound = self.f.cold(&[Type::Term], |f, variable| {
            let target = term.unwrap_or_else(|| f.new_variable());
            let arguments: Vec<_> =
                [target].into_iter().chain(variables.iter().map(|var| operands[var])).collect();
            f.suspend_assignment(&arguments, variable[0], expr, span);
            f.b.jump(done, new.map(|_| target).as_slice());
        });
        for operand in operands.values_mut() {
            if !self.is_integer(*operand) {
                *operand = self.f.integer(*operand, unbound, expr.span);
            }
        }
        let value = self.f.evaluate(expr, &operands);
        if let Some(term) = term {
            self.f.unify([term, value], 0, span);
        }
        self.f.b.jump(done, new.map(|_| value).as_slice());
        self.f.b.enter(done);
        if let Some(var) = new {
            self.define(var, self.f.b.param(done, 0));
        }
    }

    /// Starts a built-in, or a goal with a priority.
    fn start(&mut self, callee: Callee, terms: &'p [Term], priority: Option<&'p Priority>, span: Span) {
        self.body.save_fuel(&mut self.f.b);
        let arguments = self.terms(terms);
        let Some(priority) = priority else {
            let task = self.f.goal(callee, &arguments, span);
            return self.f.b.effect(Op::Runtime(&routines::PERFORM), &[task]);
        };
        let level = self.term(priority.amount());
        let lower = matches!(priority, Priority::Lower(_));
        let goal = self.f.goal(callee, &arguments, span);
        let done = self.f.b.cont(&[]);
        // A task waits for a priority that is not at hand.
        let unknown = self.f.cold(&[], |f, _| {
            let task = f.task(if lower { Task::LowerPriority } else { Task::Priority }, &[level, goal], span);
            f.b.effect(Op::Runtime(&routines::PERFORM), &[task]);
            f.b.jump(done, &[]);
        });
        self.f.b.expect(level, Pattern::Small, unknown);
        self.f.b.effect(Op::Runtime(&routines::SPAWN), &[goal, level, Value::Int(lower.into())]);
        self.f.b.jump(done, &[]);
        self.f.b.enter(done);
    }
}
