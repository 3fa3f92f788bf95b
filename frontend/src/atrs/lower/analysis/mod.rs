//! All that is decided about a system before any code is written.

mod left_sides;
mod selectors;
mod shapes;
mod strictness;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use nagare_ir::Program;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;

use self::shapes::Shapes;
use self::strictness::Demand;
use super::operator::Operator;
use crate::atrs::calls::calls_in;
use crate::atrs::classify::Classes;
use crate::atrs::left_sides::LeftSides;
use crate::atrs::matching::{Chain, Matcher, Tree};
use crate::atrs::system::{Annotation, Dialect, Right, Rule, Symbol, SymbolInfo, System, Term};

/// A symbol is unfolded at its calls only if its rules, with what they unfold, have no more subterms than this.
const MAX_UNFOLDED_SIZE: usize = 24;
/// Nor do unfoldings nest deeper than this.
const MAX_UNFOLDED_DEPTH: usize = 4;

pub struct SystemAnalysis<'s> {
    pub system: &'s System,
    pub classes: Classes<'s>,
    pub shapes: Shapes,
    matchers: Vec<Matcher<'s>>,
    sides: Vec<LeftSides<'s>>,
    /// The symbols that a term can come to hold.
    pub reached: Vec<Symbol>,
    /// For a small symbol that is unfolded at each call by need, how many places may use each argument. This is what
    /// makes `if` a branch, and not a call with two closures.
    pub unfolded: SecondaryMap<Symbol, Option<Vec<usize>>>,
    /// The symbols, such as `+`, that stand for one Lisp primitive.
    pub operators: SecondaryMap<Symbol, Option<Operator<'s>>>,
    /// The arguments that a call by need evaluates first, in order.
    pub strict: SecondaryMap<Symbol, Demand>,
    /// Of those, the ones that each rule annotates as a whole. The caller normalises them, and so makes no closures.
    pub normalised: SecondaryMap<Symbol, Vec<usize>>,
    held_selectors: FxHashSet<*const Term>,
    /// Whether a term can come to hold an island.
    pub has_rounds: bool,
    /// Whether call by need evaluates somewhere a closure that a rule may bypass.
    pub has_races: bool,
}

/// A Lisp rule of the prelude is told where it was called, to blame that place for an error.
fn takes_site(info: &SymbolInfo) -> bool {
    info.prelude && info.rules.iter().any(|rule| matches!(rule.right, Right::Lisp(_)))
}

impl<'s> SystemAnalysis<'s> {
    pub fn new(system: &'s System, is_open: bool, program: &mut Program) -> SystemAnalysis<'s> {
        let classes = Classes::new(system);
        let shapes = Shapes::new(system, &classes, program);
        let matcher = |(symbol, info): (Symbol, &'s SymbolInfo)| match system.dialect {
            Dialect::Atrs => Matcher::by_need(&info.rules, &classes.inner[symbol], &classes.settled(symbol)),
            Dialect::Rec => Matcher::by_value(&info.rules, &|symbol| shapes.chain(system, symbol)),
        };
        let matchers = system.symbols.iter().map(matcher).collect();
        let mut analysis = SystemAnalysis {
            system,
            classes,
            shapes,
            matchers,
            sides: system.symbols.values().map(|info| LeftSides::new(&info.rules)).collect(),
            reached: Vec::new(),
            unfolded: SecondaryMap::new(),
            operators: SecondaryMap::new(),
            strict: SecondaryMap::new(),
            normalised: SecondaryMap::new(),
            held_selectors: FxHashSet::default(),
            has_rounds: false,
            has_races: false,
        };
        if system.dialect == Dialect::Atrs {
            analysis.prepare_for_need(is_open);
        }
        analysis
    }

    /// Goes through the call graph from the leaves up, since what is decided for a symbol depends on its callees.
    fn prepare_for_need(&mut self, is_open: bool) {
        let (graph, reached) = self.call_graph(is_open);
        self.reached = reached.iter().collect();
        self.held_selectors = self.find_held_selectors();
        self.has_rounds = reached.iter().any(|symbol| self.classes.of[symbol].is_conditional());

        let mut sizes = SecondaryMap::<Symbol, usize>::new();
        let mut depths = SecondaryMap::<Symbol, usize>::new();
        for component in petgraph::algo::kosaraju_scc(&graph) {
            let is_recursive = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            let symbols = component.into_iter().map(|node| Symbol::new(node.index()));
            let group: Vec<_> =
                symbols.filter(|&symbol| reached.contains(symbol) && self.is_by_need(symbol)).collect();
            if !is_recursive && let [symbol] = group[..] {
                self.operators[symbol] = Operator::recognise(self.system, symbol);
                let depth = 1 + self.callees(symbol).map(|callee| depths[callee]).max().unwrap_or(0);
                if depth <= MAX_UNFOLDED_DEPTH
                    && let Some(size) = self.unfolded_size(symbol, &sizes)
                {
                    depths[symbol] = depth;
                    sizes[symbol] = size;
                    self.unfolded[symbol] = Some(self.uses(symbol));
                }
            }
            strictness::analyse(self, &group);
            for symbol in group {
                self.normalised[symbol] = self.annotated_by_all(symbol);
                let strict = &self.strict[symbol].arguments;
                self.has_races |=
                    self.matcher(symbol).races.iter().any(|position| !strict.contains(position));
            }
        }
    }

    /// The strict arguments that are a variable with a lazy annotation in each rule.
    fn annotated_by_all(&self, symbol: Symbol) -> Vec<usize> {
        let rules = &self.system.symbols[symbol].rules;
        if self.operators[symbol].is_some() || !self.classes.inner[symbol].is_empty() {
            return Vec::new();
        }
        let is_annotated =
            |&at: &usize| rules.iter().all(|rule| rule.patterns[at].annotation == Some(Annotation::Lazy));
        self.strict[symbol].arguments.iter().copied().filter(is_annotated).collect()
    }

    /// A graph with a node for each symbol and the calls of those that the queries reach, and the set of those.
    fn call_graph(&self, is_open: bool) -> (DiGraph<(), ()>, EntitySet<Symbol>) {
        let mut graph = DiGraph::new();
        for _ in self.system.symbols.keys() {
            graph.add_node(());
        }
        let mut reached = EntitySet::new();
        let mut pending: Vec<_> =
            self.system.queries.iter().flat_map(calls_in).map(|call| call.symbol).collect();
        // Lisp can make lists without any term naming them.
        pending.extend([Symbol::NIL, Symbol::PAIR]);
        if self.system.reads_terms(is_open) {
            pending.extend(self.system.symbols.keys());
        }
        while let Some(symbol) = pending.pop() {
            if !reached.insert(symbol) {
                continue;
            }
            for callee in self.callees(symbol) {
                graph.add_edge(symbol.as_u32().into(), callee.as_u32().into(), ());
                pending.push(callee);
            }
        }
        (graph, reached)
    }

    /// `None` if the symbol is too large to unfold, or is a constant whose value is worth sharing.
    fn unfolded_size(&self, symbol: Symbol, sizes: &SecondaryMap<Symbol, usize>) -> Option<usize> {
        let info = &self.system.symbols[symbol];
        let is_plain = |rule: &Rule| rule.is_linear() && !rule.is_otherwise;
        if !self.matcher(symbol).sequential || !info.rules.iter().all(is_plain) {
            return None;
        }
        let mut size = 0;
        for rule in &info.rules {
            let Right::Term(right) = &rule.right else { return None };
            let is_work = |term: &Term| term.symbol().is_some_and(|symbol| self.system.is_defined(symbol));
            if info.arity == 0 && right.subterms().any(is_work) {
                return None;
            }
            let terms = rule.left_subterms().chain(right.subterms()).take(MAX_UNFOLDED_SIZE + 1);
            size += terms.map(|term| 1 + term.symbol().map_or(0, |callee| sizes[callee] / 4)).sum::<usize>();
        }
        (size <= MAX_UNFOLDED_SIZE).then_some(size)
    }

    /// For each position in the symbol's decision tree, how many places inspect it or use the variable bound to it.
    fn uses(&self, symbol: Symbol) -> Vec<usize> {
        let mut uses = vec![0; self.matcher(symbol).positions];
        let mut pending = vec![&self.matcher(symbol).tree];
        while let Some(tree) = pending.pop() {
            match tree {
                Tree::Inspect { position, arms, .. } => {
                    uses[*position] += 1;
                    pending.extend(arms.iter().map(|arm| &arm.tree));
                }
                Tree::Fire { rule, bindings, .. } => {
                    let Right::Term(right) = &rule.right else { unreachable!("Lisp is not unfolded") };
                    let annotated = rule.annotated_variables().map(|(variable, _)| variable);
                    for variable in right.subterms().filter_map(Term::variable).chain(annotated) {
                        for binding in bindings.iter().filter(|binding| binding.variable == variable) {
                            uses[binding.position] += 1;
                        }
                    }
                }
                _ => {}
            }
        }
        uses
    }

    pub fn callees(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        self.classes.calls.of(symbol).map(|call| call.symbol)
    }

    pub fn overlaps_earlier_rule(&self, symbol: Symbol, rule: &'s Rule) -> bool {
        self.sides[symbol.index()]
            .first_unifiable(&rule.patterns)
            .is_some_and(|first| !std::ptr::eq(first, rule))
    }

    pub fn matcher(&self, symbol: Symbol) -> &Matcher<'s> {
        &self.matchers[symbol.index()]
    }

    pub fn is_by_need(&self, symbol: Symbol) -> bool {
        self.system.is_defined(symbol) && self.classes.of[symbol].timed_by.is_none()
    }

    pub fn takes_site(&self, symbol: Symbol) -> bool {
        takes_site(&self.system.symbols[symbol])
    }

    /// The number of fields in a symbol's node, and of parameters of its functions.
    pub fn fields(&self, symbol: Symbol) -> usize {
        self.system.symbols[symbol].arity + usize::from(self.takes_site(symbol))
    }

    pub fn chain(&self, symbol: Symbol) -> Option<Chain> {
        self.shapes.chain(self.system, symbol)
    }

    /// Whether a right side is Lisp whose result may hold a constant that has rules.
    pub fn quotes_a_call(&self, right: &Right) -> bool {
        matches!(right, Right::Lisp(_)) && !self.classes.calls.of_right(right).is_empty()
    }
}
