//! Choosing a clause.
//!
//! `guard` has made a row of tests from each clause. The first row's first test is made once for all the rows after
//! it that make it too, as a many-way branch. The rows from the first that does not are tried when those have come
//! to nothing. So no clause is compiled twice: this is a backtracking automaton, and no decision tree.
//!
//! An unbound variable leads the same way as a mismatch, since neither lets a clause commit, and the *obstacle*
//! records what was met. If no clause commits and the obstacle is one variable, the goal waits for that. Anything
//! else is rare, and left to `waits`.
//!
//! ```text
//! p([], _)    :- one.        A is []
//! p([_|_], a) :- two.        A is a list cell; B is a
//! p(_, b)     :- three.      B is b
//! ```
//!
//! The first two rows ask for the class of `A`, and the third does not, so `p(A, B)` becomes:
//!
//! ```text
//! start(A, B):    case A of []      -> one
//!                           [_|_]   -> case B of a       -> two
//!                                                unbound -> rest(B)
//!                                                other   -> rest(no obstacle)
//!                           unbound -> rest(A)
//!                           other   -> rest(no obstacle)
//! rest(obstacle): case B of b       -> three
//!                           unbound -> stop(B if the obstacle is none or B, else undetermined)
//!                           other   -> stop(obstacle)
//! ```
//!
//! `p(X, b)` commits to the third clause, and `p(X, c)` is hooked on `X`. `p(X, Y)` meets two variables and `p(c, c)`
//! none, so for those `stop` calls `waits`, which finds that the one waits for both and that the other fails.
//! Each `case` also has an arm for a bound variable, which jumps to `start` with the value in its place.

mod branch;
mod facts;

use std::rc::Rc;

use indexmap::IndexMap;
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Register, Transfer, Type, Value};
use rustc_hash::FxBuildHasher;

use self::branch::Miss;
use self::facts::Facts;
use super::arithmetic::OnError;
use super::body::{Body, Caller};
use super::guard::{Answer, Guards, Place, Question, Source, Test};
use super::plan::{Use, is_leaf};
use super::{CONS, FunctionLowering, Mode, NO_OBSTACLE, NOTHING, PREEMPTED, UNDETERMINED};
use crate::fghc::program::{Callee, PredicateId};

/// A clause that may still commit, and the first of its tests that is not known to have passed.
#[derive(Clone, Copy)]
struct Candidate {
    clause: usize,
    next: usize,
}

/// Makes the code that chooses among the clauses of one predicate.
struct Selector<'f, 'u, 'p> {
    f: &'f mut FunctionLowering<'u, 'p>,
    guards: &'f Guards,
    caller: Caller,
    /// The value for each argument, which for a result is none.
    arguments: Vec<Option<Value>>,
    facts: Facts,
    /// Where the goal is left behind, given the obstacle.
    stop: Cont,
    /// Whether an `otherwise` follows, so that it matters now whether the clauses wait or fail.
    before_otherwise: bool,
    /// Whether it commits only to clauses that call nothing, and passes all else to `stop`.
    leaves_only: bool,
}

impl FunctionLowering<'_, '_> {
    /// The function for a predicate in these modes.
    pub(super) fn reduce(&mut self, predicate: PredicateId, modes: Rc<[Mode]>) {
        let mut params = self.b.params(Cont::ENTRY);
        let loops = self.lowering.plan.has_tight_loop(self.lowering.source, predicate);
        if loops {
            params.push(self.b.op(Op::Get(Register::Fuel), &[]));
        }
        let types: Vec<_> = params.iter().map(|&param| self.b.fun.type_of(param)).collect();
        let start = self.b.cont(&types);
        self.b.jump(start, &params);
        self.b.enter(start);
        let arguments = by_position(&modes, self.b.params(start));
        let fuel = if loops { self.b.params(start).pop() } else { None };
        let stop = self.cold(&[Type::Term], |f, obstacle| {
            if let Some(fuel) = fuel {
                f.b.effect(Op::Set(Register::Fuel), &[fuel]);
            }
            f.leave_goal(predicate, &modes, &arguments, obstacle[0]);
        });

        let guards = self.lowering.guards(predicate);
        let source = &self.lowering.source.predicates[predicate];
        let mut selector = Selector::new(self, &guards, Caller { predicate, modes, start, fuel }, stop);
        let mut first = 0;
        for (number, group) in source.groups().enumerate() {
            let clauses = first..first + group.len();
            first = clauses.end;
            selector.before_otherwise = first < source.clauses.len();
            selector.group(number, candidates(clauses));
        }
    }

    /// Most calls of a tree recursion are for its leaves. This function does those and passes on the rest, and is
    /// small enough to be inlined.
    pub(super) fn reduce_leaf(&mut self, predicate: PredicateId, modes: Rc<[Mode]>) {
        let (_, whole) = self.lowering.variant(predicate, &modes);
        let params = self.b.params(Cont::ENTRY);
        let other =
            self.cold(&[Type::Term], |f, _| f.b.exit(Transfer::Call(whole), &params, &[Cont::RETURN]));
        self.b.fun.conts[other].cold = false;

        let guards = self.lowering.guards(predicate);
        let source = &self.lowering.source.predicates[predicate];
        let mut selector =
            Selector::new(self, &guards, Caller { predicate, modes, start: Cont::ENTRY, fuel: None }, other);
        selector.leaves_only = true;
        selector.select(candidates(0..source.groups().next().map_or(0, <[_]>::len)), NO_OBSTACLE, other);
    }

    /// Makes variables for the outputs, and a goal of the call.
    fn leave_goal(
        &mut self,
        predicate: PredicateId,
        modes: &[Mode],
        arguments: &[Option<Value>],
        obstacle: Value,
    ) {
        let mut terms = vec![obstacle];
        let mut results = Vec::new();
        for (&mode, &argument) in modes.iter().zip(arguments) {
            let term = match (mode, argument) {
                (Mode::Term, Some(term)) => term,
                _ => self.new_variable(),
            };
            match (mode, argument) {
                (Mode::Hole, Some(cell)) => self.b.effect(Op::Write(CONS, 1), &[cell, term]),
                (Mode::Result, _) => results.push(term),
                _ => {}
            }
            terms.push(term);
        }
        let stop = self.lowering.stop(predicate);
        if results.is_empty() {
            return self.b.exit(Transfer::Call(stop), &terms, &[Cont::RETURN]);
        }
        self.call(stop, &terms);
        self.b.jump(Cont::RETURN, &results);
    }
}

fn candidates(clauses: std::ops::Range<usize>) -> Vec<Candidate> {
    clauses.map(|clause| Candidate { clause, next: 0 }).collect()
}

/// Puts the parameters of a function in the places of the arguments.
fn by_position(modes: &[Mode], params: Vec<Value>) -> Vec<Option<Value>> {
    let mut params = params.into_iter();
    modes.iter().map(|&mode| if mode == Mode::Result { None } else { params.next() }).collect()
}

impl<'f, 'u, 'p> Selector<'f, 'u, 'p> {
    fn new(f: &'f mut FunctionLowering<'u, 'p>, guards: &'f Guards, caller: Caller, stop: Cont) -> Self {
        let arguments = by_position(&caller.modes, f.b.params(caller.start));
        let facts = Facts::default();
        Selector { f, guards, caller, arguments, facts, stop, before_otherwise: false, leaves_only: false }
    }

    /// Tries the clauses up to an `otherwise`, and goes on if they all fail.
    fn group(&mut self, number: usize, candidates: Vec<Candidate>) {
        if !self.before_otherwise {
            return self.select(candidates, NO_OBSTACLE, self.stop);
        }
        let exhausted = self.f.b.cont(&[Type::Term]);
        let next = self.f.b.cont(&[]);
        let mark = self.facts.mark();
        self.select(candidates, NO_OBSTACLE, exhausted);
        self.facts.undo(mark);

        let obstacle = self.f.b.receive(exhausted);
        let (stop, predicate) = (self.stop, self.caller.predicate);
        // A variable stops the goal. If the obstacle is undetermined, `waits` tells whether this group waits.
        let blocked = self.f.cold(&[], |f, _| {
            let stopped = f.cold(&[], |f, _| f.b.jump(stop, &[obstacle]));
            let is_undetermined = f.b.compare(Compare::Eq, obstacle, UNDETERMINED);
            f.b.require(is_undetermined, stopped);
            let terms: Vec<_> = self.arguments.iter().map(|argument| argument.unwrap_or(NOTHING)).collect();
            let waits = f.lowering.waits(predicate);
            let waiting = f.call(waits, &terms)[0];
            let is_this = f.b.compare(Compare::Eq, waiting, Value::Int(number as i64));
            f.b.branch(is_this, stopped, next);
        });
        let is_clear = self.f.b.compare(Compare::Eq, obstacle, NO_OBSTACLE);
        self.f.b.branch(is_clear, next, blocked);
        self.f.b.enter(next);
    }

    /// Commits to the first candidate that succeeds, or else passes the obstacle to `otherwise`. The facts that it
    /// leaves behind do not hold there.
    fn select(&mut self, mut candidates: Vec<Candidate>, mut obstacle: Value, otherwise: Cont) {
        candidates.retain_mut(|candidate| self.advance(candidate));
        let mut rest = &mut candidates[..];
        while let Some(first) = rest.first_mut() {
            self.advance(first);
            let first = *first;
            let Some(&test) = self.open_tests(first).next() else { return self.commit(first.clause) };
            if let Question::Compute(place) = test.question {
                self.compute(place, test);
                continue;
            }
            // The candidates that ask the same question in a row, by the answer that each wants.
            let mut arms = IndexMap::<Answer, Vec<Candidate>, FxBuildHasher>::default();
            let mut surely_waits = !self.before_otherwise;
            while let Some(answer) = rest.first().and_then(|&it| self.wanted(it, test.question)) {
                surely_waits = surely_waits || self.depends_only_on(rest[0], test.question);
                arms.entry(answer).or_default().push(rest[0]);
                rest = &mut rest[1..];
            }

            let next = if rest.is_empty() { otherwise } else { self.f.b.cont(&[Type::Term]) };
            // The first arm is laid out in line, and a clause that calls is likelier than one that ends the recursion.
            let clauses = &self.f.lowering.source.predicates[self.caller.predicate].clauses;
            let ends = |arm: &[Candidate]| arm.iter().all(|it| is_leaf(&clauses[it.clause]));
            arms.sort_by_cached_key(|_, arm| ends(arm) != self.leaves_only);
            let answers: Vec<_> = arms.keys().copied().collect();
            let conts = self.ask(test.question, &answers, Miss { next, obstacle, surely_waits });
            for ((answer, candidates), cont) in arms.into_iter().zip(conts) {
                let mark = self.facts.mark();
                self.f.b.enter(cont);
                self.facts.learn(test.question, answer);
                self.select(candidates, obstacle, next);
                self.facts.undo(mark);
            }
            if rest.is_empty() {
                return;
            }
            obstacle = self.f.b.receive(next);
        }
        self.f.b.jump(otherwise, &[obstacle]);
    }

    /// Skips the tests that are known to pass. Says whether the candidate may still succeed.
    fn advance(&self, candidate: &mut Candidate) -> bool {
        for test in &self.guards.rows[candidate.clause].tests[candidate.next..] {
            match self.known(test.question) {
                Some(answer) if answer == test.answer => candidate.next += 1,
                Some(_) => return false,
                None => break,
            }
        }
        true
    }

    /// The answer to a question, if it follows from the tests on the way here.
    fn known(&self, question: Question) -> Option<Answer> {
        match question {
            Question::Class(place) if matches!(self.guards.source(place), Source::Computed(..)) => {
                Some(Answer::Class(Pattern::Small))
            }
            Question::IsBound(place) if self.is_bound(place) => Some(Answer::Truth(true)),
            _ => self.facts.answer(question),
        }
    }

    fn is_bound(&self, place: Place) -> bool {
        let questions = [Question::Class(place), Question::IsAtom(place), Question::IsBound(place)];
        questions.into_iter().any(|question| self.facts.answer(question).is_some())
    }

    /// The tests of a candidate that are not known to pass.
    fn open_tests(&self, candidate: Candidate) -> impl Iterator<Item = &Test> {
        let tests = &self.guards.rows[candidate.clause].tests[candidate.next..];
        tests.iter().filter(|test| self.known(test.question) != Some(test.answer))
    }

    /// The answer that a candidate needs, if it can be asked now: an error that comes first must not be skipped.
    fn wanted(&self, candidate: Candidate, question: Question) -> Option<Answer> {
        let mut safe =
            self.open_tests(candidate).take_while(|test| !matches!(test.question, Question::Compute(_)));
        safe.find(|test| test.question == question).map(|test| test.answer)
    }

    /// Whether a candidate has no test left that could fail while the subject of this question is unbound.
    fn depends_only_on(&self, candidate: Candidate, question: Question) -> bool {
        self.open_tests(candidate).all(|test| match (test.question, question) {
            (Question::Number(a), Question::Class(b)) => a == b,
            (own, asked) => own == asked,
        })
    }

    /// The term at a place, which is loaded or built the first time that it is wanted.
    fn value(&mut self, place: Place) -> Value {
        if let Some(value) = self.facts.value(place) {
            return value;
        }
        let value = match *self.guards.source(place) {
            Source::Argument(index) => return self.arguments[index].expect("no guard looks at an output"),
            Source::Constant(value) => return value,
            Source::Field(node, shape, index) => {
                let node = self.value(node);
                self.f.b.op(Op::Field(shape, index), &[node])
            }
            Source::Called(test, ref inputs) => {
                let inputs: Vec<_> = inputs.iter().map(|&input| self.value(input)).collect();
                self.f.builtin_test(test, &inputs)
            }
            Source::Built(shape, ref fields) => {
                let fields: Vec<_> = fields.iter().map(|&field| self.value(field)).collect();
                self.f.construct(shape, &fields)
            }
            Source::Computed(..) => unreachable!("a test computes it first"),
        };
        self.facts.set(place, value);
        value
    }

    fn compute(&mut self, place: Place, test: Test) {
        let Source::Computed(operator, a, b) = *self.guards.source(place) else {
            unreachable!("it is computed")
        };
        let (a, b) = (self.value(a), self.value(b));
        let value = self.f.compute(operator, a, b, OnError::Report(test.span));
        self.facts.set(place, value);
        self.facts.learn(test.question, test.answer);
    }

    /// Runs the body of the clause at `index`, whose tests have all passed.
    fn commit(&mut self, index: usize) {
        let (source, predicate) = (self.f.lowering.source, self.caller.predicate);
        let clause = &source.predicates[predicate].clauses[index];
        if self.leaves_only && !is_leaf(clause) {
            return self.f.b.jump(self.stop, &[NO_OBSTACLE]);
        }
        let mut body = Body::new(&clause.body, Some(self.caller.clone()));
        body.fuel = self.caller.fuel;
        if self.f.lowering.plan.is_timed(predicate, clause) {
            self.spend_fuel(&mut body);
        }
        self.pass_variables(index, &mut body);
        self.f.body(body);
    }

    /// Counts a reduction against the time slice, or leaves the goal behind if that is spent.
    fn spend_fuel(&mut self, body: &mut Body) {
        let preempted = self.f.cold(&[], |f, _| f.b.jump(self.stop, &[PREEMPTED]));
        let b = &mut self.f.b;
        let fuel = body.fuel.unwrap_or_else(|| b.op(Op::Get(Register::Fuel), &[]));
        let is_spent = b.compare(Compare::Le, fuel, Value::Int(0));
        let next = b.cont(&[]);
        b.branch(is_spent, preempted, next);
        b.enter(next);
        body.fuel = Some(b.arith(Arith::Sub, fuel, Value::Int(1)));
        if self.caller.fuel.is_none() {
            body.save_fuel(b);
        }
    }

    /// Tells a body of the variables that the head and guard of its clause have named.
    fn pass_variables(&mut self, index: usize, body: &mut Body) {
        let predicate = self.caller.predicate;
        let mut variables: Vec<_> = self.guards.rows[index].variables.iter().collect();
        variables.sort_unstable_by_key(|&(&var, &place)| (place, var));
        for (&var, &place) in variables {
            match *self.guards.source(place) {
                Source::Argument(at) if self.caller.modes[at] != Mode::Term => {
                    body.output(var, self.arguments[at])
                }
                ref source if body.mentions(var) => {
                    let usage = |at| self.f.lowering.plan.usage(Callee::Predicate(predicate), at);
                    if matches!(*source, Source::Argument(at) if usage(at) == Use::Binds) {
                        body.likely_unbound.insert(var);
                    }
                    let is_integer =
                        self.known(Question::Class(place)) == Some(Answer::Class(Pattern::Small));
                    body.input(var, self.value(place), is_integer);
                }
                _ => {}
            }
        }
    }
}
