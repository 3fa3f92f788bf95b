//! Call by need. A term is either evaluated to its head now, or suspended: as a closure if it is a call.

use std::rc::Rc;

use nagare_ir::routines::terms::{KEEP, RECALL};
use nagare_ir::{Compare, Cont, Op, Shape, Transfer, Value};
use nagare_manifest::{ShapeInfo, ShapeKind};

use super::scope::{Env, Key, Known, Slot};
use super::support::Support;
use super::{Function, Job, Mode};
use crate::atrs::system::{Symbol, Term, TermKind};

impl<'s> Function<'s, '_> {
    pub(super) fn by_need(&mut self, symbol: Symbol, params: &[Value]) {
        let strict = &self.plan.strict[symbol].arguments;
        let known =
            |(index, &param)| if strict.contains(&index) { Known::Head(param) } else { Known::Lazy(param) };
        let arguments: Vec<_> =
            params.iter().enumerate().map(|param| self.scope.slot(known(param))).collect();
        self.select(symbol, Mode::Need, &arguments, Cont::RETURN, None);
    }

    /// Passes the head normal form of a term to `k`.
    pub(super) fn head(&mut self, term: &'s Term, env: &Rc<Env<'s>>, k: Cont) {
        let value = match (env.slot(term).map(|slot| self.scope.known(slot)), term.symbol()) {
            (Some(Known::Delayed(term, env)), _) => return self.head(term, &env, k),
            (Some(Known::Lazy(value)), _) if k == Cont::RETURN => {
                return self.b.exit(Transfer::Force, &[value], &[k]);
            }
            (Some(_), _) => self.head_of(env.slot(term).expect("it has a slot")),
            (None, Some(symbol)) if self.plan.system.is_defined(symbol) => {
                return self.head_of_call(symbol, term, env, k);
            }
            (None, _) => self.suspend(term, env),
        };
        self.b.jump(k, &[value]);
    }

    fn head_of_call(&mut self, symbol: Symbol, call: &'s Term, env: &Rc<Env<'s>>, k: Cont) {
        let plan = self.plan;
        if plan.unfolded[symbol].is_none() && call.arguments().is_empty() {
            let shared = self.call(Job::Constant(symbol), &[]);
            return self.b.exit(Transfer::Force, &[shared], &[k]);
        }
        let delay = |argument| {
            env.slot(argument).unwrap_or_else(|| self.scope.slot(Known::Delayed(argument, env.clone())))
        };
        let slots: Vec<_> = call.arguments().iter().map(delay).collect();
        plan.strict[symbol].arguments.iter().for_each(|&index| _ = self.head_of(slots[index]));
        if let Some(uses) = plan.unfolded[symbol].as_ref().filter(|_| !self.seldom) {
            slots
                .iter()
                .zip(uses)
                .filter(|&(_, &uses)| uses > 1)
                .for_each(|(&slot, _)| _ = self.suspend_slot(slot));
            return self.select(symbol, Mode::Need, &slots, k, None);
        }
        let arguments = slots.into_iter().map(|slot| self.suspend_slot(slot)).collect();
        let arguments = self.with_site(call, arguments);
        match &plan.operators[symbol] {
            Some(operator) => self.operate(operator, &arguments, k),
            None => self.call_then(Job::Symbol(symbol, Mode::Need), &arguments, k),
        }
    }

    pub(super) fn head_of(&mut self, slot: Slot) -> Value {
        let head = match self.scope.known(slot) {
            Known::Head(value) | Known::Normal(value) => return value,
            Known::Lazy(value) => self.b.force(value),
            Known::Delayed(term, env) => self.result(|this, k| this.head(term, &env, k)),
            Known::Raw(_) => unreachable!("call by need gets no raw terms"),
        };
        self.scope.learn(slot, Known::Head(head));
        head
    }

    pub(super) fn suspend_slot(&mut self, slot: Slot) -> Value {
        if let Known::Delayed(term, env) = self.scope.known(slot) {
            let value = self.suspend(term, &env);
            self.scope.learn(slot, Known::Lazy(value));
        }
        self.scope.value(slot)
    }

    /// A term as a value, without work that could fail or take long.
    fn suspend(&mut self, term: &'s Term, env: &Rc<Env<'s>>) -> Value {
        if let Some(slot) = env.slot(term) {
            return self.suspend_slot(slot);
        }
        match &term.kind {
            TermKind::Integer(number) => self.integer(number),
            TermKind::Variable(_) => unreachable!("a variable has a slot"),
            TermKind::Apply(symbol, arguments) if !self.plan.system.is_defined(*symbol) => {
                let fields = self.in_any_order(arguments, |this, argument| this.suspend(argument, env));
                self.construct(*symbol, &fields)
            }
            TermKind::Apply(symbol, arguments) if arguments.is_empty() => match self.plan.unfolded[*symbol] {
                Some(_) => self.result(|this, k| this.head(term, env, k)),
                None => self.call(Job::Constant(*symbol), &[]),
            },
            TermKind::Apply(..) => {
                let slots = self
                    .captures(term)
                    .iter()
                    .map(|&part| env.slot(part).expect("a capture has a slot"))
                    .collect::<Vec<_>>();
                let captured: Vec<_> = slots.into_iter().map(|slot| self.suspend_slot(slot)).collect();
                self.result(|this, k| {
                    this.speculate(term, env, k);
                    let closure =
                        this.closure(Job::Thunk { term: Key(term), seldom: this.seldom }, &captured);
                    this.b.jump(k, &[closure]);
                })
            }
        }
    }

    /// The variables of a term and the annotated terms inside it, each once.
    pub(super) fn captures(&mut self, term: &'s Term) -> Rc<[&'s Term]> {
        if let Some(captures) = self.unit.captures.get(&Key(term)) {
            return captures.clone();
        }
        let (mut parts, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        let mut pending: Vec<_> = term.arguments().iter().rev().collect();
        while let Some(inner) = pending.pop() {
            let found = match inner.symbol() {
                _ if inner.annotation.is_some() || inner.variable().is_some() => Rc::from([inner]),
                // It may get a closure too, so its list is worth keeping.
                Some(symbol) if self.plan.system.is_defined(symbol) => self.captures(inner),
                _ => {
                    pending.extend(inner.arguments().iter().rev());
                    continue;
                }
            };
            parts.extend(
                found.iter().filter(|part| part.annotation.is_some() || seen.insert(part.variable())),
            );
        }
        self.unit.captures.entry(Key(term)).or_insert(parts.into()).clone()
    }

    /// The shape of the closures whose code is `job`.
    fn closure_shape(&mut self, job: Job<'s>, captured: usize) -> Shape {
        let (fun, program) = (self.fun(job), &mut *self.unit.program);
        let name = &program.funs[fun].name;
        *self
            .unit
            .closures
            .entry(fun)
            .or_insert_with(|| program.shapes.push(ShapeInfo::new(name, 1 + captured, ShapeKind::Cell)))
    }

    pub(super) fn closure(&mut self, code: Job<'s>, captured: &[Value]) -> Value {
        let (shape, code) = (self.closure_shape(code, captured.len()), Value::Fun(self.fun(code)));
        self.b.op(Op::Closure(shape), &[&[code], captured].concat())
    }

    /// The code of a closure: `evaluate` gets what it captured, and its result resolves the cell.
    pub(super) fn closure_code(
        &mut self,
        job: Job<'s>,
        count: usize,
        cell: Value,
        evaluate: impl FnOnce(&mut Self, Vec<Value>, Cont),
    ) {
        let shape = self.closure_shape(job, count);
        let captured = (1..=count as u32).map(|field| self.b.op(Op::Read(shape, field), &[cell])).collect();
        // Lets go of what was captured, which the evaluation may walk past.
        let reentered = Value::Fun(self.fun(Job::Support(Support::NeedsItself)));
        self.b.effect(Op::Become(Shape::BUSY), &[cell, reentered]);
        let value = self.result(|this, k| evaluate(this, captured, k));
        self.b.effect(Op::Become(Shape::RESOLVED), &[cell, value]);
        self.b.jump(Cont::RETURN, &[value]);
    }

    pub(super) fn thunk_code(&mut self, term: &'s Term, cell: Value) {
        let parts = self.captures(term);
        self.closure_code(
            Job::Thunk { term: Key(term), seldom: self.seldom },
            parts.len(),
            cell,
            |this, captured, k| {
                let mut env = Env::default();
                for (&part, value) in parts.iter().zip(captured) {
                    env.bind(
                        part,
                        this.scope.slot(if part.annotation.is_some() {
                            Known::Normal(value)
                        } else {
                            Known::Lazy(value)
                        }),
                    );
                }
                this.head(term, &Rc::new(env), k);
            },
        );
    }

    pub(super) fn constant_code(&mut self, symbol: Symbol, cell: Value) {
        self.closure_code(Job::ConstantThunk(symbol), 0, cell, |this, _, k| {
            this.call_then(Job::Symbol(symbol, Mode::Need), &[], k);
        });
    }

    /// All uses of a defined constant share one closure, so `hamming ▷ (1 . merge(..., hamming))` is a cycle.
    pub(super) fn shared_constant(&mut self, symbol: Symbol) {
        let index = Value::Int(self.unit.constants);
        self.unit.constants += 1;
        let absent = Value::Atom(Shape::BUSY);
        let kept = self.b.op(Op::Runtime(&RECALL), &[index, absent]);
        let (is_kept, missing) = (self.b.compare(Compare::Ne, kept, absent), self.b.cont(&[]));
        self.b.require(is_kept, missing);
        self.b.jump(Cont::RETURN, &[kept]);
        self.b.enter(missing);
        let closure = self.closure(Job::ConstantThunk(symbol), &[]);
        self.b.effect(Op::Runtime(&KEEP), &[index, closure]);
        self.b.jump(Cont::RETURN, &[closure]);
    }

    /// A call by need on suspended arguments.
    pub(super) fn call_by_need(&mut self, symbol: Symbol, mut arguments: Vec<Value>, k: Cont) {
        self.plan.strict[symbol]
            .arguments
            .iter()
            .for_each(|&index| arguments[index] = self.b.force(arguments[index]));
        self.call_then(Job::Symbol(symbol, Mode::Need), &arguments, k);
    }
}
