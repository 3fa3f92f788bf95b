//! Variables, terms and arithmetic.

use cranelift_entity::{EntityRef, PrimaryMap};
use nagare_text::kl1::parse::Kind;
use rustc_hash::FxHashMap;

use super::{Checker, describe, refusals};
use crate::diagnostic::Diagnostic;
use crate::fghc::parse::Syntax;
use crate::fghc::program::{Atom, Expr, ExprKind, Operator, Term, TermKind, Var, Variable};
use crate::source::Span;

/// The variables of one clause.
#[derive(Default)]
pub struct Scope<'a> {
    pub variables: PrimaryMap<Var, Variable>,
    pub names: FxHashMap<&'a str, Var>,
    /// Each `~(Expr)` that has yet to become a `:=`, with the variable that stands in its place.
    pub computed: Vec<(Term, Expr)>,
}

impl<'a> Scope<'a> {
    pub fn variable(&mut self, name: &'a str, span: Span) -> Var {
        let mut add = || self.variables.push(Variable { name: name.to_owned(), span });
        if name == "_" { add() } else { *self.names.entry(name).or_insert_with(add) }
    }

    pub fn term(&mut self, name: &'a str, span: Span) -> Term {
        Term { kind: TermKind::Var(self.variable(name, span)), span }
    }
}

/// The operator of `add/3` and its kin.
fn spelled_operator(name: &str, arity: usize) -> Option<Operator> {
    match (name, arity) {
        ("add", 3) => Some(Operator::Add),
        ("subtract", 3) => Some(Operator::Subtract),
        ("multiply", 3) => Some(Operator::Multiply),
        ("divide", 3) => Some(Operator::Divide),
        ("modulo", 3) => Some(Operator::Modulo),
        _ => None,
    }
}

fn infix_operator(name: &str) -> Option<Operator> {
    Some(match name {
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "mod" => Operator::Modulo,
        "/\\" => Operator::And,
        "\\/" => Operator::Or,
        "xor" => Operator::Xor,
        "<<" => Operator::ShiftLeft,
        ">>" => Operator::ShiftRight,
        _ => return None,
    })
}

impl<'a> Checker<'a, '_> {
    pub(super) fn term(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Term {
        let span = syntax.span();
        let kind = match syntax.kind() {
            Kind::Variable(name) => return scope.term(name, span),
            Kind::Integer(integer) => TermKind::Integer(*integer),
            Kind::String(text) => TermKind::String(text.to_string()),
            Kind::List => {
                let terms = self.terms(syntax, scope).into_iter().rev();
                let cons = |tail, head: Term| Term {
                    span: head.span.to(span),
                    kind: TermKind::Cons([head, tail].into()),
                };
                terms.reduce(cons).expect("a list has a tail").kind
            }
            Kind::Name(name) => match (&**name, syntax.children().count()) {
                ("~", 1) => {
                    let target = scope.term("_", span);
                    let expr = self.expr(syntax.child(0), scope);
                    scope.computed.push((target.clone(), expr));
                    return target;
                }
                ("#", 1) => TermKind::Integer(self.character(syntax)),
                (name, arity) => {
                    if let Some(error) = refusals::term(syntax) {
                        self.report.add(error);
                    }
                    let atom = Atom::new(self.atoms.insert_full(name).0);
                    if arity == 0 {
                        TermKind::Atom(atom)
                    } else {
                        TermKind::Struct(atom, self.terms(syntax, scope))
                    }
                }
            },
        };
        Term { kind, span }
    }

    pub(super) fn terms(&mut self, parent: Syntax<'a>, scope: &mut Scope<'a>) -> Vec<Term> {
        parent.children().map(|child| self.term(child, scope)).collect()
    }

    /// The code that `#"a"` stands for.
    fn character(&mut self, syntax: Syntax) -> i64 {
        if let Kind::String(text) = syntax.child(0).kind()
            && let [only] = text.chars().collect::<Vec<_>>()[..]
        {
            return only as i64;
        }
        self.error(syntax.span(), "`#` takes a string of one character");
        0
    }

    pub(super) fn expr(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Expr {
        let span = syntax.span();
        let mut unary = |operator, constant| {
            let constant = Expr { kind: ExprKind::Integer(constant), span };
            ExprKind::Binary(operator, [constant, self.expr(syntax.child(0), scope)].into())
        };
        let kind = match (syntax.kind(), syntax.functor()) {
            (_, Some(("-", 1))) => unary(Operator::Subtract, 0),
            (_, Some(("+", 1))) => unary(Operator::Add, 0),
            (_, Some(("\\", 1))) => unary(Operator::Xor, -1),
            (_, Some(("~", 1))) => return self.expr(syntax.child(0), scope),
            (_, Some(("#", 1))) => ExprKind::Integer(self.character(syntax)),
            (_, Some((name, 2))) if let Some(operator) = infix_operator(name) => {
                return self.binary(operator, syntax, scope);
            }
            (Kind::Variable(name), _) => ExprKind::Var(scope.variable(name, span)),
            (Kind::Integer(integer), _) => ExprKind::Integer(*integer),
            (_, functor) => {
                let error =
                    Diagnostic::error(span, format!("{} is not integer arithmetic", describe(syntax)));
                self.report.add(match functor {
                    Some(("//" | "div", 2)) => error.hint("`/` divides integers"),
                    Some((_, 1..)) => error.hint("the operators are + - * / mod /\\ \\/ xor << >>"),
                    _ => error.hint("`=` unifies terms"),
                });
                ExprKind::Integer(0)
            }
        };
        Expr { kind, span }
    }

    /// `operator` applied to the first two children of `syntax`.
    pub(super) fn binary(&mut self, operator: Operator, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Expr {
        let operands = [0, 1].map(|index| self.expr(syntax.child(index), scope));
        Expr { kind: ExprKind::Binary(operator, operands.into()), span: syntax.span() }
    }

    /// The target and the expression of a `:=`, or of another spelling of it.
    pub(super) fn assignment(&mut self, syntax: Syntax<'a>, scope: &mut Scope<'a>) -> Option<(Term, Expr)> {
        let (name, arity) = syntax.functor()?;
        if (name, arity) == (":=", 2) {
            return Some((self.term(syntax.child(0), scope), self.expr(syntax.child(1), scope)));
        }
        let expr = self.binary(spelled_operator(name, arity)?, syntax, scope);
        Some((self.term(syntax.child(2), scope), expr))
    }
}
