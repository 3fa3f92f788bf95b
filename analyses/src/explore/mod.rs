//! Every outcome of a nondeterministic program.
//!
//! Each language has a breadth-first search of its states. Both take a fair cycle of states for a divergence.

pub mod dnnp;
pub mod fghc;

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use petgraph::graph::{DiGraph, IndexType, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

/// Whether a search has seen every state, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Complete,
    PastMaxStates,
    /// The host stopped the search, and knows the reason.
    Stopped,
}

/// The weights of the edges round a shortest cycle through `start`, which lies on one.
fn shortest_cycle<N, E, Ix: IndexType>(graph: &DiGraph<N, E, Ix>, start: NodeIndex<Ix>) -> Vec<&E> {
    // The edge by which each node was first reached.
    let mut arrivals = FxHashMap::default();
    let mut queue = VecDeque::from([start]);
    while !arrivals.contains_key(&start) {
        let node = queue.pop_front().expect("the start lies on a cycle");
        for edge in graph.edges(node) {
            if let Entry::Vacant(arrival) = arrivals.entry(edge.target()) {
                arrival.insert(edge);
                queue.push_back(edge.target());
            }
        }
    }
    let mut edge = arrivals[&start];
    let mut cycle = vec![edge.weight()];
    while edge.source() != start {
        edge = arrivals[&edge.source()];
        cycle.push(edge.weight());
    }
    cycle.reverse();
    cycle
}
