//! The code for one question.

use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Transfer, Type, Value};

use super::Selector;
use crate::fghc::lower::guard::{Answer, Place, Question, Source};
use crate::fghc::lower::{FunctionLowering, NO_OBSTACLE, UNDETERMINED};

/// With more arguments than this, no test starts the selection again, which passes them all.
const MAX_RESTARTED_ARGUMENTS: usize = 32;

/// Where a test leads that no candidate passes.
#[derive(Clone, Copy)]
pub struct Miss {
    /// It takes the obstacle.
    pub next: Cont,
    /// The obstacle before this test.
    pub obstacle: Value,
    /// Whether it is right to suspend the goal on an unbound subject, without looking at the other tests.
    pub surely_waits: bool,
}

impl Miss {
    /// Goes on with an unbound variable added to the obstacle.
    fn wait_for(self, f: &mut FunctionLowering, variable: Value) {
        let obstacle = match self.obstacle {
            _ if !self.surely_waits => UNDETERMINED,
            NO_OBSTACLE => variable,
            earlier => {
                let is_clear = f.b.compare(Compare::Eq, earlier, NO_OBSTACLE);
                let is_same = f.b.compare(Compare::Eq, earlier, variable);
                let is_only = f.b.arith(Arith::Or, is_clear, is_same);
                f.b.op(Op::Select, &[is_only, variable, UNDETERMINED])
            }
        };
        f.b.jump(self.next, &[obstacle]);
    }
}

impl Selector<'_, '_, '_> {
    /// Branches on a question, and gives the continuation for each answer.
    pub(super) fn ask(&mut self, question: Question, answers: &[Answer], miss: Miss) -> Vec<Cont> {
        let arms: Vec<_> = answers.iter().map(|_| self.f.b.cont(&[])).collect();
        let mismatch = self.f.cold(&[], |f, _| f.b.jump(miss.next, &[miss.obstacle]));
        // A mismatch is rare if it would be a failure, or if only an integer is wanted.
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
                let cases = answers.iter().filter_map(pattern).zip(arms.iter().copied()).collect();
                self.branch_on_value(place, cases, mismatch, miss);
            }
            Question::IsAtom(place) => {
                self.branch_on_value(place, vec![(Pattern::Atom, yes)], mismatch, miss)
            }
            Question::IsBound(place) => self.branch_on_value(place, Vec::new(), yes, miss),
            Question::Number(place) => {
                let number =
                    |answer: &Answer| if let Answer::Number(number) = *answer { Some(number) } else { None };
                let keys = answers.iter().filter_map(number).collect();
                let value = self.value(place);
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
                let undecided = self.f.cold(&[], |f, _| f.b.jump(miss.next, &[UNDETERMINED]));
                self.f.same(a, b, [no, yes, undecided]);
            }
            Question::Compute(_) => unreachable!("it has one answer"),
        }
        arms
    }

    /// Branches on the value at a place.
    fn branch_on_value(&mut self, place: Place, arms: Vec<(Pattern, Cont)>, other: Cont, miss: Miss) {
        let term = self.value(place);
        if self.leaves_only {
            let cell = self.f.cold(&[], |f, _| f.b.jump(self.stop, &[NO_OBSTACLE]));
            return self.f.case(term, &[&arms[..], &[(Pattern::Cell, cell)]].concat(), other);
        }
        let unbound = self.f.cold(&[Type::Term], |f, variable| miss.wait_for(f, variable[0]));
        // An argument is replaced by its value and the clauses are tried afresh, which spares a register.
        if let Source::Argument(index) = *self.guards.source(place)
            && self.arguments.len() <= MAX_RESTARTED_ARGUMENTS
        {
            let cell = self.f.follow(term, unbound, |f, value| {
                let mut arguments = self.arguments.clone();
                arguments[index] = Some(value);
                let params: Vec<_> = arguments.into_iter().flatten().chain(self.caller.fuel).collect();
                f.b.jump(self.caller.start, &params);
            });
            return self.f.case(term, &[&arms[..], &[(Pattern::Cell, cell)]].concat(), other);
        }
        let value = self.f.case_of_value(term, &arms, other, unbound);
        self.facts.set(place, value);
    }
}
