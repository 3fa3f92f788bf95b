//! S-expressions to [`Lisp`], with the derived forms spelt in `If`, `Let` and the primitives.
//!
//! `(COND ((ZEROP N) 1) (T (PLUS N N 2)))` becomes
//! `If(SameNumber(N, 0), 1, If(T, Plus(Plus(N, N), 2), ()))`.

use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, constant, pair, plain};
use crate::atrs::report::arguments;
use crate::atrs::syntax::{BUILT_INS, Item, Program, Sexp, SexpKind};
use crate::atrs::system::{Defun, Lisp, Notation, Primitive, Symbol, TermKind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

const ANY: usize = usize::MAX;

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
                let (arity, span) = (parameters.len(), form.span);
                let id = self.system.defuns.push(Defun { name: name.clone(), arity, body: nil(span), span });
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
                Some(name) => _ = self.fail(Diagnostic::error(sexp.span, format!("`{name}` is bound twice"))),
                None => {
                    let error = Diagnostic::error(sexp.span, "expected the name of a Lisp variable");
                    self.fail(error.hint("a name has no star, and is neither `T` nor `NIL`"));
                }
            }
            self.size += 1;
        }
        bound
    }

    /// Reports the error, and gives an expression to carry on with.
    fn fail(&mut self, error: Diagnostic) -> Lisp {
        let span = error.span;
        self.checker.report.add(error);
        nil(span)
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
                let hint = match self.checker.variables.contains_key(&*starred) {
                    true => format!("did you mean `{starred}`?"),
                    false => format!("for the constant, write `'{name}`"),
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
                let tail = tail.as_ref().map_or_else(|| nil(span), |tail| self.quote(tail));
                elements.iter().rfold(tail, |rest, element| cons(self.quote(element), rest, span))
            }
        }
    }

    fn symbol(&mut self, name: &'s str, span: Span) -> Lisp {
        Lisp::Quote(constant(self.checker.symbol(name, 0, Notation::Prefix), span))
    }

    fn form(&mut self, name: &str, at: Span, operands: &[Sexp<'s>], span: Span) -> Lisp {
        let Some(arity) = self.arity(name, at) else { return nil(span) };
        if !arity.contains(&operands.len()) {
            return self.fail(wrong_count(name, arity, operands.len(), span));
        }
        match name {
            "QUOTE" => self.quote(&operands[0]),
            "COND" => self.cond(operands, span),
            "LET" => self.let_form(operands, span),
            "OR" => self.first_true(operands.iter().map(|test| (test, &[][..])).collect(), span),
            _ => {
                let values = self.expressions(operands);
                match self.checker.functions.get(name) {
                    Some(&Some(id)) => Lisp::Call(id, values),
                    _ => built_in(name, values, span),
                }
            }
        }
    }

    /// How many operands the form takes, if it is one that can be used.
    #[inline(never)]
    fn arity(&mut self, name: &str, at: Span) -> Option<RangeInclusive<usize>> {
        Some(match name {
            "COND" | "AND" | "OR" | "PLUS" | "TIMES" | "LIST" => 0..=ANY,
            "MINUS" => 1..=ANY,
            "LET" | "DIFFERENCE" | "QUOTIENT" => 2..=ANY,
            "IF" => 2..=3,
            "QUOTE" | "NOT" | "NULL" | "ADD1" | "SUB1" | "ZEROP" | "NUMBERP" | "ATOM" | "CAR" | "CDR" => {
                1..=1
            }
            "REMAINDER" | "LESSP" | "GREATERP" | "EQ" | "EQUAL" | "CONS" => 2..=2,
            "DEFUN" => {
                let error = Diagnostic::error(at, "a `DEFUN` cannot be inside a rule or another `DEFUN`");
                self.fail(error.hint("move it to a line of its own"));
                return None;
            }
            _ => {
                let Checker { functions, report, system, .. } = &mut *self.checker;
                let Some(&id) = functions.get(name) else {
                    let error = Diagnostic::error(at, format!("unknown Lisp function `{name}`"));
                    let known = BUILT_INS.into_iter().chain(functions.keys().map(|name| &**name));
                    match spelt_out(name) {
                        Some(built_in) => report.add(error.hint(format!("here it is called `{built_in}`"))),
                        None => report.unknown(error.hint("define it with `DEFUN`"), name, known),
                    }
                    return None;
                };
                system.defuns[id?].arity..=system.defuns[id?].arity
            }
        })
    }

    fn cond(&mut self, clauses: &[Sexp<'s>], span: Span) -> Lisp {
        let mut parts = Vec::new();
        for clause in clauses {
            match elements(clause).and_then(<[_]>::split_first) {
                Some(clause) => parts.push(clause),
                None => _ = self.fail(malformed("COND", "(COND (TEST VALUE) ...)", clause.span)),
            }
        }
        self.first_true(parts, span)
    }

    /// The body of the first clause whose test is true; a clause without a body gives its test's value.
    fn first_true(&mut self, mut clauses: Vec<(&Sexp<'s>, &[Sexp<'s>])>, span: Span) -> Lisp {
        let outer = self.size;
        // A last test without a body is the value whether it is true or not, so it stays a tail call.
        let last = clauses.pop_if(|(_, body)| body.is_empty());
        let mut arms = Vec::new();
        for (test, body) in clauses {
            let test = self.expression(test);
            if body.is_empty() {
                arms.push((Some(test), Lisp::Variable(self.size), Lisp::Variable(self.size)));
                self.size += 1;
            } else {
                arms.push((None, test, self.sequence(body)));
            }
        }
        let last = last.map_or_else(|| nil(span), |(test, _)| self.expression(test));
        self.size = outer;
        arms.into_iter().rfold(last, |otherwise, (saved, test, then)| match saved {
            Some(value) => Lisp::Let(vec![value], Box::new(choose(test, then, otherwise))),
            None => choose(test, then, otherwise),
        })
    }

    fn let_form(&mut self, operands: &[Sexp<'s>], span: Span) -> Lisp {
        let binding = |sexp| elements(sexp).and_then(<[_]>::as_array::<2>);
        let bindings = elements(&operands[0]).and_then(|all| all.iter().map(binding).collect());
        let Some::<Vec<_>>(bindings) = bindings else {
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

/// A built-in whose operands are all expressions, and right in number.
#[inline(never)]
fn built_in(name: &str, mut values: Vec<Lisp>, span: Span) -> Lisp {
    let integer = |value: u8| Lisp::Quote(plain(TermKind::Integer(value.into()), span));
    let apply = |primitive, values| Lisp::Primitive(primitive, values, span);
    let with = |primitive, mut values: Vec<Lisp>, last| {
        values.push(last);
        apply(primitive, values)
    };
    // The unit joins a lone operand, which is thereby checked to be an integer.
    let fold = |primitive, unit, values: Vec<Lisp>| {
        let unit = (values.len() < 2).then(|| integer(unit));
        let all = unit.into_iter().chain(values);
        all.reduce(|left, right| apply(primitive, vec![left, right])).expect("the unit at least")
    };
    match name {
        "IF" => {
            values.resize_with(3, || nil(span));
            Lisp::If(values.try_into().expect("three operands"))
        }
        "AND" => {
            let last = values.pop().unwrap_or_else(|| truth(span));
            values.into_iter().rfold(last, |rest, test| choose(test, rest, nil(span)))
        }
        "NOT" | "NULL" => choose(values.remove(0), nil(span), truth(span)),
        "LIST" => values.into_iter().rfold(nil(span), |rest, value| cons(value, rest, span)),
        "PLUS" => fold(Primitive::Plus, 0, values),
        "MINUS" | "DIFFERENCE" => fold(Primitive::Difference, 0, values),
        "TIMES" => fold(Primitive::Times, 1, values),
        "QUOTIENT" => fold(Primitive::Quotient, 1, values),
        "REMAINDER" => apply(Primitive::Remainder, values),
        "ADD1" => with(Primitive::Plus, values, integer(1)),
        "SUB1" => with(Primitive::Difference, values, integer(1)),
        "ZEROP" => with(Primitive::SameNumber, values, integer(0)),
        "LESSP" => apply(Primitive::Lessp, values),
        "GREATERP" => apply(Primitive::Greaterp, values),
        "NUMBERP" => apply(Primitive::Numberp, values),
        "ATOM" => apply(Primitive::Atom, values),
        "EQ" | "EQUAL" => apply(Primitive::Equal, values),
        "CAR" => apply(Primitive::Car, values),
        "CDR" => apply(Primitive::Cdr, values),
        "CONS" => apply(Primitive::Cons, values),
        _ => unreachable!("`{name}` has an arity, so it is built in"),
    }
}

/// The built-in that a later Lisp calls `name`.
fn spelt_out(name: &str) -> Option<&str> {
    Some(match name {
        "+" => "PLUS",
        "-" => "MINUS",
        "*" => "TIMES",
        "/" => "QUOTIENT",
        "MOD" | "REM" => "REMAINDER",
        "1+" => "ADD1",
        "1-" => "SUB1",
        "<" => "LESSP",
        ">" => "GREATERP",
        "==" => "EQUAL",
        "FIRST" => "CAR",
        "REST" => "CDR",
        _ => return None,
    })
}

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
