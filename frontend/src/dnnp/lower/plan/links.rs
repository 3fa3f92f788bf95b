//! Finding the links that need no work at run time, by counting where each channel is mentioned.
//!
//! ```text
//! chan c <- d: (d ! 1 // c ? x)            Only the link mentions `d`, since the sends under it name `c`. So `d` needs
//!                                          no channel. Nothing outside mentions `c` either, so the link is *fresh*.
//! d ! 0; chan c <- d: (d ! 1 // c ? x)     `d` holds a value, which the link must move.
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::{Node, Slot};

/// How often a `chan` mentions each of its channels.
const MENTIONS_BY_A_LINK: usize = 2;

/// Drops the channels that no link needs, and fills in [`super::Fork::confined`]. Gives the
/// channels that are empty and open when their one link is made.
pub fn simplify(body: &mut Node) -> FxHashSet<Slot> {
    let mut mentions = Mentions::default();
    // The first walk only counts: it takes all to be in a loop, where no link is fresh.
    mentions.node(body, true);
    mentions.totals = std::mem::take(&mut mentions.seen);
    mentions.node(body, false);
    mentions.fresh
}

#[derive(Default)]
struct Mentions {
    /// Of each channel in the whole plan, and in the part walked so far.
    totals: SecondaryMap<Slot, usize>,
    seen: SecondaryMap<Slot, usize>,
    fresh: FxHashSet<Slot>,
}

impl Mentions {
    fn node(&mut self, node: &mut Node, repeats: bool) {
        if let Node::Fork(fork) = node {
            let used: Vec<_> = fork.uses().map(|(slot, _)| slot).collect();
            let bodies = fork.branches.iter_mut().map(|branch| &mut branch.body);
            fork.confined = self.confined(used, bodies, repeats);
            return;
        }
        node.own_uses(&mut |slot, how| {
            if how.end().is_some() {
                self.seen[slot] += 1;
            }
        });
        match node {
            Node::Chan(links, body) if !repeats => {
                let confined = self.confined(links.iter().map(|link| link.input), [&mut **body], false);
                for link in links {
                    if link.output.is_some_and(|output| self.totals[output] == MENTIONS_BY_A_LINK) {
                        link.output = None;
                    }
                    link.is_fresh = link.output.is_none() && confined.contains(&link.input);
                    if link.is_fresh {
                        self.fresh.insert(link.input);
                    }
                }
            }
            _ => {
                let repeats = repeats || matches!(node, Node::While(..));
                for child in node.children_mut() {
                    self.node(child, repeats);
                }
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
        for node in nodes {
            self.node(node, repeats);
        }
        let is_confined = |&(channel, before): &(Slot, usize)| {
            self.seen[channel] - before + MENTIONS_BY_A_LINK == self.totals[channel]
        };
        before.into_iter().filter(is_confined).map(|(channel, _)| channel).collect()
    }
}
