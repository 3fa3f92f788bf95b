//! A network as DOT and as SVG.

mod layout;
mod svg;

use std::collections::BTreeSet;

use super::{Edge, Load, Network, Node, NodeId};

/// It is called first.
const MAIN_BLOCK: NodeId = 0;

const PROCESS_COLOUR: &str = "#e3efff";
const PORT_COLOUR: &str = "#fff3d6";
const BACKED_UP_COLOUR: &str = "#d02020";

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
    colour: String,
}

/// Its ends are indices of shapes.
struct Arrow {
    from: usize,
    to: usize,
    label: String,
    is_backed_up: bool,
}

fn label(node: &Node) -> String {
    match (node.instances, &node.arguments[..]) {
        (2.., _) => format!("{} × {}", node.name, node.instances),
        (_, []) => node.name.clone(),
        (_, arguments) => format!("{}({})", node.name, arguments.join(", ")),
    }
}

/// From white for no share of the time to red for all of it.
fn heat(share: u32) -> String {
    format!("#ff{0:02x}{0:02x}", 255 - share * 3 / 2)
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

impl Drawing {
    pub fn of(network: &Network) -> Drawing {
        Drawing::coloured(network, &Load::default())
    }

    pub fn coloured(network: &Network, load: &Load) -> Drawing {
        let mut shown: BTreeSet<_> =
            network.edges.keys().flat_map(|edge| [edge.sender, edge.receiver]).collect();
        if shown.is_empty() {
            shown.insert(MAIN_BLOCK);
        }
        let shape = |node: NodeId| {
            let (drawn, is_port) = (&network.nodes[node], network.nodes[node].instances == 0);
            let (label, colour) = match load.share(&drawn.name) {
                _ if is_port => (label(drawn), PORT_COLOUR.to_owned()),
                Some(share) => (format!("{} {share}%", label(drawn)), heat(share)),
                None => (label(drawn), PROCESS_COLOUR.to_owned()),
            };
            Shape { node, label, is_port, colour }
        };
        let shapes: Vec<_> = shown.into_iter().map(shape).collect();
        let index = |node: NodeId| shapes.partition_point(|shape| shape.node < node);
        let arrow = |(Edge { sender, receiver, channel }, count): (&Edge, &u64)| {
            let label = if channel.is_empty() { count.to_string() } else { format!("{channel}: {count}") };
            let is_backed_up =
                load.is_backed_up(&network.nodes[*sender].name, &network.nodes[*receiver].name);
            Arrow { from: index(*sender), to: index(*receiver), label, is_backed_up }
        };
        let arrows = BTreeSet::from_iter(&network.edges).into_iter().map(arrow).collect();
        Drawing { shapes, arrows }
    }

    pub fn dot(&self) -> String {
        let mut text = "digraph network {\n  rankdir=LR;\n".to_owned();
        for Shape { node, label, is_port, colour } in &self.shapes {
            let shape = if *is_port { "ellipse" } else { "box" };
            let label = quoted(label);
            text +=
                &format!("  n{node} [label={label}, shape={shape}, style=filled, fillcolor=\"{colour}\"];\n");
        }
        for Arrow { from, to, label, is_backed_up } in &self.arrows {
            let [from, to] = [from, to].map(|&end| self.shapes[end].node);
            let colour =
                if *is_backed_up { format!(", color=\"{BACKED_UP_COLOUR}\"") } else { String::new() };
            text += &format!("  n{from} -> n{to} [label={}{colour}];\n", quoted(label));
        }
        text + "}\n"
    }
}
