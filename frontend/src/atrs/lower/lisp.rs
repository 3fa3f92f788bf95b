//! Lisp, as native code. Its values are normal forms, and arithmetic leaves the inline path only for integers
//! that are not small.

use nagare_ir::routines::Routine;
use nagare_ir::routines::terms::{EQUAL, NOT_A_LIST, ORDER};
use nagare_ir::{Arith, Compare, Cont, Op, Pattern, Shape, Type, Unary, Value};

use super::support::Support;
use super::{FunctionWriter, Job};
use crate::atrs::built_ins::Code;
use crate::atrs::system::{Lisp, Symbol, Term, TermKind};

/// The operands of arithmetic or of a comparison, and the site to blame if they are not integers.
#[derive(Clone, Copy)]
pub struct Operands {
    pub a: Value,
    pub b: Value,
    pub site: Value,
    /// If false, they are only head normal forms, and the slow path normalises them.
    pub are_normal: bool,
}

impl<'s> FunctionWriter<'s, '_> {
    /// Passes the value of `lisp` to `k`. An error is blamed on `site`, if there is one, else on the primitive.
    pub(super) fn lisp(&mut self, lisp: &'s Lisp, env: &mut Vec<Value>, site: Option<Value>, k: Cont) {
        match lisp {
            Lisp::Variable(_) | Lisp::Quote(_) => {
                let value = self.lisp_value(lisp, env, site);
                self.b.jump(k, &[value]);
            }
            Lisp::If(parts) => {
                let [test, then, otherwise] = &**parts;
                let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
                let test = self.lisp_value(test, env, site);
                self.branch_if_equal(test, self.quote_symbol(Symbol::NIL), no, yes);
                self.path(yes, |this| this.lisp(then, env, site, k));
                self.path(no, |this| this.lisp(otherwise, env, site, k));
            }
            Lisp::Let(values, body) => {
                let outer = env.len();
                let values = self.lisp_values(values, env, site);
                env.extend(values);
                self.lisp(body, env, site, k);
                env.truncate(outer);
            }
            Lisp::Call(defun, arguments) => {
                let arguments = self.lisp_values(arguments, env, site);
                self.call_then(Job::Defun(*defun), &arguments, k);
            }
            Lisp::Primitive(primitive, arguments, span) => {
                let arguments = self.lisp_values(arguments, env, site);
                let site = site.unwrap_or_else(|| self.site(*span));
                self.primitive(primitive.code(), &arguments, site, k);
            }
        }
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
        Value::Atom(
            self.analysis.shapes.quoted.get(&symbol).copied().unwrap_or(self.analysis.shapes.of[symbol]),
        )
    }

    fn primitive(&mut self, code: Code, arguments: &[Value], site: Value, k: Cont) {
        let operands = || Operands { a: arguments[0], b: arguments[1], site, are_normal: true };
        let pair = Pattern::Shape(self.analysis.shapes.of[Symbol::PAIR]);
        // A predicate branches to one of these, and the end of this function gives each its answer.
        let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
        let mut if_yes = self.quote_symbol(Symbol::T);
        match code {
            Code::Runtime(routine) => {
                let site = self.site_number(site);
                let result = self.b.op(Op::Runtime(routine), &[arguments, &[site]].concat());
                if routine.result == Some(Type::Term) {
                    return self.b.jump(k, &[result]);
                }
                self.b.branch(result, yes, no);
            }
            Code::Arithmetic(op, routine) => return self.arithmetic(op, routine, operands(), k),
            Code::Comparison(op) => self.compare_integers(op, operands(), yes, no),
            Code::Equality => self.branch_if_equal(arguments[0], arguments[1], yes, no),
            Code::IsNumber => {
                self.case(arguments[0], [(Pattern::Small, yes), (Pattern::Shape(Shape::BIG), yes)], no)
            }
            Code::IsAtom => self.case(arguments[0], [(pair, no)], yes),
            Code::Pair => {
                let pair = self.construct(Symbol::PAIR, arguments);
                return self.b.jump(k, &[pair]);
            }
            Code::Field(index) => {
                let list = arguments[0];
                let nil = Pattern::Shape(self.analysis.shapes.of[Symbol::NIL]);
                let other = self.b.cont(&[]);
                self.case(list, [(pair, yes), (nil, no)], other);
                self.b.enter(other);
                let site = self.site_number(site);
                self.b.fail(&NOT_A_LIST, &[list, site]);
                self.b.enter(yes);
                if_yes = self.fields(Symbol::PAIR, list)[index];
            }
        }
        self.b.enter(yes);
        self.b.jump(k, &[if_yes]);
        self.b.enter(no);
        self.b.jump(k, &[self.quote_symbol(Symbol::NIL)]);
    }

    /// `op` on small integers, and `routine` on any other operands or if the result is not small.
    pub(super) fn arithmetic(&mut self, op: Arith, routine: &'static Routine, operands: Operands, k: Cont) {
        let slow = self.b.cold_cont(&[]);
        let result = self.small_arithmetic(op, operands.a, operands.b, slow);
        self.b.jump(k, &[result]);

        self.b.enter(slow);
        let result = self.slow_path(routine, operands);
        self.b.jump(k, &[result]);
    }

    /// Goes to `otherwise` unless both operands and the result are small integers.
    pub(super) fn small_arithmetic(&mut self, op: Arith, a: Value, b: Value, otherwise: Cont) -> Value {
        self.b.expect(a, Pattern::Small, otherwise);
        self.b.expect(b, Pattern::Small, otherwise);
        if !matches!(op, Arith::Div | Arith::Rem) {
            return self.b.checked(op, a, b, otherwise);
        }
        // One test keeps out both 0 and the -1 that could overflow.
        let is_positive = self.b.compare(Compare::Gt, b, Value::Small(0));
        self.b.require(is_positive, otherwise);
        self.b.arith(op, a, b)
    }

    pub(super) fn compare_integers(&mut self, op: Compare, operands: Operands, yes: Cont, no: Cont) {
        self.compare_inline(op, &[Pattern::Small], operands, yes, no);
        let order = self.slow_path(&ORDER, operands);
        let holds = self.b.compare(op, order, Value::Int(0));
        self.b.branch(holds, yes, no);
    }

    /// Structural equality of two head normal forms.
    pub(super) fn compare_heads(&mut self, operands: Operands, yes: Cont, no: Cont) {
        // A term that is compared with a number is seldom an atom, so that case is left to the slow path.
        let has_number = matches!(operands.a, Value::Small(_)) || matches!(operands.b, Value::Small(_));
        let inline: &[_] = if has_number { &[Pattern::Small] } else { &[Pattern::Small, Pattern::Atom] };
        self.compare_inline(Compare::Eq, inline, operands, yes, no);
        let same = self.slow_path(&EQUAL, operands);
        self.b.branch(same, yes, no);
    }

    /// Compares the operands as words if each matches one of `patterns`. Goes on, in cold code, if one does not.
    fn compare_inline(&mut self, op: Compare, patterns: &[Pattern], operands: Operands, yes: Cont, no: Cont) {
        let slow = self.b.cold_cont(&[]);
        for operand in [operands.a, operands.b] {
            let next = self.b.cont(&[]);
            self.case(operand, patterns.iter().map(|&pattern| (pattern, next)), slow);
            self.b.enter(next);
        }
        let holds = self.b.compare(op, operands.a, operands.b);
        self.b.branch(holds, yes, no);
        self.b.enter(slow);
    }

    /// A site as routines take it: an `int`, and not a term.
    fn site_number(&mut self, site: Value) -> Value {
        self.b.op(Op::Unary(Unary::SmallToInt), &[site])
    }

    /// Calls a routine on the normal forms of the operands, and on the site if it takes one.
    fn slow_path(&mut self, routine: &'static Routine, operands: Operands) -> Value {
        let site = self.site_number(operands.site);
        let arguments = &[operands.a, operands.b, site][..routine.params.len()];
        if operands.are_normal {
            return self.b.op(Op::Runtime(routine), arguments);
        }
        let k = self.b.cont(routine.result.as_slice());
        self.call_then(Job::Support(Support::OnNormalForms(routine)), arguments, k);
        self.b.receive(k)
    }
}
