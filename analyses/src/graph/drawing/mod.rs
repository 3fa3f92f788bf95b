//! A network as DOT and as SVG.

mod layout;
mod svg;

use std::collections::BTreeSet;

use super::{Edge, Network, Node, NodeId};

/// It is called first.
const MAIN_BLOCK: NodeId = 0;

const PROCESS_COLOUR: &str = "#e3efff";
const PORT_COLOUR: &str = "#fff3d6";

/// The nodes that have sent or received something, or else the main block, and the channels between them.
pub struct Drawing {
    shapes: Vec<Shape>,
    arrows: Vec<Arrow>,
}

struct Shape {
    node: NodeId,
    label: String,
    /// Whether it is an input or output of the program.
    is_port: bool,
}

/// Its ends are indices of shapes.
struct Arrow {
    from: usize,
    to: usize,
    label: String,
}

fn label(node: &Node) -> String {
    match (node.instances, &node.arguments[..]) {
        (2.., _) => format!("{} × {}", node.name, node.instances),
        (_, []) => node.name.clone(),
        (_, arguments) => format!("{}({})", node.name, arguments.join(", ")),
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

impl Drawing {
    pub fn of(network: &Network) -> Drawing {
        let mut shown: BTreeSet<_> =
            network.edges.keys().flat_map(|edge| [edge.sender, edge.receiver]).collect();
        if shown.is_empty() {
            shown.insert(MAIN_BLOCK);
        }
        let shape = |node: NodeId| Shape {
            node,
            label: label(&network.nodes[node]),
            is_port: network.nodes[node].instances == 0,
        };
        let shapes: Vec<_> = shown.into_iter().map(shape).collect();
        let index = |node: NodeId| shapes.partition_point(|shape| shape.node < node);
        let arrow = |(Edge { sender, receiver, channel }, count): (&Edge, &u64)| {
            let label = if channel.is_empty() { count.to_string() } else { format!("{channel}: {count}") };
            Arrow { from: index(*sender), to: index(*receiver), label }
        };
        let arrows = BTreeSet::from_iter(&network.edges).into_iter().map(arrow).collect();
        Drawing { shapes, arrows }
    }

    pub fn dot(&self) -> String {
        let mut text = "digraph network {\n  rankdir=LR;\n".to_owned();
        for Shape { node, label, is_port } in &self.shapes {
            let (shape, colour) = if *is_port { ("ellipse", PORT_COLOUR) } else { ("box", PROCESS_COLOUR) };
            let label = quoted(label);
            text +=
                &format!("  n{node} [label={label}, shape={shape}, style=filled, fillcolor=\"{colour}\"];\n");
        }
        for Arrow { from, to, label } in &self.arrows {
            let [from, to] = [from, to].map(|&end| self.shapes[end].node);
            text += &format!("  n{from} -> n{to} [label={}];\n", quoted(label));
        }
        text + "}\n"
    }
}
