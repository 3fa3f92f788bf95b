//! Symbols such as `+` and `<`, whose one rule hands its arguments to one Lisp primitive. Call by need writes them
//! out at each call, and computes them at once in place of a closure if their operands are small integers already.
//!
//! ```text
//! [*x] + [*y] ▷ (PLUS *x *y)                       arithmetic
//! eq0([*x]) ▷ (IF (ZEROP *x) 'true 'false)         a test, with a constant for each outcome
//! ```

use std::rc::Rc;

use nagare_ir::routines::Routine;
use nagare_ir::{Arith, Compare, Cont, Value};

use super::FunctionWriter;
use super::lisp::Operands;
use super::scope::Env;
use crate::atrs::built_ins::Code;
use crate::atrs::system::{Lisp, Right, Symbol, System, Term, TermKind};
use crate::source::Span;

/// The most subterms in an expression that is computed on the chance that it will be needed.
const SPECULATION: usize = 9;

#[derive(Clone)]
pub struct Operator<'s> {
    kind: OperatorKind<'s>,
    operands: [Operand<'s>; 2],
    /// How many arguments the symbol takes.
    arity: usize,
    span: Span,
}

#[derive(Clone, Copy)]
enum OperatorKind<'s> {
    Arithmetic(Arith, &'static Routine),
    Comparison(Compare, Answers<'s>),
    Equality(Answers<'s>),
}

/// The constants that a test gives.
#[derive(Clone, Copy)]
struct Answers<'s> {
    yes: &'s Term,
    no: &'s Term,
}

#[derive(Clone, Copy)]
enum Operand<'s> {
    /// The symbol's argument with this index.
    Argument(usize),
    Constant(&'s Term),
}

impl<'s> Operator<'s> {
    pub fn recognise(system: &'s System, symbol: Symbol) -> Option<Operator<'s>> {
        let [rule] = &system.symbols[symbol].rules[..] else { return None };
        let Right::Lisp(lisp) = &rule.right else { return None };
        let has_no_call =
            |term: &Term| term.subterms().filter_map(Term::symbol).all(|symbol| !system.is_defined(symbol));
        let constant = |lisp: &'s Lisp| match lisp {
            Lisp::Quote(term) if has_no_call(term) => Some(term),
            _ => None,
        };

        let (call, answers) = match lisp {
            Lisp::If(parts) => {
                let [test, yes, no] = &**parts;
                (test, Some(Answers { yes: constant(yes)?, no: constant(no)? }))
            }
            _ => (lisp, None),
        };
        let Lisp::Primitive(primitive, operands, span) = call else { return None };
        let kind = match (primitive.code(), answers) {
            (Code::Arithmetic(op, routine), None) => OperatorKind::Arithmetic(op, routine),
            (Code::Comparison(op), Some(answers)) => OperatorKind::Comparison(op, answers),
            (Code::Equality, Some(answers)) => OperatorKind::Equality(answers),
            _ => return None,
        };
        let operand = |lisp: &'s Lisp| match lisp {
            Lisp::Variable(index) => Some(Operand::Argument(*index)),
            _ => constant(lisp).map(Operand::Constant),
        };
        let operands = [operand(&operands[0])?, operand(&operands[1])?];

        // Each argument must be a variable of its own, and go to the primitive.
        for (index, pattern) in rule.patterns.iter().enumerate() {
            let is_used =
                operands.iter().any(|&operand| matches!(operand, Operand::Argument(used) if used == index));
            if pattern.variable() != Some(index) || !is_used {
                return None;
            }
        }
        Some(Operator { kind, operands, arity: rule.patterns.len(), span: *span })
    }

    /// Whether a call with these arguments divides by anything but a literal other than 0.
    pub fn may_divide_by_zero(&self, arguments: &[Term]) -> bool {
        let divisor = match self.operands[1] {
            Operand::Argument(index) => &arguments[index],
            Operand::Constant(term) => term,
        };
        matches!(self.kind, OperatorKind::Arithmetic(Arith::Div | Arith::Rem, _))
            && !matches!(&divisor.kind, TermKind::Integer(number) if !number.is_zero())
    }

    fn arithmetic(&self) -> Option<Arith> {
        if let OperatorKind::Arithmetic(op, _) = self.kind { Some(op) } else { None }
    }
}

impl<'s> FunctionWriter<'s, '_> {
    fn operands(&mut self, operator: &Operator<'s>, arguments: &[Value]) -> [Value; 2] {
        operator.operands.map(|operand| match operand {
            Operand::Argument(index) => arguments[index],
            Operand::Constant(term) => self.quote(term),
        })
    }

    /// Writes out a call of an operator. `arguments` are head normal forms, and then the site if the symbol takes one.
    pub(super) fn operate(&mut self, operator: &Operator<'s>, arguments: &[Value], k: Cont) {
        let [a, b] = self.operands(operator, arguments);
        let site = match arguments.get(operator.arity) {
            Some(&site) => site,
            None => self.site(operator.span),
        };
        let operands = Operands { a, b, site, are_normal: false };
        match operator.kind {
            OperatorKind::Arithmetic(op, routine) => self.arithmetic(op, routine, operands, k),
            OperatorKind::Comparison(op, answers) => {
                self.answer_test(answers, k, |this, yes, no| this.compare_integers(op, operands, yes, no));
            }
            OperatorKind::Equality(answers) => {
                self.answer_test(answers, k, |this, yes, no| this.compare_heads(operands, yes, no));
            }
        }
    }

    /// Passes `k` the answer for the way that `test` branches.
    fn answer_test(&mut self, answers: Answers, k: Cont, test: impl FnOnce(&mut Self, Cont, Cont)) {
        let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
        test(self, yes, no);
        for (start, answer) in [(yes, answers.yes), (no, answers.no)] {
            self.b.enter(start);
            let answer = self.quote(answer);
            self.b.jump(k, &[answer]);
        }
    }

    /// If `term` is a little arithmetic on variables, tries it on small integers and passes the result to `k`. Goes on
    /// where that does not work out.
    pub(super) fn speculate(&mut self, term: &'s Term, env: &Rc<Env<'s>>, k: Cont) {
        if self.is_worth_speculating(term, env) {
            let otherwise = self.b.cont(&[]);
            let value = self.on_small_integers(term, env, otherwise);
            self.b.jump(k, &[value]);
            self.b.enter(otherwise);
        }
    }

    fn is_worth_speculating(&self, term: &'s Term, env: &Env<'s>) -> bool {
        let is_arithmetic = |symbol: Symbol| {
            self.analysis.operators[symbol].as_ref().and_then(Operator::arithmetic).is_some()
        };
        let is_cheap = |part| env.slot(part).is_some() || part.symbol().is_none_or(is_arithmetic);
        let mut parts = term.walk(|part| env.slot(part).is_none()).enumerate();
        parts.all(|(index, part)| index < SPECULATION && is_cheap(part))
    }

    fn on_small_integers(&mut self, term: &'s Term, env: &Env<'s>, otherwise: Cont) -> Value {
        if let Some(slot) = env.slot(term) {
            return self.scope.value(slot);
        }
        if let TermKind::Integer(number) = &term.kind {
            return self.integer(number);
        }
        let symbol = term.symbol().expect("a variable has a slot");
        let operator = self.analysis.operators[symbol].as_ref().expect("it is an operator");
        let arguments: Vec<_> = term
            .arguments()
            .iter()
            .map(|argument| self.on_small_integers(argument, env, otherwise))
            .collect();
        let [a, b] = self.operands(operator, &arguments);
        self.small_arithmetic(operator.arithmetic().expect("it is arithmetic"), a, b, otherwise)
    }
}
