//! S-expressions to [`Lisp`], with the derived forms spelt in `If`, `Let` and the primitives.
//!
//! `(COND ((ZEROP N) 1) (T (PLUS N N 2)))` becomes
//! `If(SameNumber(N, 0), 1, If(T, Plus(Plus(N, N), 2), ()))`.

use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, constant, pair, plain};
use crate::atrs::built_ins::{ANY, BUILT_INS, BuiltIn, Meaning};
use crate::atrs::report::arguments;
use crate::atrs::syntax::{Item, Program, Sexp, SexpKind};
use crate::atrs::system::{Defun, Lisp, Notation, Primitive, Symbol, TermKind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

impl<'s> Checker<'s, '_> {
    /// Declares every function before it checks a body, so that their order does not matter.
    pub(super) fn defuns(&mut self, program: &Program<'s>) {
        self.functions = program.functions.iter().map(|name| (name.clone(), None)).collect();
        let mut bodies = Vec::new();
        for item in &program.items {
            let Item::Defun(form) = item else { continue };
            let Some((name, parameters, body)) = defun_parts(form) else {
                self.report.add(malformed("DEFUN", "(DEFUN NAME (PARAMETER ...) BODY)", form.span));
                continue;
            };
            if BUILT_INS.contains(&&*name) {
                let error = Diagnostic::error(form.span, format!("`{name}` is built into Lisp"));
                self.report.add(error.hint("choose another name"));
            } else if let Some(&Some(first)) = self.functions.get(&name) {
                let error = Diagnostic::error(form.span, format!("`{name}` is defined twice"));
                self.report.add(error.label(self.system.defuns[first].span, "the first definition"));
            } else {
                let span = form.span;
                let defun = Defun { name: name.clone(), arity: parameters.len(), body: nil(span), span };
                let id = self.system.defuns.push(defun);
                self.functions.insert(name, Some(id));
                bodies.push((id, parameters, body));
            }
        }
        for (id, parameters, body) in bodies {
            let mut scope = Scope { checker: self, names: FxHashMap::default(), size: 0, in_rule: false };
            scope.bind(parameters.iter());
            self.system.defuns[id].body = scope.sequence(body);
        }
    }

    pub(super) fn lisp_call(&mut self, call: &Sexp<'s>) -> Lisp {
        let size = self.variables.len();
        Scope { checker: self, names: FxHashMap::default(), size, in_rule: true }.expression(call)
    }
}

/// The name in upper case, the parameters and the body of a `DEFUN`, unless it is malformed.
fn defun_parts<'a, 's>(form: &'a Sexp<'s>) -> Option<(String, &'a [Sexp<'s>], &'a [Sexp<'s>])> {
    match elements(form)? {
        [_, Sexp { kind: SexpKind::Atom(name), .. }, parameters, body @ ..] if !body.is_empty() => {
            Some((name.to_uppercase(), elements(parameters)?, body))
        }
        _ => None,
    }
}

/// The elements of a proper list.
fn elements<'a, 's>(sexp: &'a Sexp<'s>) -> Option<&'a [Sexp<'s>]> {
    match &sexp.kind {
        SexpKind::List(elements, None) => Some(elements),
        SexpKind::Atom(name) if name.eq_ignore_ascii_case("NIL") => Some(&[]),
        _ => None,
    }
}

/// A clause of a `COND`. An operand of `OR` is a clause without a body.
struct Clause<'a, 's> {
    test: &'a Sexp<'s>,
    body: &'a [Sexp<'s>],
}

/// Checks the body of one function, or the Lisp call of one rule.
struct Scope<'c, 's, 'r> {
    checker: &'c mut Checker<'s, 'r>,
    /// For each Lisp variable in upper case, the slots that it names, innermost last.
    names: FxHashMap<String, Vec<usize>>,
    /// How many slots the environment has here.
    size: usize,
    in_rule: bool,
}

impl<'s> Scope<'_, 's, '_> {
    /// Gives each name the next slot, and returns the names that were bound.
    fn bind<'a>(&mut self, names: impl Iterator<Item = &'a Sexp<'a>>) -> FxHashSet<String> {
        let mut bound = FxHashSet::default();
        for sexp in names {
            let name = match sexp.kind {
                SexpKind::Atom(name) if !name.starts_with('*') => Some(name.to_uppercase()),
                _ => None,
            };
            match name.filter(|name| name != "T" && name != "NIL") {
                Some(name) if bound.insert(name.clone()) => {
                    self.names.entry(name).or_default().push(self.size)
                }
                Some(name) => self.report(Diagnostic::error(sexp.span, format!("`{name}` is bound twice"))),
                None => {
                    let error = Diagnostic::error(sexp.span, "expected the name of a Lisp variable");
                    self.report(error.hint("a name has no star, and is neither `T` nor `NIL`"));
                }
            }
            self.size += 1;
        }
        bound
    }

    /// Reports the error, and gives an expression to carry on with.
    fn fail(&mut self, error: Diagnostic) -> Lisp {
        let span = error.span;
        self.report(error);
        nil(span)
    }

    fn report(&mut self, error: Diagnostic) {
        self.checker.report.add(error);
    }

    fn expression(&mut self, sexp: &Sexp<'s>) -> Lisp {
        let span = sexp.span;
        match &sexp.kind {
            SexpKind::Integer(_) => self.quote(sexp),
            SexpKind::Quote(quoted) => self.quote(quoted),
            SexpKind::Atom(name) => self.atom(name, span),
            SexpKind::List(elements, None) => match &elements[..] {
                [] => nil(span),
                [Sexp { kind: SexpKind::Atom(name), span: at, .. }, operands @ ..] => {
                    self.form(&name.to_uppercase(), *at, operands, span)
                }
                _ => self.not_a_call(span),
            },
            SexpKind::List(_, Some(_)) => self.not_a_call(span),
        }
    }

    fn expressions(&mut self, sexps: &[Sexp<'s>]) -> Vec<Lisp> {
        sexps.iter().map(|sexp| self.expression(sexp)).collect()
    }

    #[cold]
    fn not_a_call(&mut self, span: Span) -> Lisp {
        let error = Diagnostic::error(span, "this list is not a call of a Lisp function");
        self.fail(error.hint("to use it as data, quote it with `'`"))
    }

    #[inline(never)]
    fn atom(&mut self, name: &str, span: Span) -> Lisp {
        if is_starred(name) {
            return self.rule_variable(name, span);
        }
        let upper = name.to_uppercase();
        match (&*upper, self.names.get(&upper).and_then(|slots| slots.last())) {
            (_, Some(&slot)) => Lisp::Variable(slot),
            ("T", _) => truth(span),
            ("NIL", _) => nil(span),
            _ => {
                let starred = format!("*{name}");
                let hint = if self.checker.variables.contains_key(&*starred) {
                    format!("did you mean `{starred}`?")
                } else {
                    format!("for the constant, write `'{name}`")
                };
                let error = Diagnostic::error(span, format!("`{name}` is not a Lisp variable here"));
                let visible = self.names.iter().filter(|(_, slots)| !slots.is_empty());
                self.checker.report.unknown(error.hint(hint), name, visible.map(|(name, _)| &**name));
                nil(span)
            }
        }
    }

    #[inline(never)]
    fn rule_variable(&mut self, name: &str, span: Span) -> Lisp {
        if !self.in_rule {
            let error = Diagnostic::error(span, format!("a `DEFUN` cannot use the rule variable `{name}`"));
            return self.fail(error.hint("its parameters are written without a star"));
        }
        let Some(index) = self.checker.bound(name, span) else { return nil(span) };
        self.checker.variables[index].passed_to_lisp = true;
        Lisp::Variable(index)
    }

    /// The paper substitutes into a call before Lisp sees it, so a rule's variables count under a quote too.
    fn quote(&mut self, sexp: &Sexp<'s>) -> Lisp {
        let span = sexp.span;
        match &sexp.kind {
            SexpKind::Integer(integer) => Lisp::Quote(plain(TermKind::Integer(integer.clone()), span)),
            SexpKind::Atom("NIL") => nil(span),
            SexpKind::Atom(name) if is_starred(name) => self.rule_variable(name, span),
            SexpKind::Atom(name) => self.symbol(name, span),
            SexpKind::Quote(quoted) => {
                let quoted = cons(self.quote(quoted), nil(span), span);
                cons(self.symbol("QUOTE", span), quoted, span)
            }
            SexpKind::List(elements, tail) => {
                let mut list = match tail {
                    Some(tail) => self.quote(tail),
                    None => nil(span),
                };
                for element in elements.iter().rev() {
                    list = cons(self.quote(element), list, span);
                }
                list
            }
        }
    }

    fn symbol(&mut self, name: &'s str, span: Span) -> Lisp {
        Lisp::Quote(constant(self.checker.symbol(name, 0, Notation::Prefix), span))
    }

    /// `(name operands...)`, where the name stands at `at`.
    fn form(&mut self, name: &str, at: Span, operands: &[Sexp<'s>], span: Span) -> Lisp {
        let Some(built_in) = BuiltIn::named(name) else { return self.call(name, at, operands, span) };
        if !built_in.arity.contains(&operands.len()) {
            return self.fail(wrong_count(name, built_in.arity.clone(), operands.len(), span));
        }
        match built_in.meaning {
            Meaning::Defun => self.nested_defun(at),
            Meaning::Quote => self.quote(&operands[0]),
            Meaning::Cond => self.cond(operands, span),
            Meaning::Let => self.let_form(operands, span),
            Meaning::Or => {
                self.first_true(operands.iter().map(|test| Clause { test, body: &[] }).collect(), span)
            }
            meaning => expand(meaning, self.expressions(operands), span),
        }
    }

    /// A call of a function that is not built in.
    fn call(&mut self, name: &str, at: Span, operands: &[Sexp<'s>], span: Span) -> Lisp {
        let Some(&declared) = self.checker.functions.get(name) else {
            return self.unknown_function(name, at);
        };
        // A malformed `DEFUN` has been reported already.
        let Some(id) = declared else { return nil(span) };
        let arity = self.checker.system.defuns[id].arity;
        if operands.len() != arity {
            return self.fail(wrong_count(name, arity..=arity, operands.len(), span));
        }
        Lisp::Call(id, self.expressions(operands))
    }

    #[cold]
    #[inline(never)]
    fn unknown_function(&mut self, name: &str, at: Span) -> Lisp {
        let Checker { functions, report, .. } = &mut *self.checker;
        let error = Diagnostic::error(at, format!("unknown Lisp function `{name}`"));
        if let Some(built_in) = BuiltIn::with_other_name(name) {
            report.add(error.hint(format!("here it is called `{}`", built_in.name)));
        } else {
            let known = BUILT_INS.into_iter().chain(functions.keys().map(|name| &**name));
            report.unknown(error.hint("define it with `DEFUN`"), name, known);
        }
        nil(at)
    }

    #[cold]
    #[inline(never)]
    fn nested_defun(&mut self, at: Span) -> Lisp {
        let error = Diagnostic::error(at, "a `DEFUN` cannot be inside a rule or another `DEFUN`");
        self.fail(error.hint("move it to a line of its own"))
    }

    fn cond(&mut self, clauses: &[Sexp<'s>], span: Span) -> Lisp {
        let mut parts = Vec::new();
        for clause in clauses {
            match elements(clause) {
                Some([test, body @ ..]) => parts.push(Clause { test, body }),
                _ => self.report(malformed("COND", "(COND (TEST VALUE) ...)", clause.span)),
            }
        }
        self.first_true(parts, span)
    }

    /// The body of the first clause whose test is true; a clause without a body gives its test's value.
    fn first_true(&mut self, mut clauses: Vec<Clause<'_, 's>>, span: Span) -> Lisp {
        enum Arm {
            Guarded {
                test: Lisp,
                body: Lisp,
            },
            /// The test is bound to a slot, so that it is evaluated once and can also be the value.
            Bare {
                test: Lisp,
                slot: usize,
            },
        }

        let outer = self.size;
        // A last test without a body is the value whether it is true or not, so it stays a tail call.
        let last = clauses.pop_if(|clause| clause.body.is_empty());
        let mut arms = Vec::new();
        for Clause { test, body } in clauses {
            let test = self.expression(test);
            if body.is_empty() {
                arms.push(Arm::Bare { test, slot: self.size });
                self.size += 1;
            } else {
                arms.push(Arm::Guarded { test, body: self.sequence(body) });
            }
        }
        let last = match last {
            Some(clause) => self.expression(clause.test),
            None => nil(span),
        };
        self.size = outer;
        arms.into_iter().rfold(last, |otherwise, arm| match arm {
            Arm::Guarded { test, body } => choose(test, body, otherwise),
            Arm::Bare { test, slot } => {
                Lisp::Let(vec![test], Box::new(choose(Lisp::Variable(slot), Lisp::Variable(slot), otherwise)))
            }
        })
    }

    fn let_form(&mut self, operands: &[Sexp<'s>], span: Span) -> Lisp {
        let binding = |sexp| elements(sexp).and_then(<[_]>::as_array::<2>);
        let bindings: Option<Vec<_>> =
            elements(&operands[0]).and_then(|all| all.iter().map(binding).collect());
        let Some(bindings) = bindings else {
            return self.fail(malformed("LET", "(LET ((NAME VALUE) ...) BODY)", span));
        };
        let values = bindings.iter().map(|[_, value]| self.expression(value)).collect();
        let bound = self.bind(bindings.iter().map(|[name, _]| name));
        let body = self.sequence(&operands[1..]);
        self.size -= bindings.len();
        for name in bound {
            self.names.entry(name).or_default().pop();
        }
        Lisp::Let(values, Box::new(body))
    }

    /// A body of several expressions has the last one's value. The others can only fail.
    fn sequence(&mut self, body: &[Sexp<'s>]) -> Lisp {
        let (last, first) = body.split_last().expect("a body is not empty");
        let first = self.expressions(first);
        self.size += first.len();
        let last = self.expression(last);
        self.size -= first.len();
        if first.is_empty() { last } else { Lisp::Let(first, Box::new(last)) }
    }
}

/// Spells out a built-in whose operands are all expressions, and right in number.
#[inline(never)]
fn expand(meaning: Meaning, mut values: Vec<Lisp>, span: Span) -> Lisp {
    let integer = |value: u8| Lisp::Quote(plain(TermKind::Integer(value.into()), span));
    match meaning {
        Meaning::If => {
            values.resize_with(3, || nil(span));
            Lisp::If(values.try_into().expect("three operands"))
        }
        Meaning::And => {
            let last = values.pop().unwrap_or_else(|| truth(span));
            values.into_iter().rfold(last, |rest, test| choose(test, rest, nil(span)))
        }
        Meaning::Not => choose(values.remove(0), nil(span), truth(span)),
        Meaning::List => values.into_iter().rfold(nil(span), |rest, value| cons(value, rest, span)),
        Meaning::Apply(primitive) => Lisp::Primitive(primitive, values, span),
        Meaning::ApplyWith(primitive, last) => {
            values.push(integer(last));
            Lisp::Primitive(primitive, values, span)
        }
        Meaning::Fold(primitive, identity) => {
            // A lone operand still goes through the primitive, which checks that it is an integer.
            if values.len() < 2 {
                values.insert(0, integer(identity));
            }
            let apply = |left, right| Lisp::Primitive(primitive, vec![left, right], span);
            values.into_iter().reduce(apply).expect("there is the identity at least")
        }
        Meaning::Defun | Meaning::Quote | Meaning::Cond | Meaning::Let | Meaning::Or => {
            unreachable!("a special form checks its own operands")
        }
    }
}

/// Whether an atom is a rule's variable. A lone `*` is a symbol.
fn is_starred(name: &str) -> bool {
    name.len() > 1 && name.starts_with('*')
}

fn nil(span: Span) -> Lisp {
    Lisp::Quote(constant(Symbol::NIL, span))
}

fn truth(span: Span) -> Lisp {
    Lisp::Quote(constant(Symbol::T, span))
}

fn choose(test: Lisp, then: Lisp, otherwise: Lisp) -> Lisp {
    Lisp::If(Box::new([test, then, otherwise]))
}

fn cons(head: Lisp, tail: Lisp, span: Span) -> Lisp {
    match (head, tail) {
        (Lisp::Quote(head), Lisp::Quote(tail)) => Lisp::Quote(pair(head, tail, span)),
        (head, tail) => Lisp::Primitive(Primitive::Cons, vec![head, tail], span),
    }
}

#[cold]
fn malformed(name: &str, shape: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("malformed `{name}`")).hint(format!("write `{shape}`"))
}

#[cold]
fn wrong_count(name: &str, arity: RangeInclusive<usize>, given: usize, span: Span) -> Diagnostic {
    let takes = match arity.into_inner() {
        (least, ANY) => format!("at least {}", arguments(least)),
        (least, most) if least == most => arguments(least),
        (least, most) => format!("{least} or {}", arguments(most)),
    };
    Diagnostic::error(span, format!("`{name}` takes {takes}, but is given {given}"))
}
