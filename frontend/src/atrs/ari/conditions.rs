//! Oriented conditions, whose right sides may bind variables, in terms of REC's, which only compare.
//!
//! ```text
//! (rule (f x) (c z y) (= (g x) (pair y z)))
//! ```
//!
//! The pattern `(pair y z)` gets a symbol that tests for it, and one that selects each new variable:
//!
//! ```text
//! f(x) -> c(z'(g(x)), y'(g(x))) if matches(g(x)) = yes
//! matches(pair(y, z)) -> yes      y'(pair(y, z)) -> y
//! matches(other) -> no            z'(pair(y, z)) -> z
//! ```
//!
//! REC reduces a subterm that occurs several times in a rule once, so `g(x)` is not computed again.

use indexmap::IndexSet;

use super::{Checked, Checker};
use crate::atrs::system::{Condition, Right, Rule, Symbol, Term, TermKind};
use crate::diagnostic::{Diagnostic, Severity};
use crate::nesting;
use crate::source::Span;

/// Each condition can double the size of a rule, which may grow by this many subterms.
const MOST_COPIED: usize = 100_000;

/// What each variable of a rule stands for, in terms of those of its left side.
pub struct Values {
    terms: Vec<Term>,
    /// How many subterms have been copied for variables that conditions bind.
    copied: usize,
}

fn term(kind: TermKind, span: Span) -> Term {
    Term { kind, annotation: None, span }
}

impl Values {
    pub fn new(on_the_left: usize, span: Span) -> Values {
        Values {
            terms: (0..on_the_left).map(|variable| term(TermKind::Variable(variable), span)).collect(),
            copied: 0,
        }
    }

    pub fn substitute(&mut self, term: Term) -> Checked<Term> {
        match term.kind {
            TermKind::Variable(variable) if self.terms[variable].variable().is_none() => {
                self.copy(&self.terms[variable].clone())
            }
            TermKind::Apply(symbol, arguments) => {
                let arguments =
                    arguments.into_iter().map(|it| self.substitute(it)).collect::<Checked<_>>()?;
                Ok(Term { kind: TermKind::Apply(symbol, arguments), ..term })
            }
            _ => Ok(term),
        }
    }

    fn copy(&mut self, term: &Term) -> Checked<Term> {
        let size = term.subterms().count();
        self.copied += size;
        if self.copied > MOST_COPIED || nesting::is_too_deep(size) {
            let message = "the conditions of this rule bind too many variables, one from another";
            return Err(Diagnostic::new(Severity::Limit, term.span, message).into());
        }
        Ok(term.clone())
    }
}

impl Checker<'_, '_> {
    /// The condition that `subject` reduces to `pattern`. Adds the new variables of the pattern to `values`.
    pub(super) fn condition(
        &mut self,
        subject: Term,
        pattern: Term,
        values: &mut Values,
    ) -> Checked<Condition> {
        let span = pattern.span;
        let mut used = IndexSet::new();
        let own_pattern = renumbered(&pattern, &mut used);
        let known = values.terms.len();
        if used.iter().all(|&variable| variable < known) {
            return Ok(Condition { left: subject, right: values.substitute(pattern)?, equal: true });
        }
        let names: Vec<_> = used.iter().map(|&variable| self.variables[variable].to_owned()).collect();
        let own = |variable| term(TermKind::Variable(variable), span);
        let call = |symbol, arguments| term(TermKind::Apply(symbol, arguments), span);

        // The test also takes each variable that is bound already, and repeats it.
        let mut patterns = vec![own_pattern.clone()];
        let mut arguments = vec![values.copy(&subject)?];
        for (index, &variable) in used.iter().enumerate().filter(|&(_, &variable)| variable < known) {
            patterns.push(own(index));
            arguments.push(values.substitute(own(variable))?);
        }
        let [yes, no] = ["yes", "no"].map(|name| call(self.helper(name, 0), Vec::new()));
        let test = self.helper("matches", patterns.len());
        let any = (0..patterns.len()).map(own).collect();
        let any_names = vec!["_".to_owned(); patterns.len()];
        self.define(test, patterns, yes.clone(), names.clone());
        self.define(test, any, no, any_names);

        for (index, _) in used.iter().enumerate().filter(|&(_, &variable)| variable >= known) {
            let selector = self.helper(&names[index], 1);
            self.define(selector, vec![own_pattern.clone()], own(index), names.clone());
            let value = call(selector, vec![values.copy(&subject)?]);
            values.terms.push(value);
        }
        Ok(Condition { left: call(test, arguments), right: yes, equal: true })
    }

    /// A symbol that only a trace shows.
    fn helper(&mut self, name: &str, arity: usize) -> Symbol {
        let symbol = self.declare(&format!("%{name}"), arity);
        self.system.symbols[symbol].prelude = true;
        symbol
    }

    fn define(&mut self, symbol: Symbol, patterns: Vec<Term>, right: Term, variables: Vec<String>) {
        let (span, right) = (right.span, Right::Term(right));
        let rule = Rule { is_otherwise: false, patterns, conditions: Vec::new(), right, variables, span };
        self.system.symbols[symbol].rules.push(rule);
    }
}

/// The pattern with its variables numbered from 0. `used` gets their old numbers.
fn renumbered(pattern: &Term, used: &mut IndexSet<usize>) -> Term {
    let kind = match &pattern.kind {
        &TermKind::Variable(variable) => TermKind::Variable(used.insert_full(variable).0),
        TermKind::Apply(symbol, arguments) => {
            TermKind::Apply(*symbol, arguments.iter().map(|argument| renumbered(argument, used)).collect())
        }
        TermKind::Integer(_) => unreachable!("ARI has no integers"),
    };
    term(kind, pattern.span)
}
