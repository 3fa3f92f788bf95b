//! Firing a rule: the paper's `Arp(AQ·Arp(θ))`. Annotated terms are normalised first, those of the left side and
//! then those of the right, and the mode decides what becomes of the rest.
//!
//! ```text
//! f([*x], *y) ▷ g({h(*y)}, [k(*x)], *y)
//! ```
//!
//! 1. `*x` is normalised.
//! 2. `*y` is normalised, and `h` is called on it by value.
//! 3. `k(*x)` is normalised: by need, or in rounds if it is an island.
//! 4. What is left is `g(□, □, *y)`, with those two normal forms in the holes. By need its head is found, by value it
//!    is normalised, and in a round it is only built.

use std::rc::Rc;

use nagare_ir::{Cont, Value};

use super::scope::{ByAddress, Env, Known, Slot};
use super::select::Attempt;
use super::support::Support;
use super::{FunctionWriter, Job, Mode};
use crate::atrs::system::{Annotation, Lisp, Right, Rule, Term};

impl<'s> FunctionWriter<'s, '_> {
    /// `env` holds the variables that the match has bound.
    pub(super) fn fire(&mut self, rule: &'s Rule, mut env: Env<'s>, attempt: &Attempt) {
        for (variable, annotation) in rule.annotated_variables() {
            let normal = self.normal_of(env.variables[&variable], annotation);
            env.variables.insert(variable, self.scope.slot(Known::Normal(normal)));
        }
        match &rule.right {
            Right::Term(right) => self.right_term(right, env, attempt),
            Right::Lisp(call) => self.right_lisp(rule, call, &env, attempt),
            Right::Input => self.read(self.scope.value(env.variables[&0]), attempt.mode, attempt.k),
        }
    }

    fn right_term(&mut self, right: &'s Term, env: Env<'s>, attempt: &Attempt) {
        let env = self.replace_annotated(right, env);
        match attempt.mode {
            Mode::Need => self.head(right, &env, attempt.k),
            Mode::Normal => self.normal(right, &env, attempt.k),
            Mode::Value => self.eager_then(right, &env, attempt.k),
            Mode::Step => {
                let contractum = self.raw(right, &env);
                self.finish_step(contractum, attempt.k);
            }
        }
    }

    /// Lisp's value is a normal form, unless it can hold a constant that has rules. Then reduction goes on with it.
    fn right_lisp(&mut self, rule: &Rule, call: &'s Lisp, env: &Env<'s>, attempt: &Attempt) {
        let &Attempt { mode, k, site, .. } = attempt;
        let slots = (0..rule.variables.len()).map(|variable| env.variables[&variable]);
        let mut variables = slots.map(|slot| self.scope.value(slot)).collect();
        let quotes_a_call = self.analysis.quotes_a_call(&rule.right);
        if mode != Mode::Step && !quotes_a_call {
            return self.lisp(call, &mut variables, site, k);
        }
        let mut result = self.result(|this, k| this.lisp(call, &mut variables, site, k));
        if quotes_a_call {
            result = self.call(Job::Support(Support::Unquote), &[result]);
        }
        match mode {
            Mode::Need => self.call_then(Job::Support(Support::RawHead), &[result], k),
            Mode::Normal => self.call_then(Job::Support(Support::Rat), &[result], k),
            Mode::Value => self.call_then(Job::Support(Support::RawByValue), &[result], k),
            Mode::Step => self.finish_step(result, k),
        }
    }

    /// Ends a step whose redex was the root, at depth 0.
    pub(super) fn finish_step(&mut self, contractum: Value, k: Cont) {
        self.b.jump(k, &[contractum, Value::Int(0)]);
    }

    /// `Arp`, for the annotated subterms of `term`.
    pub(super) fn replace_annotated(&mut self, term: &'s Term, env: Env<'s>) -> Rc<Env<'s>> {
        let mut env = Rc::new(env);
        for term in term.annotated_subterms() {
            let normal = match (env.slot(term), term.annotation.expect("it is annotated")) {
                (Some(slot), annotation) => self.normal_of(slot, annotation),
                (None, Annotation::Lazy) => self.lazily(term, &env),
                (None, Annotation::Eager) => {
                    let env = self.normalise_variables(term, &env);
                    self.eager(term, &env)
                }
            };
            Rc::make_mut(&mut env).parts.insert(ByAddress(term), self.scope.slot(Known::Normal(normal)));
        }
        env
    }

    /// An environment for evaluating `term` by value, in which each of its variables is a normal form.
    fn normalise_variables(&mut self, term: &'s Term, env: &Env<'s>) -> Env<'s> {
        let mut inner = Env::default();
        for &part in self.captures(term).iter() {
            let value = self.normal_of(env.slot(part).expect("a capture has a slot"), Annotation::Eager);
            inner.bind(part, self.scope.slot(Known::Normal(value)));
        }
        inner
    }

    /// The normal form of a lazily annotated call. It is found by need, unless the call is an island or, at run time, one
    /// of its variables holds a raw term that is not normal.
    fn lazily(&mut self, term: &'s Term, env: &Rc<Env<'s>>) -> Value {
        self.result(|this, k| {
            let in_rounds = this.b.cont(&[]);
            if this.analysis.classes.is_island(term) {
                this.suspend_captures(term, env);
                this.b.jump(in_rounds, &[]);
            } else {
                let (inner, has_checks) = this.require_normal_variables(term, env, in_rounds);
                if !has_checks {
                    return this.normal(term, &Rc::new(inner), k);
                }
                this.path(this.b.current(), |this| this.normal(term, &Rc::new(inner), k));
            }
            this.b.enter(in_rounds);
            let raw = this.raw(term, env);
            this.call_then(Job::Support(Support::Rat), &[raw], k);
        })
    }

    /// Checks that each raw term among the variables of `term` is normal. Gives an environment without raw terms, and
    /// whether any check was needed.
    fn require_normal_variables(
        &mut self,
        term: &'s Term,
        env: &Env<'s>,
        otherwise: Cont,
    ) -> (Env<'s>, bool) {
        let mut inner = Env::default();
        let mut has_checks = false;
        for &part in self.captures(term).iter() {
            let mut slot = env.slot(part).expect("a capture has a slot");
            if let Known::Raw(value) = self.scope.known(slot) {
                self.require_normal(value, otherwise);
                slot = self.scope.slot(Known::Normal(value));
                has_checks = true;
            }
            inner.bind(part, slot);
        }
        (inner, has_checks)
    }

    /// The normal form of what a slot holds. A raw term stays in its slot as it is, since its copies advance
    /// separately.
    pub(super) fn normal_of(&mut self, slot: Slot, annotation: Annotation) -> Value {
        match self.scope.known(slot) {
            Known::Normal(value) => value,
            Known::Raw(raw) => self.result(|this, k| {
                let pending = this.b.cont(&[]);
                this.require_normal(raw, pending);
                this.b.jump(k, &[raw]);
                this.b.enter(pending);
                let reducer = if annotation == Annotation::Lazy { Support::Rat } else { Support::RawByValue };
                this.call_then(Job::Support(reducer), &[raw], k);
            }),
            Known::Delayed(term, env) => {
                let normal = self.result(|this, k| this.normal(term, &env, k));
                self.scope.learn(slot, Known::Normal(normal));
                normal
            }
            Known::Lazy(_) | Known::Head(_) => {
                let head = self.head_of(slot);
                let normal = self.result(|this, k| this.normalise_then(head, k));
                self.scope.learn(slot, Known::Normal(normal));
                normal
            }
        }
    }

    /// Passes `k` the normal form of a term that may hold closures.
    pub(super) fn normalise_then(&mut self, term: Value, k: Cont) {
        let (immediate, other) = (self.b.cont(&[]), self.b.cont(&[]));
        self.branch_if_immediate(term, immediate, other);
        self.b.enter(immediate);
        self.b.jump(k, &[term]);
        self.b.enter(other);
        self.call_then(Job::Support(Support::Normalise), &[term], k);
    }
}
