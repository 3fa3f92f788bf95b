//! Which cycles of states mean that a program diverges.
//!
//! A cycle is fair to every branch that can run, since their queue is part of the state. It need not be fair
//! to a paused writer. In
//!
//! ```text
//! (while true do skip) // (d!1; d!2; close(out))
//! ```
//!
//! the loop closes a cycle while the writer is paused at `d!2`, though the paper's send never waits. So if a
//! writer stays paused throughout a strongly connected set of states, its buffer grows and the search goes
//! on from there.

use std::hash::BuildHasher;

use nagare_common::choice::Replay;
use nagare_frontend::dnnp::program::Stmt;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::state::State;
use super::{Coverage, Edge, Move, Node, OutcomeKey, PartialDeadlock, Search, Status};
use crate::explore::shortest_cycle;
use nagare_semantics::dnnp::machine::Machine;

/// A writer that is this far ahead in a cycle is left paused, as Parks's rule has it.
const LONGEST_BURST: usize = 1 << 12;
/// More repeats than any run will reach.
const FOR_EVER: u64 = 1_000_000_000_000_000_000;

/// A set of paused writers, as a bit for each one's statement. Two that share a bit cost a needless growth.
#[derive(Clone, Copy)]
pub(super) struct Writers(u64);

impl Writers {
    fn bit(send: &Stmt) -> u64 {
        1 << (FxBuildHasher.hash_one(send.span) % 64)
    }

    fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Those that were paused at this step of the machine and still are, and whose buffers may grow.
    pub fn paused_since(machine: &Machine, step: u64) -> Writers {
        let starved = machine.paused().filter(|writer| writer.since <= step && writer.burst < LONGEST_BURST);
        Writers(starved.fold(0, |set, writer| set | Writers::bit(writer.send)))
    }

    pub fn grow(self, machine: &mut Machine) {
        let paused: Vec<_> = machine.paused().collect();
        for writer in paused {
            if writer.burst < LONGEST_BURST && self.0 & Writers::bit(writer.send) != 0 {
                machine.grow(writer.id);
            }
        }
    }
}

/// A strongly connected set of states that has a cycle.
#[derive(Clone, Copy)]
struct Component {
    earliest: Node,
    /// Who stays paused on all of its edges.
    starved: Writers,
}

impl Component {
    fn is_fair(self) -> bool {
        self.starved.is_empty()
    }
}

/// The edges among the nodes from `first` on, and their strongly connected components.
struct Cycles<'e> {
    first: Node,
    graph: DiGraph<(), &'e Edge, usize>,
    /// For each node of `graph`, an index into `components`.
    component_of: Vec<usize>,
    /// `None` for one that has no cycle.
    components: Vec<Option<Component>>,
}

impl<'e> Cycles<'e> {
    fn new(first: Node, edges: &'e [Edge]) -> Cycles<'e> {
        let graph: DiGraph<(), &Edge, usize> =
            DiGraph::from_edges(edges.iter().map(|edge| (edge.from - first, edge.to - first, edge)));
        let members = kosaraju_scc(&graph);
        let mut component_of = vec![0; graph.node_count()];
        for (number, nodes) in members.iter().enumerate() {
            for node in nodes {
                component_of[node.index()] = number;
            }
        }
        let mut cycles = Cycles { first, graph, component_of, components: vec![None; members.len()] };
        for edge in edges {
            let Some(number) = cycles.component_around(edge) else { continue };
            let component = cycles.components[number]
                .get_or_insert(Component { earliest: edge.from, starved: edge.starved });
            component.earliest = component.earliest.min(edge.from);
            component.starved.0 &= edge.starved.0;
        }
        cycles
    }

    /// The component that has both ends of `edge`, if it lies on a cycle.
    fn component_around(&self, edge: &Edge) -> Option<usize> {
        let number = self.component_of[edge.from - self.first];
        (number == self.component_of[edge.to - self.first]).then_some(number)
    }

    fn is_in_fair_component(&self, edge: &Edge) -> bool {
        self.component_around(edge).and_then(|number| self.components[number]).is_some_and(Component::is_fair)
    }

    fn shortest_through(&self, node: Node) -> Vec<&'e Edge> {
        shortest_cycle(&self.graph, NodeIndex::new(node - self.first)).into_iter().copied().collect()
    }
}

impl<'p> Search<'_, 'p> {
    /// Looks at the cycles among the nodes from `first` on. Earlier nodes have no edge to them. A fair cycle is a
    /// divergence. From an unfair one the search goes on with longer buffers, if it `may_grow`.
    pub(super) fn judge_cycles(&mut self, first: Node, may_grow: bool) -> Result<(), Coverage> {
        let mut edges = std::mem::take(&mut self.edges);
        edges.retain(|edge| edge.to >= first);
        // Nodes are numbered as they are found, so a cycle needs an edge that leads back.
        if edges.iter().all(|edge| edge.from < edge.to) {
            return Ok(());
        }
        let cycles = Cycles::new(first, &edges);
        let mut components: Vec<_> = cycles.components.iter().flatten().copied().collect();
        components.sort_by_key(|component| component.earliest);

        if let Some(fair) = components.iter().find(|component| component.is_fair()) {
            let replay = self.replay_cycle(fair.earliest, &cycles)?;
            self.record_without_values(Status::Diverges, None, replay);
        }
        let diverges = OutcomeKey::without_values(Status::Diverges);
        if let Some(edge) = edges.iter().find(|edge| edge.has_deadlock && cycles.is_in_fair_component(edge))
            && self.outcomes[&diverges].deadlock.is_none()
        {
            let report = self.rebuild(edge.to)?.machine.partial_deadlock();
            let replay = self.replay_cycle(edge.to, &cycles)?;
            self.outcomes[&diverges].deadlock = report.map(|report| PartialDeadlock { report, replay });
        }
        for component in components {
            if may_grow && !component.is_fair() {
                let state = self.rebuild(component.earliest)?;
                self.follow(component.earliest, state, Move::Grow(component.starved))?;
            }
        }
        Ok(())
    }

    /// Only the frontier is kept as machines, so an earlier state is run again from the start.
    fn rebuild(&mut self, node: Node) -> Result<State<'p>, Coverage> {
        let mut state = self.start.clone();
        for (from, step) in self.path(node) {
            self.advance(from, &mut state, step).map_err(|_| Coverage::Stopped)?;
        }
        Ok(state)
    }

    /// The choices that lead to `node` and once round a shortest cycle through it. A branch that always takes one
    /// alternative there keeps taking it.
    fn replay_cycle(&mut self, node: Node, cycles: &Cycles) -> Result<Replay, Coverage> {
        let mut replay = self.replay(node, Move::Continue);
        let mut state = self.rebuild(node)?;
        // For each branch that chooses on the cycle: its alternative, if that is always the same.
        let mut constant = FxHashMap::default();
        for &Edge { from, alternative, .. } in cycles.shortest_through(node) {
            let mut step = Move::Continue;
            if let Some((key, _)) = state.machine.open_choice() {
                step = Move::Choose { key, alternative };
                replay.push(key, alternative, 1);
                let so_far = constant.entry(key).or_insert(Some(alternative));
                if *so_far != Some(alternative) {
                    *so_far = None;
                }
            }
            self.advance(from, &mut state, step).map_err(|_| Coverage::Stopped)?;
        }
        for (key, alternative) in constant {
            if let Some(alternative) = alternative {
                replay.push(key, alternative, FOR_EVER);
            }
        }
        Ok(replay)
    }
}
