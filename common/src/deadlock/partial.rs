//! A deadlock in one part of a network, whose other parts run on or have ended well.
//!
//! A reader waits for the branch that holds the write end, and a branch at a `//` waits for all its children. A
//! cycle of those edges lasts for good, whatever the rest does.
//!
//! ```text
//! chan a <- toA, b <- toB, c <- toC:
//!      (b?x; toA!x)                  1 -> 2
//!   // ((input?y // a?z); toB!z)     2 -> 2a, 2b     2b -> 1
//!   // (input2?v; toC!v) // c?w      4 -> 3
//! ```
//!
//! Branches 2a and 3 wait at an input, so they have no edge. Peeling off each node without an edge removes them,
//! and then 4, which merely starves. That leaves 1 -> 2 -> 2b -> 1, in which the reader 2b stands for 2.
//!
//! Engines number their nodes as they like. The text is the same, since all that is chosen here goes by the source.

use std::iter::successors;

use super::{Wait, Waiter, Writer, cycles, listing, processes_wait};

/// A branch that has not finished, or a call within one. Others are known by their indices.
#[derive(Clone, Copy, Default)]
pub struct Node {
    /// Who waits for it to finish.
    pub parent: Option<u32>,
    /// If it waits on an empty channel that has not ended: who holds the write end.
    pub writer: Option<u32>,
    /// How many calls deeper it is than its parent.
    pub calls: u32,
}

/// Words the cycles among `nodes`, if there are any. For a node that has a writer, `locate` gives a number that
/// grows with the position of its receive, and the name of the linked `outch`.
pub fn report<'a>(
    nodes: &[Node],
    locate: impl Fn(usize) -> (u64, &'a str),
    mut describe: impl FnMut(usize) -> Waiter,
) -> Option<String> {
    let mut readers = readers_that_reach_a_cycle(nodes);
    if readers.is_empty() {
        return None;
    }
    let depths = depths(nodes);
    readers.sort_by_cached_key(|&node| {
        let (site, output) = locate(node);
        (site, depths[node], output)
    });

    // For each node, the index of the first reader at or under it.
    let mut stand_ins = vec![None; nodes.len()];
    for (index, &reader) in (0u32..).zip(&readers) {
        for above in lineage(nodes, reader) {
            if stand_ins[above].is_some() {
                break;
            }
            stand_ins[above] = Some(index);
        }
    }
    let wait = |&reader: &usize| {
        let writer = nodes[reader].writer.and_then(|writer| stand_ins[writer as usize]);
        let writer = writer.expect("the writer reaches a cycle too, and so has a reader under it");
        Wait { site: locate(reader).0 as usize, writer: Writer::Waits(writer as usize) }
    };
    let all: Vec<_> = readers.iter().map(wait).collect();

    let (mut members, mut waits) = (Vec::new(), Vec::new());
    for cycle in cycles(&all) {
        let first = members.len();
        for (place, &index) in cycle.iter().enumerate() {
            members.push(readers[index]);
            waits.push(Wait { writer: Writer::Waits(first + (place + 1) % cycle.len()), ..all[index] });
        }
    }
    let listing = listing(&waits, |index| describe(members[index]));
    Some(format!("deadlock in part of the network: {} for good{listing}", processes_wait(waits.len())))
}

fn lineage(nodes: &[Node], node: usize) -> impl Iterator<Item = usize> {
    successors(Some(node), |&node| nodes[node].parent.map(|parent| parent as usize))
}

fn readers_that_reach_a_cycle(nodes: &[Node]) -> Vec<usize> {
    let mut edges_left = vec![0u32; nodes.len()];
    let mut by_writer = Vec::new();
    for (index, node) in (0u32..).zip(nodes) {
        if let Some(parent) = node.parent {
            edges_left[parent as usize] += 1;
        }
        if let Some(writer) = node.writer {
            edges_left[index as usize] += 1;
            by_writer.push((writer, index));
        }
    }
    by_writer.sort_unstable();

    let mut peeled: Vec<_> = (0..nodes.len() as u32).filter(|&node| edges_left[node as usize] == 0).collect();
    while let Some(node) = peeled.pop() {
        let first = by_writer.partition_point(|&(writer, _)| writer < node);
        let readers = by_writer[first..].iter().take_while(|&&(writer, _)| writer == node);
        for waiter in readers.map(|&(_, reader)| reader).chain(nodes[node as usize].parent) {
            edges_left[waiter as usize] -= 1;
            if edges_left[waiter as usize] == 0 {
                peeled.push(waiter);
            }
        }
    }
    (0..nodes.len()).filter(|&node| nodes[node].writer.is_some() && edges_left[node] > 0).collect()
}

/// How many calls deep each node is.
fn depths(nodes: &[Node]) -> Vec<u32> {
    const UNKNOWN: u32 = u32::MAX;
    let mut depths = vec![UNKNOWN; nodes.len()];
    for start in 0..nodes.len() {
        let unknown: Vec<_> = lineage(nodes, start).take_while(|&node| depths[node] == UNKNOWN).collect();
        for &node in unknown.iter().rev() {
            depths[node] = nodes[node].calls + nodes[node].parent.map_or(0, |parent| depths[parent as usize]);
        }
    }
    depths
}
