//! What it means that an exit has chosen one of its continuations.

use smallvec::smallvec;

use super::Folder;
use super::facts::Operation;
use crate::passes::constants::truth;
use crate::passes::patterns::kinds_of;
use crate::{Compare, Cont, Kinds, Op, Pattern, Transfer, Type, Value, Var};

impl Folder<'_> {
    /// `from` is the only predecessor of `cont`, though several of its arms may lead there.
    pub(super) fn learn_from_edge(&mut self, from: Cont, cont: Cont) {
        let arms = std::mem::take(&mut self.arms[cont]);
        if arms.is_empty() {
            // The edge has been folded away.
            return;
        }
        let exit = &self.fun.conts[from].exit;
        let params = &self.fun.conts[cont].params;
        match (&exit.transfer, &exit.args[..], &arms[..]) {
            (Transfer::Jump, args, _) => {
                for (&param, &arg) in params.iter().zip(args) {
                    self.facts.equate(param.into(), arg);
                }
            }
            (Transfer::Call(callee), args, _) if self.calls.info[*callee].pure => {
                let results = params.iter().copied().map(Value::from).collect();
                self.facts.make_available(Operation::Call(*callee), args, results);
            }
            (Transfer::Force, &[term], _) => {
                self.facts.learn_no_cell(params[0]);
                self.facts.equate(term, params[0].into());
            }
            (Transfer::Checked(_), _, [0]) if self.fun.vars[params[0]].ty == Type::Term => {
                self.facts.learn_one_of(params[0], vec![Pattern::Small]);
            }
            (Transfer::If, &[Value::Var(condition)], &[arm]) => self.learn_condition(condition, arm == 0),
            (Transfer::Switch(keys), &[Value::Var(var)], &[arm]) => match keys.get(arm) {
                Some(&key) if self.fun.vars[var].ty == Type::Term => {
                    self.facts.equate(var.into(), Value::Small(key))
                }
                Some(&key) => self.facts.equate(var.into(), Value::Int(key)),
                None => self.facts.learn_unequal(var, keys),
            },
            (Transfer::Case(patterns), &[Value::Var(var)], arms) => {
                let is_default = arms.contains(&patterns.len());
                if is_default {
                    let elsewhere = (0..patterns.len()).filter(|&arm| exit.conts[arm] != cont);
                    let missed: Vec<_> = elsewhere.map(|arm| patterns[arm]).collect();
                    self.learn_mismatch(var, &missed);
                } else {
                    self.learn_match(var, arms.iter().map(|&arm| patterns[arm]).collect());
                }
            }
            _ => {}
        }
    }

    /// The term matches one of `patterns`.
    fn learn_match(&mut self, var: Var, patterns: Vec<Pattern>) {
        if let [pattern @ Pattern::Shape(shape)] = patterns[..]
            && kinds_of(pattern, self.shapes) == Kinds::ATOM
        {
            self.facts.equate(var.into(), Value::Atom(shape));
        } else if patterns.iter().all(|&pattern| kinds_of(pattern, self.shapes) != Kinds::CELL) {
            self.facts.learn_one_of(var, patterns);
        }
    }

    /// The term matches none of `patterns`. That lasts only if it is no cell.
    fn learn_mismatch(&mut self, var: Var, patterns: &[Pattern]) {
        if patterns.contains(&Pattern::Cell) || !self.may_be_cell(var.into()) {
            self.facts.learn_none_of(var, patterns);
        }
    }

    fn learn_condition(&mut self, condition: Var, holds: bool) {
        if let Some((Op::Compare(op), &[a, b])) = self.definition(condition.into()) {
            self.facts.equate(condition.into(), truth(holds));
            self.learn_comparison(op, a, b, holds);
        } else if holds {
            self.facts.learn_unequal(condition, &[0]);
        } else {
            self.facts.equate(condition.into(), Value::Int(0));
        }
    }

    fn learn_comparison(&mut self, op: Compare, a: Value, b: Value, holds: bool) {
        // With a NaN, a comparison and its opposite are both false.
        if self.fun.type_of(a) == Type::Real {
            return;
        }
        let Some(opposite) = op.negated() else { return };
        self.facts.make_available(Operation::Op(Op::Compare(opposite)), &[a, b], smallvec![truth(!holds)]);

        let are_equal = match op {
            Compare::Eq => holds,
            Compare::Ne => !holds,
            _ => return,
        };
        let (Value::Var(var), Some(number)) = (self.facts.resolve(a), b.number()) else { return };
        if are_equal {
            self.facts.equate(var.into(), b);
        } else if self.fun.vars[var].ty == Type::Int || !self.may_be_cell(var.into()) {
            self.facts.learn_unequal(var, &[number]);
        }
    }
}
