//! REC: `Rat-Rli` with conditions.
//!
//! Under innermost reduction a substitution holds only normal forms, so a right side is normalised as it
//! is instantiated. A subterm that occurs twice in a rule is normalised once, when it is first reached:
//! in `sort(L) -> merge(sort(first(split(L))), sort(second(split(L))))`, `split(L)` is one [`Step`].
//! Specifications count on this to take polynomial time.

use cranelift_entity::PrimaryMap;
use indexmap::IndexMap;
use nagare_frontend::atrs::system::{self, Right, Rule, Symbol, TermKind};
use rustc_hash::FxBuildHasher;

use super::Outcome;
use super::print::Printer;
use super::reducer::{Reducer, Theta};
use super::term::{Slots, Term};

/// The terms of one rule or query, with equal subterms merged.
#[derive(Default)]
struct TermGraph {
    /// A step that is used twice has a place after the variables, in which its normal form is kept.
    steps: IndexMap<Step, Option<usize>, FxBuildHasher>,
    /// The number of variables and kept normal forms.
    places: usize,
    conditions: Vec<Condition>,
    /// The step that is the right side, or the query.
    right: usize,
}

/// A condition whose sides are steps.
struct Condition {
    left: usize,
    right: usize,
    equal: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Step {
    Variable(usize),
    Apply(Symbol, Vec<usize>),
}

type RuleGraphs = PrimaryMap<Symbol, Vec<TermGraph>>;

pub fn answer_all(reducer: &mut Reducer) -> Outcome<()> {
    let system = reducer.system;
    let mut graphs = RuleGraphs::new();
    for info in system.symbols.values() {
        graphs.push(info.rules.iter().map(|rule| TermGraph::of_rule(rule, reducer)).collect::<Outcome<_>>()?);
    }
    while let Some(items) = reducer.host.next_query()? {
        reducer.steps_left = reducer.host.max_steps();
        let normal =
            reducer.fold(items, |reducer, symbol, arguments| reducer.rewrite(&graphs, symbol, arguments))?;
        reducer.print(&mut Printer::line(normal))?;
    }
    if reducer.host.has_queries() {
        return Ok(());
    }
    for query in &system.queries {
        reducer.steps_left = reducer.host.max_steps();
        let mut graph = TermGraph::default();
        graph.right = graph.add(query, reducer)?;
        let theta = reducer.theta();
        reducer.bindings.resize(theta.0 + graph.places, None);
        let normal = reducer.instance(&graphs, &graph, graph.right, theta)?;
        reducer.discard(theta);
        reducer.print(&mut Printer::line(normal))?;
    }
    Ok(())
}

impl TermGraph {
    fn of_rule(rule: &Rule, reducer: &mut Reducer) -> Outcome<TermGraph> {
        let mut graph = TermGraph { places: rule.variables.len(), ..TermGraph::default() };
        for condition in &rule.conditions {
            let left = graph.add(&condition.left, reducer)?;
            let right = graph.add(&condition.right, reducer)?;
            graph.conditions.push(Condition { left, right, equal: condition.equal });
        }
        graph.right = graph.add(right_side(rule), reducer)?;
        Ok(graph)
    }

    /// The step for a term. Meeting it for the second time gives it a place.
    fn add(&mut self, term: &system::Term, reducer: &mut Reducer) -> Outcome<usize> {
        let step = match &term.kind {
            &TermKind::Variable(variable) => {
                return Ok(self.steps.insert_full(Step::Variable(variable), None).0);
            }
            TermKind::Apply(symbol, arguments) => {
                let arguments =
                    arguments.iter().map(|term| reducer.deeper(|reducer| self.add(term, reducer)));
                Step::Apply(*symbol, arguments.collect::<Outcome<_>>()?)
            }
            TermKind::Integer(_) => unreachable!("REC has no integers"),
        };
        let Some((index, _, place)) = self.steps.get_full_mut(&step) else {
            return Ok(self.steps.insert_full(step, None).0);
        };
        if place.is_none() {
            *place = Some(self.places);
            self.places += 1;
        }
        Ok(index)
    }

    fn step(&self, index: usize) -> (&Step, Option<usize>) {
        let (step, place) = self.steps.get_index(index).expect("a step of this graph");
        (step, *place)
    }
}

fn right_side(rule: &Rule) -> &system::Term {
    match &rule.right {
        Right::Term(term) => term,
        Right::Lisp(_) | Right::Input => unreachable!("REC has neither Lisp nor inputs"),
    }
}

impl Reducer<'_> {
    /// The normal form of a step under `theta`.
    fn instance(&mut self, graphs: &RuleGraphs, graph: &TermGraph, step: usize, theta: Theta) -> Outcome {
        let (symbol, arguments, place) = match graph.step(step) {
            (&Step::Variable(variable), _) => return Ok(self.value(theta, variable)),
            (_, Some(place)) if self.bindings[theta.0 + place].is_some() => {
                return Ok(self.value(theta, place));
            }
            (Step::Apply(symbol, arguments), place) => (*symbol, arguments, place),
        };
        let arguments =
            self.each(arguments.iter(), |this, &step| this.instance(graphs, graph, step, theta))?;
        let normal = self.rewrite(graphs, symbol, arguments)?;
        if let Some(place) = place {
            self.bindings[theta.0 + place] = Some(normal.clone());
        }
        Ok(normal)
    }

    /// The normal form of `symbol(arguments)`, whose arguments are normal. The loop is the call at the root
    /// of a right side, which thus takes no stack.
    fn rewrite(&mut self, graphs: &RuleGraphs, mut symbol: Symbol, mut arguments: Slots) -> Outcome {
        let theta = self.theta();
        loop {
            self.work(1)?;
            let Some(graph) = self.first_applicable(graphs, symbol, &arguments, theta)? else {
                if arguments.is_empty() {
                    return Ok(self.constant(symbol));
                }
                return Ok(Term::apply(symbol, arguments, None, true));
            };
            let (Step::Apply(root, steps), None) = graph.step(graph.right) else {
                let normal = self.deeper(|this| this.instance(graphs, graph, graph.right, theta));
                self.discard(theta);
                return normal;
            };
            arguments = self.each(steps.iter(), |this, &step| this.instance(graphs, graph, step, theta))?;
            symbol = *root;
            self.discard(theta);
        }
    }

    /// The first rule in the text that matches and whose conditions hold.
    #[inline(never)]
    fn first_applicable<'p>(
        &mut self,
        graphs: &'p RuleGraphs,
        symbol: Symbol,
        arguments: &Slots,
        theta: Theta,
    ) -> Outcome<Option<&'p TermGraph>> {
        for (rule, graph) in self.system.symbols[symbol].rules.iter().zip(&graphs[symbol]) {
            if !self.matches(rule, arguments, theta)? {
                continue;
            }
            // Conditions can recurse for ever without any rule being applied, so trying a rule counts.
            self.step()?;
            self.bindings.resize(theta.0 + graph.places, None);
            if self.conditions_hold(graphs, graph, theta)? {
                if self.trace.is_some() {
                    let contractum = self.arp(right_side(rule), theta)?;
                    self.trace_step(&Term::apply(symbol, arguments.clone(), None, false), &contractum);
                }
                return Ok(Some(graph));
            }
            self.discard(theta);
        }
        Ok(None)
    }

    fn conditions_hold(&mut self, graphs: &RuleGraphs, graph: &TermGraph, theta: Theta) -> Outcome<bool> {
        for &Condition { left, right, equal } in &graph.conditions {
            self.indent();
            let left = self.deeper(|this| this.instance(graphs, graph, left, theta))?;
            let right = self.deeper(|this| this.instance(graphs, graph, right, theta))?;
            self.outdent();
            if self.equal(&left, &right)? != equal {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
