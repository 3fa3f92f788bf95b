//! The network as it unfolds in a run of a DNNP program: who has passed how many messages to whom.
//!
//! A [`Recorder`] watches the interpreter and gives a [`Network`], and a [`Drawing`] writes that as DOT or SVG.

mod drawing;
mod load;
mod recorder;

pub use drawing::Drawing;
use indexmap::IndexMap;
pub use load::Load;
pub use recorder::{Limits, Recorder};

/// An index into [`Network::nodes`].
type NodeId = usize;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Network {
    nodes: Vec<Node>,
    /// How many messages were received along each edge.
    edges: IndexMap<Edge, u64>,
    /// Whether the run was stopped at [`Limits::messages`].
    pub cut_short: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Node {
    name: String,
    /// The scalar arguments of its first call.
    arguments: Vec<String>,
    /// How many calls or branches it stands for; 0 for an input or output of the program.
    instances: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Edge {
    sender: NodeId,
    receiver: NodeId,
    /// Empty for an input or output of the program, since its node has the name.
    channel: String,
}

impl Node {
    fn named(name: String) -> Node {
        Node { name, arguments: Vec::new(), instances: 0 }
    }
}

impl Network {
    fn count_message(&mut self, edge: Edge) {
        *self.edges.entry(edge).or_default() += 1;
    }
}
