//! Finding the links that need no work at run time, by counting where each channel is mentioned.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::plan::{Node, Slot};

/// How often a `chan` mentions each of its channels.
const MENTIONS_BY_A_LINK: usize = 2;

/// Drops the channels that no link needs, and fills in [`Fork::confined`](super::plan::Fork::confined). Gives the
/// channels that are empty and open when their one link is made.
pub fn simplify(body: &mut Node) -> FxHashSet<Slot> {
    let mut census = Census::default();
    // The first walk only counts: it takes all to be in a loop, where no link is fresh.
    census.node(body, true);
    census.totals = std::mem::take(&mut census.seen);
    census.node(body, false);
    census.fresh
}

#[derive(Default)]
struct Census {
    totals: SecondaryMap<Slot, usize>,
    seen: SecondaryMap<Slot, usize>,
    fresh: FxHashSet<Slot>,
}

impl Census {
    fn node(&mut self, node: &mut Node, repeats: bool) {
        if let Node::Fork(fork) = node {
            let used: Vec<_> = fork.uses().map(|(slot, _)| slot).collect();
            let bodies = fork.branches.iter_mut().map(|branch| &mut branch.body);
            fork.confined = self.confined(used, bodies, repeats);
            return;
        }
        node.own_uses(&mut |slot, how| self.seen[slot] += usize::from(how.end().is_some()));
        match node {
            Node::Chan(links, body) if !repeats => {
                let confined = self.confined(links.iter().map(|link| link.input), [&mut **body], false);
                for link in links {
                    link.output.take_if(|output| self.totals[*output] == MENTIONS_BY_A_LINK);
                    link.is_fresh = link.output.is_none() && confined.contains(&link.input);
                    self.fresh.extend(link.is_fresh.then_some(link.input));
                }
            }
            _ => {
                let repeats = repeats || matches!(node, Node::While(..));
                node.children_mut().for_each(|child| self.node(child, repeats));
            }
        }
    }

    /// Walks `nodes`, and gives the `channels` that nothing else mentions, but for one link.
    fn confined<'n>(
        &mut self,
        channels: impl IntoIterator<Item = Slot>,
        nodes: impl IntoIterator<Item = &'n mut Node>,
        repeats: bool,
    ) -> FxHashSet<Slot> {
        let before: Vec<_> = channels.into_iter().map(|channel| (channel, self.seen[channel])).collect();
        nodes.into_iter().for_each(|node| self.node(node, repeats));
        let is_confined = |&(channel, before): &(Slot, usize)| {
            self.seen[channel] - before + MENTIONS_BY_A_LINK == self.totals[channel]
        };
        before.into_iter().filter(is_confined).map(|(channel, _)| channel).collect()
    }
}
