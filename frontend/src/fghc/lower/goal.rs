//! Goals as closures: making one when a call cannot go on, and the code that resumes it.

use nagare_ir::routines::goals as routines;
use nagare_ir::{Arith, Compare, Cont, FunId, Op, Pattern, Register, Shape, Type, Value};
use nagare_manifest::goals::{Role, Task, task};

use super::arithmetic::{Operands, variables};
use super::{FunctionLowering, Job, Mode, NOTHING, PREEMPTED, ProgramLowering, TASK};
use crate::fghc::program::{BuiltinTest, Callee, Expr, PredicateId};
use crate::source::Span;

impl<'p> ProgramLowering<'p> {
    /// The function that takes an obstacle and then the arguments.
    pub(super) fn stop(&mut self, predicate: PredicateId) -> FunId {
        if let Some(id) = self.made[predicate].stop {
            return id;
        }
        let params = 1 + self.source.predicates[predicate].arity;
        let id = self.declare(self.name(predicate, ".stop"), params, &[], Job::Stop(predicate));
        self.made[predicate].stop = Some(id);
        id
    }

    /// The code and shape of a predicate's goals.
    fn resume(&mut self, predicate: PredicateId) -> (FunId, Shape) {
        if let Some(made) = self.made[predicate].resume {
            return made;
        }
        let source = &self.source.predicates[predicate];
        let role = if self.plan.is_producer(predicate) { Role::Producer } else { Role::Predicate };
        let code = self.declare(self.name(predicate, ".resume"), 1, &[Type::Term], Job::Resume(predicate));
        let shape = self.goal_shape(source.qualified(), source.arity, role, source.span);
        self.made[predicate].resume = Some((code, shape));
        (code, shape)
    }

    /// The code and shape of the goal that a `:=` becomes if it has to wait.
    fn assignment(&mut self, expr: &'p Expr, span: Span) -> (FunId, Shape) {
        if let Some(&made) = self.assignments.get(&std::ptr::from_ref(expr)) {
            return made;
        }
        let shape = self.goal_shape("':='".into(), 1 + variables(expr).len(), Role::Assignment, span);
        let code = self.declare("assign".into(), 1, &[Type::Term], Job::Assign(shape, expr, span));
        self.assignments.insert(expr, (code, shape));
        (code, shape)
    }

    /// The code that all tasks share.
    fn task_code(&mut self) -> FunId {
        if let Some(id) = self.perform {
            return id;
        }
        let id = self.declare("perform".into(), 1, &[Type::Term], Job::Perform);
        self.perform = Some(id);
        id
    }
}

impl<'p> FunctionLowering<'_, 'p> {
    fn closure(&mut self, (code, shape): (FunId, Shape), arguments: &[Value]) -> Value {
        let mut fields = vec![Value::Fun(code)];
        fields.extend(arguments);
        if self.lowering.plan.prioritised {
            fields.push(self.b.op(Op::Get(Register::Priority), &[]));
        }
        self.b.op(Op::Closure(shape), &fields)
    }

    /// Makes the goal for a call, and does not start it.
    pub(super) fn goal(&mut self, callee: Callee, arguments: &[Value], span: Span) -> Value {
        match callee {
            Callee::Predicate(predicate) => {
                let made = self.lowering.resume(predicate);
                self.closure(made, arguments)
            }
            Callee::Builtin(builtin) => self.task(Task::Builtin(builtin), arguments, span),
        }
    }

    /// Makes a goal that the runtime performs.
    pub(super) fn task(&mut self, kind: Task, arguments: &[Value], span: Span) -> Value {
        let mut fields = [NOTHING; task::FIELDS];
        fields[0] = Value::Fun(self.lowering.task_code());
        fields[task::KIND] = Value::Small(kind.number() as i64);
        fields[task::SITE] = Value::Small(self.lowering.site(span).into());
        fields[task::ARGUMENTS][..arguments.len()].copy_from_slice(arguments);
        fields[task::PRIORITY] = self.b.op(Op::Get(Register::Priority), &[]);
        self.b.op(Op::Closure(TASK), &fields)
    }

    /// Has the runtime decide a test. See [`routines::TEST`] for the result.
    pub(super) fn builtin_test(&mut self, test: BuiltinTest, inputs: &[Value]) -> Value {
        let mut operands = vec![Value::Int(test as i64)];
        operands.extend(inputs);
        operands.resize(routines::TEST.params.len(), NOTHING);
        self.b.op(Op::Runtime(&routines::TEST), &operands)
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

    /// Makes the goal, and hooks it on its obstacle if that is a variable. Otherwise it is queued, if it was
    /// preempted, or hooked on all that `waits` finds.
    pub(super) fn stop(&mut self, predicate: PredicateId) {
        let params = self.b.params(Cont::ENTRY);
        let made = self.lowering.resume(predicate);
        let waits = self.lowering.waits(predicate);
        let (obstacle, arguments) = (params[0], &params[1..]);
        let goal = self.closure(made, arguments);
        let unusual = self.cold(&[], |f, _| {
            let preempted = f.cold(&[], |f, _| {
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

    /// From here on the goal keeps nothing alive, and does nothing if another variable wakes it.
    fn mark_resumed(&mut self, goal: Value) {
        self.b.effect(Op::Become(Shape::RESOLVED), &[goal, NOTHING]);
    }

    pub(super) fn resume(&mut self, predicate: PredicateId) {
        let goal = self.b.param(Cont::ENTRY, 0);
        let (_, shape) = self.lowering.resume(predicate);
        let arguments = self.arguments(goal, shape, self.lowering.source.predicates[predicate].arity);
        self.mark_resumed(goal);
        let (_, reduce) = self.lowering.variant(predicate, &vec![Mode::Term; arguments.len()]);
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
        let made = self.lowering.assignment(expr, span);
        let goal = self.closure(made, arguments);
        self.record(goal);
        self.hook(variable, goal);
    }

    /// The goal moves from one unbound operand to the next, and is marked as resumed only when it has them all.
    pub(super) fn resume_assignment(&mut self, shape: Shape, expr: &Expr, span: Span) {
        let goal = self.b.param(Cont::ENTRY, 0);
        let variables = variables(expr);
        let arguments = self.arguments(goal, shape, 1 + variables.len());
        let unbound = self.cold(&[Type::Term], |f, variable| {
            f.hook(variable[0], goal);
            f.b.jump(Cont::RETURN, &[NOTHING]);
        });
        let operands = variables.into_iter().zip(&arguments[1..]);
        let operands: Operands =
            operands.map(|(var, &term)| (var, self.integer(term, unbound, expr.span))).collect();
        self.mark_resumed(goal);
        let value = self.evaluate(expr, &operands);
        self.unify([arguments[0], value], 0, span);
        self.b.jump(Cont::RETURN, &[NOTHING]);
    }
}
