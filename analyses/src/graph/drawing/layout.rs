//! Places a directed graph in columns and rows, by Sugiyama's layered method.
//!
//! Nodes stand in the even columns. An edge leads through a *spot* in each column between its ends, and the first
//! of those holds its label, so a label never meets a node or another line:
//!
//! ```text
//! column   0        1       2       3        4
//!        [From] ─ c: 9 ─ [Sift] ─ d: 4 ─┬─► (out)
//!           └──── e: 1 ──── · ───── · ──┘
//! ```
//!
//! Long edges to one node share their spots. A sieve in which every stage writes to the output is then a band
//! of three rows, and not a triangle.

use std::collections::HashMap;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

/// Sweeps to the right and back. More seldom remove a crossing.
const SWEEPS: usize = 6;
/// How much harder a long edge pulls than anything else, to stay straight.
const STIFFNESS: f64 = 100.0;

pub struct Layout {
    /// The first are the nodes.
    pub spots: Vec<Spot>,
    /// The spots of each edge from left to right, whichever way it points. The second is its label's. An edge from
    /// a node to itself has only those two.
    pub routes: Vec<Vec<usize>>,
}

#[derive(Default)]
pub struct Spot {
    pub column: usize,
    /// Two spots in one column are at least 1 apart.
    pub row: f64,
    /// The spots that it is joined to, on its left and on its right.
    neighbours: [Vec<usize>; 2],
    is_plain: bool,
}

pub fn arrange(nodes: usize, edges: &[(usize, usize)]) -> Layout {
    let spots = columns(nodes, edges).into_iter().map(|column| Spot { column, ..Spot::default() }).collect();
    let mut layout = Layout { spots, routes: Vec::new() };
    layout.route(edges);

    let mut columns = vec![Vec::new(); layout.spots.iter().map(|spot| spot.column + 1).max().unwrap_or(0)];
    layout.spots.iter().enumerate().for_each(|(index, spot)| columns[spot.column].push(index));
    for sweep in 0..=2 * SWEEPS {
        match sweep % 2 {
            0 => columns.iter_mut().for_each(|column| layout.place(column, 0)),
            _ => columns.iter_mut().rev().for_each(|column| layout.place(column, 1)),
        }
    }
    layout
}

/// Each node is right of those that lead to it, but for the edges that close cycles.
fn columns(nodes: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut graph = DiGraph::<(), (), usize>::default();
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges);
    let (mut search, mut order) = (DfsPostOrder::empty(&graph), Vec::new());
    for start in graph.externals(petgraph::Incoming).chain(graph.node_indices()) {
        search.move_to(start);
        order.extend(std::iter::from_fn(|| search.next(&graph)).map(NodeIndex::index));
    }
    let mut columns = vec![None; nodes];
    for &node in order.iter().rev() {
        let placed =
            graph.neighbors_undirected(NodeIndex::new(node)).filter_map(|other| columns[other.index()]);
        columns[node] = Some(placed.max().map_or(0, |column| column + 2));
    }
    columns.into_iter().flatten().collect()
}

impl Layout {
    fn add(&mut self, column: usize, is_plain: bool) -> usize {
        self.spots.push(Spot { column, is_plain, ..Spot::default() });
        self.spots.len() - 1
    }

    fn route(&mut self, edges: &[(usize, usize)]) {
        let mut shared = HashMap::new();
        for (index, &(from, to)) in edges.iter().enumerate() {
            let is_forward = self.spots[from].column < self.spots[to].column;
            let (left, right) = if is_forward { (from, to) } else { (to, from) };
            let columns = self.spots[left].column + 1..self.spots[right].column;
            let mut route = vec![left, self.add(columns.start, false)];
            for column in columns.skip(1) {
                let key = (column, right, (!is_forward).then_some(index));
                route.push(*shared.entry(key).or_insert_with(|| self.add(column, true)));
            }
            route.extend((left != right).then_some(right));
            for &[left, right] in route.array_windows() {
                if !self.spots[left].neighbours[1].contains(&right) {
                    self.spots[left].neighbours[1].push(right);
                    self.spots[right].neighbours[0].push(left);
                }
            }
            self.routes.push(route);
        }
    }

    /// The row that a spot would like, level with its neighbours on one side, and how much it minds.
    fn wish(&self, spot: usize, side: usize) -> (f64, f64) {
        let spot = &self.spots[spot];
        let neighbours = spot.neighbours[side].iter().map(|&other| &self.spots[other]);
        match neighbours.clone().find(|other| spot.is_plain && other.is_plain) {
            Some(other) => (other.row, STIFFNESS),
            None if neighbours.len() == 0 => (spot.row, 1.0 / STIFFNESS),
            None => (neighbours.clone().map(|other| other.row).sum::<f64>() / neighbours.len() as f64, 1.0),
        }
    }

    /// Sorts a column by the wishes of its spots, and puts each run of them that would overlap around its mean.
    fn place(&mut self, column: &mut [usize], side: usize) {
        let mut wishes: Vec<_> = column.iter().map(|&spot| (spot, self.wish(spot, side))).collect();
        wishes.sort_by(|(_, (a, _)), (_, (b, _))| a.total_cmp(b));
        // Each with its first row, its weight and its length.
        let mut runs: Vec<(f64, f64, usize)> = Vec::new();
        for &(_, (mut top, mut weight)) in &wishes {
            let mut length = 1;
            while let Some((above, its_weight, its_length)) = runs.pop_if(|run| run.0 + run.2 as f64 > top) {
                top = (above * its_weight + (top - its_length as f64) * weight) / (its_weight + weight);
                (weight, length) = (weight + its_weight, length + its_length);
            }
            runs.push((top, weight, length));
        }
        let rows = runs.into_iter().flat_map(|(top, _, length)| (0..length).map(move |at| top + at as f64));
        for ((place, (spot, _)), row) in column.iter_mut().zip(wishes).zip(rows) {
            (*place, self.spots[spot].row) = (spot, row);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_overlaps_and_each_route_steps_to_the_right() {
        let mut random = fastrand::Rng::with_seed(1);
        for nodes in 1..40 {
            let edges: Vec<_> =
                (0..2 * nodes).map(|_| (random.usize(..nodes), random.usize(..nodes))).collect();
            let Layout { spots, routes } = arrange(nodes, &edges);
            for (index, a) in spots.iter().enumerate() {
                assert!(spots[..index].iter().all(|b| a.column != b.column || (a.row - b.row).abs() > 0.999));
            }
            for (route, (from, to)) in routes.iter().zip(&edges) {
                assert!(route.contains(from) && route.contains(to));
                assert!(route.array_windows().all(|&[a, b]| spots[a].column + 1 == spots[b].column));
            }
        }
    }
}
