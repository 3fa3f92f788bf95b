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

use std::collections::VecDeque;
use std::rc::Rc;

use nagare_ir::routines::goals as routines;
use nagare_ir::{Builder, Cont, Op, Pattern, Register, Transfer, Type, Value};
use nagare_manifest::goals::Task;
use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::{Operands, variables};
use super::order::{WINDOW, each_variable};
use super::plan::{Use, mentions, open_end, variable};
use super::{CONS, Function, Mode, NOTHING};
use crate::fghc::program::{Callee, Expr, Goal, GoalKind, PredicateId, Priority, Term, TermKind, Var};
use crate::source::Span;

/// A call has at most this many outputs that are not passed as terms, so that they fit in registers.
const OUTPUTS: usize = 6;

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

pub struct Body<'p> {
    pub pending: VecDeque<&'p Goal>,
    /// How much more often a later goal has been chosen than the first.
    pub overtaken: usize,
    /// The query has none.
    pub caller: Option<Caller>,
    /// The fuel, while its register is out of date.
    pub fuel: Option<Value>,
    /// How often the pending goals mention each variable.
    mentions: FxHashMap<Var, usize>,
    values: FxHashMap<Var, Value>,
    integers: FxHashSet<Value>,
    /// The arguments that the predicate binds, although they were passed as terms.
    pub likely_unbound: FxHashSet<Var>,
    /// For each new variable that was passed as a hole, the list cell whose tail it is.
    holes: FxHashMap<Var, Value>,
    results: Vec<Var>,
}

impl<'p> Body<'p> {
    pub fn new(goals: &'p [Goal], caller: Option<Caller>) -> Body<'p> {
        let mut mentions = FxHashMap::default();
        goals.iter().for_each(|goal| each_variable(goal, &mut |var| *mentions.entry(var).or_default() += 1));
        let (values, integers, likely_unbound, holes, results) = Default::default();
        Body {
            pending: goals.iter().collect(),
            overtaken: 0,
            caller,
            fuel: None,
            mentions,
            values,
            integers,
            likely_unbound,
            holes,
            results,
        }
    }

    pub fn input(&mut self, var: Var, value: Value, is_integer: bool) {
        self.values.insert(var, value);
        self.integers.extend(is_integer.then_some(value));
    }

    /// Declares the next result, or else the hole in `cell`.
    pub fn output(&mut self, var: Var, cell: Option<Value>) {
        match cell {
            Some(cell) => _ = self.holes.insert(var, cell),
            None => self.results.push(var),
        }
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.mentions.get(&var).is_some_and(|&count| count > 0)
    }

    pub fn is_new(&self, var: Var) -> bool {
        !self.values.contains_key(&var)
    }

    pub fn save_fuel(&mut self, b: &mut Builder) {
        self.fuel.take().inspect(|&fuel| b.effect(Op::Set(Register::Fuel), &[fuel]));
    }

    fn take(&mut self, index: usize) -> &'p Goal {
        let goal = self.pending.remove(index).expect("the goal is pending");
        each_variable(goal, &mut |var| _ = self.mentions.entry(var).and_modify(|count| *count -= 1));
        goal
    }
}

impl<'p> Function<'_, 'p> {
    pub(super) fn body(&mut self, body: Body<'p>) {
        if let Some(results) = self.goals(body) {
            self.b.jump(Cont::RETURN, &results);
        }
    }

    /// Runs the goals. Goes on with the results, unless the last goal was a tail call.
    pub(super) fn goals(&mut self, body: Body<'p>) -> Option<Vec<Value>> {
        let mut runner = Runner { f: self, body };
        let mut idle: Vec<_> =
            runner.body.holes.keys().copied().filter(|&var| !runner.body.mentions(var)).collect();
        idle.sort_unstable();
        idle.into_iter().for_each(|var| _ = runner.variable(var));
        while let Some(index) = runner.body.choose(runner.f.unit.plan) {
            let goal = runner.body.take(index);
            match &goal.kind {
                GoalKind::Unify(a, b) => runner.unify(a, b, goal.span),
                GoalKind::Assign(target, expr) => runner.assign(target, expr, goal.span),
                &GoalKind::Call(Callee::Predicate(callee), ref terms, None) => runner.call(callee, terms)?,
                GoalKind::Call(callee, terms, priority) => {
                    runner.start(*callee, terms, priority.as_ref(), goal.span)
                }
            }
        }
        runner.body.save_fuel(&mut runner.f.b);
        Some(runner.body.results.clone().into_iter().map(|var| runner.variable(var)).collect())
    }
}

struct Runner<'f, 'u, 'p> {
    f: &'f mut Function<'u, 'p>,
    body: Body<'p>,
}

/// A unification whose list has been built around a hole, and which has to wait until that is filled.
struct Deferred<'p> {
    target: &'p Term,
    list: Value,
    /// Which side the target is on.
    side: usize,
    span: Span,
}

impl<'p> Runner<'_, '_, 'p> {
    fn define(&mut self, var: Var, value: Value) {
        self.body.values.insert(var, value);
        if let Some(cell) = self.body.holes.remove(&var) {
            self.f.b.effect(Op::Write(CONS, 1), &[cell, value]);
        }
    }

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
            TermKind::String(text) => self.f.unit.string(text),
            _ => {
                let (shape, fields) = (self.f.unit.shape_of(term), self.terms(term.arguments()));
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

    fn unify(&mut self, a: &'p Term, b: &'p Term, span: Span) {
        // The side that is more likely to be unbound.
        let rank = |term: &Term| match variable(term).map(|var| (var, self.body.values.get(&var))) {
            None => 0,
            Some((_, Some(&value))) if self.is_integer(value) => 0,
            Some((var, Some(_))) => 1 + usize::from(self.body.likely_unbound.contains(&var)),
            Some((_, None)) => 3,
        };
        let side = usize::from(rank(b) > rank(a));
        let value = self.term([b, a][side]);
        self.bind([a, b][side], value, side, span);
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
        let unbound = self.f.aside(&[Type::Term], |f, variable| {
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
        term.inspect(|&term| self.f.unify([term, value], 0, span));
        self.f.b.jump(done, new.map(|_| value).as_slice());
        self.f.b.enter(done);
        new.inspect(|&var| self.define(var, self.f.b.param(done, 0)));
    }

    /// Starts a built-in, or a goal with a priority.
    fn start(&mut self, callee: Callee, terms: &'p [Term], priority: Option<&'p Priority>, span: Span) {
        self.body.save_fuel(&mut self.f.b);
        let arguments = self.terms(terms);
        let Some(priority @ (Priority::Absolute(level) | Priority::Lower(level))) = priority else {
            let task = self.f.goal(callee, &arguments, span);
            return self.f.b.effect(Op::Runtime(&routines::PERFORM), &[task]);
        };
        let (level, lower) = (self.term(level), matches!(priority, Priority::Lower(_)));
        let (goal, done) = (self.f.goal(callee, &arguments, span), self.f.b.cont(&[]));
        let unknown = self.f.aside(&[], |f, _| {
            let task = f.task(if lower { Task::LowerPriority } else { Task::Priority }, &[level, goal], span);
            f.b.effect(Op::Runtime(&routines::PERFORM), &[task]);
            f.b.jump(done, &[]);
        });
        self.f.b.expect(level, Pattern::Small, unknown);
        self.f.b.effect(Op::Runtime(&routines::SPAWN), &[goal, level, Value::Int(lower.into())]);
        self.f.b.jump(done, &[]);
        self.f.b.enter(done);
    }

    /// The modes in which a call would best pass its arguments.
    fn modes(&self, callee: PredicateId, terms: &[Term]) -> Vec<Mode> {
        let (plan, counts, mut outputs) = (self.f.unit.plan, mentions(terms), 0);
        let mode = |(index, term)| {
            let is_own = self.as_new(term).is_some_and(|var| counts[&var] == 1);
            if !is_own || plan.usage(Callee::Predicate(callee), index) != Use::Binds || outputs == OUTPUTS {
                return Mode::Term;
            }
            outputs += 1;
            if plan.is_stream(callee, index) { Mode::Hole } else { Mode::Result }
        };
        terms.iter().enumerate().map(mode).collect()
    }

    /// Gives `None` after a tail call.
    fn call(&mut self, callee: PredicateId, terms: &'p [Term]) -> Option<()> {
        let wanted = self.modes(callee, terms);
        let (modes, fun) = self.f.unit.variant(callee, &wanted);
        let outputs = |wanted: &[Mode]| -> Vec<Var> {
            let chosen = terms.iter().zip(&*modes).filter(|(_, mode)| wanted.contains(mode));
            chosen.filter_map(|(term, _)| variable(term)).collect()
        };
        let (results, all_outputs) = (outputs(&[Mode::Result]), outputs(&[Mode::Result, Mode::Hole]));

        let inputs =
            terms.iter().zip(&*modes).map(|(term, &mode)| (mode == Mode::Term).then(|| self.term(term)));
        let mut arguments: Vec<_> = inputs.collect();
        let (mut deferred, mut filled) = (Vec::new(), Vec::new());
        let places = (0..modes.len()).filter(|&index| modes[index] == Mode::Hole);
        for (index, var) in places.zip(outputs(&[Mode::Hole])) {
            let cell = self.hole(var, &all_outputs, &mut deferred);
            arguments[index] = Some(cell);
            filled.push((var, cell));
        }
        let arguments: Vec<_> = arguments.into_iter().flatten().collect();

        let body = &self.body;
        filled.retain(|(var, _)| body.mentions(*var) || body.results.contains(var));
        let is_last =
            body.pending.is_empty() && deferred.is_empty() && filled.is_empty() && body.holes.is_empty();
        let own = body.caller.as_ref().filter(|caller| caller.predicate == callee);
        let (is_own, is_tail) = (own.is_some(), is_last && body.caller.is_some() && results == body.results);
        if let Some(caller) = own.filter(|caller| is_tail && caller.modes == modes) {
            let fuel =
                caller.fuel.map(|_| body.fuel.unwrap_or_else(|| self.f.b.op(Op::Get(Register::Fuel), &[])));
            self.f.b.jump(caller.start, &[&arguments, fuel.as_slice()].concat());
            return None;
        }
        self.body.save_fuel(&mut self.f.b);
        if is_tail {
            self.f.b.exit(Transfer::Call(fun), &arguments, &[Cont::RETURN]);
            return None;
        }

        let fun = if is_own { self.f.unit.with_leaves(callee, &modes, fun) } else { fun };
        let values = self.f.call(fun, &arguments);
        results.into_iter().zip(values).for_each(|(var, value)| self.define(var, value));
        for (var, cell) in filled {
            let tail = self.f.b.op(Op::Read(CONS, 1), &[cell]);
            self.define(var, tail);
        }
        deferred.into_iter().for_each(|it| self.bind(it.target, it.list, it.side, it.span));
        Some(())
    }

    /// A list cell whose tail is the new variable `tail`: one that the caller has passed, the last of a list that
    /// a pending goal unifies, or else one that serves for nothing else. `outputs` are those of the call.
    fn hole(&mut self, tail: Var, outputs: &[Var], deferred: &mut Vec<Deferred<'p>>) -> Value {
        if let Some(cell) = self.body.holes.remove(&tail) {
            return cell;
        }
        let Some((index, side, [target, mut list])) = self.list_ending_in(tail, outputs) else {
            return self.f.b.op(Op::Allocate(CONS), &[NOTHING, NOTHING]);
        };
        let (span, mut elements) = (self.body.take(index).span, Vec::new());
        while let [element, rest] = list.arguments() {
            elements.push(self.term(element));
            list = rest;
        }
        let cell =
            self.f.b.op(Op::Allocate(CONS), &[elements.pop().expect("the list has an element"), NOTHING]);
        let list =
            elements.iter().rev().fold(cell, |rest, &element| self.f.construct(CONS, &[element, rest]));
        match self.as_new(target).filter(|var| !outputs.contains(var)) {
            Some(var) => self.define(var, list),
            None => deferred.push(Deferred { target, list, side, span }),
        }
        cell
    }

    /// A pending `X = [...|tail]` whose elements can be built now, with the side that `X` is on, `X` and the list.
    fn list_ending_in(&self, tail: Var, outputs: &[Var]) -> Option<(usize, usize, [&'p Term; 2])> {
        self.body.pending.iter().take(WINDOW).enumerate().find_map(|(index, goal)| {
            let GoalKind::Unify(a, b) = &goal.kind else { return None };
            let side = usize::from(variable(a).is_none());
            let [target, list] = [[a, b], [b, a]][side];
            let target_var = variable(target).filter(|&var| var != tail && open_end(list) == Some(tail))?;
            let is_at_hand = |(&var, &count): (&Var, &usize)| match var {
                _ if var == tail => count == 1,
                _ if var == target_var || outputs.contains(&var) => false,
                _ => !self.body.is_new(var) || self.body.mentions[&var] == count,
            };
            mentions([list]).iter().all(is_at_hand).then_some((index, side, [target, list]))
        })
    }
}
