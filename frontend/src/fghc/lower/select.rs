//! Choosing a clause.
//!
//! The first row's first test is made once for all the rows after it that make it too, as a many-way branch. The
//! rows from the first that does not are tried when those have come to nothing. So no clause is compiled twice.
//!
//! An unbound variable leads the same way as a mismatch, since neither lets a clause commit, and the *obstacle*
//! records what was met. If no clause commits and the obstacle is one variable, the goal waits for that. Anything
//! else is rare, and left to `waits`.

use std::rc::Rc;

use indexmap::IndexMap;
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Register, Transfer, Type, Value};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::body::{Body, Caller};
use super::guard::{Answer, Guards, Place, Question, Source, Test};
use super::plan::{Use, is_leaf};
use super::{CONS, Function, Mode};
use crate::fghc::program::{Callee, PredicateId};

/// The obstacles that are no variable: none at all, some that only `waits` can sort out, and the end of the slice.
pub const CLEAR: Value = Value::Small(0);
pub const TANGLED: Value = Value::Small(1);
pub const PREEMPTED: Value = Value::Small(2);

/// With more arguments than this, no test starts the selection again, which passes them all.
const WIDE: usize = 32;

/// A clause that may still commit, and the first of its tests that is not known to have passed.
#[derive(Clone, Copy)]
struct Candidate {
    clause: usize,
    next: usize,
}

/// What holds on the way to the current continuation.
#[derive(Default)]
struct Facts {
    values: FxHashMap<Place, Value>,
    answers: FxHashMap<Question, Answer>,
    /// What to undo on the way back: a value that was replaced, or an answer.
    trail: Vec<Result<(Place, Option<Value>), Question>>,
}

impl Facts {
    fn set(&mut self, place: Place, value: Value) {
        self.trail.push(Ok((place, self.values.insert(place, value))));
    }

    fn learn(&mut self, question: Question, answer: Answer) {
        self.answers.insert(question, answer);
        self.trail.push(Err(question));
    }

    fn undo(&mut self, mark: usize) {
        for step in self.trail.drain(mark..).rev() {
            match step {
                Ok((place, Some(value))) => _ = self.values.insert(place, value),
                Ok((place, None)) => _ = self.values.remove(&place),
                Err(question) => _ = self.answers.remove(&question),
            }
        }
    }
}

struct Selector<'f, 'u, 'p> {
    f: &'f mut Function<'u, 'p>,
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

impl Function<'_, '_> {
    pub(super) fn reduce(&mut self, predicate: PredicateId, modes: Rc<[Mode]>) {
        let mut params = self.b.params(Cont::ENTRY);
        let loops = self.unit.plan.has_tight_loop(self.unit.source, predicate);
        params.extend(loops.then(|| self.b.op(Op::Get(Register::Fuel), &[])));
        let types: Vec<_> = params.iter().map(|&param| self.b.fun.type_of(param)).collect();
        let start = self.b.cont(&types);
        self.b.jump(start, &params);
        self.b.enter(start);
        let (arguments, fuel) =
            (by_position(&modes, self.b.params(start)), self.b.params(start).pop().filter(|_| loops));
        let stop = self.aside(&[Type::Term], |f, obstacle| {
            fuel.inspect(|&fuel| f.b.effect(Op::Set(Register::Fuel), &[fuel]));
            f.leave_goal(predicate, &modes, &arguments, obstacle[0]);
        });

        let (guards, source) = (self.unit.guards(predicate), &self.unit.source.predicates[predicate]);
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
        let ((_, whole), params) = (self.unit.variant(predicate, &modes), self.b.params(Cont::ENTRY));
        let other =
            self.aside(&[Type::Term], |f, _| f.b.exit(Transfer::Call(whole), &params, &[Cont::RETURN]));
        self.b.fun.conts[other].cold = false;

        let (guards, source) = (self.unit.guards(predicate), &self.unit.source.predicates[predicate]);
        let mut selector =
            Selector::new(self, &guards, Caller { predicate, modes, start: Cont::ENTRY, fuel: None }, other);
        selector.leaves_only = true;
        selector.select(candidates(0..source.groups().next().map_or(0, <[_]>::len)), CLEAR, other);
    }

    /// Makes variables for the outputs, and a goal of the call.
    fn leave_goal(
        &mut self,
        predicate: PredicateId,
        modes: &[Mode],
        arguments: &[Option<Value>],
        obstacle: Value,
    ) {
        let (mut terms, mut results) = (vec![obstacle], Vec::new());
        for (&mode, &argument) in modes.iter().zip(arguments) {
            let term = argument.filter(|_| mode == Mode::Term).unwrap_or_else(|| self.new_variable());
            match (mode, argument) {
                (Mode::Hole, Some(cell)) => self.b.effect(Op::Write(CONS, 1), &[cell, term]),
                (Mode::Result, _) => results.push(term),
                _ => {}
            }
            terms.push(term);
        }
        let stop = self.unit.stop(predicate);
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
    modes.iter().map(|&mode| (mode != Mode::Result).then(|| params.next())?).collect()
}

impl<'f, 'u, 'p> Selector<'f, 'u, 'p> {
    fn new(f: &'f mut Function<'u, 'p>, guards: &'f Guards, caller: Caller, stop: Cont) -> Self {
        let (arguments, facts) = (by_position(&caller.modes, f.b.params(caller.start)), Facts::default());
        Selector { f, guards, caller, arguments, facts, stop, before_otherwise: false, leaves_only: false }
    }

    /// Tries the clauses up to an `otherwise`, and goes on if they all fail.
    fn group(&mut self, number: usize, candidates: Vec<Candidate>) {
        if !self.before_otherwise {
            return self.select(candidates, CLEAR, self.stop);
        }
        let (exhausted, next, mark) =
            (self.f.b.cont(&[Type::Term]), self.f.b.cont(&[]), self.facts.trail.len());
        self.select(candidates, CLEAR, exhausted);
        self.facts.undo(mark);

        let (obstacle, stop, predicate) = (self.f.b.receive(exhausted), self.stop, self.caller.predicate);
        let blocked = self.f.aside(&[], |f, _| {
            let stopped = f.aside(&[], |f, _| f.b.jump(stop, &[obstacle]));
            let is_tangled = f.b.compare(Compare::Eq, obstacle, TANGLED);
            f.b.require(is_tangled, stopped);
            let terms: Vec<_> = self.arguments.iter().map(|argument| argument.unwrap_or(CLEAR)).collect();
            let waits = f.unit.waits(predicate);
            let waiting = f.call(waits, &terms)[0];
            let is_this = f.b.compare(Compare::Eq, waiting, Value::Int(number as i64));
            f.b.branch(is_this, stopped, next);
        });
        let is_clear = self.f.b.compare(Compare::Eq, obstacle, CLEAR);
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
            let mut arms = IndexMap::<Answer, Vec<Candidate>, FxBuildHasher>::default();
            let mut surely_waits = !self.before_otherwise;
            while let Some(answer) = rest.first().and_then(|&it| self.wanted(it, test.question)) {
                surely_waits = surely_waits || self.hangs_on(rest[0], test.question);
                arms.entry(answer).or_default().push(rest[0]);
                rest = &mut rest[1..];
            }

            let next = if rest.is_empty() { otherwise } else { self.f.b.cont(&[Type::Term]) };
            // The first arm is laid out in line, and a clause that calls is likelier than one that ends the recursion.
            let clauses = &self.f.unit.source.predicates[self.caller.predicate].clauses;
            let ends = |arm: &[Candidate]| arm.iter().all(|it| is_leaf(&clauses[it.clause]));
            arms.sort_by_cached_key(|_, arm| ends(arm) != self.leaves_only);
            let answers: Vec<_> = arms.keys().copied().collect();
            let conts = self.ask(test.question, &answers, Miss { next, obstacle, surely_waits });
            for ((answer, candidates), cont) in arms.into_iter().zip(conts) {
                let mark = self.facts.trail.len();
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

    fn known(&self, question: Question) -> Option<Answer> {
        match question {
            Question::Class(place) if matches!(self.guards.source(place), Source::Computed(..)) => {
                Some(Answer::Class(Pattern::Small))
            }
            Question::IsBound(place) if self.is_bound(place) => Some(Answer::Truth(true)),
            _ => self.facts.answers.get(&question).copied(),
        }
    }

    fn is_bound(&self, place: Place) -> bool {
        let questions = [Question::Class(place), Question::IsAtom(place), Question::IsBound(place)];
        questions.iter().any(|question| self.facts.answers.contains_key(question))
    }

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
    fn hangs_on(&self, candidate: Candidate, question: Question) -> bool {
        self.open_tests(candidate).all(|test| match (test.question, question) {
            (Question::Number(a), Question::Class(b)) => a == b,
            (own, asked) => own == asked,
        })
    }

    fn value(&mut self, place: Place) -> Value {
        if let Some(&value) = self.facts.values.get(&place) {
            return value;
        }
        let value = match *self.guards.source(place) {
            Source::Argument(index) => return self.arguments[index].expect("no guard looks at an output"),
            Source::Constant(value) => return value,
            Source::Field(node, shape, index) => {
                let node = self.value(node);
                self.f.b.op(Op::Field(shape, index), &[node])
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
        let value = self.f.compute(operator, a, b, Err(test.span));
        self.facts.set(place, value);
        self.facts.learn(test.question, test.answer);
    }

    /// Branches on a question, and gives the continuation for each answer.
    fn ask(&mut self, question: Question, answers: &[Answer], miss: Miss) -> Vec<Cont> {
        let arms: Vec<_> = answers.iter().map(|_| self.f.b.cont(&[])).collect();
        let mismatch = self.f.aside(&[], |f, _| f.b.jump(miss.next, &[miss.obstacle]));
        let is_fault = miss.next == self.stop || answers == [Answer::Class(Pattern::Small)];
        self.f.b.fun.conts[mismatch].cold = is_fault && !self.leaves_only;
        let arm = |answer: Answer| {
            answers.iter().position(|&it| it == answer).map_or(mismatch, |index| arms[index])
        };
        let (yes, no) = (arm(Answer::Truth(true)), arm(Answer::Truth(false)));
        match question {
            Question::Class(place) => {
                let pattern =
                    |answer: &Answer| if let Answer::Class(pattern) = *answer { Some(pattern) } else { None };
                self.look(
                    place,
                    answers.iter().filter_map(pattern).zip(arms.clone()).collect(),
                    mismatch,
                    miss,
                );
            }
            Question::IsAtom(place) => self.look(place, vec![(Pattern::Atom, yes)], mismatch, miss),
            Question::IsBound(place) => self.look(place, Vec::new(), yes, miss),
            Question::Number(place) => {
                let number =
                    |answer: &Answer| if let Answer::Number(number) = *answer { Some(number) } else { None };
                let (value, keys) = (self.value(place), answers.iter().filter_map(number).collect());
                self.f.b.exit(Transfer::Switch(keys), &[value], &[&arms[..], &[mismatch]].concat());
            }
            Question::Less(a, b) | Question::Equal(a, b) => {
                // It is the second continuation of a branch that is laid out in line.
                let comparison = match (question, answers[0] == Answer::Truth(false)) {
                    (Question::Less(..), true) => Compare::Lt,
                    (Question::Less(..), false) => Compare::Ge,
                    (_, true) => Compare::Eq,
                    (_, false) => Compare::Ne,
                };
                let (a, b) = (self.value(a), self.value(b));
                let is_other = self.f.b.compare(comparison, a, b);
                self.f.b.branch(is_other, arms.get(1).copied().unwrap_or(mismatch), arms[0]);
            }
            Question::Same(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                let undecided = self.f.aside(&[], |f, _| f.b.jump(miss.next, &[TANGLED]));
                self.f.same(a, b, [no, yes, undecided]);
            }
            Question::Compute(_) => unreachable!("it has one answer"),
        }
        arms
    }

    /// Branches on the value at a place.
    fn look(&mut self, place: Place, arms: Vec<(Pattern, Cont)>, other: Cont, miss: Miss) {
        let term = self.value(place);
        if self.leaves_only {
            let cell = self.f.aside(&[], |f, _| f.b.jump(self.stop, &[CLEAR]));
            return self.f.case(term, &[&arms[..], &[(Pattern::Cell, cell)]].concat(), other);
        }
        let unbound = self.f.aside(&[Type::Term], |f, variable| miss.wait_for(f, variable[0]));
        // An argument is replaced by its value and the clauses are tried afresh, which spares a register.
        if let Source::Argument(index) = *self.guards.source(place)
            && self.arguments.len() <= WIDE
        {
            let (arguments, Caller { start, fuel, .. }) = (&self.arguments, &self.caller);
            let cell = self.f.follow(term, unbound, |f, value| {
                let replaced =
                    arguments.iter().enumerate().map(|(at, &it)| if at == index { Some(value) } else { it });
                f.b.jump(*start, &replaced.flatten().chain(*fuel).collect::<Vec<_>>());
            });
            return self.f.case(term, &[&arms[..], &[(Pattern::Cell, cell)]].concat(), other);
        }
        let value = self.f.case_of_value(term, &arms, other, unbound);
        self.facts.set(place, value);
    }

    fn commit(&mut self, index: usize) {
        let (source, predicate) = (self.f.unit.source, self.caller.predicate);
        let clause = &source.predicates[predicate].clauses[index];
        if self.leaves_only && !is_leaf(clause) {
            return self.f.b.jump(self.stop, &[CLEAR]);
        }
        let mut body = Body::new(&clause.body, Some(self.caller.clone()));
        body.fuel = self.caller.fuel;
        if self.f.unit.plan.is_timed(predicate, clause) {
            let preempted = self.f.aside(&[], |f, _| f.b.jump(self.stop, &[PREEMPTED]));
            let b = &mut self.f.b;
            let fuel = body.fuel.unwrap_or_else(|| b.op(Op::Get(Register::Fuel), &[]));
            let (is_spent, next) = (b.compare(Compare::Le, fuel, Value::Int(0)), b.cont(&[]));
            b.branch(is_spent, preempted, next);
            b.enter(next);
            body.fuel = Some(b.arith(Arith::Sub, fuel, Value::Int(1)));
            if self.caller.fuel.is_none() {
                body.save_fuel(b);
            }
        }

        let mut variables: Vec<_> = self.guards.rows[index].variables.iter().collect();
        variables.sort_unstable_by_key(|&(&var, &place)| (place, var));
        for (&var, &place) in variables {
            match *self.guards.source(place) {
                Source::Argument(at) if self.caller.modes[at] != Mode::Term => {
                    body.output(var, self.arguments[at])
                }
                ref source if body.mentions(var) => {
                    let usage = |at| self.f.unit.plan.usage(Callee::Predicate(predicate), at);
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
        self.f.body(body);
    }
}

/// Where a test leads that no candidate passes.
#[derive(Clone, Copy)]
struct Miss {
    next: Cont,
    obstacle: Value,
    /// Whether it is right to suspend the goal on an unbound subject, without looking at the other tests.
    surely_waits: bool,
}

impl Miss {
    fn wait_for(self, f: &mut Function, variable: Value) {
        let obstacle = match self.obstacle {
            _ if !self.surely_waits => TANGLED,
            CLEAR => variable,
            earlier => {
                let is_clear = f.b.compare(Compare::Eq, earlier, CLEAR);
                let is_same = f.b.compare(Compare::Eq, earlier, variable);
                let is_only = f.b.arith(Arith::Or, is_clear, is_same);
                f.b.op(Op::Select, &[is_only, variable, TANGLED])
            }
        };
        f.b.jump(self.next, &[obstacle]);
    }
}
