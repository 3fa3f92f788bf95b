//! All that is decided about a system before any code is written.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use nagare_ir::Program;
use petgraph::graph::DiGraph;

use super::operator::Operator;
use super::shapes::Shapes;
use super::strictness::{self, Demand};
use crate::atrs::classify::{Classes, calls_in};
use crate::atrs::matching::{Chain, Matcher, Tree};
use crate::atrs::system::{Dialect, Right, Symbol, SymbolInfo, System, Term};

/// A symbol is unfolded at its calls only if its rules, with what they unfold, have no more subterms than this.
const UNFOLDING: usize = 24;
/// Nor do unfoldings nest deeper than this.
const NESTING: usize = 4;

pub struct Plan<'s> {
    pub system: &'s System,
    pub classes: Classes<'s>,
    pub shapes: Shapes,
    matchers: Vec<Matcher<'s>>,
    /// The symbols that a term can come to hold.
    pub reached: Vec<Symbol>,
    /// For a small symbol that is unfolded at each call by need, how many places may use each argument. This is what
    /// makes `if` a branch, and not a call with two closures.
    pub unfolded: SecondaryMap<Symbol, Option<Vec<usize>>>,
    pub operators: SecondaryMap<Symbol, Option<Operator<'s>>>,
    /// The arguments that a call by need evaluates first, in order.
    pub strict: SecondaryMap<Symbol, Demand>,
}

/// A Lisp rule of the prelude is told where it was called, to blame that place for an error.
pub fn takes_site(info: &SymbolInfo) -> bool {
    info.prelude && info.rules.iter().any(|rule| matches!(rule.right, Right::Lisp(_)))
}

impl<'s> Plan<'s> {
    pub fn new(system: &'s System, program: &mut Program) -> Plan<'s> {
        let classes = Classes::new(system);
        let shapes = Shapes::new(system, &classes, program);
        let matcher = |(symbol, info): (Symbol, &'s SymbolInfo)| {
            let inner = if classes.timing[symbol].is_none() { &classes.inner[symbol][..] } else { &[] };
            Matcher::new(&info.rules, inner, &|symbol| shapes.chain(system, symbol))
        };
        let matchers = system.symbols.iter().map(matcher).collect();
        let (unfolded, operators, strict) = Default::default();
        let mut plan =
            Plan { system, classes, shapes, matchers, reached: Vec::new(), unfolded, operators, strict };
        if system.dialect == Dialect::Atrs {
            plan.prepare_for_need();
        }
        plan
    }

    fn prepare_for_need(&mut self) {
        let system = self.system;
        let mut graph = DiGraph::<(), ()>::new();
        system.symbols.keys().for_each(|_| _ = graph.add_node(()));
        let mut reached = EntitySet::new();
        let mut pending: Vec<_> = system.queries.iter().flat_map(calls_in).map(|call| call.symbol).collect();
        pending.extend([Symbol::NIL, Symbol::PAIR]);
        while let Some(symbol) = pending.pop() {
            for callee in reached.insert(symbol).then(|| self.callees(symbol)).into_iter().flatten() {
                graph.add_edge(symbol.as_u32().into(), callee.as_u32().into(), ());
                pending.push(callee);
            }
        }
        self.reached = reached.iter().collect();

        let mut sizes = SecondaryMap::<Symbol, usize>::new();
        let mut depths = SecondaryMap::<Symbol, usize>::new();
        for nodes in petgraph::algo::kosaraju_scc(&graph) {
            let recursive = nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]);
            let group = nodes.into_iter().map(|node| Symbol::new(node.index()));
            let group: Vec<_> =
                group.filter(|&symbol| reached.contains(symbol) && self.is_by_need(symbol)).collect();
            for &symbol in group.iter().filter(|_| !recursive) {
                self.operators[symbol] = Operator::recognise(system, symbol);
                let depth = 1 + self.callees(symbol).map(|callee| depths[callee]).max().unwrap_or(0);
                if let Some(size) = self.unfolded_size(symbol, &sizes).filter(|_| depth <= NESTING) {
                    depths[symbol] = depth;
                    (sizes[symbol], self.unfolded[symbol]) = (size, Some(self.uses(symbol)));
                }
            }
            strictness::analyse(self, &group);
        }
    }

    /// `None` if the symbol is too large to unfold, or is a constant whose value is worth sharing.
    fn unfolded_size(&self, symbol: Symbol, sizes: &SecondaryMap<Symbol, usize>) -> Option<usize> {
        let info = &self.system.symbols[symbol];
        let mut size = 0;
        for rule in &info.rules {
            let Right::Term(right) = &rule.right else { return None };
            let is_work = |term: &Term| term.symbol().is_some_and(|symbol| self.system.is_defined(symbol));
            if info.arity == 0 && right.subterms().any(is_work) {
                return None;
            }
            let terms = rule.left_subterms().chain(right.subterms()).take(UNFOLDING + 1);
            size += terms.map(|term| 1 + term.symbol().map_or(0, |callee| sizes[callee] / 4)).sum::<usize>();
        }
        (size <= UNFOLDING).then_some(size)
    }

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
                        bindings
                            .iter()
                            .filter(|bound| bound.variable == variable)
                            .for_each(|bound| uses[bound.position] += 1);
                    }
                }
                _ => {}
            }
        }
        uses
    }

    pub fn callees(&self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        let rules = self.system.symbols[symbol].rules.iter();
        rules.flat_map(|rule| self.classes.calls(&rule.right)).map(|call| call.symbol)
    }

    pub fn matcher(&self, symbol: Symbol) -> &Matcher<'s> {
        &self.matchers[symbol.index()]
    }

    pub fn is_by_need(&self, symbol: Symbol) -> bool {
        self.system.is_defined(symbol) && self.classes.timing[symbol].is_none()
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
        matches!(right, Right::Lisp(_)) && !self.classes.calls(right).is_empty()
    }
}
