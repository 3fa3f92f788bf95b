//! What holds on the way to the current continuation. The arms of a branch are made one after another, and what is
//! learned in one is undone before the next.

use nagare_ir::Value;
use rustc_hash::FxHashMap;

use crate::fghc::lower::guard::{Answer, Place, Question};

#[derive(Default)]
pub struct Facts {
    values: FxHashMap<Place, Value>,
    answers: FxHashMap<Question, Answer>,
    trail: Vec<Undo>,
}

enum Undo {
    RestoreValue(Place, Value),
    ForgetValue(Place),
    ForgetAnswer(Question),
}

impl Facts {
    pub fn value(&self, place: Place) -> Option<Value> {
        self.values.get(&place).copied()
    }

    pub fn answer(&self, question: Question) -> Option<Answer> {
        self.answers.get(&question).copied()
    }

    pub fn set(&mut self, place: Place, value: Value) {
        let undo = match self.values.insert(place, value) {
            Some(old) => Undo::RestoreValue(place, old),
            None => Undo::ForgetValue(place),
        };
        self.trail.push(undo);
    }

    pub fn learn(&mut self, question: Question, answer: Answer) {
        self.answers.insert(question, answer);
        self.trail.push(Undo::ForgetAnswer(question));
    }

    /// The present state, for [`Facts::undo`] to go back to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for undo in self.trail.drain(mark..).rev() {
            match undo {
                Undo::RestoreValue(place, value) => {
                    self.values.insert(place, value);
                }
                Undo::ForgetValue(place) => {
                    self.values.remove(&place);
                }
                Undo::ForgetAnswer(question) => {
                    self.answers.remove(&question);
                }
            }
        }
    }
}
