//! Which calls of an A-TRS are evaluated by need, and which in rounds.
//!
//! A call whose deciding arguments (see `overlap`) are normal forms has one result in any fair order, so call by need
//! finds it. Each symbol therefore *requires* some arguments to be normal: those that decide, and those that it passes
//! on to be required. A call that may not meet its symbol's requirements is an *island*, and is reduced in rounds.
//!
//! ```text
//! sign(0) ▷ zero                       requires its argument, which decides
//! sign(*n) ▷ other
//! both(*x) ▷ (sign(*x) . *x)           requires its argument, to pass it on
//! safe([*x]) ▷ both(*x)                requires nothing
//! less(*x, *y) ▷ (sign(*x - 1) . *y)   has the island sign(*x - 1), and requires its first argument
//! ```
//!
//! An island requires all its variables. It then goes through the same rounds whenever it starts, so the term around it
//! can treat it as any other call. There are two exceptions, in which the term around it is an island too:
//!
//! - An eager annotation would reduce it innermost. So a call is an island if its symbol may put an argument under one,
//!   and that argument may hold an island.
//! - A loop that went in and out of rounds would take stack each time. So a symbol is *timed*, and each call of it is an
//!   island, if one of its islands leads back to it.
//!
//! Terms that are built or read at run time are tested then, against the same requirements.

use std::collections::VecDeque;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;

use super::calls::Calls;
use super::matching::Matcher;
use super::overlap::{Conflict, Conflicts, conflicts};
use super::system::{Annotation, Dialect, Right, Rule, Symbol, System, Term};

/// A symbol, and the index of one of its arguments.
pub type Argument = (Symbol, usize);

/// Why an argument must be a normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Decides(Conflict),
    /// It, or a part of it, is passed to this symbol, which requires it or is the root of an island.
    PassedTo(Symbol),
}

/// What is known of one symbol.
#[derive(Clone, Default, PartialEq)]
pub struct Class {
    /// For each argument, why it must be normal, if it must.
    pub required: Vec<Option<Reason>>,
    /// Present if the symbol is timed: the root of an island that leads back to it.
    pub timed_by: Option<Symbol>,
    /// Whether it, or a symbol that it calls, puts under an eager annotation a variable that may not be normal.
    pub is_eager: bool,
    /// Whether a call of it may become a term that holds an island.
    pub bears_islands: bool,
}

impl Class {
    /// Whether some calls of it are islands, whatever else the program holds.
    pub fn is_conditional(&self) -> bool {
        self.timed_by.is_some() || self.required.iter().any(Option::is_some)
    }
}

pub struct Classes<'s> {
    system: &'s System,
    pub calls: Calls<'s>,
    pub conflicts: SecondaryMap<Symbol, Conflicts<'s>>,
    pub of: SecondaryMap<Symbol, Class>,
    /// The places where a symbol stands inside the left side of a rule that is matched by need.
    pub inner: SecondaryMap<Symbol, Vec<&'s Term>>,
    islands: FxHashSet<*const Term>,
}

/// What the search for islands has found out about a term.
#[derive(Clone, Copy, Default)]
struct Holds {
    call: bool,
    island: bool,
    /// A symbol that leads back to the one whose rule this is.
    recursion: bool,
}

impl<'s> Classes<'s> {
    pub fn new(system: &'s System) -> Classes<'s> {
        let mut classes = Classes {
            system,
            calls: Calls::new(system),
            conflicts: SecondaryMap::new(),
            of: SecondaryMap::new(),
            inner: SecondaryMap::new(),
            islands: FxHashSet::default(),
        };
        if system.dialect == Dialect::Atrs {
            classes.conflicts = conflicts(system);
            classes.classify();
        }
        classes
    }

    pub fn is_island(&self, call: &Term) -> bool {
        self.islands.contains(&std::ptr::from_ref(call))
    }

    /// For each argument, whether a call by need has a normal form there.
    pub fn settled(&self, symbol: Symbol) -> Vec<bool> {
        self.of[symbol].required.iter().map(Option::is_some).collect()
    }

    /// Goes through the call graph from the leaves up, and through each cycle in it until nothing changes.
    fn classify(&mut self) {
        let system = self.system;
        let mut graph = DiGraph::<(), ()>::new();
        for (symbol, conflicts) in system.symbols.keys().map(|symbol| (symbol, &self.conflicts[symbol])) {
            graph.add_node(());
            self.of[symbol].required = conflicts.deciding.iter().map(|it| it.map(Reason::Decides)).collect();
            for (_, call) in &conflicts.stuck_calls {
                self.inner[call.symbol().expect("it is a call")].push(call);
            }
        }
        for symbol in system.symbols.keys() {
            let matched = self.conflicts[symbol].stuck_calls.iter().filter_map(|(_, call)| call.symbol());
            for other in self.calls.of(symbol).map(|call| call.symbol).chain(matched) {
                graph.add_edge(symbol.as_u32().into(), other.as_u32().into(), ());
            }
            self.keep_inner_if_sequential(symbol);
        }
        for component in petgraph::algo::kosaraju_scc(&graph) {
            let group: FxHashSet<_> = component.iter().map(|node| Symbol::new(node.index())).collect();
            let mut pending: VecDeque<_> = component.iter().copied().collect();
            let mut is_pending: FxHashSet<_> = component.into_iter().collect();
            while let Some(node) = pending.pop_front() {
                is_pending.remove(&node);
                if !self.update(Symbol::new(node.index()), &group) {
                    continue;
                }
                for caller in graph.neighbors_directed(node, petgraph::Incoming) {
                    if group.contains(&Symbol::new(caller.index())) && is_pending.insert(caller) {
                        pending.push_back(caller);
                    }
                }
            }
        }
        for query in &system.queries {
            self.find_islands(query, false, &FxHashSet::default(), &mut None);
        }
    }

    /// A left side can match a stuck call by need only if the call is found stuck without evaluating more than that.
    fn keep_inner_if_sequential(&mut self, symbol: Symbol) {
        let rules = &self.system.symbols[symbol].rules;
        if !self.inner[symbol].is_empty()
            && !Matcher::by_need(rules, &self.inner[symbol], &self.conflicts[symbol].settled()).sequential
        {
            self.inner[symbol].clear();
        }
    }

    /// Brings the class of a symbol up to date with those of the others, and says whether it has changed.
    fn update(&mut self, symbol: Symbol, group: &FxHashSet<Symbol>) -> bool {
        let mut class = self.of[symbol].clone();
        for &(argument, call) in &self.conflicts[symbol].stuck_calls {
            let inner = call.symbol().expect("it is a call");
            if self.inner[inner].is_empty() || self.of[inner].is_conditional() || self.of[inner].is_eager {
                class.required[argument].get_or_insert(Reason::Decides(Conflict::Inner(inner)));
            }
        }
        for rule in &self.system.symbols[symbol].rules {
            class.is_eager |= has_eager_variable(rule);
            for call in self.calls.of_right(&rule.right) {
                let callee = &self.of[call.symbol];
                class.is_eager |= callee.is_eager && call.under != Some(Annotation::Eager);
                class.bears_islands |=
                    call.under.is_none() && (callee.bears_islands || callee.timed_by.is_some());
            }
            let Right::Term(right) = &rule.right else { continue };
            class.bears_islands |= self.find_islands(right, false, group, &mut class.timed_by).island;
            let arguments = arguments_of_variables(rule);
            self.each_required_variable(right, None, false, &mut |variable, callee, _| {
                if let Some(argument) = arguments[variable] {
                    class.required[argument].get_or_insert(Reason::PassedTo(callee));
                }
            });
        }
        std::mem::replace(&mut self.of[symbol], class) != self.of[symbol]
    }

    /// Records the islands in a term. `timed_by` gets the root of one that leads back into `group`.
    fn find_islands(
        &mut self,
        term: &Term,
        is_eager: bool,
        group: &FxHashSet<Symbol>,
        timed_by: &mut Option<Symbol>,
    ) -> Holds {
        let Some(symbol) = term.symbol() else { return Holds::default() };
        let is_eager = term.annotation.map_or(is_eager, |annotation| annotation == Annotation::Eager);
        // An annotation takes stack in any case.
        let timed_by = if term.annotation.is_some() { &mut None } else { timed_by };

        let mut holds =
            Holds { call: self.system.is_defined(symbol), island: false, recursion: group.contains(&symbol) };
        let mut is_island = self.of[symbol].timed_by.is_some();
        for (index, argument) in term.arguments().iter().enumerate() {
            let inside = self.find_islands(argument, is_eager, group, timed_by);
            is_island |= inside.call && self.of[symbol].required[index].is_some();
            is_island |= inside.island && self.of[symbol].is_eager;
            holds.call |= inside.call;
            holds.island |= inside.island;
            holds.recursion |= inside.recursion;
        }
        if is_island && !is_eager {
            self.islands.insert(term);
            if holds.recursion {
                timed_by.get_or_insert(symbol);
            }
        }
        holds.island |= is_island || self.of[symbol].bears_islands;
        if term.annotation.is_some() { Holds::default() } else { holds }
    }

    /// Calls `found` with each variable in `term` that must be normal, and with the symbol that requires it. The last
    /// parameter is the argument of that symbol, unless it is only the root of an island.
    fn each_required_variable(
        &self,
        term: &Term,
        mut required_by: Option<(Symbol, Option<usize>)>,
        is_eager: bool,
        found: &mut impl FnMut(usize, Symbol, Option<usize>),
    ) {
        let is_eager = term.annotation.map_or(is_eager, |annotation| annotation == Annotation::Eager);
        if term.annotation.is_some() {
            required_by = None;
        }
        if let (Some(variable), Some((callee, argument))) = (term.variable(), required_by) {
            found(variable, callee, argument);
        }
        let Some(symbol) = term.symbol() else { return };
        if self.is_island(term) {
            required_by = required_by.or(Some((symbol, None)));
        }
        for (index, argument) in term.arguments().iter().enumerate() {
            let is_required = !is_eager && self.of[symbol].required[index].is_some();
            let required_by = if is_required { Some((symbol, Some(index))) } else { required_by };
            self.each_required_variable(argument, required_by, is_eager, found);
        }
    }

    /// The required arguments that are not normal at some call in the program.
    pub fn unmet(&self) -> FxHashSet<Argument> {
        let mut pending = Vec::new();
        let mut passed_on = SecondaryMap::<Symbol, Vec<(usize, Argument)>>::new();
        for query in &self.system.queries {
            self.find_unmet(query, &mut pending);
        }
        for (symbol, info) in &self.system.symbols {
            for rule in &info.rules {
                let Right::Term(right) = &rule.right else { continue };
                self.find_unmet(right, &mut pending);
                let arguments = arguments_of_variables(rule);
                self.each_required_variable(right, None, false, &mut |variable, callee, argument| {
                    if let (Some(own), Some(argument)) = (arguments[variable], argument) {
                        passed_on[symbol].push((own, (callee, argument)));
                    }
                });
            }
        }
        let mut unmet = FxHashSet::default();
        while let Some((symbol, argument)) = pending.pop() {
            if unmet.insert((symbol, argument)) {
                pending
                    .extend(passed_on[symbol].iter().filter(|(own, _)| *own == argument).map(|&(_, to)| to));
            }
        }
        unmet
    }

    /// Says whether the term holds a call outside its annotations.
    fn find_unmet(&self, term: &Term, unmet: &mut Vec<Argument>) -> bool {
        let Some(symbol) = term.symbol() else { return false };
        let mut holds_call = self.system.is_defined(symbol);
        for (index, argument) in term.arguments().iter().enumerate() {
            if self.find_unmet(argument, unmet) {
                holds_call = true;
                if self.is_island(term) && self.of[symbol].required[index].is_some() {
                    unmet.push((symbol, index));
                }
            }
        }
        holds_call && term.annotation.is_none()
    }

    /// The symbols that some query or right side has.
    pub fn called(&self) -> EntitySet<Symbol> {
        let in_queries = self.system.queries.iter().flat_map(Term::subterms).filter_map(Term::symbol);
        let in_rules = self.system.symbols.keys().flat_map(|symbol| self.calls.of(symbol));
        let mut called = EntitySet::new();
        called.extend(in_queries.chain(in_rules.map(|call| call.symbol)));
        called
    }
}

/// The argument that each variable of a rule is in. One that the left side annotates has none, being normal anyway.
fn arguments_of_variables(rule: &Rule) -> Vec<Option<usize>> {
    let mut arguments = vec![None; rule.variables.len()];
    for (argument, pattern) in rule.patterns.iter().enumerate() {
        for variable in pattern.subterms().filter_map(Term::variable) {
            arguments[variable].get_or_insert(argument);
        }
    }
    for (variable, _) in rule.annotated_variables() {
        arguments[variable] = None;
    }
    arguments
}

fn has_eager_variable(rule: &Rule) -> bool {
    if rule.annotated_variables().any(|(_, annotation)| annotation == Annotation::Eager) {
        return true;
    }
    let Right::Term(right) = &rule.right else { return false };
    let arguments = arguments_of_variables(rule);
    let mut pending = vec![(right, None)];
    while let Some((term, outer)) = pending.pop() {
        let under = term.annotation.or(outer);
        if under == Some(Annotation::Eager) && term.variable().is_some_and(|it| arguments[it].is_some()) {
            return true;
        }
        pending.extend(term.arguments().iter().map(|argument| (argument, under)));
    }
    false
}
