//! Call by need. A term is either evaluated to its head now, or suspended: as a closure if it is a call.
//!
//! ```text
//! take(0, *xs) ▷ ()                        evaluates its first argument, and leaves *xs as it came
//! from(*n) ▷ (*n . from(*n + 1))           builds a pair, whose tail is a closure that holds *n
//! ```
//!
//! A closure is a cell with the address of its code and then the values that it captures. Each call in the source that
//! is suspended has code of its own, `from.thunk` here. Forcing the cell runs that code, which changes it twice:
//!
//! ```text
//! [from.thunk, *n]    ->    [busy]    ->    [resolved, head normal form]
//! ```
//!
//! Suspending is put off for as long as possible. An argument starts as [`Known::Delayed`], with no code. If the callee
//! is strict in it, or is unfolded and uses it in one place, it is evaluated there and never becomes a closure.

use std::rc::Rc;

use nagare_ir::routines::terms::{KEEP, RECALL};
use nagare_ir::{Compare, Cont, Op, Pattern, Shape, Transfer, Value};
use nagare_manifest::{ShapeInfo, ShapeKind};
use rustc_hash::FxHashSet;

use super::scope::{ByAddress, Computed, Env, Known, Slot};
use super::support::Support;
use super::{FunctionWriter, Job, Mode};
use crate::atrs::system::{Annotation, Symbol, Term, TermKind};

impl<'s> FunctionWriter<'s, '_> {
    /// The body of a symbol's function. Its callers have evaluated the arguments in which it is strict.
    pub(super) fn by_need(&mut self, symbol: Symbol, mode: Mode, params: &[Value]) {
        let arguments = self.parameters(symbol, params);
        self.select(symbol, mode, &arguments, Cont::RETURN, None);
    }

    /// A slot for each parameter of a symbol's function, with what its callers have seen to.
    pub(super) fn parameters(&mut self, symbol: Symbol, params: &[Value]) -> Vec<Slot> {
        let analysis = self.analysis;
        let settled = analysis.classes.settled(symbol);
        let mut arguments = Vec::new();
        for (index, &param) in params.iter().enumerate() {
            let known = if settled.get(index) == Some(&true) || analysis.normalised[symbol].contains(&index) {
                Known::Normal(param)
            } else if analysis.strict[symbol].arguments.contains(&index) {
                Known::Head(param)
            } else {
                Known::Lazy(param)
            };
            arguments.push(self.scope.slot(known));
        }
        arguments
    }

    /// Passes the head normal form of a term to `k`.
    pub(super) fn head(&mut self, term: &'s Term, env: &Rc<Env<'s>>, k: Cont) {
        if let Some(slot) = env.slot(term) {
            match self.scope.known(slot) {
                Known::Delayed(term, env) => self.head(term, &env, k),
                // Forcing in tail position takes no stack.
                Known::Lazy(value) if k == Cont::RETURN => self.b.exit(Transfer::Force, &[value], &[k]),
                _ => {
                    let head = self.head_of(slot);
                    self.b.jump(k, &[head]);
                }
            }
        } else if let Some(symbol) = term.symbol()
            && self.analysis.system.is_defined(symbol)
        {
            self.evaluate_call(symbol, term, env, Mode::Need, k);
        } else {
            // An integer or a constructor is its own head.
            let head = self.suspend(term, env);
            self.b.jump(k, &[head]);
        }
    }

    /// Passes `k` the head normal form of a call, or its normal form, as `mode` says.
    pub(super) fn evaluate_call(
        &mut self,
        symbol: Symbol,
        call: &'s Term,
        env: &Rc<Env<'s>>,
        mode: Mode,
        k: Cont,
    ) {
        let analysis = self.analysis;
        if analysis.classes.is_island(call) {
            return self.island(call, env, mode, k);
        }
        if analysis.unfolded[symbol].is_none() && call.arguments().is_empty() {
            let shared = self.call(Job::Constant(symbol), &[]);
            return self.evaluate(shared, mode, k);
        }
        let mut slots = Vec::new();
        for argument in call.arguments() {
            slots.push(match env.slot(argument) {
                Some(slot) => slot,
                None => self.scope.slot(Known::Delayed(argument, env.clone())),
            });
        }
        self.evaluate_strict(symbol, &slots);
        if let Some(uses) = &analysis.unfolded[symbol]
            && !self.in_stuck_call
        {
            // An argument with several uses becomes a closure now, or its code would be written at each.
            for (&slot, &count) in slots.iter().zip(uses) {
                if count > 1 {
                    self.suspend_slot(slot);
                }
            }
            return self.select(symbol, mode, &slots, k, None);
        }
        let arguments = slots.into_iter().map(|slot| self.suspend_slot(slot)).collect();
        let arguments = self.with_site(call, arguments);
        match &analysis.operators[symbol] {
            Some(operator) => self.operate(operator, &arguments, k),
            None => self.call_then(Job::Symbol(symbol, mode), &arguments, k),
        }
    }

    /// Evaluates the arguments that a symbol's function expects its callers to. The annotated ones go first: in
    /// `sum([*total], *rest)`, the total may be all that holds on to what was walked.
    fn evaluate_strict(&mut self, symbol: Symbol, arguments: &[Slot]) {
        for &index in &self.analysis.normalised[symbol] {
            self.normal_of(arguments[index], Annotation::Lazy);
        }
        for &index in &self.analysis.strict[symbol].arguments {
            self.head_of(arguments[index]);
        }
    }

    /// Passes `k` the head normal form of a value that may be a closure, or its normal form, as `mode` says.
    pub(super) fn evaluate(&mut self, value: Value, mode: Mode, k: Cont) {
        if mode == Mode::Need {
            return self.b.exit(Transfer::Force, &[value], &[k]);
        }
        let head = self.b.force(value);
        self.normalise_then(head, k);
    }

    /// Builds a call that needs rounds, all of whose variables are normal, and reduces it.
    fn island(&mut self, call: &'s Term, env: &Rc<Env<'s>>, mode: Mode, k: Cont) {
        self.suspend_captures(call, env);
        let raw = self.raw(call, env);
        let reducer = if mode == Mode::Need { Support::RawHead } else { Support::Rat };
        self.call_then(Job::Support(reducer), &[raw], k);
    }

    /// The head normal form of what a slot holds, which the slot then keeps for the rest of this path.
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

    /// What a slot holds as a value, which may be a closure.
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
            TermKind::Apply(symbol, arguments) if !self.analysis.system.is_defined(*symbol) => {
                let fields = self.in_any_order(arguments, |this, argument| this.suspend(argument, env));
                let matched = self.scope.recall(&Computed::Apply(*symbol, fields.clone()));
                matched.unwrap_or_else(|| self.construct(*symbol, &fields))
            }
            TermKind::Apply(symbol, arguments)
                if arguments.is_empty() && !self.analysis.classes.is_island(term) =>
            {
                match self.analysis.unfolded[*symbol] {
                    Some(_) => self.result(|this, k| this.head(term, env, k)),
                    None => self.call(Job::Constant(*symbol), &[]),
                }
            }
            TermKind::Apply(..) => self.suspend_call(term, env),
        }
    }

    /// A closure for a call with arguments, or its value if that is cheap arithmetic or a field that is at hand.
    fn suspend_call(&mut self, call: &'s Term, env: &Rc<Env<'s>>) -> Value {
        let captured = self.suspend_captures(call, env);
        self.result(|this, k| {
            this.speculate(call, env, k);
            if let Some(selector) = this.analysis.selector(call) {
                let (shape, other) = (Shape::from_u32(selector.shape), this.b.cont(&[]));
                this.b.expect(captured[0], Pattern::Shape(shape), other);
                let field = this.b.op(Op::Field(shape, selector.field), &[captured[0]]);
                this.b.jump(k, &[field]);
                this.b.enter(other);
            }
            let closure = this.closure(this.thunk_job(call), &captured);
            this.b.jump(k, &[closure]);
        })
    }

    /// The value of each of [`Self::captures`].
    pub(super) fn suspend_captures(&mut self, term: &'s Term, env: &Rc<Env<'s>>) -> Vec<Value> {
        self.captures(term).iter().map(|&part| self.suspend(part, env)).collect()
    }

    fn thunk_job(&self, call: &'s Term) -> Job<'s> {
        Job::Thunk { term: ByAddress(call), in_stuck_call: self.in_stuck_call }
    }

    /// The variables of a term, and the annotated terms and held selectors inside it, each once.
    pub(super) fn captures(&mut self, term: &'s Term) -> Rc<[&'s Term]> {
        if let Some(captures) = self.output.captures.get(&ByAddress(term)) {
            return captures.clone();
        }
        let mut parts = Vec::new();
        let mut seen = FxHashSet::default();
        let mut add = |part: &'s Term| {
            if part.annotation.is_some() || part.variable().is_none_or(|variable| seen.insert(variable)) {
                parts.push(part);
            }
        };
        let mut pending: Vec<_> = term.arguments().iter().rev().collect();
        while let Some(inner) = pending.pop() {
            if inner.annotation.is_some()
                || inner.variable().is_some()
                || self.analysis.is_held_selector(inner)
            {
                add(inner);
            } else if inner.symbol().is_some_and(|symbol| self.analysis.system.is_defined(symbol)) {
                // An inner call may get a closure too, so its own list is worth caching.
                for &part in self.captures(inner).iter() {
                    add(part);
                }
            } else {
                pending.extend(inner.arguments().iter().rev());
            }
        }
        let parts: Rc<[_]> = parts.into();
        self.output.captures.insert(ByAddress(term), parts.clone());
        parts
    }

    /// The shape of the closures whose code is `job`.
    fn closure_shape(&mut self, job: Job<'s>, captured: usize) -> Shape {
        let fun = self.fun(job);
        if let Some(&shape) = self.output.closures.get(&fun) {
            return shape;
        }
        let mut info = ShapeInfo::new(&self.output.program.funs[fun].name, 1 + captured, ShapeKind::Cell);
        if let Job::Thunk { term, .. } = job {
            info.selector = self.analysis.selector(term.0);
        }
        let shape = self.output.program.shapes.push(info);
        self.output.closures.insert(fun, shape);
        shape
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
        self.enter_cell(cell);
        let value = self.result(|this, k| evaluate(this, captured, k));
        self.resolve_cell(cell, value);
        self.b.jump(Cont::RETURN, &[value]);
    }

    /// A busy cell no longer holds what it captured, so a list that the evaluation walks can be collected behind it.
    pub(super) fn make_busy(&mut self, cell: Value) {
        let reentered = Value::Fun(self.fun(Job::Support(Support::NeedsItself)));
        self.b.effect(Op::Become(Shape::BUSY), &[cell, reentered]);
    }

    /// The code of the closure for a call.
    pub(super) fn thunk_code(&mut self, call: &'s Term, cell: Value) {
        let parts = self.captures(call);
        self.closure_code(self.thunk_job(call), parts.len(), cell, |this, captured, k| {
            let mut env = Env::default();
            for (&part, value) in parts.iter().zip(captured) {
                let known = if part.annotation.is_some() { Known::Normal(value) } else { Known::Lazy(value) };
                env.bind(part, this.scope.slot(known));
            }
            this.head(call, &Rc::new(env), k);
        });
    }

    pub(super) fn constant_code(&mut self, symbol: Symbol, cell: Value) {
        self.closure_code(Job::ConstantThunk(symbol), 0, cell, |this, _, k| {
            this.call_then(Job::Symbol(symbol, Mode::Need), &[], k);
        });
    }

    /// All uses of a defined constant share one closure, so `hamming ▷ (1 . merge(..., hamming))` is a cycle.
    pub(super) fn shared_constant(&mut self, symbol: Symbol) {
        let index = Value::Int(self.output.constants);
        self.output.constants += 1;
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
    pub(super) fn call_by_need(&mut self, symbol: Symbol, arguments: Vec<Value>, k: Cont) {
        let slots: Vec<_> =
            arguments.into_iter().map(|argument| self.scope.slot(Known::Lazy(argument))).collect();
        self.evaluate_strict(symbol, &slots);
        let arguments: Vec<_> = slots.into_iter().map(|slot| self.scope.value(slot)).collect();
        self.call_then(Job::Symbol(symbol, Mode::Need), &arguments, k);
    }
}
