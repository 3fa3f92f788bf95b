//! Goals as closures: making one when a call cannot go on, and the code that takes it up again.

use nagare_ir::routines::goals as routines;
use nagare_ir::{Arith, Compare, Cont, FunId, Op, Pattern, Register, Shape, Type, Value};
use nagare_manifest::goals::{Role, Task, task};

use super::arithmetic::{Operands, variables};
use super::select::PREEMPTED;
use super::{Function, Job, Mode, NOTHING, TASK, Unit};
use crate::fghc::program::{Builtin, Callee, Expr, PredicateId};
use crate::source::Span;

impl<'p> Unit<'p> {
    /// The function that takes an obstacle and then the arguments.
    pub(super) fn stop(&mut self, predicate: PredicateId) -> FunId {
        let (name, arity) = (self.name(predicate, ".stop"), self.source.predicates[predicate].arity);
        let id = self.made[predicate]
            .stop
            .unwrap_or_else(|| self.declare(name, 1 + arity, &[], Job::Stop(predicate)));
        *self.made[predicate].stop.insert(id)
    }

    /// The code and shape of a predicate's goals.
    fn resume(&mut self, predicate: PredicateId) -> (FunId, Shape) {
        let made = self.made[predicate].resume.unwrap_or_else(|| {
            let source = &self.source.predicates[predicate];
            let role = if self.plan.is_producer(predicate) { Role::Producer } else { Role::Predicate };
            let code =
                self.declare(self.name(predicate, ".resume"), 1, &[Type::Term], Job::Resume(predicate));
            (code, self.goal_shape(source.qualified(), source.arity, role, source.span))
        });
        *self.made[predicate].resume.insert(made)
    }

    fn assignment(&mut self, expr: &'p Expr, span: Span) -> (FunId, Shape) {
        let made = self.assignments.get(&std::ptr::from_ref(expr)).copied().unwrap_or_else(|| {
            let shape = self.goal_shape("':='".into(), 1 + variables(expr).len(), Role::Assignment, span);
            (self.declare("assign".into(), 1, &[Type::Term], Job::Assign(shape, expr, span)), shape)
        });
        self.assignments.insert(expr, made);
        made
    }
}

impl<'p> Function<'_, 'p> {
    fn closure(&mut self, (code, shape): (FunId, Shape), arguments: &[Value]) -> Value {
        let priority = self.unit.plan.prioritised.then(|| self.b.op(Op::Get(Register::Priority), &[]));
        self.b.op(Op::Closure(shape), &[&[Value::Fun(code)], arguments, priority.as_slice()].concat())
    }

    pub(super) fn goal(&mut self, callee: Callee, arguments: &[Value], span: Span) -> Value {
        let task = match callee {
            Callee::Predicate(predicate) => {
                let made = self.unit.resume(predicate);
                return self.closure(made, arguments);
            }
            Callee::Builtin(Builtin::Print) => Task::Print,
            Callee::Builtin(Builtin::Display) => Task::Display,
            Callee::Builtin(Builtin::Klicio) => Task::Klicio,
            Callee::Builtin(Builtin::AllocSd) => Task::AllocSd,
            Callee::Builtin(Builtin::SwapSd) => Task::SwapSd,
            Callee::Builtin(Builtin::OpenPort) => Task::OpenPort,
            Callee::Builtin(Builtin::Send) => Task::Send,
            Callee::Builtin(Builtin::StreamAppend) => Task::StreamAppend,
        };
        self.task(task, arguments, span)
    }

    pub(super) fn task(&mut self, kind: Task, arguments: &[Value], span: Span) -> Value {
        let code = self
            .unit
            .perform
            .unwrap_or_else(|| self.unit.declare("perform".into(), 1, &[Type::Term], Job::Perform));
        let mut fields = [NOTHING; task::PRIORITY + 1];
        fields[0] = Value::Fun(*self.unit.perform.insert(code));
        fields[task::KIND] = Value::Small(kind as i64);
        fields[task::SITE] = Value::Small(self.unit.site(span).into());
        fields[task::ARGUMENTS][..arguments.len()].copy_from_slice(arguments);
        fields[task::PRIORITY] = self.b.op(Op::Get(Register::Priority), &[]);
        self.b.op(Op::Closure(TASK), &fields)
    }

    pub(super) fn perform(&mut self) {
        self.b.effect(Op::Runtime(&routines::PERFORM), &self.b.params(Cont::ENTRY));
        self.b.jump(Cont::RETURN, &[NOTHING]);
    }

    /// Adds a goal that has just been made to those that a deadlock report considers.
    fn record(&mut self, goal: Value) {
        let entry = self.b.op(Op::Get(Register::Suspended), &[]);
        self.b.effect(Op::Store(0), &[entry, goal]);
        let next = self.b.arith(Arith::Add, entry, Value::Int(size_of::<u64>() as i64));
        self.b.effect(Op::Set(Register::Suspended), &[next]);
    }

    pub(super) fn stop(&mut self, predicate: PredicateId) {
        let (params, made, waits) =
            (self.b.params(Cont::ENTRY), self.unit.resume(predicate), self.unit.waits(predicate));
        let (obstacle, arguments) = (params[0], &params[1..]);
        let goal = self.closure(made, arguments);
        let unusual = self.aside(&[], |f, _| {
            let preempted = f.aside(&[], |f, _| {
                f.b.effect(Op::Runtime(&routines::PREEMPT), &[goal]);
                f.b.jump(Cont::RETURN, &[]);
            });
            let is_blocked = f.b.compare(Compare::Ne, obstacle, PREEMPTED);
            f.b.require(is_blocked, preempted);
            f.record(goal);
            f.call(waits, arguments);
            f.b.effect(Op::Runtime(&routines::SUSPEND), &[goal]);
            f.b.jump(Cont::RETURN, &[]);
        });
        self.b.expect(obstacle, Pattern::Cell, unusual);
        self.record(goal);
        self.hook(obstacle, goal);
        self.b.jump(Cont::RETURN, &[]);
    }

    pub(super) fn arguments(&mut self, goal: Value, shape: Shape, count: usize) -> Vec<Value> {
        (1..=count as u32).map(|field| self.b.op(Op::Read(shape, field), &[goal])).collect()
    }

    fn take_up(&mut self, goal: Value) {
        self.b.effect(Op::Become(Shape::RESOLVED), &[goal, NOTHING]);
    }

    pub(super) fn resume(&mut self, predicate: PredicateId) {
        let (goal, (_, shape)) = (self.b.param(Cont::ENTRY, 0), self.unit.resume(predicate));
        let arguments = self.arguments(goal, shape, self.unit.source.predicates[predicate].arity);
        self.take_up(goal);
        let (_, reduce) = self.unit.variant(predicate, &vec![Mode::Term; arguments.len()]);
        self.call(reduce, &arguments);
        self.b.jump(Cont::RETURN, &[NOTHING]);
    }

    /// Leaves a `:=` behind as a goal that waits for `variable`.
    pub(super) fn suspend_assignment(
        &mut self,
        arguments: &[Value],
        variable: Value,
        expr: &'p Expr,
        span: Span,
    ) {
        let made = self.unit.assignment(expr, span);
        let goal = self.closure(made, arguments);
        self.record(goal);
        self.hook(variable, goal);
    }

    /// The goal moves from one unbound operand to the next, and is taken up only when it has them all.
    pub(super) fn resume_assignment(&mut self, shape: Shape, expr: &Expr, span: Span) {
        let (goal, variables) = (self.b.param(Cont::ENTRY, 0), variables(expr));
        let arguments = self.arguments(goal, shape, 1 + variables.len());
        let unbound = self.aside(&[Type::Term], |f, variable| {
            f.hook(variable[0], goal);
            f.b.jump(Cont::RETURN, &[NOTHING]);
        });
        let operands = variables.into_iter().zip(&arguments[1..]);
        let operands: Operands =
            operands.map(|(var, &term)| (var, self.integer(term, unbound, expr.span))).collect();
        self.take_up(goal);
        let value = self.evaluate(expr, &operands);
        self.unify([arguments[0], value], 0, span);
        self.b.jump(Cont::RETURN, &[NOTHING]);
    }
}
