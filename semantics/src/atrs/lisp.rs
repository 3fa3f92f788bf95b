//! `evalLisp`: section 3.3 of the paper.
//!
//! Lisp's values are terms, so the paper's conversions `s-exp` and `term` have nothing to do.

use std::cell::OnceCell;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use nagare_frontend::atrs::system::{Lisp, Primitive, Symbol};
use nagare_frontend::source::Span;

use super::Outcome;
use super::print::excerpt;
use super::reducer::{Reducer, Theta};
use super::term::{Node, Term, filled};
use crate::stop::Stop;

impl<'a> Reducer<'a> {
    /// The value of `lisp` in the environment `theta`, which is the innermost and is left as it was.
    /// An error is reported at `caller` if there is one, and otherwise at the form that failed.
    pub fn eval_lisp(&mut self, mut lisp: &'a Lisp, mut theta: Theta, caller: Option<&Span>) -> Outcome {
        let own = self.theta();
        let value = loop {
            self.work(1)?;
            match lisp {
                &Lisp::Variable(variable) => break self.value(theta, variable),
                Lisp::Quote(term) => break self.arp(term, theta)?,
                Lisp::If(parts) => {
                    let [test, then, otherwise] = &**parts;
                    let test = self.deeper(|this| this.eval_lisp(test, theta, caller))?;
                    lisp = if test.has_root(Symbol::NIL) { otherwise } else { then };
                }
                Lisp::Let(values, body) => {
                    let values =
                        self.each(values.iter(), |this, value| this.eval_lisp(value, theta, caller))?;
                    self.bindings.extend(values.into_iter().map(OnceCell::into_inner));
                    lisp = body;
                }
                Lisp::Primitive(primitive, operands, span) => {
                    let values =
                        self.each(operands.iter(), |this, one| this.eval_lisp(one, theta, caller))?;
                    break self.primitive(*primitive, &values, caller.unwrap_or(span))?;
                }
                // The callee's environment replaces the caller's, so a tail call takes no memory.
                Lisp::Call(function, operands) => {
                    let values =
                        self.each(operands.iter(), |this, one| this.eval_lisp(one, theta, caller))?;
                    self.discard(own);
                    self.bindings.extend(values.into_iter().map(OnceCell::into_inner));
                    lisp = &self.system.defuns[*function].body;
                    theta = own;
                }
            }
        };
        self.discard(own);
        Ok(value)
    }

    #[inline(never)]
    fn primitive(&mut self, primitive: Primitive, operands: &[OnceCell<Term>], at: &Span) -> Outcome {
        // They are the same for a primitive of one operand.
        let (first, last) = (filled(&operands[0]), filled(&operands[operands.len() - 1]));
        Ok(match primitive {
            Primitive::Numberp => self.truth(first.as_apply().is_none()),
            Primitive::Atom => self.truth(!first.has_root(Symbol::PAIR)),
            Primitive::Equal => {
                let equal = self.equal(first, last)?;
                self.truth(equal)
            }
            Primitive::Car | Primitive::Cdr if first.has_root(Symbol::NIL) => first.clone(),
            Primitive::Car | Primitive::Cdr if !first.has_root(Symbol::PAIR) => {
                return Err(self.expected("a list", first, at));
            }
            Primitive::Car => filled(&first.slots()[0]).clone(),
            Primitive::Cdr => filled(&first.slots()[1]).clone(),
            Primitive::Cons => self.build(Symbol::PAIR, operands.iter().cloned().collect(), None),
            Primitive::Plus => self.arithmetic(first, last, at, |a, b| a + b)?,
            Primitive::Difference => self.arithmetic(first, last, at, |a, b| a - b)?,
            Primitive::Times => self.arithmetic(first, last, at, |a, b| a * b)?,
            Primitive::Quotient | Primitive::Remainder => {
                let (a, b) = self.integers(first, last, at)?;
                if b.is_zero() {
                    return Err(error("division by zero".to_owned(), at));
                }
                Term::integer(if primitive == Primitive::Quotient { a / b } else { a % b })
            }
            Primitive::SameNumber => self.comparison(first, last, at, |a, b| a == b)?,
            Primitive::Lessp => self.comparison(first, last, at, |a, b| a < b)?,
            Primitive::Greaterp => self.comparison(first, last, at, |a, b| a > b)?,
        })
    }

    fn arithmetic(&mut self, a: &Term, b: &Term, at: &Span, op: impl Fn(&IBig, &IBig) -> IBig) -> Outcome {
        let (a, b) = self.integers(a, b, at)?;
        Ok(Term::integer(op(a, b)))
    }

    fn comparison(&mut self, a: &Term, b: &Term, at: &Span, op: impl Fn(&IBig, &IBig) -> bool) -> Outcome {
        let (a, b) = self.integers(a, b, at)?;
        Ok(self.truth(op(a, b)))
    }

    fn truth(&self, holds: bool) -> Term {
        self.constant(if holds { Symbol::T } else { Symbol::NIL })
    }

    /// The operands of arithmetic, whose size counts as work: a few squarings can fill any memory.
    fn integers<'t>(&mut self, first: &'t Term, last: &'t Term, at: &Span) -> Outcome<(&'t IBig, &'t IBig)> {
        match (first.node(), last.node()) {
            (Node::Integer(a), Node::Integer(b)) => {
                self.work((a.bit_len() + b.bit_len()) / 64)?;
                Ok((a, b))
            }
            (Node::Integer(_), _) => Err(self.expected("an integer", last, at)),
            _ => Err(self.expected("an integer", first, at)),
        }
    }

    fn expected(&self, what: &str, found: &Term, at: &Span) -> Box<Stop> {
        error(format!("expected {what}, found {}", excerpt(self.system, found)), at)
    }
}

fn error(message: String, at: &Span) -> Box<Stop> {
    Box::new(Stop::Error { message, span: *at })
}
