//! Places a directed graph in columns and rows, by Sugiyama's layered method.
//!
//! Nodes stand in the even columns. An edge leads through a dummy vertex in each column between its ends, and the
//! first of those holds its label, so a label never meets a node or another line:
//!
//! ```text
//! column   0        1       2       3        4
//!        [From] ─ c: 9 ─ [Sift] ─ d: 4 ─┬─► (out)
//!           └──── e: 1 ──── · ───── · ──┘
//! ```
//!
//! Long edges to one node share their dummy vertices. A sieve in which every stage writes to the output is then a band
//! of three rows, and not a triangle.

use std::collections::HashMap;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

/// Sweeps to the right and back. More seldom remove a crossing.
const SWEEPS: usize = 6;
/// How much harder a long edge pulls than anything else, to stay straight.
const STIFFNESS: f64 = 100.0;

pub struct Layout {
    /// The nodes, and then the dummy vertices.
    pub vertices: Vec<Vertex>,
    /// The vertices of each edge from left to right, whichever way it points. The second is its label's. An edge from
    /// a node to itself has only those two.
    pub routes: Vec<Vec<usize>>,
}

#[derive(Default)]
pub struct Vertex {
    pub column: usize,
    /// Two vertices in one column are at least 1 apart.
    pub row: f64,
    /// The vertices that it is joined to, on each side.
    left: Vec<usize>,
    right: Vec<usize>,
    /// Whether only a line runs through it, with no node or label.
    is_line: bool,
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

/// Vertices in consecutive rows of a column, which move as one.
#[derive(Clone, Copy)]
struct Block {
    /// The row that its first vertex is pulled to.
    top: f64,
    /// How hard.
    weight: f64,
    length: usize,
}

impl Block {
    fn overlaps(self, below: Block) -> bool {
        self.top + self.length as f64 > below.top
    }

    /// The two as one, at the weighted mean of where each would put it.
    fn join(self, below: Block) -> Block {
        let weight = self.weight + below.weight;
        let top = (self.top * self.weight + (below.top - self.length as f64) * below.weight) / weight;
        Block { top, weight, length: self.length + below.length }
    }
}

pub fn arrange(nodes: usize, edges: &[(usize, usize)]) -> Layout {
    let vertices =
        node_columns(nodes, edges).into_iter().map(|column| Vertex { column, ..Vertex::default() });
    let mut layout = Layout { vertices: vertices.collect(), routes: Vec::new() };
    layout.route(edges);

    let mut columns = vec![Vec::new(); layout.column_count()];
    for (index, vertex) in layout.vertices.iter().enumerate() {
        columns[vertex.column].push(index);
    }
    layout.sweep(columns.iter_mut(), Side::Left);
    for _ in 0..SWEEPS {
        layout.sweep(columns.iter_mut().rev(), Side::Right);
        layout.sweep(columns.iter_mut(), Side::Left);
    }
    layout
}

/// Each node is right of those that lead to it, but for the edges that close cycles.
fn node_columns(nodes: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut graph = DiGraph::<(), (), usize>::default();
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges);
    let mut search = DfsPostOrder::empty(&graph);
    let mut postorder = Vec::new();
    for start in graph.externals(petgraph::Incoming).chain(graph.node_indices()) {
        search.move_to(start);
        while let Some(node) = search.next(&graph) {
            postorder.push(node.index());
        }
    }
    let mut columns = vec![None; nodes];
    for &node in postorder.iter().rev() {
        let placed =
            graph.neighbors_undirected(NodeIndex::new(node)).filter_map(|other| columns[other.index()]);
        columns[node] = Some(placed.max().map_or(0, |column| column + 2));
    }
    columns.into_iter().flatten().collect()
}

impl Layout {
    pub fn column_count(&self) -> usize {
        self.vertices.iter().map(|vertex| vertex.column + 1).max().unwrap_or(0)
    }

    fn add(&mut self, vertex: Vertex) -> usize {
        self.vertices.push(vertex);
        self.vertices.len() - 1
    }

    fn route(&mut self, edges: &[(usize, usize)]) {
        let mut shared = HashMap::new();
        for (index, &(from, to)) in edges.iter().enumerate() {
            let is_forward = self.vertices[from].column < self.vertices[to].column;
            let (left, right) = if is_forward { (from, to) } else { (to, from) };
            // An edge that points back shares its vertices with no other.
            let owner = if is_forward { None } else { Some(index) };
            let label_column = self.vertices[left].column + 1;
            let mut route = vec![left, self.add(Vertex { column: label_column, ..Vertex::default() })];
            for column in label_column + 1..self.vertices[right].column {
                let line = Vertex { column, is_line: true, ..Vertex::default() };
                route.push(*shared.entry((column, right, owner)).or_insert_with(|| self.add(line)));
            }
            if left != right {
                route.push(right);
            }
            for &[left, right] in route.array_windows() {
                if !self.vertices[left].right.contains(&right) {
                    self.vertices[left].right.push(right);
                    self.vertices[right].left.push(left);
                }
            }
            self.routes.push(route);
        }
    }

    /// Places each column by the one before it, which lies on `side`.
    fn sweep<'c>(&mut self, columns: impl Iterator<Item = &'c mut Vec<usize>>, side: Side) {
        for column in columns {
            self.place(column, side);
        }
    }

    /// A vertex alone, at the barycentre of its neighbours on one side, or level with the line that it continues.
    fn ideal_place(&self, vertex: usize, side: Side) -> Block {
        let vertex = &self.vertices[vertex];
        let neighbours = match side {
            Side::Left => &vertex.left,
            Side::Right => &vertex.right,
        };
        let neighbours = neighbours.iter().map(|&other| &self.vertices[other]);
        let count = neighbours.len();
        let (top, weight) = match neighbours.clone().find(|other| vertex.is_line && other.is_line) {
            Some(other) => (other.row, STIFFNESS),
            None if count == 0 => (vertex.row, 1.0 / STIFFNESS),
            None => (neighbours.map(|other| other.row).sum::<f64>() / count as f64, 1.0),
        };
        Block { top, weight, length: 1 }
    }

    /// Sorts a column by the ideal places of its vertices, and joins those that would overlap into blocks.
    fn place(&mut self, column: &mut [usize], side: Side) {
        let mut ideals: Vec<_> =
            column.iter().map(|&vertex| (vertex, self.ideal_place(vertex, side))).collect();
        ideals.sort_by(|(_, a), (_, b)| a.top.total_cmp(&b.top));
        let mut blocks: Vec<Block> = Vec::new();
        for (index, &(vertex, mut block)) in ideals.iter().enumerate() {
            column[index] = vertex;
            while let Some(above) = blocks.pop_if(|above| above.overlaps(block)) {
                block = above.join(block);
            }
            blocks.push(block);
        }
        let rows = blocks.iter().flat_map(|block| (0..block.length).map(|offset| block.top + offset as f64));
        for (&vertex, row) in column.iter().zip(rows) {
            self.vertices[vertex].row = row;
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
            let Layout { vertices, routes } = arrange(nodes, &edges);
            for (index, a) in vertices.iter().enumerate() {
                assert!(
                    vertices[..index].iter().all(|b| a.column != b.column || (a.row - b.row).abs() > 0.999)
                );
            }
            for (route, (from, to)) in routes.iter().zip(&edges) {
                assert!(route.contains(from) && route.contains(to));
                assert!(route.array_windows().all(|&[a, b]| vertices[a].column + 1 == vertices[b].column));
            }
        }
    }
}
