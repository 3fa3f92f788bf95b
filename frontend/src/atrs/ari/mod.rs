//! ARI, the format of the termination and confluence competitions.
//!
//! ```text
//! (format TRS)
//! (fun + 2) (fun s 1) (fun |0| 0)
//! (rule (+ |0| y) y)
//! ```
//!
//! A name that no `fun` declares is a variable. `TRS` becomes an A-TRS without a prelude, and `CTRS oriented` a REC
//! specification with one sort.

mod conditions;
pub mod read;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use self::read::{Form, Kind};
use super::report::{Report, arguments};
use super::system::{
    Dialect, Notation, Right, Rule, Signature, Sort, Spelling, Symbol, System, Term, TermKind,
};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources, Span};

/// Reads and checks the system that is the texts of `files` one after the other. Its queries are the terms in `eval`.
///
/// Returns `None` if there were errors.
pub fn load(
    sources: &Sources,
    files: &[FileId],
    eval: Option<FileId>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<System> {
    let mut report = Report::default();
    let forms: Vec<_> = files.iter().flat_map(|&file| read::forms(sources, file, &mut report)).collect();
    let queries = eval.map(|file| read::forms(sources, file, &mut report));
    let mut system = None;
    if report.is_clean() {
        match dialect(&forms, Span::new(files[0], 0..0)) {
            Ok(dialect) => {
                system = Some(check(dialect, &forms[1..], &queries.unwrap_or_default(), &mut report))
            }
            Err(error) => report.add(error),
        }
    }
    let is_accepted = report.finish(diagnostics);
    system.filter(|_| is_accepted)
}

fn dialect(forms: &[Form], start: Span) -> Result<Dialect, Diagnostic> {
    let Some((form, ("format", words))) = forms.first().and_then(|form| Some((form, form.as_call()?))) else {
        let span = forms.first().map_or(start, |form| form.span);
        return Err(
            Diagnostic::error(span, "an ARI file starts with its format").hint("write `(format TRS)`")
        );
    };
    let words: Vec<_> = words.iter().map(|word| word.as_name().unwrap_or("(...)")).collect();
    match words[..] {
        ["TRS"] => Ok(Dialect::Atrs),
        ["CTRS", "oriented"] => Ok(Dialect::Rec),
        _ => Err(Diagnostic::error(form.span, format!("the format `{}` is not supported", words.join(" ")))
            .hint("`TRS` and `CTRS oriented` are")),
    }
}

fn check(dialect: Dialect, forms: &[Form], queries: &[Form], report: &mut Report) -> System {
    let mut system = System::new(dialect, Spelling::Ari);
    let sort = (dialect == Dialect::Rec).then(|| system.sorts.push("term".to_owned()));
    let mut checker =
        Checker { system, sort, symbols: FxHashMap::default(), variables: IndexSet::new(), report };
    let mut rules = Vec::new();
    for form in forms {
        match form.as_call() {
            Some(("fun", [name, arity])) => checker.fun(name, arity),
            Some(("rule", [left, right, conditions @ ..])) => {
                rules.push((left, right, conditions, form.span))
            }
            call => {
                let message = match call {
                    Some((name, _)) if name != "fun" && name != "rule" => {
                        format!("`{name}` is not supported")
                    }
                    _ => "this is neither a declaration nor a rule".to_owned(),
                };
                let error = Diagnostic::error(form.span, message);
                checker.report.add(error.hint("write `(fun NAME ARITY)` or `(rule LEFT RIGHT)`"));
            }
        }
    }
    for (left, right, conditions, span) in rules {
        if let Err(error) = checker.rule(left, right, conditions, span) {
            checker.report.add(*error);
        }
    }
    for query in queries {
        match checker.term(query, Side::Query) {
            Ok(term) => checker.system.queries.push(term),
            Err(error) => checker.report.add(*error),
        }
    }
    checker.system
}

/// The error is boxed to keep the frames of a deep descent small.
type Checked<T> = Result<T, Box<Diagnostic>>;

struct Checker<'s, 'r> {
    system: System,
    /// That of every term, in a system with conditions.
    sort: Option<Sort>,
    /// Each symbol by its name without bars, with the place of its declaration.
    symbols: FxHashMap<&'s str, (Symbol, Span)>,
    /// Those that the current rule has bound so far.
    variables: IndexSet<&'s str>,
    report: &'r mut Report,
}

/// What a name that is no symbol does.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Binds,
    Uses,
    Query,
}

impl<'s> Checker<'s, '_> {
    fn fun(&mut self, name: &Form<'s>, arity: &Form) {
        let (Kind::Name(spelt), Some(key)) = (&name.kind, name.as_name()) else {
            return self.report.add(Diagnostic::error(name.span, "expected a name"));
        };
        let Some(arity) = arity.as_name().and_then(|digits| digits.parse::<u16>().ok()) else {
            return self
                .report
                .add(Diagnostic::error(arity.span, "expected a number of arguments, below 65536"));
        };
        if let Some(&(_, first)) = self.symbols.get(key) {
            let error = Diagnostic::error(name.span, format!("`{key}` is declared twice"));
            return self.report.add(error.label(first, "the first declaration"));
        }
        let symbol = self.declare(spelt, arity.into());
        self.symbols.insert(key, (symbol, name.span));
    }

    fn declare(&mut self, name: &str, arity: usize) -> Symbol {
        let symbol =
            self.system.declare(name, arity, if arity == 0 { Notation::Prefix } else { Notation::Sexp });
        self.system.symbols[symbol].signature =
            self.sort.map(|sort| Signature { arguments: vec![sort; arity], result: sort });
        symbol
    }

    fn rule(
        &mut self,
        left: &Form<'s>,
        right: &Form<'s>,
        conditions: &[Form<'s>],
        span: Span,
    ) -> Checked<()> {
        self.variables.clear();
        let TermKind::Apply(root, patterns) = self.term(left, Side::Binds)?.kind else {
            return Err(Diagnostic::error(left.span, "the left side of a rule cannot be a variable").into());
        };
        let variables: Vec<_> = self.variables.iter().map(|&name| name.to_owned()).collect();
        let mut values = conditions::Values::new(variables.len(), span);
        let mut checked = Vec::new();
        for condition in conditions {
            let (Some(_), Some(("=", [term, pattern]))) = (self.sort, condition.as_call()) else {
                return Err(self.not_a_condition(condition).into());
            };
            let term = values.substitute(self.term(term, Side::Uses)?)?;
            let pattern = self.term(pattern, Side::Binds)?;
            checked.push(self.condition(term, pattern, &mut values)?);
        }
        let right = Right::Term(values.substitute(self.term(right, Side::Uses)?)?);
        let rule = Rule { is_otherwise: false, patterns, conditions: checked, right, variables, span };
        self.system.symbols[root].rules.push(rule);
        Ok(())
    }

    fn not_a_condition(&self, form: &Form) -> Diagnostic {
        match form.as_name() {
            Some(attribute) if attribute.starts_with(':') => {
                Diagnostic::error(form.span, format!("the attribute `{attribute}` is not supported"))
            }
            _ if self.sort.is_some() => Diagnostic::error(form.span, "expected a condition, `(= TERM TERM)`"),
            _ => Diagnostic::error(form.span, "a rule of a `TRS` has just two sides")
                .hint("conditions need `(format CTRS oriented)`"),
        }
    }

    fn term(&mut self, form: &Form<'s>, side: Side) -> Checked<Term> {
        let span = form.span;
        let Some((name, parts)) = form.as_name().map(|name| (name, &[][..])).or(form.as_call()) else {
            return Err(Diagnostic::error(span, "expected a symbol after the bracket").into());
        };
        let kind = match self.symbols.get(name) {
            Some(&(symbol, _)) if self.system.symbols[symbol].arity == parts.len() => TermKind::Apply(
                symbol,
                parts.iter().map(|part| self.term(part, side)).collect::<Checked<_>>()?,
            ),
            None if form.as_name().is_some() && side == Side::Binds => {
                TermKind::Variable(self.variables.insert_full(name).0)
            }
            None if form.as_name().is_some() && side == Side::Uses && self.variables.contains(name) => {
                TermKind::Variable(self.variables.insert_full(name).0)
            }
            _ => return Err(self.wrong_name(form, name, parts.len(), side)),
        };
        Ok(Term { kind, annotation: None, span })
    }

    #[cold]
    fn wrong_name(&self, form: &Form, name: &str, given: usize, side: Side) -> Box<Diagnostic> {
        let error = |message: String| Diagnostic::error(form.span, message);
        Box::new(match self.symbols.get(name) {
            Some(&(symbol, declared)) => {
                let takes = arguments(self.system.symbols[symbol].arity);
                error(format!("`{name}` takes {takes}, but is given {given}"))
                    .label(declared, "its declaration")
            }
            None if form.as_name().is_some() && side == Side::Uses => {
                error(format!("nothing binds the variable `{name}`"))
                    .hint("a variable must occur first on the left side, or on the right of a condition")
            }
            None => error(format!("`{name}` is not declared")).hint(format!("write `(fun {name} {given})`")),
        })
    }
}
