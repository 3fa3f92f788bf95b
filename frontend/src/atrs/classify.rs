//! Which evaluator each symbol of an A-TRS gets.
//!
//! A symbol is *timed* if the round in which an argument arrives can change its result: its rules overlap, repeat
//! a variable or need no argument first, or it leads to such a symbol. A term with a timed symbol is reduced in
//! rounds. Any other term has one normal form, which call by need finds.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::matching::Matcher;
use super::overlap::overlaps;
use super::system::{Annotation, Dialect, Lisp, Right, Symbol, System, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Overlap,
    NonLinear,
    NotSequential,
    /// A right side calls this timed symbol.
    Calls(Symbol),
}

pub struct Classes<'s> {
    pub timing: SecondaryMap<Symbol, Option<Timing>>,
    /// The places where a symbol stands inside the left side of a rule that is matched by need.
    pub inner: SecondaryMap<Symbol, Vec<&'s Term>>,
}

impl<'s> Classes<'s> {
    pub fn new(system: &'s System) -> Classes<'s> {
        let mut classes = Classes { timing: SecondaryMap::new(), inner: SecondaryMap::new() };
        if system.dialect == Dialect::Rec {
            return classes;
        }
        for (symbol, info) in &system.symbols {
            if !info.rules.iter().all(|rule| rule.is_linear()) {
                classes.timing[symbol] = Some(Timing::NonLinear);
            } else if !overlaps(system, symbol).is_empty() {
                classes.timing[symbol] = Some(Timing::Overlap);
            } else {
                for term in info.rules.iter().flat_map(|rule| rule.left_subterms()) {
                    term.symbol()
                        .filter(|&inner| system.is_defined(inner))
                        .inspect(|&inner| classes.inner[inner].push(term));
                }
            }
        }
        let mut callers = SecondaryMap::<Symbol, Vec<Symbol>>::new();
        for (symbol, info) in &system.symbols {
            if classes.timing[symbol].is_none()
                && !Matcher::new(&info.rules, &classes.inner[symbol], &|_| None).sequential
            {
                classes.timing[symbol] = Some(Timing::NotSequential);
            }
            let calls = info.rules.iter().flat_map(|rule| calls(system, &rule.right));
            calls
                .filter(|call| call.under != Some(Annotation::Eager))
                .for_each(|call| callers[call.symbol].push(symbol));
        }
        let mut pending: Vec<_> =
            system.symbols.keys().filter(|&symbol| classes.timing[symbol].is_some()).collect();
        while let Some(callee) = pending.pop() {
            for &caller in &callers[callee] {
                if classes.timing[caller].is_none() {
                    classes.timing[caller] = Some(Timing::Calls(callee));
                    pending.push(caller);
                }
            }
        }
        classes
    }

    /// Whether a term calls a timed symbol, apart from the annotated terms inside it.
    pub fn is_timed(&self, term: &Term) -> bool {
        let own = |inner: &Term| inner.annotation.is_none() || std::ptr::eq(inner, term);
        term.walk(own)
            .filter(|inner| own(inner))
            .filter_map(Term::symbol)
            .any(|symbol| self.timing[symbol].is_some())
    }
}

/// A symbol in a right side, and the nearest annotation around it or on it.
#[derive(Clone, Copy)]
pub struct Call {
    pub symbol: Symbol,
    pub under: Option<Annotation>,
}

/// The symbols that a right side can put into the term. For Lisp, those are the constants that it quotes.
pub fn calls(system: &System, right: &Right) -> Vec<Call> {
    match right {
        Right::Term(term) => calls_in(term),
        Right::Lisp(lisp) => {
            let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![lisp]);
            while let Some(lisp) = pending.pop() {
                match lisp {
                    Lisp::Quote(term) => found.extend(calls_in(term)),
                    Lisp::Call(defun, _) if seen.insert(*defun) => pending.push(&system.defuns[*defun].body),
                    Lisp::Primitive(..) => found.push(Call { symbol: Symbol::T, under: None }),
                    _ => {}
                }
                pending.extend(lisp.parts());
            }
            found
        }
    }
}

pub fn calls_in(term: &Term) -> Vec<Call> {
    let (mut found, mut pending) = (Vec::new(), vec![(term, None)]);
    while let Some((term, outer)) = pending.pop() {
        let under = term.annotation.or(outer);
        found.extend(term.symbol().map(|symbol| Call { symbol, under }));
        pending.extend(term.arguments().iter().map(|argument| (argument, under)));
    }
    found
}
