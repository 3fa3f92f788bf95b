//! Lisp, as native code. Its values are normal forms, and arithmetic leaves the inline path only for integers
//! that are not small.

use nagare_ir::routines::Routine;
use nagare_ir::routines::terms::{ADD, EQUAL, MULTIPLY, NOT_A_LIST, ORDER, QUOTIENT, REMAINDER, SUBTRACT};
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Shape, Unary, Value};

use super::support::Support;
use super::{Function, Job};
use crate::atrs::system::{Lisp, Primitive, Symbol, Term, TermKind};

/// Of a primitive on two terms.
#[derive(Clone, Copy)]
pub struct Operands {
    pub a: Value,
    pub b: Value,
    pub site: Value,
    /// Otherwise they are head normal forms, and the slow path normalises them.
    pub are_normal: bool,
}

impl<'s> Function<'s, '_> {
    /// Passes the value of `lisp` to `k`. An error is blamed on `site`, if there is one, else on the primitive.
    pub(super) fn lisp(&mut self, lisp: &'s Lisp, env: &mut Vec<Value>, site: Option<Value>, k: Cont) {
        let value = match lisp {
            Lisp::Variable(index) => env[*index],
            Lisp::Quote(term) => self.quote(term),
            Lisp::If(parts) => {
                let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
                let (test, nil) = (self.lisp_value(&parts[0], env, site), self.quote_symbol(Symbol::NIL));
                self.branch_if_equal(test, nil, no, yes);
                self.path(yes, |this| this.lisp(&parts[1], env, site, k));
                return self.path(no, |this| this.lisp(&parts[2], env, site, k));
            }
            Lisp::Let(values, body) => {
                let (outer, values) = (env.len(), self.lisp_values(values, env, site));
                env.extend(values);
                self.lisp(body, env, site, k);
                return env.truncate(outer);
            }
            Lisp::Call(defun, arguments) => {
                let arguments = self.lisp_values(arguments, env, site);
                return self.call_then(Job::Defun(*defun), &arguments, k);
            }
            Lisp::Primitive(primitive, arguments, span) => {
                let arguments = self.lisp_values(arguments, env, site);
                let site = site.unwrap_or_else(|| self.site(*span));
                return self.primitive(*primitive, &arguments, site, k);
            }
        };
        self.b.jump(k, &[value]);
    }

    fn lisp_value(&mut self, lisp: &'s Lisp, env: &mut Vec<Value>, site: Option<Value>) -> Value {
        match lisp {
            Lisp::Variable(index) => env[*index],
            Lisp::Quote(term) => self.quote(term),
            _ => self.result(|this, k| this.lisp(lisp, env, site, k)),
        }
    }

    fn lisp_values(&mut self, list: &'s [Lisp], env: &mut Vec<Value>, site: Option<Value>) -> Vec<Value> {
        list.iter().map(|lisp| self.lisp_value(lisp, env, site)).collect()
    }

    pub(super) fn quote(&mut self, term: &Term) -> Value {
        match &term.kind {
            TermKind::Integer(number) => self.integer(number),
            TermKind::Apply(symbol, parts) if parts.is_empty() => self.quote_symbol(*symbol),
            TermKind::Apply(symbol, parts) => {
                let fields: Vec<_> = parts.iter().map(|part| self.quote(part)).collect();
                self.construct(*symbol, &fields)
            }
            TermKind::Variable(_) => unreachable!("a quoted term is ground"),
        }
    }

    fn quote_symbol(&self, symbol: Symbol) -> Value {
        Value::Atom(self.plan.shapes.quoted.get(&symbol).copied().unwrap_or(self.plan.shapes.of[symbol]))
    }

    fn primitive(&mut self, primitive: Primitive, arguments: &[Value], site: Value, k: Cont) {
        use Primitive::*;
        let operands =
            Operands { a: arguments[0], b: arguments[arguments.len() - 1], site, are_normal: true };
        let [pair, nil] =
            [Symbol::PAIR, Symbol::NIL].map(|symbol| Pattern::Shape(self.plan.shapes.of[symbol]));
        let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
        let mut answers = [Symbol::T, Symbol::NIL].map(|symbol| self.quote_symbol(symbol));
        match primitive {
            Plus | Difference | Times | Quotient | Remainder => {
                return self.arithmetic(primitive, operands, k);
            }
            SameNumber | Lessp | Greaterp | Equal => self.comparison(primitive, operands, yes, no),
            Numberp => self.case(operands.a, [(Pattern::Small, yes), (Pattern::Shape(Shape::BIG), yes)], no),
            Atom => self.case(operands.a, [(pair, no)], yes),
            Cons => {
                let pair = self.construct(Symbol::PAIR, arguments);
                return self.b.jump(k, &[pair]);
            }
            Car | Cdr => {
                let other = self.b.cont(&[]);
                self.case(operands.a, [(pair, yes), (nil, no)], other);
                self.b.enter(other);
                let site = self.b.op(Op::Unary(Unary::SmallToInt), &[site]);
                self.b.fail(&NOT_A_LIST, &[operands.a, site]);
                self.b.enter(yes);
                answers[0] = self.fields(Symbol::PAIR, operands.a)[usize::from(primitive == Cdr)];
            }
        }
        for (start, answer) in [yes, no].into_iter().zip(answers) {
            self.b.enter(start);
            self.b.jump(k, &[answer]);
        }
    }

    pub(super) fn arithmetic(&mut self, primitive: Primitive, operands: Operands, k: Cont) {
        let slow = self.b.cold_cont(&[]);
        [operands.a, operands.b].into_iter().for_each(|operand| self.b.expect(operand, Pattern::Small, slow));
        let result = self.small_arithmetic(primitive, operands.a, operands.b, slow);
        self.b.jump(k, &[result]);

        self.b.enter(slow);
        let routine = match primitive {
            Primitive::Plus => &ADD,
            Primitive::Difference => &SUBTRACT,
            Primitive::Times => &MULTIPLY,
            Primitive::Quotient => &QUOTIENT,
            _ => &REMAINDER,
        };
        let result = self.slow_path(routine, operands);
        self.b.jump(k, &[result]);
    }

    /// On two small integers. Goes to `otherwise` unless the result is one too.
    pub(super) fn small_arithmetic(
        &mut self,
        primitive: Primitive,
        a: Value,
        b: Value,
        otherwise: Cont,
    ) -> Value {
        match primitive {
            Primitive::Plus => self.b.checked(Arith::Add, a, b, otherwise),
            Primitive::Difference => self.b.checked(Arith::Sub, a, b, otherwise),
            Primitive::Times => self.b.checked(Arith::Mul, a, b, otherwise),
            _ => {
                // One test keeps out both 0 and the -1 that could overflow.
                let is_positive = self.b.compare(Compare::Gt, b, Value::Small(0));
                self.b.require(is_positive, otherwise);
                self.b.arith(if primitive == Primitive::Quotient { Arith::Div } else { Arith::Rem }, a, b)
            }
        }
    }

    pub(super) fn comparison(&mut self, primitive: Primitive, operands: Operands, yes: Cont, no: Cont) {
        let Operands { a, b, .. } = operands;
        let op = match primitive {
            Primitive::Equal if operands.are_normal => return self.branch_if_equal(a, b, yes, no),
            Primitive::Lessp => Compare::Lt,
            Primitive::Greaterp => Compare::Gt,
            _ => Compare::Eq,
        };
        let slow = self.b.cold_cont(&[]);
        let is_number = |value| matches!(value, Value::Small(_));
        let admits_atoms = primitive == Primitive::Equal && !is_number(a) && !is_number(b);
        for operand in [a, b] {
            let next = self.b.cont(&[]);
            self.case(
                operand,
                [(Pattern::Small, next)].into_iter().chain(admits_atoms.then_some((Pattern::Atom, next))),
                slow,
            );
            self.b.enter(next);
        }
        let holds = self.b.compare(op, a, b);
        self.b.branch(holds, yes, no);

        self.b.enter(slow);
        let answer = self.slow_path(if primitive == Primitive::Equal { &EQUAL } else { &ORDER }, operands);
        let holds =
            if primitive == Primitive::Equal { answer } else { self.b.compare(op, answer, Value::Int(0)) };
        self.b.branch(holds, yes, no);
    }

    fn slow_path(&mut self, routine: &'static Routine, operands: Operands) -> Value {
        let site = self.b.op(Op::Unary(Unary::SmallToInt), &[operands.site]);
        let arguments = &[operands.a, operands.b, site][..routine.params.len()];
        if operands.are_normal {
            return self.b.op(Op::Runtime(routine), arguments);
        }
        let k = self.b.cont(routine.result.as_slice());
        self.call_then(Job::Support(Support::OnNormalForms(routine)), arguments, k);
        self.b.receive(k)
    }
}
