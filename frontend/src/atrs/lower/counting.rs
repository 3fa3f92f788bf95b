//! Rules that count down, taken many steps at a time.
//!
//! ```text
//! lt(s(X), s(Y)) -> lt(X, Y)              takes min(X, Y) off both at once
//! plus(s(X), Y)  -> s(plus(X, Y))         adds X to the result of the last call
//! mult(s(X), Y)  -> plus(Y, mult(X, Y))   is a loop that starts from the result of the last call
//! ```
//!
//! Such a rule calls its own symbol with arguments that differ from the left side only in how many successors stand
//! over each variable. So it matches its own call again, until a variable has too few left. So the number of steps is
//! known in advance, unless an earlier rule comes between.
//!
//! No earlier rule applied to the first call, and its left side cannot tell apart numbers above those that it spells
//! out. So the steps are taken at once down to that *floor*, and from there one by one:
//!
//! ```text
//! plus(X, z)       -> X                   looks only at what stays the same
//! plus(s(z), Y)    -> s(Y)                tells 0 and 1 from the rest
//! plus(s(X), Y)    -> s(plus(X, Y))       takes its steps at once while s(X) is 2 or more
//! ```
//!
//! With the last rule, `plus(5, Y)` binds `X` to 4. The floor of `X` is 1, so 3 further steps can be taken. The code
//! makes the innermost call, `plus(1, Y)`, and adds 4 successors to its result: one for this step and one for each
//! further one.

use nagare_ir::routines::terms::TOO_DEEP;
use nagare_ir::{Arith, Compare, Cont, Pattern, Type, Value};
use rustc_hash::FxHashMap;

use super::FunctionWriter;
use super::scope::{Computed, Env, Known};
use crate::atrs::matching::{Binding, Chain};
use crate::atrs::system::{Right, Rule, Symbol, Term};
use crate::atrs::unify::unifiable;

/// A chain may not be made longer than this in one go.
const LONGEST_CHAIN: i64 = 1 << 59;

/// A rule that counts down.
pub struct CountingRule<'s> {
    right: &'s Term,
    /// The recursive call in `right`.
    call: &'s Term,
    counters: Vec<Counter>,
}

/// An argument that changes from step to step.
struct Counter {
    argument: usize,
    chain: Chain,
    variable: usize,
    /// The successors that the left side has over the variable.
    successors: i64,
    /// What each step adds to the variable.
    step: i64,
    /// The least value of the variable that earlier rules cannot tell from all greater ones.
    floor: i64,
}

/// Whether the conditions and repeated variables of a rule have the same outcome at each step.
fn tests_stay_the_same(rule: &Rule, counters: &[Counter]) -> bool {
    let mut steps = FxHashMap::default();
    for (argument, pattern) in rule.patterns.iter().enumerate() {
        let step = counters.iter().find(|it| it.argument == argument).map_or(0, |it| it.step);
        for variable in pattern.subterms().filter_map(Term::variable) {
            // Two numbers that change alike stay equal, or stay different.
            if *steps.entry(variable).or_insert(step) != step {
                return false;
            }
        }
    }
    let sides = rule.conditions.iter().flat_map(|condition| [&condition.left, &condition.right]);
    sides.flat_map(Term::subterms).filter_map(Term::variable).all(|variable| steps[&variable] == 0)
}

impl<'s> FunctionWriter<'s, '_> {
    /// `None` unless the steps of this rule of `symbol` can be taken at once.
    pub(super) fn counting_rule(
        &self,
        symbol: Symbol,
        rule: &'s Rule,
        bindings: &[Binding],
    ) -> Option<CountingRule<'s>> {
        let Right::Term(right) = &rule.right else { return None };
        let mut calls = right.subterms().filter(|term| term.symbol() == Some(symbol));
        let (call, mut counters) = calls.find_map(|call| Some((call, self.counters(rule, call)?)))?;
        if !rule.is_linear() || !tests_stay_the_same(rule, &counters) {
            return None;
        }
        // A variable that counts down must be known to be an integer, which it is if the match subtracted to get it.
        let is_integer =
            |variable| bindings.iter().any(|binding| binding.variable == variable && binding.below.is_some());
        if !counters.iter().all(|counter| counter.step > 0 || is_integer(counter.variable)) {
            return None;
        }
        // Asking the index first saves a long table without overlap from a search through all earlier rules.
        if self.analysis.overlaps_earlier_rule(symbol, rule) {
            let rules = &self.analysis.system.symbols[symbol].rules;
            let earlier = rules.iter().take_while(|&other| !std::ptr::eq(other, rule));
            for other in earlier.filter(|other| unifiable(&other.patterns, &rule.patterns)) {
                if !tests_stay_the_same(other, &counters) {
                    return None;
                }
                for counter in &mut counters {
                    let (successors, base) = counter.chain.peel(&other.patterns[counter.argument]);
                    let alike_from = successors + i64::from(base.variable().is_none());
                    counter.floor = counter.floor.max(alike_from - counter.successors);
                }
            }
        }
        Some(CountingRule { right, call, counters })
    }

    /// The arguments in which `call` differs from the left side, if they differ only in successors and one counts down.
    fn counters(&self, rule: &Rule, call: &Term) -> Option<Vec<Counter>> {
        let mut counters = Vec::new();
        for (argument, (pattern, passed)) in rule.patterns.iter().zip(call.arguments()).enumerate() {
            if pattern.same(passed) {
                continue;
            }
            let chain = [pattern, passed].iter().find_map(|term| self.analysis.chain(term.symbol()?))?;
            let (successors, base) = chain.peel(pattern);
            let (after, passed_base) = chain.peel(passed);
            let variable = base.variable().filter(|_| base.same(passed_base))?;
            counters.push(Counter {
                argument,
                chain,
                variable,
                successors,
                step: after - successors,
                floor: 0,
            });
        }
        counters.iter().any(|counter| counter.step < 0).then_some(counters)
    }

    /// Fires a counting rule as often as it applies.
    pub(super) fn count_down(&mut self, counting: &CountingRule<'s>, env: &Env<'s>, k: Cont) {
        let (one_by_one, too_deep) = (self.b.cont(&[]), self.b.cont(&[]));
        self.path(self.b.current(), |this| {
            let further = this.further_steps(counting, env, one_by_one);
            let mut last = Vec::new();
            for counter in &counting.counters {
                let now = this.scope.value(env.variables[&counter.variable]);
                last.push(this.add_times(now, further, counter.step, too_deep));
            }
            this.unwind(counting, env, &last, further, too_deep, k);
        });
        self.path(one_by_one, |this| this.eager_then(counting.right, env, k));
        self.b.enter(too_deep);
        self.b.fail(&TOO_DEEP, &[]);
    }

    /// How many more times the rule fires after this one. Goes to `one_by_one` if a counter is below its floor, or is
    /// not held as an integer.
    fn further_steps(&mut self, counting: &CountingRule, env: &Env<'s>, one_by_one: Cont) -> Value {
        let mut further = None;
        for &Counter { variable, step, floor, .. } in &counting.counters {
            let mut room = self.scope.value(env.variables[&variable]);
            if step > 0 {
                self.b.expect(room, Pattern::Small, one_by_one);
            }
            if floor > 0 {
                let is_above = self.b.compare(Compare::Ge, room, Value::Small(floor));
                self.b.require(is_above, one_by_one);
                room = self.b.arith(Arith::Sub, room, Value::Small(floor));
            }
            if step < 0 {
                let most = self.b.arith(Arith::Div, room, Value::Small(-step));
                further = Some(match further {
                    Some(others) => self.b.arith(Arith::Min, others, most),
                    None => most,
                });
            }
        }
        further.expect("some variable counts down")
    }

    /// `start + times * step`.
    fn add_times(&mut self, start: Value, times: Value, step: i64, too_deep: Cont) -> Value {
        if step < 0 {
            let total = self.b.arith(Arith::Mul, times, Value::Small(-step));
            return self.b.arith(Arith::Sub, start, total);
        }
        let total = self.b.checked(Arith::Mul, times, Value::Small(step), too_deep);
        let sum = self.b.checked(Arith::Add, start, total, too_deep);
        let fits = self.b.compare(Compare::Le, sum, Value::Small(LONGEST_CHAIN));
        self.b.require(fits, too_deep);
        sum
    }

    /// `env`, with these values for the variables that count.
    fn with_counters(&mut self, counting: &CountingRule, env: &Env<'s>, counters: &[Value]) -> Env<'s> {
        let mut env = env.clone();
        for (&Counter { variable, .. }, &counter) in counting.counters.iter().zip(counters) {
            env.variables.insert(variable, self.scope.slot(Known::Normal(counter)));
        }
        env
    }

    /// Makes the innermost call, with the variables of the `last` step, and puts the right side around its result
    /// once for that step and once for each of the `further` ones.
    fn unwind(
        &mut self,
        counting: &CountingRule<'s>,
        env: &Env<'s>,
        last: &[Value],
        further: Value,
        too_deep: Cont,
        k: Cont,
    ) {
        let innermost = self.with_counters(counting, env, last);
        let start = self.eager(counting.call, &innermost);
        let chain = counting.right.symbol().and_then(|symbol| self.analysis.chain(symbol));
        let (successors, inside) = chain.map_or((0, counting.right), |chain| chain.peel(counting.right));
        // If only successors stand around the call, one addition does for all the steps.
        if std::ptr::eq(inside, counting.call) {
            if successors == 0 {
                return self.b.jump(k, &[start]);
            }
            let boxed = self.b.cont(&[]);
            self.b.expect(start, Pattern::Small, boxed);
            let times = self.b.arith(Arith::Add, further, Value::Small(1));
            let sum = self.add_times(start, times, successors, too_deep);
            self.b.jump(k, &[sum]);
            self.b.enter(boxed);
        }

        self.unwind_in_loop(counting, env, last, further, start, k);
    }

    /// Evaluates the right side for each step, from the `last` back to the first. Each takes the result of the one
    /// after it, at first `start`, in place of its recursive call.
    fn unwind_in_loop(
        &mut self,
        counting: &CountingRule<'s>,
        env: &Env<'s>,
        last: &[Value],
        further: Value,
        start: Value,
        k: Cont,
    ) {
        let again = self.b.cont(&vec![Type::Term; last.len() + 2]);
        self.b.jump(again, &[&[start, further], last].concat());
        self.b.enter(again);
        let params = self.b.params(again);
        let (inner, steps_left, counters) = (params[0], params[1], &params[2..]);
        let env = self.with_counters(counting, env, counters);
        let arguments = counting.call.arguments().iter().map(|argument| self.eager(argument, &env)).collect();
        // With the call noted as computed, `eager` uses `inner` for it.
        let symbol = counting.call.symbol().expect("it is a call");
        self.scope.note(Computed::Apply(symbol, arguments), inner);
        let outer = self.eager(counting.right, &env);

        let is_last = self.b.compare(Compare::Eq, steps_left, Value::Small(0));
        let (done, more) = (self.b.cont(&[]), self.b.cont(&[]));
        self.b.branch(is_last, done, more);
        self.b.enter(done);
        self.b.jump(k, &[outer]);
        self.b.enter(more);
        let mut next = vec![outer, self.b.arith(Arith::Sub, steps_left, Value::Small(1))];
        for (&Counter { step, .. }, &counter) in counting.counters.iter().zip(counters) {
            next.push(self.b.arith(Arith::Sub, counter, Value::Small(step)));
        }
        self.b.jump(again, &next);
    }
}
