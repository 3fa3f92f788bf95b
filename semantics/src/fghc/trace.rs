//! `--trace`: each commit, and under it the guarded unifications of its body.
//!
//! ```text
//! p(a,Y) commits to t.ghc:1:1
//!   <{X = a} | Y = b>
//! ```
//!
//! The guard has the bindings that this commit read. A unification that bound nothing is a test, `?=`.

use std::fmt::Display;
use std::rc::Rc;

use nagare_frontend::fghc::program::Query;
use nagare_text::kl1::{Shape, View, Writer};

use super::term::{Atoms, Hook, Term, Variable};
use super::unify::{Observer, unify};
use crate::stop::Host;

/// The highest priority of an operand of `=`, and the most cells that a line shows of it.
const OPERAND: u16 = 699;
const CELLS: usize = 24;
const NO_GUARD: &str = "true";

pub struct Trace {
    /// The query's variables, by name and number. Others go by their numbers, counted from `first`.
    names: Vec<(String, usize)>,
    first: usize,
    /// The bound variables that the guard of the current commit has read.
    pub read: Vec<Rc<Variable>>,
    /// Their bindings, as each line of the body shows them.
    guard: String,
    /// Whether the current unification has bound a variable.
    has_bound: bool,
}

impl Observer for Trace {
    fn crossed(&mut self, variable: &Rc<Variable>) {
        if self.read.len() < CELLS && !self.read.iter().any(|known| Rc::ptr_eq(known, variable)) {
            self.read.push(variable.clone());
        }
    }

    fn bound(&mut self, _: &Rc<Variable>) {
        self.has_bound = true;
    }
}

/// A view in which each variable carries its name. Unless it `follows`, bound variables show as names too.
struct Naming<'a> {
    trace: &'a Trace,
    atoms: &'a Atoms,
    follows: bool,
}

impl Naming<'_> {
    /// With an empty name unless it is a variable.
    fn named(&self, term: &Term) -> (Term, String) {
        let term = if self.follows { term.resolve() } else { term.clone() };
        let Term::Variable(variable) = &term else { return (term, String::new()) };
        let known = self.trace.names.iter().find(|(_, number)| *number == variable.number);
        let name = known
            .map_or_else(|| format!("_{}", variable.number - self.trace.first), |(name, _)| name.clone());
        (term, name)
    }

    fn text(&self, term: &Term) -> String {
        Writer::new(self).text(&self.named(term), OPERAND, CELLS)
    }
}

impl View for Naming<'_> {
    type Term = (Term, String);

    fn shape<'a>(&'a self, (term, name): &'a Self::Term) -> Shape<'a> {
        if name.is_empty() { self.atoms.shape(term) } else { Shape::Named(name) }
    }

    fn argument(&self, (term, _): &Self::Term, index: usize) -> Self::Term {
        self.named(&term.arguments()[index])
    }

    fn identity(&self, (term, _): &Self::Term) -> usize {
        term.address()
    }
}

fn number(term: &Term) -> usize {
    if let Term::Variable(variable) = term { variable.number } else { 0 }
}

impl Trace {
    /// `shown` are the query's variables, which are the last that were made.
    pub fn new(query: &Query, shown: &[Term]) -> Trace {
        let names = query.shown.iter().map(|&var| (query.variables[var].name.clone(), 0)).collect();
        let first = number(&Term::fresh());
        let mut trace = Trace { names, first, read: Vec::new(), guard: NO_GUARD.into(), has_bound: false };
        trace.name(shown);
        trace
    }

    /// Gives the query's names to `shown`.
    pub fn name(&mut self, shown: &[Term]) {
        for ((_, known), term) in self.names.iter_mut().zip(shown) {
            *known = number(term);
        }
    }

    /// The line for a commit whose guard has just been observed.
    pub fn commit(
        &mut self,
        atoms: &Atoms,
        name: &str,
        arguments: &[Term],
        position: impl Display,
    ) -> String {
        let literal = Naming { trace: self, atoms, follows: false };
        let resolved = Naming { trace: self, atoms, follows: true };
        let equation = |variable: &Rc<Variable>| {
            let value = variable.value().expect("a guard reads only bindings");
            format!("{} = {}", literal.text(&Term::Variable(variable.clone())), literal.text(&value))
        };
        let guard = self.read.iter().map(equation).collect::<Vec<_>>().join(", ");
        let arguments: Vec<_> = arguments.iter().map(|argument| resolved.named(argument)).collect();
        let line = format!("{} commits to {position}", Writer::new(&resolved).goal(name, &arguments));
        self.guard = if guard.is_empty() { NO_GUARD.into() } else { guard };
        line
    }

    /// What is unified later, by `:=` or a built-in, belongs to no commit.
    pub fn end_of_body(&mut self) {
        self.guard = NO_GUARD.into();
        self.read.clear();
    }

    /// Unifies, and tells `host` the line for it.
    pub fn unify(
        &mut self,
        atoms: &Atoms,
        left: &Term,
        right: &Term,
        woken: &mut Vec<Hook>,
        host: &mut dyn Host,
    ) -> Result<(), [Term; 2]> {
        self.has_bound = false;
        unify(left.clone(), right.clone(), woken, self)?;
        let naming = Naming { trace: self, atoms, follows: false };
        let sign = if self.has_bound { "=" } else { "?=" };
        host.trace(&format!("  <{{{}}} | {} {sign} {}>", self.guard, naming.text(left), naming.text(right)));
        Ok(())
    }
}
