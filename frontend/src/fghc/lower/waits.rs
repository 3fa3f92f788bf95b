//! Finding all that a goal waits for, once it is known that none of its clauses can commit.
//!
//! A clause fails if any of its tests fails, even after one that waits. So each clause runs to its end here, with
//! the *unknown* term for whatever lies in or depends on an unbound variable. The runtime notes the variables, and
//! forgets those of a clause that fails.
//!
//! ```text
//! p([X|_], Y) :- X > 0, Y > 0 | ...
//! ```
//!
//! For `p(L, 0)`, the first test notes `L`. `X` is then unknown, so `X > 0` is passed over, and `Y > 0` fails the
//! clause, which forgets `L`. For `p(L, M)` nothing fails, and the goal waits for `L` or `M`.

use nagare_ir::routines::goals as routines;
use nagare_ir::{Compare, Cont, FunId, Op, Pattern, Transfer, Type, Value};
use nagare_manifest::goals::Likeness;
use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::OnError;
use super::guard::{Answer, Guards, Place, Question, Row, Source, Test};
use super::{FunctionLowering, Job, ProgramLowering, UNKNOWN};
use crate::fghc::program::PredicateId;

impl ProgramLowering<'_> {
    /// The function from the arguments to the number of the first group of clauses that waits, or -1.
    pub(super) fn waits(&mut self, predicate: PredicateId) -> FunId {
        if let Some(id) = self.made[predicate].waits {
            return id;
        }
        let arity = self.source.predicates[predicate].arity;
        let id = self.declare(self.name(predicate, ".waits"), arity, &[Type::Int], Job::Waits(predicate));
        self.program.funs[id].opaque = true;
        self.made[predicate].waits = Some(id);
        id
    }
}

impl FunctionLowering<'_, '_> {
    pub(super) fn waits(&mut self, predicate: PredicateId) {
        let guards = self.lowering.guards(predicate);
        let source = &self.lowering.source.predicates[predicate];
        let mut rows = guards.rows.iter();
        self.b.effect(Op::Runtime(&routines::START_NOTING), &[]);
        for (group, number) in source.groups().zip(0..) {
            let mut noted = Value::Int(0);
            for row in rows.by_ref().take(group.len()) {
                noted = self.note_clause(&guards, row);
            }
            let waiting = self.cold(&[], |f, _| f.b.jump(Cont::RETURN, &[Value::Int(number)]));
            let all_failed = self.b.compare(Compare::Eq, noted, Value::Int(0));
            self.b.require(all_failed, waiting);
        }
        self.b.jump(Cont::RETURN, &[Value::Int(-1)]);
    }

    /// Makes all tests of one clause, and gives the number of variables that are noted so far.
    fn note_clause(&mut self, guards: &Guards, row: &Row) -> Value {
        let end = self.b.cont(&[Type::Int]);
        let failed = self.cold(&[], |f, _| f.b.jump(end, &[Value::Int(1)]));
        let mut trial = ClauseTrial { f: self, guards, values: FxHashMap::default(), failed };
        let mut seen = FxHashSet::default();
        for test in &row.tests {
            if seen.insert((test.question, test.answer)) {
                trial.test(test);
            }
        }
        self.b.jump(end, &[Value::Int(0)]);
        let has_failed = self.b.receive(end);
        self.b.op(Op::Runtime(&routines::END_CLAUSE), &[has_failed])
    }
}

/// The tests of one clause.
struct ClauseTrial<'f, 'u, 'p> {
    f: &'f mut FunctionLowering<'u, 'p>,
    guards: &'f Guards,
    values: FxHashMap<Place, Value>,
    failed: Cont,
}

impl ClauseTrial<'_, '_, '_> {
    fn value(&mut self, place: Place) -> Value {
        if let Some(&value) = self.values.get(&place) {
            return value;
        }
        let value = match *self.guards.source(place) {
            Source::Argument(index) => self.f.b.param(Cont::ENTRY, index),
            Source::Constant(value) => value,
            Source::Field(node, shape, index) => {
                self.derive([node], Pattern::Shape(shape), |f, [node], _| {
                    f.b.op(Op::Field(shape, index), &[node])
                })
            }
            Source::Called(test, ref inputs) => {
                let inputs: Vec<_> = inputs.iter().map(|&input| self.value(input)).collect();
                self.f.builtin_test(test, &inputs)
            }
            Source::Built(shape, ref fields) => {
                let fields: Vec<_> = fields.iter().map(|&field| self.value(field)).collect();
                self.f.construct(shape, &fields)
            }
            // An error that counts has been reported by now.
            Source::Computed(operator, a, b) => self.derive([a, b], Pattern::Small, |f, [a, b], unknown| {
                f.compute(operator, a, b, OnError::Jump(unknown))
            }),
        };
        self.values.insert(place, value);
        value
    }

    /// A term that comes from places which have been tested for `pattern`, or the unknown one.
    fn derive<const N: usize>(
        &mut self,
        places: [Place; N],
        pattern: Pattern,
        derive: impl FnOnce(&mut FunctionLowering, [Value; N], Cont) -> Value,
    ) -> Value {
        let done = self.f.b.cont(&[Type::Term]);
        let unknown = self.f.cold(&[], |f, _| f.b.jump(done, &[Value::Atom(UNKNOWN)]));
        let values = self.known(places, pattern, unknown);
        let value = derive(self.f, values, unknown);
        self.f.b.jump(done, &[value]);
        self.f.b.receive(done)
    }

    /// The values at `places`. It leaves for `unknown` unless they all have `pattern`.
    fn known<const N: usize>(&mut self, places: [Place; N], pattern: Pattern, unknown: Cont) -> [Value; N] {
        let values = places.map(|place| self.value(place));
        for value in values {
            self.f.b.expect(value, pattern, unknown);
        }
        values
    }

    /// The value at a place. An unbound variable is noted, and the place is unknown from then on.
    fn note(&mut self, place: Place) -> Value {
        let term = self.value(place);
        let value = self.f.b.op(Op::Runtime(&routines::NOTE), &[term]);
        self.values.insert(place, value);
        value
    }

    /// Goes on unless the test surely fails.
    fn test(&mut self, test: &Test) {
        let next = self.f.b.cont(&[]);
        let failed = self.failed;
        let [no, yes] = if test.answer == Answer::Truth(false) { [next, failed] } else { [failed, next] };
        match (test.question, test.answer) {
            (Question::Class(place), Answer::Class(pattern)) => {
                let value = self.note(place);
                self.f.case(value, &[(pattern, next), (Pattern::Shape(UNKNOWN), next)], failed);
            }
            (Question::IsAtom(place), _) => {
                let value = self.note(place);
                self.f.case(value, &[(Pattern::Atom, next)], failed);
            }
            (Question::IsBound(place), _) => {
                self.note(place);
                self.f.b.jump(next, &[]);
            }
            (Question::Same(a, b), _) => {
                let (a, b) = (self.value(a), self.value(b));
                let likeness = self.f.b.op(Op::Runtime(&routines::NOTE_LIKENESS), &[a, b]);
                let keys = vec![Likeness::Different as i64, Likeness::Same as i64];
                self.f.b.exit(Transfer::Switch(keys), &[likeness], &[no, yes, next]);
            }
            (Question::Number(place), Answer::Number(number)) => {
                let values = self.known([place], Pattern::Small, next);
                self.f.b.exit(Transfer::Switch(vec![number]), &values, &[next, failed]);
            }
            (Question::Less(a, b) | Question::Equal(a, b), _) => {
                let comparison =
                    if let Question::Less(..) = test.question { Compare::Lt } else { Compare::Eq };
                let [a, b] = self.known([a, b], Pattern::Small, next);
                let holds = self.f.b.compare(comparison, a, b);
                self.f.b.branch(holds, yes, no);
            }
            _ => self.f.b.jump(next, &[]),
        }
        self.f.b.enter(next);
    }
}
