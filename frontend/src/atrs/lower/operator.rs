//! Symbols such as `+` and `<`, whose one rule hands its arguments to one Lisp primitive. Call by need writes them
//! out at each call, and computes them at once in place of a closure if their operands are small integers already.

use std::rc::Rc;

use nagare_ir::{Cont, Pattern, Value};

use super::Function;
use super::lisp::Operands;
use super::scope::Env;
use crate::atrs::system::{Lisp, Primitive, Right, Symbol, System, Term, TermKind};
use crate::source::Span;

/// The most subterms in an expression that is computed on the chance that it will be needed.
const SPECULATION: usize = 9;

#[derive(Clone)]
pub struct Operator<'s> {
    primitive: Primitive,
    /// Each is a variable, which is also the number of an argument, or a quoted term.
    operands: &'s [Lisp],
    /// The constants that a test gives for true and for false.
    answers: Option<[&'s Term; 2]>,
    span: Span,
}

impl<'s> Operator<'s> {
    pub fn recognise(system: &'s System, symbol: Symbol) -> Option<Operator<'s>> {
        use Primitive::*;
        let [rule] = &system.symbols[symbol].rules[..] else { return None };
        let Right::Lisp(lisp) = &rule.right else { return None };
        let is_plain =
            |term: &Term| term.subterms().filter_map(Term::symbol).all(|symbol| !system.is_defined(symbol));
        let (call, answers) = match lisp {
            Lisp::If(parts) => match &**parts {
                [test, Lisp::Quote(yes), Lisp::Quote(no)] if is_plain(yes) && is_plain(no) => {
                    (test, Some([yes, no]))
                }
                _ => return None,
            },
            _ => (lisp, None),
        };
        let &Lisp::Primitive(primitive, ref operands, span) = call else { return None };
        let fits = match primitive {
            Plus | Difference | Times | Quotient | Remainder => answers.is_none(),
            SameNumber | Lessp | Greaterp | Equal => answers.is_some(),
            Numberp | Atom | Car | Cdr | Cons => false,
        };
        let is_operand =
            |index| operands.iter().any(|operand| matches!(operand, &Lisp::Variable(it) if it == index));
        let takes_all = rule
            .patterns
            .iter()
            .enumerate()
            .all(|(index, pattern)| pattern.variable() == Some(index) && is_operand(index));
        let are_simple = operands
            .iter()
            .all(|it| matches!(it, Lisp::Variable(_)) || matches!(it, Lisp::Quote(term) if is_plain(term)));
        (fits && takes_all && are_simple).then_some(Operator { primitive, operands, answers, span })
    }

    pub fn may_divide_by_zero(&self, arguments: &[Term]) -> bool {
        let divisor = match &self.operands[1] {
            Lisp::Variable(index) => &arguments[*index],
            Lisp::Quote(term) => term,
            _ => unreachable!("an operand is simple"),
        };
        matches!(self.primitive, Primitive::Quotient | Primitive::Remainder)
            && !matches!(&divisor.kind, TermKind::Integer(number) if !number.is_zero())
    }
}

impl<'s> Function<'s, '_> {
    fn operands(&mut self, operator: &Operator<'s>, arguments: &[Value]) -> [Value; 2] {
        [0, 1].map(|index| match &operator.operands[index] {
            Lisp::Variable(index) => arguments[*index],
            Lisp::Quote(term) => self.quote(term),
            _ => unreachable!("an operand is simple"),
        })
    }

    /// `arguments` are head normal forms, and then the site if the symbol takes one.
    pub(super) fn operate(&mut self, operator: &Operator<'s>, arguments: &[Value], k: Cont) {
        let [a, b] = self.operands(operator, arguments);
        let arity = operator
            .operands
            .iter()
            .filter_map(|it| if let Lisp::Variable(index) = it { Some(index + 1) } else { None })
            .max();
        let site = arguments.get(arity.unwrap_or(0)).copied().unwrap_or_else(|| self.site(operator.span));
        let operands = Operands { a, b, site, are_normal: false };
        let Some(answers) = operator.answers else { return self.arithmetic(operator.primitive, operands, k) };
        let (yes, no) = (self.b.cont(&[]), self.b.cont(&[]));
        self.comparison(operator.primitive, operands, yes, no);
        for (start, answer) in [yes, no].into_iter().zip(answers) {
            self.b.enter(start);
            let answer = self.quote(answer);
            self.b.jump(k, &[answer]);
        }
    }

    /// If `term` is a little arithmetic on variables, tries it on small integers and passes the result to `k`. Goes on
    /// where that does not work out.
    pub(super) fn speculate(&mut self, term: &'s Term, env: &Rc<Env<'s>>, k: Cont) {
        let is_arithmetic =
            |symbol: Symbol| self.plan.operators[symbol].as_ref().is_some_and(|it| it.answers.is_none());
        let mut parts = term.walk(|part| env.slot(part).is_none()).enumerate();
        if parts.all(|(index, part)| {
            index < SPECULATION && (env.slot(part).is_some() || part.symbol().is_none_or(is_arithmetic))
        }) {
            let otherwise = self.b.cont(&[]);
            let value = self.on_small_integers(term, env, otherwise);
            self.b.jump(k, &[value]);
            self.b.enter(otherwise);
        }
    }

    fn on_small_integers(&mut self, term: &'s Term, env: &Env<'s>, otherwise: Cont) -> Value {
        let (symbol, arguments) = match (env.slot(term), &term.kind) {
            (Some(slot), _) => return self.scope.value(slot),
            (None, TermKind::Integer(number)) => return self.integer(number),
            (None, _) => (term.symbol().expect("it is a call"), term.arguments()),
        };
        let operator = self.plan.operators[symbol].as_ref().expect("it is arithmetic");
        let arguments: Vec<_> =
            arguments.iter().map(|argument| self.on_small_integers(argument, env, otherwise)).collect();
        let [a, b] = self.operands(operator, &arguments);
        [a, b].into_iter().for_each(|operand| self.b.expect(operand, Pattern::Small, otherwise));
        self.small_arithmetic(operator.primitive, a, b, otherwise)
    }
}
