//! The symbols that a right side can put into a term.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::system::{Annotation, DefunId, Lisp, Right, Symbol, System, Term};

pub struct Calls<'s> {
    system: &'s System,
    /// The constants with rules that each Lisp function, or one that it calls, can give.
    quoted: SecondaryMap<DefunId, Vec<Symbol>>,
}

impl<'s> Calls<'s> {
    pub fn new(system: &'s System) -> Calls<'s> {
        Calls { system, quoted: quoted(system) }
    }

    /// Of Lisp's symbols, only the constants with rules count.
    pub fn of_right(&self, right: &Right) -> Vec<Call> {
        match right {
            Right::Term(term) => calls_in(term),
            Right::Lisp(lisp) => {
                let Mentions { constants, callees } = mentions(self.system, lisp);
                let all = constants.iter().chain(callees.iter().flat_map(|&callee| &self.quoted[callee]));
                all.map(|&symbol| Call { symbol, under: None }).collect()
            }
            Right::Input => vec![Call { symbol: Symbol::INPUT, under: None }],
        }
    }

    /// Those of all the rules of `symbol`.
    pub fn of(&self, symbol: Symbol) -> impl Iterator<Item = Call> {
        self.system.symbols[symbol].rules.iter().flat_map(|rule| self.of_right(&rule.right))
    }
}

/// A symbol in a right side, and the nearest annotation around it or on it.
#[derive(Clone, Copy)]
pub struct Call {
    pub symbol: Symbol,
    pub under: Option<Annotation>,
}

/// What a Lisp expression names itself, without following its calls.
struct Mentions {
    /// Only those that have rules.
    constants: Vec<Symbol>,
    callees: Vec<DefunId>,
}

fn mentions(system: &System, lisp: &Lisp) -> Mentions {
    let mut found = Mentions { constants: Vec::new(), callees: Vec::new() };
    let mut pending = vec![lisp];
    while let Some(lisp) = pending.pop() {
        match lisp {
            Lisp::Quote(term) => found.constants.extend(term.subterms().filter_map(Term::symbol)),
            Lisp::Call(defun, _) => found.callees.push(*defun),
            // A predicate gives `T`, for which a program may have rules.
            Lisp::Primitive(..) => found.constants.push(Symbol::T),
            _ => {}
        }
        pending.extend(lisp.parts());
    }
    found.constants.retain(|&symbol| system.is_defined(symbol));
    found
}

/// Passes each function's constants on to its callers, until nothing changes.
fn quoted(system: &System) -> SecondaryMap<DefunId, Vec<Symbol>> {
    let mut callers = SecondaryMap::<DefunId, Vec<DefunId>>::new();
    let mut pending = Vec::new();
    for (id, defun) in &system.defuns {
        let Mentions { constants, callees } = mentions(system, &defun.body);
        pending.extend(constants.into_iter().map(|symbol| (id, symbol)));
        for callee in callees {
            callers[callee].push(id);
        }
    }
    let mut quoted = SecondaryMap::<DefunId, Vec<Symbol>>::new();
    let mut seen = FxHashSet::default();
    while let Some((id, symbol)) = pending.pop() {
        if seen.insert((id, symbol)) {
            quoted[id].push(symbol);
            pending.extend(callers[id].iter().map(|&caller| (caller, symbol)));
        }
    }
    quoted
}

/// Every occurrence of a symbol in `term`, constructors included.
pub fn calls_in(term: &Term) -> Vec<Call> {
    let mut found = Vec::new();
    let mut pending = vec![(term, None)];
    while let Some((term, outer)) = pending.pop() {
        let under = term.annotation.or(outer);
        if let Some(symbol) = term.symbol() {
            found.push(Call { symbol, under });
        }
        pending.extend(term.arguments().iter().map(|argument| (argument, under)));
    }
    found
}
