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

use std::collections::VecDeque;
use std::hash::BuildHasher;

use nagare_frontend::dnnp::program::Stmt;
use nagare_manifest::choice::Replay;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::state::State;
use super::{Coverage, Edge, Move, Node, PartialDeadlock, Search, Status};
use nagare_semantics::dnnp::machine::Machine;

/// A writer that is this far ahead in a cycle is left paused, as Parks's rule has it.
const LONGEST_BURST: usize = 1 << 12;
/// More repeats than any run will reach.
const FOR_EVER: u64 = 1_000_000_000_000_000_000;

/// A set of paused writers, as a bit for each one's statement. Two that share a bit cost a needless growth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Writers(u64);

impl Writers {
    fn bit(send: &Stmt) -> u64 {
        1 << (FxBuildHasher.hash_one(send.span) % 64)
    }

    pub fn paused_since(machine: &Machine, step: u64) -> Writers {
        let starved = machine.paused().filter(|&(_, burst, _, since)| since <= step && burst < LONGEST_BURST);
        Writers(starved.fold(0, |set, (_, _, send, _)| set | Writers::bit(send)))
    }

    pub fn grow(self, machine: &mut Machine) {
        let members = machine
            .paused()
            .filter(|&(_, burst, send, _)| burst < LONGEST_BURST && self.0 & Writers::bit(send) != 0);
        for id in members.map(|(id, ..)| id).collect::<Vec<_>>() {
            machine.grow(id);
        }
    }
}

/// An edge's weight is its index in [`Search::edges`].
type Graph = DiGraph<(), usize, usize>;

impl<'p> Search<'_, 'p> {
    /// Looks at the cycles among the nodes from `first` on. Earlier nodes have no edge to them.
    pub(super) fn judge_cycles(&mut self, first: Node, may_grow: bool) -> Result<(), Coverage> {
        let mut edges = std::mem::take(&mut self.edges);
        edges.retain(|edge| edge.to >= first);
        // Nodes are numbered as they are found, so a cycle needs an edge that leads back.
        if edges.iter().all(|edge| edge.from < edge.to) {
            return Ok(());
        }
        let index = |node: Node| NodeIndex::new(node - first);
        let graph = Graph::from_edges(
            edges.iter().enumerate().map(|(at, edge)| (index(edge.from), index(edge.to), at)),
        );
        let components = kosaraju_scc(&graph);
        let mut component = vec![0; graph.node_count()];
        for (number, nodes) in components.iter().enumerate() {
            nodes.iter().for_each(|node| component[node.index()] = number);
        }
        // For each component with a cycle: its earliest node, and who is starved on all of its edges.
        let mut cyclic = vec![None; components.len()];
        for edge in edges.iter().filter(|edge| component[edge.from - first] == component[edge.to - first]) {
            let (node, starved) =
                cyclic[component[edge.from - first]].get_or_insert((edge.from, edge.starved));
            (*node, starved.0) = (edge.from.min(*node), starved.0 & edge.starved.0);
        }
        let is_fair_cycle = |edge: &&Edge| {
            let number = component[edge.from - first];
            number == component[edge.to - first] && cyclic[number].is_some_and(|(_, starved)| starved.0 == 0)
        };
        let deadlocked =
            edges.iter().filter(|edge| edge.has_deadlock).find(is_fair_cycle).map(|edge| edge.to);
        let mut cyclic: Vec<_> = cyclic.into_iter().flatten().collect();
        cyclic.sort_by_key(|&(node, _)| node);

        let cycle_through = |node| shortest_cycle(&graph, index(node)).into_iter().map(|at| &edges[at]);
        if let Some(&(node, _)) = cyclic.iter().find(|(_, starved)| starved.0 == 0) {
            let replay = self.replay_cycle(node, cycle_through(node))?;
            self.without_values(Status::Diverges, None, |_| replay);
        }
        let diverges = (Status::Diverges, Vec::new(), Vec::new());
        if let Some(node) = deadlocked.filter(|_| self.outcomes[&diverges].deadlock.is_none()) {
            let (report, replay) = (
                self.rebuild(node)?.machine.partial_deadlock(),
                self.replay_cycle(node, cycle_through(node))?,
            );
            self.outcomes[&diverges].deadlock = report.map(|report| PartialDeadlock { report, replay });
        }
        for (node, starved) in cyclic.into_iter().filter(|(_, starved)| may_grow && starved.0 != 0) {
            let state = self.rebuild(node)?;
            self.follow(node, state, Move::Grow(starved))?;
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

    /// The choices that lead to `node` and once round `cycle`. A branch that always takes one alternative
    /// there keeps taking it.
    fn replay_cycle<'e>(
        &mut self,
        node: Node,
        cycle: impl Iterator<Item = &'e Edge>,
    ) -> Result<Replay, Coverage> {
        let mut replay = self.replay(node, Move::Continue);
        let mut state = self.rebuild(node)?;
        let mut habits = FxHashMap::default();
        for &Edge { from, alternative, .. } in cycle {
            let mut step = Move::Continue;
            if let Some((key, _)) = state.machine.open_choice() {
                step = Move::Choose { key, alternative };
                replay.push(key, alternative, 1);
                let habit = habits.entry(key).or_insert(Some(alternative));
                *habit = habit.filter(|&usual| usual == alternative);
            }
            self.advance(from, &mut state, step).map_err(|_| Coverage::Stopped)?;
        }
        for (key, habit) in habits {
            habit.into_iter().for_each(|alternative| replay.push(key, alternative, FOR_EVER));
        }
        Ok(replay)
    }
}

/// The weights of the edges round a shortest cycle through `start`, which lies on one.
fn shortest_cycle(graph: &Graph, start: NodeIndex<usize>) -> Vec<usize> {
    let mut arrival = FxHashMap::default();
    let mut queue = VecDeque::from([start]);
    while !arrival.contains_key(&start) {
        for edge in graph.edges(queue.pop_front().expect("the start lies on a cycle")) {
            arrival.entry(edge.target()).or_insert_with(|| {
                queue.push_back(edge.target());
                (edge.source(), *edge.weight())
            });
        }
    }
    let back =
        std::iter::successors(Some(arrival[&start]), |(from, _)| (*from != start).then(|| arrival[from]));
    let mut cycle: Vec<_> = back.map(|(_, weight)| weight).collect();
    cycle.reverse();
    cycle
}
