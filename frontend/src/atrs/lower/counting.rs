//! Rules that count down, taken many steps at a time.
//!
//! ```text
//! lt(s(X), s(Y)) -> lt(X, Y)              takes min(X, Y) off both at once
//! plus(s(X), Y)  -> s(plus(X, Y))         adds X to the result of the last call
//! mult(s(X), Y)  -> plus(Y, mult(X, Y))   is a loop that starts from the result of the last call
//! ```
//!
//! Such a rule calls its own symbol with arguments that differ from the left side only in how many successors stand
//! over each variable. So it matches its own call again, until a variable has too few left. Unless an earlier rule
//! could come between, the number of steps is known in advance.

use nagare_ir::routines::terms::TOO_DEEP;
use nagare_ir::{Arith, Compare, Cont, Pattern, Type, Value};

use super::Function;
use super::scope::{Env, Known};
use super::select::Attempt;
use crate::atrs::matching::Binding;
use crate::atrs::system::{Right, Rule, Term};

/// A chain may not be made longer than this in one go.
const LONGEST_CHAIN: i64 = 1 << 59;

struct Counting<'s> {
    right: &'s Term,
    call: &'s Term,
    /// What each step adds to a variable.
    steps: Vec<(usize, i64)>,
}

impl<'s> Function<'s, '_> {
    fn counting(&self, rule: &'s Rule, attempt: &Attempt) -> Option<Counting<'s>> {
        let Right::Term(right) = &rule.right else { return None };
        let calls = right.subterms().filter(|term| term.symbol() == Some(attempt.symbol));
        let (call, steps) = calls.filter_map(|call| Some((call, self.steps(rule, call)?))).next()?;
        let is_alone = self.plan.classes.overlaps.earlier(attempt.symbol, rule).is_none();
        (is_alone && rule.conditions.is_empty() && rule.is_linear()).then_some(Counting {
            right,
            call,
            steps,
        })
    }

    fn steps(&self, rule: &Rule, call: &Term) -> Option<Vec<(usize, i64)>> {
        let mut steps = Vec::new();
        for (pattern, argument) in rule.patterns.iter().zip(call.arguments()).filter(|(a, b)| !a.same(b)) {
            let chain = [pattern, argument].iter().find_map(|term| self.plan.chain(term.symbol()?))?;
            let ((before, variable), (after, same)) = (chain.peel(pattern), chain.peel(argument));
            steps.push((variable.variable().filter(|_| variable.same(same))?, after - before));
        }
        steps.iter().any(|&(_, step)| step < 0).then_some(steps)
    }

    /// Fires a counting rule as often as it applies. Says whether the rule is one.
    pub(super) fn count_down(
        &mut self,
        rule: &'s Rule,
        bindings: &[Binding],
        env: &Env<'s>,
        attempt: &Attempt,
    ) -> bool {
        let is_counted = |&(variable, step): &(usize, i64)| {
            step > 0 || bindings.iter().any(|binding| binding.variable == variable && binding.below.is_some())
        };
        let Some(counting) = self.counting(rule, attempt).filter(|it| it.steps.iter().all(is_counted)) else {
            return false;
        };
        let (one_by_one, too_deep) = (self.b.cont(&[]), self.b.cont(&[]));
        self.path(self.b.current(), |this| {
            let value = |this: &Self, variable: usize| this.scope.value(env.variables[&variable]);
            let mut further = None;
            for &(variable, step) in &counting.steps {
                if step > 0 {
                    this.b.expect(value(this, variable), Pattern::Small, one_by_one);
                } else {
                    let most = this.b.arith(Arith::Div, value(this, variable), Value::Small(-step));
                    further = Some(further.map_or(most, |other| this.b.arith(Arith::Min, other, most)));
                }
            }
            let further = further.expect("some variable counts down");
            let last = counting
                .steps
                .iter()
                .map(|&(variable, step)| this.add_times(value(this, variable), further, step, too_deep));
            let last: Vec<_> = last.collect();
            this.unwind(&counting, env, (&last, further), too_deep, attempt.k);
        });
        self.path(one_by_one, |this| this.eager_then(counting.right, env, attempt.k));
        self.b.enter(too_deep);
        self.b.fail(&TOO_DEEP, &[]);
        true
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

    fn with_counters(&mut self, counting: &Counting, env: &Env<'s>, counters: &[Value]) -> Env<'s> {
        let mut env = env.clone();
        for (&(variable, _), &counter) in counting.steps.iter().zip(counters) {
            env.variables.insert(variable, self.scope.slot(Known::Normal(counter)));
        }
        env
    }

    /// Makes the innermost call, with the variables of the `last` step, and puts the right side around its result
    /// once for that step and once for each of the `further` ones.
    fn unwind(
        &mut self,
        counting: &Counting<'s>,
        env: &Env<'s>,
        (last, further): (&[Value], Value),
        too_deep: Cont,
        k: Cont,
    ) {
        let innermost = self.with_counters(counting, env, last);
        let start = self.eager(counting.call, &innermost);
        let chain = counting.right.symbol().and_then(|symbol| self.plan.chain(symbol));
        let (successors, inside) = chain.map_or((0, counting.right), |chain| chain.peel(counting.right));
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

        let again = self.b.cont(&vec![Type::Term; last.len() + 2]);
        self.b.jump(again, &[&[start, further], last].concat());
        self.b.enter(again);
        let params = self.b.params(again);
        let (inner, left, counters) = (params[0], params[1], &params[2..]);
        let env = self.with_counters(counting, env, counters);
        let arguments = counting.call.arguments().iter().map(|argument| self.eager(argument, &env)).collect();
        self.scope.note(
            super::scope::Computed::Apply(counting.call.symbol().expect("it is a call"), arguments),
            inner,
        );
        let outer = self.eager(counting.right, &env);

        let (is_last, done, more) =
            (self.b.compare(Compare::Eq, left, Value::Small(0)), self.b.cont(&[]), self.b.cont(&[]));
        self.b.branch(is_last, done, more);
        self.b.enter(done);
        self.b.jump(k, &[outer]);
        self.b.enter(more);
        let mut next = vec![outer, self.b.arith(Arith::Sub, left, Value::Small(1))];
        for (&(_, step), &counter) in counting.steps.iter().zip(counters) {
            next.push(self.b.arith(Arith::Sub, counter, Value::Small(step)));
        }
        self.b.jump(again, &next);
    }
}
