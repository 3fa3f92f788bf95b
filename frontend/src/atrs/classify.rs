//! Which evaluator each symbol of an A-TRS gets.
//!
//! A symbol is *timed* if the round in which an argument arrives can change its result: its rules overlap, repeat
//! a variable or need no argument first, or it leads to such a symbol. A term with a timed symbol is reduced in
//! rounds. Any other term has one normal form, which call by need finds.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::matching::Matcher;
use super::overlap::Overlaps;
use super::system::{Annotation, DefunId, Dialect, Lisp, Right, Symbol, System, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Overlap,
    NonLinear,
    NotSequential,
    /// A right side calls this timed symbol.
    Calls(Symbol),
}

pub struct Classes<'s> {
    system: &'s System,
    pub overlaps: Overlaps<'s>,
    /// The constants with rules that each Lisp function, or one that it calls, can give.
    quoted: SecondaryMap<DefunId, Vec<Symbol>>,
    pub timing: SecondaryMap<Symbol, Option<Timing>>,
    /// The places where a symbol stands inside the left side of a rule that is matched by need.
    pub inner: SecondaryMap<Symbol, Vec<&'s Term>>,
}

impl<'s> Classes<'s> {
    pub fn new(system: &'s System) -> Classes<'s> {
        let mut classes = Classes {
            system,
            overlaps: Overlaps::new(system),
            quoted: quoted(system),
            timing: SecondaryMap::new(),
            inner: SecondaryMap::new(),
        };
        if system.dialect == Dialect::Rec {
            return classes;
        }
        for (symbol, info) in &system.symbols {
            if !info.rules.iter().all(|rule| rule.is_linear()) {
                classes.timing[symbol] = Some(Timing::NonLinear);
            } else if classes.overlaps.of(symbol).next().is_some() {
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
            let calls = info.rules.iter().flat_map(|rule| classes.calls(&rule.right));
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

    /// The symbols that a right side can put into the term. Of Lisp's, only the constants with rules count.
    pub fn calls(&self, right: &Right) -> Vec<Call> {
        match right {
            Right::Term(term) => calls_in(term),
            Right::Lisp(lisp) => {
                let (own, callees) = survey(self.system, lisp);
                let all = own.iter().chain(callees.iter().flat_map(|&callee| &self.quoted[callee]));
                all.map(|&symbol| Call { symbol, under: None }).collect()
            }
        }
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

/// The constants with rules that an expression gives itself, and the functions that it calls.
fn survey(system: &System, lisp: &Lisp) -> (Vec<Symbol>, Vec<DefunId>) {
    let (mut constants, mut callees, mut pending) = (Vec::new(), Vec::new(), vec![lisp]);
    while let Some(lisp) = pending.pop() {
        match lisp {
            Lisp::Quote(term) => constants.extend(term.subterms().filter_map(Term::symbol)),
            Lisp::Call(defun, _) => callees.push(*defun),
            Lisp::Primitive(..) => constants.push(Symbol::T),
            _ => {}
        }
        pending.extend(lisp.parts());
    }
    constants.retain(|&symbol| system.is_defined(symbol));
    (constants, callees)
}

fn quoted(system: &System) -> SecondaryMap<DefunId, Vec<Symbol>> {
    let (mut callers, mut pending) = (SecondaryMap::<DefunId, Vec<DefunId>>::new(), Vec::new());
    for (id, defun) in &system.defuns {
        let (constants, callees) = survey(system, &defun.body);
        pending.extend(constants.into_iter().map(|symbol| (id, symbol)));
        callees.into_iter().for_each(|callee| callers[callee].push(id));
    }
    let (mut quoted, mut seen) = (SecondaryMap::<DefunId, Vec<Symbol>>::new(), FxHashSet::default());
    while let Some((id, symbol)) = pending.pop() {
        if seen.insert((id, symbol)) {
            quoted[id].push(symbol);
            pending.extend(callers[id].iter().map(|&caller| (caller, symbol)));
        }
    }
    quoted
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
