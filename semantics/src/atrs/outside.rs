//! Terms that a run is given: the values of the queries' variables, inputs, and queries in place of the program's own.
//!
//! An input is the call `%input(place)`, which one round rewrites to `()` or to `(term . %input(next place))`.

use std::cell::OnceCell;

use nagare_common::terms::Item;
use nagare_frontend::atrs::system::{Annotation, Symbol};
use nagare_frontend::source::Span;
use smallvec::smallvec;

use super::Outcome;
use super::reducer::{Reducer, Theta};
use super::term::{Node, Slots, Term};

impl Reducer<'_> {
    /// The substitution for the queries.
    pub fn bind_variables(&mut self) -> Outcome<Theta> {
        let theta = self.theta();
        for (variable, info) in self.system.variables.iter().enumerate() {
            let term = match self.host.value(variable) {
                Some(items) => self.term_of(items, Some(info.span))?,
                None => self.unread(variable),
            };
            self.bindings.push(Some(term));
        }
        Ok(theta)
    }

    /// `Arp` of the next query that the world has.
    pub fn next_query(&mut self) -> Outcome<Option<Term>> {
        let Some(items) = self.host.next_query()? else { return Ok(None) };
        self.steps_left = self.host.max_steps();
        self.term_of(items, None).map(Some)
    }

    fn unread(&self, variable: usize) -> Term {
        self.build(Symbol::INPUT, smallvec![Term::place(variable).into()], None)
    }

    /// What `%input(place)` is rewritten to. Each copy of that call gets the same.
    pub fn read(&mut self, place: &Term) -> Outcome {
        let Node::Place(place) = place.node() else { unreachable!("no text can name `%input`") };
        if let Some(list) = place.list.get() {
            return Ok(list.clone());
        }
        let list = match self.host.read(place.variable)? {
            None => self.constant(Symbol::NIL),
            Some(items) => {
                let term = self.term_of(items, Some(self.system.variables[place.variable].span))?;
                self.build(Symbol::PAIR, smallvec![term.into(), self.unread(place.variable).into()], None)
            }
        };
        Ok(place.list.get_or_init(|| list).clone())
    }

    /// The term for some items, with its annotated subterms normalised. An error in a call is reported at `origin`.
    fn term_of(&mut self, items: Vec<Item>, origin: Option<Span>) -> Outcome {
        self.fold(items, |this, symbol, arguments| Ok(this.build(symbol, arguments, origin)))
    }

    /// Makes a term from the leaves up, with `apply` for each symbol.
    pub fn fold(&mut self, items: Vec<Item>, apply: impl Fn(&mut Self, Symbol, Slots) -> Outcome) -> Outcome {
        let mut terms = Vec::new();
        for item in items {
            let term = match item {
                Item::Small(number) => Term::integer(number.into()),
                Item::Big(number) => Term::integer(*number),
                Item::Symbol(number) => {
                    let symbol = Symbol::from_u32(number);
                    let first = terms.len() - self.system.symbols[symbol].arity;
                    apply(self, symbol, terms.drain(first..).map(OnceCell::from).collect())?
                }
                Item::Lazy | Item::Eager => {
                    let annotation = if item == Item::Lazy { Annotation::Lazy } else { Annotation::Eager };
                    self.normalise(annotation, terms.pop().expect("an annotation follows its term"))?
                }
            };
            terms.push(term);
        }
        Ok(terms.pop().expect("the items are one term"))
    }
}
