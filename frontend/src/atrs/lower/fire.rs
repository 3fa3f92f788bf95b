//! Firing a rule: the paper's `Arp(AQ·Arp(θ))`. Annotated terms are normalised first, those of the left side and
//! then those of the right, and the mode decides what becomes of the rest.

use std::rc::Rc;

use nagare_ir::routines::terms::{PRINT, PRINT_MORE};
use nagare_ir::{Cont, Op, Pattern, Type, Value};

use super::scope::{Env, Key, Known, Slot};
use super::select::Attempt;
use super::support::Support;
use super::{Function, Job, Mode};
use crate::atrs::system::{Annotation, Dialect, Right, Rule, Term};

/// The annotated subterms of a right side, inner before outer and left to right.
pub fn annotated_in(term: &Term) -> Vec<&Term> {
    let (mut found, mut pending) = (Vec::new(), vec![term]);
    while let Some(term) = pending.pop() {
        found.extend(term.annotation.map(|_| term));
        pending.extend(term.arguments());
    }
    found.reverse();
    found
}

impl<'s> Function<'s, '_> {
    pub(super) fn fire(&mut self, rule: &'s Rule, mut env: Env<'s>, attempt: &Attempt) {
        let (mode, k) = (attempt.mode, attempt.k);
        for (variable, annotation) in rule.annotated_variables() {
            let normal = self.normal_of(env.variables[&variable], annotation);
            env.variables.insert(variable, self.scope.slot(Known::Normal(normal)));
        }
        let result = match &rule.right {
            Right::Term(right) => {
                let env = self.replace_annotated(right, env);
                match mode {
                    Mode::Need => return self.head(right, &env, k),
                    Mode::Value => return self.eager_then(right, &env, k),
                    Mode::Step => self.raw(right, &env),
                }
            }
            Right::Lisp(lisp) => {
                let slots = (0..rule.variables.len()).map(|variable| env.variables[&variable]);
                let variables = &mut slots.map(|slot| self.scope.value(slot)).collect();
                let quotes_a_call = self.plan.quotes_a_call(&rule.right);
                if mode != Mode::Step && !quotes_a_call {
                    return self.lisp(lisp, variables, attempt.site, k);
                }
                let result = self.result(|this, k| this.lisp(lisp, variables, attempt.site, k));
                let result =
                    if quotes_a_call { self.call(Job::Support(Support::Unquote), &[result]) } else { result };
                match mode {
                    Mode::Need => return self.head_of_raw(result, k),
                    Mode::Value => return self.call_then(Job::Support(Support::RawByValue), &[result], k),
                    Mode::Step => result,
                }
            }
        };
        self.b.jump(k, &[result, Value::Int(0)]);
    }

    /// `Arp`, for the annotated subterms of `term`.
    fn replace_annotated(&mut self, term: &'s Term, env: Env<'s>) -> Rc<Env<'s>> {
        let mut env = Rc::new(env);
        for term in annotated_in(term) {
            let normal = match (env.slot(term), term.annotation.expect("it is annotated")) {
                (Some(slot), annotation) => self.normal_of(slot, annotation),
                (None, Annotation::Lazy) => self.lazily(term, &env),
                (None, Annotation::Eager) => {
                    let env =
                        self.with_variables(term, &env, |this, slot| this.normal_of(slot, Annotation::Eager));
                    self.eager(term, &env)
                }
            };
            Rc::make_mut(&mut env).annotated.insert(Key(term), self.scope.slot(Known::Normal(normal)));
        }
        env
    }

    /// An environment for `term` in which `normal` has made a normal form of each of its variables.
    fn with_variables(
        &mut self,
        term: &'s Term,
        env: &Env<'s>,
        mut normal: impl FnMut(&mut Self, Slot) -> Value,
    ) -> Env<'s> {
        let mut inner = Env::default();
        for &part in self.captures(term).iter() {
            let value = normal(self, env.slot(part).expect("a capture has a slot"));
            inner.bind(part, self.scope.slot(Known::Normal(value)));
        }
        inner
    }

    /// The normal form of a lazily annotated call: by need unless it, or what its variables hold, is timed.
    fn lazily(&mut self, term: &'s Term, env: &Rc<Env<'s>>) -> Value {
        self.result(|this, k| {
            let in_rounds = this.b.cont(&[]);
            if this.plan.classes.is_timed(term) {
                this.b.jump(in_rounds, &[]);
            } else {
                let mut holds_raw = false;
                let mut evaluated = Env::default();
                for &part in this.captures(term).iter() {
                    let mut slot = env.slot(part).expect("a capture has a slot");
                    if let Known::Raw(value) = this.scope.known(slot) {
                        this.require_normal(value, in_rounds);
                        (slot, holds_raw) = (this.scope.slot(Known::Normal(value)), true);
                    }
                    evaluated.bind(part, slot);
                }
                let by_need = |this: &mut Self| {
                    let head = this.result(|this, k| this.head(term, &Rc::new(evaluated), k));
                    this.normalise_then(head, k);
                };
                if !holds_raw {
                    return by_need(this);
                }
                this.path(this.b.current(), by_need);
            }
            this.b.enter(in_rounds);
            let raw = this.raw(term, env);
            this.call_then(Job::Support(Support::Rat), &[raw], k);
        })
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
            _ => {
                let head = self.head_of(slot);
                let normal = self.result(|this, k| this.normalise_then(head, k));
                self.scope.learn(slot, Known::Normal(normal));
                normal
            }
        }
    }

    pub(super) fn normalise_then(&mut self, term: Value, k: Cont) {
        let (immediate, other) = (self.b.cont(&[]), self.b.cont(&[]));
        self.case(term, [(Pattern::Small, immediate), (Pattern::Atom, immediate)], other);
        self.b.enter(immediate);
        self.b.jump(k, &[term]);
        self.b.enter(other);
        self.call_then(Job::Support(Support::Normalise), &[term], k);
    }

    /// Prints the normal form of a query, evaluating it as the printer gets to each part.
    pub(super) fn query(&mut self, term: &'s Term) {
        let (plan, env) = (self.plan, self.replace_annotated(term, Env::default()));
        let is_rec = plan.system.dialect == Dialect::Rec;
        let in_rounds = term.annotation.is_none() && plan.classes.is_timed(term);
        let start = match (is_rec, in_rounds) {
            (true, _) => self.eager(term, &env),
            (_, true) => self.raw(term, &env),
            _ => self.result(|this, k| this.head(term, &env, k)),
        };
        let numeral = term.symbol().and_then(|symbol| plan.shapes.numeral(plan.system, symbol));
        let numeral = Value::Int(numeral.map_or(-1, |(number, _)| number.into()));
        let wanted = self.b.op(Op::Runtime(&PRINT), &[start, numeral, Value::Int(in_rounds.into())]);
        if is_rec {
            return self.b.jump(Cont::RETURN, &[Value::Small(0)]);
        }
        self.call_then(Job::Support(Support::Answer { in_rounds }), &[wanted], Cont::RETURN);
    }

    /// Evaluates what the printer asks for, until it has finished the line.
    pub(super) fn answer(&mut self, wanted: Value, in_rounds: bool) {
        let (done, closure, call, answered) =
            (self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[]), self.b.cont(&[Type::Term]));
        self.case(wanted, [(Pattern::Small, done), (Pattern::Cell, closure)], call);
        self.b.enter(done);
        self.b.jump(Cont::RETURN, &[Value::Small(0)]);
        self.b.enter(closure);
        self.b.exit(nagare_ir::Transfer::Force, &[wanted], &[answered]);
        self.b.enter(call);
        if in_rounds {
            self.call_then(Job::Support(Support::Rounds), &[wanted], answered);
        }
        let answer = self.b.receive(answered);
        let next = self.b.op(Op::Runtime(&PRINT_MORE), &[answer]);
        self.call_then(Job::Support(Support::Answer { in_rounds }), &[next], Cont::RETURN);
    }
}
