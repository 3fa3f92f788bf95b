//! A network as DOT and as SVG.

use std::collections::BTreeSet;
use std::fmt::Write;

use layout::backends::svg::SVGWriter;
use layout::gv::{DotParser, GraphBuilder};
use nagare_semantics::dnnp::graph::{Network, Node};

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

/// Shows the nodes that have sent or received something, or else the main block.
pub fn dot(network: &Network) -> String {
    let mut shown: BTreeSet<_> = network.edges.keys().flat_map(|&(from, to, _)| [from, to]).collect();
    shown.extend(shown.is_empty().then_some(0));
    let mut text = "digraph network {\n  rankdir=LR;\n".to_owned();
    for index in shown {
        let node = &network.nodes[index];
        let (shape, colour) = if node.instances == 0 { ("ellipse", "#fff3d6") } else { ("box", "#e3efff") };
        let label = quoted(&label(node));
        let _ = writeln!(
            text,
            "  n{index} [label={label}, shape={shape}, style=filled, fillcolor=\"{colour}\"];"
        );
    }
    let mut edges: Vec<_> = network.edges.iter().collect();
    edges.sort();
    for ((from, to, channel), count) in edges {
        let label = if channel.is_empty() { count.to_string() } else { format!("{channel}: {count}") };
        let _ = writeln!(text, "  n{from} -> n{to} [label={}];", quoted(&label));
    }
    text + "}\n"
}

pub fn svg(network: &Network) -> String {
    let graph = DotParser::new(&dot(network)).process().expect("`dot` writes what this parser reads");
    let (mut builder, mut writer) = (GraphBuilder::new(), SVGWriter::new());
    builder.visit_graph(&graph);
    builder.get().do_it(false, false, false, &mut writer);
    // On white, so that it can be read on a dark page.
    writer.finalize().replacen("<defs>", "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<defs>", 1)
}
