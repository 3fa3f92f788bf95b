//! Logic variables: making, reading, binding and waiting for them.
//!
//! A variable is a cell, and binding it resolves the cell. The collector may put its value in its place at any
//! allocation, so only an unbound variable is sure to remain a cell.

use nagare_ir::routines::goals as routines;
use nagare_ir::{Compare, Cont, Op, Pattern, Register, Shape, Transfer, Type, Value};
use nagare_manifest::goals::Likeness;

use super::{FunctionLowering, NOTHING, VARIABLE};
use crate::source::Span;

impl FunctionLowering<'_, '_> {
    pub(super) fn new_variable(&mut self) -> Value {
        self.b.op(Op::Allocate(VARIABLE), &[NOTHING])
    }

    /// Branches on the shape of `term` as it stands, without following bindings.
    pub(super) fn case(&mut self, term: Value, arms: &[(Pattern, Cont)], other: Cont) {
        let (patterns, mut conts): (Vec<_>, Vec<_>) = arms.iter().copied().unzip();
        conts.push(other);
        self.b.exit(Transfer::Case(patterns), &[term], &conts);
    }

    /// A continuation for when `cell` is a cell. It passes an unbound variable to `unbound`, and the value of a
    /// bound one to the code that `bound` makes.
    pub(super) fn follow(
        &mut self,
        cell: Value,
        unbound: Cont,
        bound: impl FnOnce(&mut Self, Value),
    ) -> Cont {
        self.cold(&[], |f, _| {
            let waits = f.cold(&[], |f, _| f.b.jump(unbound, &[cell]));
            f.b.expect(cell, Pattern::Shape(Shape::RESOLVED), waits);
            let value = f.b.op(Op::Read(Shape::RESOLVED, 0), &[cell]);
            bound(f, value);
        })
    }

    /// Like `case`, after following bindings. Gives what they lead to, which is in scope in each arm.
    pub(super) fn case_of_value(
        &mut self,
        term: Value,
        arms: &[(Pattern, Cont)],
        other: Cont,
        unbound: Cont,
    ) -> Value {
        let again = self.b.cont(&[Type::Term]);
        self.b.jump(again, &[term]);
        let term = self.b.receive(again);
        let cell = self.follow(term, unbound, |f, value| f.b.jump(again, &[value]));
        self.case(term, &[arms, &[(Pattern::Cell, cell)]].concat(), other);
        term
    }

    /// Passive unification, with a continuation for each [`Likeness`].
    pub(super) fn same(&mut self, a: Value, b: Value, conts: [Cont; 3]) {
        let [different, same] = [Likeness::Different, Likeness::Same].map(|it| conts[it as usize]);
        let deep = self.cold(&[], |f, _| {
            let likeness = f.b.op(Op::Runtime(&routines::LIKENESS), &[a, b]);
            f.b.exit(Transfer::Switch(vec![0, 1]), &[likeness], &conts);
        });
        let differs = self.b.compare(Compare::Ne, a, b);
        self.b.require(differs, same);
        // An atom or an integer differs from every other value.
        let (first, second) = if b.var().is_none() { (b, a) } else { (a, b) };
        let simple = self.b.cont(&[]);
        self.case(first, &[(Pattern::Small, simple), (Pattern::Atom, simple)], deep);
        self.b.enter(simple);
        self.case(second, &[(Pattern::Cell, deep)], different);
    }

    /// Unifies two terms. It is quick if the one at `target` is an unbound variable and the other is no variable.
    pub(super) fn unify(&mut self, sides: [Value; 2], target: usize, span: Span) {
        let (variable, value) = (sides[target], sides[1 - target]);
        let done = self.b.cont(&[]);
        let general = self.cold(&[], |f, _| {
            let site = f.site(span);
            f.b.effect(Op::Runtime(&routines::UNIFY), &[sides[0], sides[1], site]);
            f.b.jump(done, &[]);
        });
        let is_value = self.b.cont(&[]);
        self.case(value, &[(Pattern::Cell, general)], is_value);
        self.b.enter(is_value);
        self.b.expect(variable, Pattern::Shape(VARIABLE), general);
        let hooks = self.b.op(Op::Read(VARIABLE, 0), &[variable]);
        self.b.effect(Op::Become(Shape::RESOLVED), &[variable, value]);
        let wake = self.cold(&[], |f, _| f.wake(hooks, done));
        let is_unhooked = self.b.compare(Compare::Eq, hooks, NOTHING);
        self.b.branch(is_unhooked, done, wake);
        self.b.enter(done);
    }

    /// The first goal to be woken is handed straight to the loop in `main`, and the rest are queued.
    fn wake(&mut self, hooks: Value, done: Cont) {
        if !self.lowering.plan.prioritised {
            let woken = self.b.op(Op::Get(Register::Woken), &[]);
            let queue = self.b.cont(&[]);
            let is_first = self.b.compare(Compare::Eq, woken, NOTHING);
            self.b.require(is_first, queue);
            self.b.effect(Op::Set(Register::Woken), &[hooks]);
            self.b.jump(done, &[]);
            self.b.enter(queue);
        }
        self.b.effect(Op::Runtime(&routines::WAKE), &[hooks]);
        self.b.jump(done, &[]);
    }

    /// Adds a goal to the hooks of an unbound variable.
    pub(super) fn hook(&mut self, variable: Value, goal: Value) {
        let done = self.b.cont(&[]);
        let shared = self.cold(&[], |f, _| {
            f.b.effect(Op::Runtime(&routines::HOOK), &[variable, goal]);
            f.b.jump(done, &[]);
        });
        let hooks = self.b.op(Op::Read(VARIABLE, 0), &[variable]);
        let is_first = self.b.compare(Compare::Eq, hooks, NOTHING);
        self.b.require(is_first, shared);
        self.b.effect(Op::Write(VARIABLE, 0), &[variable, goal]);
        self.b.jump(done, &[]);
        self.b.enter(done);
    }
}
