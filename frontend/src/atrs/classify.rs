//! Which evaluator each symbol of an A-TRS gets.
//!
//! A symbol is *timed* if the round in which an argument arrives can change its result: its rules overlap, repeat
//! a variable or need no argument first, or it leads to such a symbol. A term with a timed symbol is reduced in
//! rounds. Any other term has one normal form, which call by need finds.
//!
//! ```text
//! sign(0) ▷ zero                 timed: sign(1 - 1) is `other`, since the second rule matches a round
//! sign(*n) ▷ other               before the argument has become 0
//! twice(*x) ▷ (sign(*x) . *x)    timed, because it calls sign
//! settled(*x) ▷ sign{*x}         not timed: under an eager annotation, sign sees only normal forms
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::matching::Matcher;
use super::overlap::Overlaps;
use super::system::{Annotation, DefunId, Dialect, Lisp, Right, Symbol, System, Term};

/// Why a symbol is timed.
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
    /// `None` for a symbol that is not timed.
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
        if system.dialect == Dialect::Atrs {
            classes.find_conflicting_rules();
            classes.find_non_sequential();
            classes.spread_to_callers();
        }
        classes
    }

    /// Marks the symbols whose rules repeat a variable or overlap, and fills `inner` from the rules of the others.
    fn find_conflicting_rules(&mut self) {
        let system = self.system;
        for (symbol, info) in &system.symbols {
            if !info.rules.iter().all(|rule| rule.is_linear()) {
                self.timing[symbol] = Some(Timing::NonLinear);
            } else if self.overlaps.of(symbol).next().is_some() {
                self.timing[symbol] = Some(Timing::Overlap);
            } else {
                for term in info.rules.iter().flat_map(|rule| rule.left_subterms()) {
                    if let Some(inner) = term.symbol()
                        && system.is_defined(inner)
                    {
                        self.inner[inner].push(term);
                    }
                }
            }
        }
    }

    fn find_non_sequential(&mut self) {
        for (symbol, info) in &self.system.symbols {
            if self.timing[symbol].is_none()
                && !Matcher::new(&info.rules, &self.inner[symbol], &|_| None).sequential
            {
                self.timing[symbol] = Some(Timing::NotSequential);
            }
        }
    }

    fn spread_to_callers(&mut self) {
        let mut callers = SecondaryMap::<Symbol, Vec<Symbol>>::new();
        for (symbol, info) in &self.system.symbols {
            for call in info.rules.iter().flat_map(|rule| self.calls(&rule.right)) {
                if call.under != Some(Annotation::Eager) {
                    callers[call.symbol].push(symbol);
                }
            }
        }
        let mut pending: Vec<_> =
            self.system.symbols.keys().filter(|&symbol| self.timing[symbol].is_some()).collect();
        while let Some(callee) = pending.pop() {
            for &caller in &callers[callee] {
                if self.timing[caller].is_none() {
                    self.timing[caller] = Some(Timing::Calls(callee));
                    pending.push(caller);
                }
            }
        }
    }

    /// The symbols that a right side can put into the term. Of Lisp's, only the constants with rules count.
    pub fn calls(&self, right: &Right) -> Vec<Call> {
        match right {
            Right::Term(term) => calls_in(term),
            Right::Lisp(lisp) => {
                let Mentions { constants, callees } = mentions(self.system, lisp);
                let all = constants.iter().chain(callees.iter().flat_map(|&callee| &self.quoted[callee]));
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
