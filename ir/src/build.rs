//! Writing a function one continuation at a time.

use crate::routines::Routine;
use crate::{Arith, Compare, Cont, Exit, Fun, FunId, Op, Pattern, Stmt, Transfer, Type, Value};

/// Appends to the current continuation of a function. A method that ends that continuation and has an obvious
/// next one, such as [`Builder::call`], moves on to it; after the others, call [`Builder::enter`].
pub struct Builder {
    pub fun: Fun,
    current: Cont,
}

impl Builder {
    /// Starts at the entry of a function that has no code yet.
    pub fn new(fun: Fun) -> Builder {
        Builder::at(fun, Cont::ENTRY)
    }

    pub fn at(fun: Fun, current: Cont) -> Builder {
        Builder { fun, current }
    }

    pub fn current(&self) -> Cont {
        self.current
    }

    pub fn params(&self, cont: Cont) -> Vec<Value> {
        self.fun.conts[cont].params.iter().map(|&var| var.into()).collect()
    }

    pub fn param(&self, cont: Cont, index: usize) -> Value {
        self.fun.conts[cont].params[index].into()
    }

    pub fn cont(&mut self, params: &[Type]) -> Cont {
        self.fun.add_cont(params)
    }

    pub fn cold_cont(&mut self, params: &[Type]) -> Cont {
        let cont = self.cont(params);
        self.fun.conts[cont].cold = true;
        cont
    }

    pub fn enter(&mut self, cont: Cont) {
        self.current = cont;
    }

    /// Enters a continuation of one parameter, and gives that.
    pub fn receive(&mut self, cont: Cont) -> Value {
        self.enter(cont);
        self.param(cont, 0)
    }

    /// Appends an operation that has a result.
    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        let last_type = args.last().map(|&arg| self.fun.type_of(arg));
        let ty = op.result(last_type).expect("the operation has a result");
        let result = self.fun.add_var(ty);
        self.fun.conts[self.current].body.push(Stmt::new(Some(result), op, args));
        result.into()
    }

    /// Appends an operation that has none.
    pub fn effect(&mut self, op: Op, args: &[Value]) {
        self.fun.conts[self.current].body.push(Stmt::new(None, op, args));
    }

    pub fn arith(&mut self, op: Arith, a: Value, b: Value) -> Value {
        self.op(Op::Arith(op), &[a, b])
    }

    pub fn compare(&mut self, op: Compare, a: Value, b: Value) -> Value {
        self.op(Op::Compare(op), &[a, b])
    }

    pub fn exit(&mut self, transfer: Transfer, args: &[Value], conts: &[Cont]) {
        self.fun.conts[self.current].exit = Exit::new(transfer, args, conts);
    }

    pub fn jump(&mut self, to: Cont, args: &[Value]) {
        self.exit(Transfer::Jump, args, &[to]);
    }

    pub fn branch(&mut self, condition: Value, yes: Cont, no: Cont) {
        self.exit(Transfer::If, &[condition], &[yes, no]);
    }

    /// Ends the run. That makes the continuation cold, unless the whole function does nothing else.
    pub fn fail(&mut self, routine: &'static Routine, args: &[Value]) {
        if self.current != Cont::ENTRY {
            self.fun.conts[self.current].cold = true;
        }
        self.exit(Transfer::Fail(routine), args, &[]);
    }

    /// Goes on only if `condition` holds.
    pub fn require(&mut self, condition: Value, otherwise: Cont) {
        let next = self.cont(&[]);
        self.branch(condition, next, otherwise);
        self.enter(next);
    }

    /// Goes on only if `term` matches `pattern`.
    pub fn expect(&mut self, term: Value, pattern: Pattern, otherwise: Cont) {
        let next = self.cont(&[]);
        self.exit(Transfer::Case(vec![pattern]), &[term], &[next, otherwise]);
        self.enter(next);
    }

    /// Goes on with the result, unless it overflows.
    pub fn checked(&mut self, op: Arith, a: Value, b: Value, overflow: Cont) -> Value {
        let next = self.cont(&[self.fun.type_of(a)]);
        self.exit(Transfer::Checked(op), &[a, b], &[next, overflow]);
        self.receive(next)
    }

    /// Calls a function that gives one term, and goes on with it.
    pub fn call(&mut self, callee: FunId, args: &[Value]) -> Value {
        let next = self.cont(&[Type::Term]);
        self.exit(Transfer::Call(callee), args, &[next]);
        self.receive(next)
    }

    pub fn force(&mut self, term: Value) -> Value {
        let next = self.cont(&[Type::Term]);
        self.exit(Transfer::Force, &[term], &[next]);
        self.receive(next)
    }
}
