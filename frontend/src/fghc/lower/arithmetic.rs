//! Arithmetic. The integers of the language are the small ones of the IR, so nothing is boxed.

use indexmap::IndexMap;
use nagare_ir::routines::goals as routines;
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Unary, Value};
use nagare_manifest::goals::ArithmeticFault;
use rustc_hash::FxBuildHasher;

use super::FunctionLowering;
use crate::fghc::program::{Expr, ExprKind, Operator, Var};
use crate::source::Span;

/// The variables of an expression, each once, with a value for each.
pub type Operands = IndexMap<Var, Value, FxBuildHasher>;

/// Each occurrence of a variable in an expression.
pub fn variables(expr: &Expr) -> Vec<Var> {
    let mut variables = Vec::new();
    expr.each_variable(&mut |var, _| variables.push(var));
    variables
}

/// Where an overflow, a division by zero or a negative shift leads.
#[derive(Clone, Copy)]
pub enum OnError {
    Jump(Cont),
    /// The run ends, with an error at this position.
    Report(Span),
}

impl FunctionLowering<'_, '_> {
    /// Goes on with the integer that a term stands for. If it is an unbound variable, passes it to `unbound`.
    pub(super) fn integer(&mut self, term: Value, unbound: Cont, span: Span) -> Value {
        let integer = self.b.cont(&[]);
        let wrong = self.b.cold_cont(&[]);
        let site = self.site(span);
        let value = self.case_of_value(term, &[(Pattern::Small, integer)], wrong, unbound);
        self.b.enter(wrong);
        self.b.fail(&routines::NOT_AN_INTEGER, &[value, site]);
        self.b.enter(integer);
        value
    }

    /// The value of an expression whose operands are known to be integers.
    pub(super) fn evaluate(&mut self, expr: &Expr, operands: &Operands) -> Value {
        match &expr.kind {
            ExprKind::Var(var) => operands[var],
            &ExprKind::Integer(number) => Value::Small(number),
            ExprKind::Binary(operator, pair) => {
                let a = self.evaluate(&pair[0], operands);
                let b = self.evaluate(&pair[1], operands);
                self.compute(*operator, a, b, OnError::Report(expr.span))
            }
        }
    }

    pub(super) fn compute(&mut self, operator: Operator, a: Value, b: Value, on_error: OnError) -> Value {
        match operator {
            Operator::Add => self.checked(Arith::Add, a, b, on_error),
            Operator::Subtract => self.checked(Arith::Sub, a, b, on_error),
            Operator::Multiply => self.checked(Arith::Mul, a, b, on_error),
            Operator::And => self.b.arith(Arith::And, a, b),
            Operator::Or => self.b.arith(Arith::Or, a, b),
            Operator::Xor => self.b.arith(Arith::Xor, a, b),
            Operator::Modulo => {
                self.fault_unless(
                    Compare::Ne,
                    [b, Value::Small(0)],
                    ArithmeticFault::DivisionByZero,
                    on_error,
                );
                self.b.arith(Arith::Rem, a, b)
            }
            Operator::Divide => {
                self.fault_unless(
                    Compare::Ne,
                    [b, Value::Small(0)],
                    ArithmeticFault::DivisionByZero,
                    on_error,
                );
                // The only quotient that overflows is that of the least integer by -1.
                let ordinary = self.b.cont(&[]);
                let negation = self.cold(&[], |f, _| {
                    let least = Value::Small(*nagare_ir::SMALL.start());
                    f.fault_unless(Compare::Ne, [a, least], ArithmeticFault::Overflow, on_error);
                    f.b.jump(ordinary, &[]);
                });
                let negates = self.b.compare(Compare::Eq, b, Value::Small(-1));
                self.b.branch(negates, negation, ordinary);
                self.b.enter(ordinary);
                self.b.arith(Arith::Div, a, b)
            }
            Operator::ShiftLeft | Operator::ShiftRight => self.shift(operator, a, b, on_error),
        }
    }

    fn shift(&mut self, operator: Operator, a: Value, b: Value, on_error: OnError) -> Value {
        self.fault_unless(Compare::Ge, [b, Value::Small(0)], ArithmeticFault::NegativeShift, on_error);
        let [number, count] = [a, b].map(|small| self.b.op(Op::Unary(Unary::SmallToInt), &[small]));
        let count = self.b.arith(Arith::Min, count, Value::Int(63));
        if operator == Operator::ShiftRight {
            let shifted = self.b.arith(Arith::ShiftRight, number, count);
            return self.b.op(Op::Unary(Unary::IntToSmall), &[shifted]);
        }
        // It fits if nothing is lost from the top of a word that has the number in its highest bits.
        let spare = Value::Int(nagare_ir::SMALL.end().leading_zeros() as i64 - 1);
        let high = self.b.arith(Arith::ShiftLeft, number, spare);
        let shifted = self.b.arith(Arith::ShiftLeft, high, count);
        let back = self.b.arith(Arith::ShiftRight, shifted, count);
        self.fault_unless(Compare::Eq, [back, high], ArithmeticFault::Overflow, on_error);
        let shifted = self.b.arith(Arith::ShiftRight, shifted, spare);
        self.b.op(Op::Unary(Unary::IntToSmall), &[shifted])
    }

    fn checked(&mut self, op: Arith, a: Value, b: Value, on_error: OnError) -> Value {
        let overflow = self.fault(ArithmeticFault::Overflow, on_error);
        // The code generator does best with a constant on the right.
        let (a, b) = if op != Arith::Sub && a.var().is_none() { (b, a) } else { (a, b) };
        self.b.checked(op, a, b, overflow)
    }

    fn fault_unless(
        &mut self,
        comparison: Compare,
        [a, b]: [Value; 2],
        fault: ArithmeticFault,
        on_error: OnError,
    ) {
        let holds = self.b.compare(comparison, a, b);
        let fault = self.fault(fault, on_error);
        self.b.require(holds, fault);
    }

    fn fault(&mut self, fault: ArithmeticFault, on_error: OnError) -> Cont {
        match on_error {
            OnError::Jump(cont) => cont,
            OnError::Report(span) => {
                let site = self.site(span);
                self.cold(&[], |f, _| {
                    f.b.fail(&routines::ARITHMETIC_FAULT, &[Value::Int(fault as i64), site])
                })
            }
        }
    }
}
