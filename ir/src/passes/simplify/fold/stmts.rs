//! Folding statements.

use smallvec::smallvec;

use super::Folder;
use super::facts::Operation;
use crate::passes::constants::{self, number_like, truth};
use crate::passes::patterns::pattern_of;
use crate::{Arith, Compare, Effect, Op, Pattern, Stmt, Type, Unary, Value};

impl Folder<'_> {
    /// Says whether the statement stays.
    pub(super) fn fold_stmt(&mut self, stmt: &mut Stmt) -> bool {
        self.substitute(&mut stmt.args);
        let Some(result) = stmt.result else { return true };
        if stmt.op.effect() == Effect::Pure {
            self.combine_offsets(stmt);
            if let Some(value) = self.known_result(stmt.op, &stmt.args) {
                self.facts.equate(result.into(), value);
                self.folded.changed = true;
                return false;
            }
            self.facts.make_available(Operation::Op(stmt.op), &stmt.args, smallvec![result.into()]);
            self.definitions[result] = Some((stmt.op, stmt.args.clone()));
        }
        match stmt.op {
            Op::Construct(shape) => self.facts.learn_one_of(result, vec![Pattern::Shape(shape)]),
            Op::Arith(_) | Op::Unary(Unary::IntToSmall) if self.fun.vars[result].ty == Type::Term => {
                self.facts.learn_one_of(result, vec![Pattern::Small]);
            }
            _ => {}
        }
        true
    }

    /// `(x - 1) + 3` is `x + 2`.
    fn combine_offsets(&self, stmt: &mut Stmt) {
        if let Some((inner, outer_offset)) = as_offset(stmt.op, &stmt.args)
            && let Some((inner_op, inner_args)) = self.definition(inner)
            && let Some((base, inner_offset)) = as_offset(inner_op, inner_args)
            && let Some(total) = inner_offset.checked_add(outer_offset)
            && let Some(total) = number_like(stmt.args[1], total)
        {
            stmt.op = Op::Arith(Arith::Add);
            stmt.args = smallvec![self.facts.resolve(base), total];
        }
    }

    /// A value that is at hand and equal to the result of a pure operator.
    pub(super) fn known_result(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        if let Some(constant) = constants::apply(op, args, self.statics) {
            return Some(constant);
        }
        if let Some(value) = self.by_identity(op, args) {
            return Some(self.facts.resolve(value));
        }
        Some(self.facts.available(Operation::Op(op), args)?[0])
    }

    /// The result, if an algebraic identity gives it.
    fn by_identity(&self, op: Op, args: &[Value]) -> Option<Value> {
        use Arith::{Add, Div, Mul, Or, Sub, Xor};
        match (op, args) {
            (Op::Arith(Add | Sub | Or | Xor), &[a, b]) if b.number() == Some(0) => Some(a),
            (Op::Arith(Add | Or | Xor), &[a, b]) if a.number() == Some(0) => Some(b),
            (Op::Arith(Mul | Div), &[a, b]) if b.number() == Some(1) => Some(a),
            (Op::Arith(Sub), &[a, b]) if a == b && self.fun.type_of(a) == Type::Term => Some(Value::Small(0)),
            (Op::Compare(Compare::Eq), &[a, b]) => Some(truth(self.are_equal(a, b)?)),
            (Op::Compare(Compare::Ne), &[a, b]) => Some(truth(!self.are_equal(a, b)?)),
            (Op::Select, &[_, a, b]) if a == b => Some(a),
            (Op::Field(shape, index), &[node]) => {
                let (made_by, fields) = self.definition(node)?;
                if made_by == Op::Construct(shape) { Some(fields[index as usize]) } else { None }
            }
            _ => None,
        }
    }

    /// `None` if that is not known.
    fn are_equal(&self, a: Value, b: Value) -> Option<bool> {
        if self.fun.type_of(a) == Type::Real {
            // A NaN differs from itself.
            None
        } else if a == b {
            Some(true)
        } else if self.is_ruled_out(a, b) || self.is_ruled_out(b, a) {
            Some(false)
        } else {
            None
        }
    }

    /// Whether `value` is a variable that is known not to be `constant`.
    fn is_ruled_out(&self, value: Value, constant: Value) -> bool {
        let Value::Var(var) = value else { return false };
        constant.number().is_some_and(|number| self.facts.of(var).unequal.contains(&number))
            || pattern_of(constant, self.statics).is_some_and(|pattern| !self.may_match(var, pattern))
    }
}

/// The operation as a value and a constant that is added to it.
fn as_offset(op: Op, args: &[Value]) -> Option<(Value, i64)> {
    match op {
        Op::Arith(Arith::Add) => Some((args[0], args[1].number()?)),
        Op::Arith(Arith::Sub) => Some((args[0], args[1].number()?.checked_neg()?)),
        _ => None,
    }
}
