//! The whole run: start the query, run goals while any is ready, and then report the deadlock or the answer.

use nagare_ir::routines::goals as routines;
use nagare_ir::{Compare, Cont, FunId, Op, Pattern, Register, Value};

use super::body::Body;
use super::{CONS, FunctionLowering, NIL, NOTHING};
use crate::fghc::program::Query;

impl<'p> FunctionLowering<'_, 'p> {
    /// Gives the list of the variables that are shown.
    pub(super) fn query(&mut self, query: &'p Query) {
        let mut body = Body::new(&query.body, None);
        for &var in &query.shown {
            body.output(var, None);
        }
        let values = self.goals(body).expect("the query makes no tail call");
        let mut list = Value::Atom(NIL);
        for &value in values.iter().rev() {
            list = self.construct(CONS, &[value, list]);
        }
        self.b.jump(Cont::RETURN, &[list]);
    }

    pub(super) fn main(&mut self, start: FunId, query: &Query) {
        self.b.effect(Op::Runtime(&routines::START), &[]);
        let answer = self.call(start, &[])[0];
        let (again, end) = (self.b.cont(&[]), self.b.cont(&[]));
        self.b.jump(again, &[]);
        let is_idle = self.run_goals(again);
        self.examine_suspended();
        self.b.branch(is_idle, end, again);
        self.b.enter(end);
        let site = self.site(query.span);
        self.b.effect(Op::Runtime(&routines::ANSWER), &[answer, site]);
        self.b.jump(Cont::RETURN, &[Value::Int(0)]);
    }

    /// Loops at `again` until no goal is ready or an audit is due, and says whether it is because none is ready.
    fn run_goals(&mut self, again: Cont) -> Value {
        let (queued, done) = (self.b.cont(&[]), self.b.cold_cont(&[]));
        self.b.enter(again);
        let woken = self.b.op(Op::Get(Register::Woken), &[]);
        self.b.expect(woken, Pattern::Cell, queued);
        self.b.effect(Op::Set(Register::Woken), &[NOTHING]);
        self.b.force(woken);
        self.b.jump(again, &[]);

        self.b.enter(queued);
        let goal = self.b.op(Op::Runtime(&routines::NEXT), &[]);
        self.b.expect(goal, Pattern::Cell, done);
        self.b.force(goal);
        self.b.jump(again, &[]);
        self.b.enter(done);
        self.b.compare(Compare::Eq, goal, NOTHING)
    }

    /// Runs the `waits` function of each goal that the runtime gives, for an audit or a deadlock report.
    fn examine_suspended(&mut self) {
        let (again, done) = (self.b.cont(&[]), self.b.cont(&[]));
        self.b.jump(again, &[]);
        self.b.enter(again);
        let goal = self.b.op(Op::Runtime(&routines::NEXT_SUSPENDED), &[]);
        let made = self.lowering.made.iter().filter_map(|(id, made)| Some((id, made.resume?.1, made.waits?)));
        let mut arms = Vec::new();
        for (predicate, shape, waits) in made.collect::<Vec<_>>() {
            let arm = self.cold(&[], |f, _| {
                let arguments = f.arguments(goal, shape, f.lowering.source.predicates[predicate].arity);
                f.call(waits, &arguments);
                f.b.jump(again, &[]);
            });
            arms.push((Pattern::Shape(shape), arm));
        }
        self.case(goal, &arms, done);
        self.b.enter(done);
    }
}
