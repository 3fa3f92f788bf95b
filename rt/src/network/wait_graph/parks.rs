//! Parks's rule: where only a full buffer stops the network, the smallest such buffer grows.
//!
//! The paper's channels are unbounded. Growing only then gives the same results, in bounded memory if the program can
//! run in it. Before a buffer grows, it is *abandoned* if no frame can read it any more, and then takes no more room.

use std::ptr;

use nagare_manifest::network::{End, Reason, fullest_channel};
use rustc_hash::FxHashSet;

use super::frame_tree::FrameTree;
use super::{Blocked, WaitGraph, ancestors};
use crate::network::channel::Channel;
use crate::network::frame::FrameRef;
use crate::network::sync::lock;

/// The buffer that has doubled most often, which is to blame if memory runs out.
pub struct Fullest {
    growth: u8,
    pub description: String,
    /// Of the send that had filled it.
    pub site: u32,
}

/// A writer, and the full channel that it is paused on.
#[derive(Clone, Copy)]
struct Paused<'a> {
    writer: FrameRef,
    channel: &'a Channel,
}

impl<'a> WaitGraph<'a> {
    /// For when nothing can move: grows the smallest of the full buffers, if they have grown fewer than `limit` times.
    /// Gives their writers.
    pub fn grow_smallest(&self, limit: u8) -> Vec<FrameRef> {
        let mut paused = self.all_paused();
        let Some(least) = paused.iter().map(|paused| paused.channel.growth()).min() else {
            return Vec::new();
        };
        if least >= limit {
            return Vec::new();
        }
        paused.retain(|paused| paused.channel.growth() == least);
        self.abandon_unread(&paused);
        self.grow(&paused)
    }

    /// For a part of the network, while the rest goes on: grows the smallest full buffer on each cycle of processes
    /// that block each other. Gives their writers.
    pub fn grow_cycles(&self) -> Vec<FrameRef> {
        let paused = self.all_paused();
        if paused.is_empty() {
            return Vec::new();
        }
        self.abandon_unread(&paused);
        let tree = FrameTree::new(self);
        let mut chosen = Vec::new();
        let mut seen = vec![false; tree.index.frame_limit];
        for start in &paused {
            let cycle = self.cycle_from(start.writer, &tree, &mut seen);
            if let Some(smallest) = self.smallest_on(&cycle) {
                chosen.push(smallest);
            }
        }
        self.choose_abandoned(&paused, &tree, &mut chosen);
        self.grow(&chosen)
    }

    fn paused(&self, writer: FrameRef) -> Option<Paused<'a>> {
        match self.blocked(writer)? {
            Blocked::Writing(channel) => Some(Paused { writer, channel }),
            Blocked::Reading(_) => None,
        }
    }

    fn all_paused(&self) -> Vec<Paused<'a>> {
        self.frames().filter_map(|frame| self.paused(frame)).collect()
    }

    /// The cycle that the edges from `start` lead to. It is empty if they lead to none, or to a frame already `seen`.
    fn cycle_from(&self, start: FrameRef, tree: &FrameTree, seen: &mut [bool]) -> Vec<FrameRef> {
        let mut path = Vec::new();
        let mut next = Some(start);
        while let Some(frame) = next {
            let number = tree.index.number(frame) as usize;
            if seen[number] {
                let entry = path.iter().position(|&earlier| earlier == frame).unwrap_or(path.len());
                path.drain(..entry);
                return path;
            }
            seen[number] = true;
            path.push(frame);
            next = match self.blocked(frame) {
                Some(Blocked::Reading(channel)) => tree.holder(channel, End::Write),
                Some(Blocked::Writing(channel)) => tree.holder(channel, End::Read),
                None => tree.child(frame),
            };
        }
        Vec::new()
    }

    /// The full buffer to grow on a cycle, if any should.
    fn smallest_on(&self, cycle: &[FrameRef]) -> Option<Paused<'a>> {
        // When a reader finishes, its end goes back to the frame at the `//`, which waits for the writer. That closes
        // a cycle, but no one on it wants a value.
        let has_join = cycle.iter().any(|&frame| matches!(self.point(frame).reason, Reason::Join(_)));
        let has_reader = cycle.iter().any(|&frame| matches!(self.blocked(frame), Some(Blocked::Reading(_))));
        if has_join && !has_reader {
            return None;
        }
        cycle.iter().filter_map(|&frame| self.paused(frame)).min_by_key(|paused| paused.channel.growth())
    }

    /// Adds to `chosen` each writer of an abandoned channel that holds up the reader of another channel. The others
    /// stay paused, so that an endless producer with no reader takes no time.
    fn choose_abandoned(&self, paused: &[Paused<'a>], tree: &FrameTree, chosen: &mut Vec<Paused<'a>>) {
        let abandoned = paused.iter().filter(|paused| paused.channel.is_abandoned());
        let mut candidates: FxHashSet<_> = abandoned.map(|paused| paused.writer).collect();
        for paused in chosen.iter() {
            candidates.remove(&paused.writer);
        }
        for &paused in paused {
            let has_fused_reader = self.receivers(paused.writer).next().is_some();
            if has_fused_reader && candidates.remove(&paused.writer) {
                chosen.push(paused);
            }
        }
        if candidates.is_empty() {
            return;
        }
        for frame in self.frames() {
            if let Some(Blocked::Reading(awaited)) = self.blocked(frame)
                && let Some(writer) = tree.holder(awaited, End::Write)
                && candidates.remove(&writer)
            {
                chosen.push(self.paused(writer).expect("each candidate is paused"));
            }
        }
    }

    /// Abandons those of the channels that no frame can read any more.
    fn abandon_unread(&self, paused: &[Paused]) {
        let kept = paused.iter().filter(|paused| !paused.channel.is_abandoned());
        let mut unread: FxHashSet<_> = kept.map(|paused| ptr::from_ref(paused.channel)).collect();
        if unread.is_empty() {
            return;
        }
        for frame in self.frames() {
            for (channels, lifetime) in &self.unit(frame).reads {
                if lifetime.contains(frame.point.get()) {
                    match self.channels(frame, *channels) {
                        [channel] => {
                            unread.remove(&ptr::from_ref(channel));
                        }
                        array => unread.retain(|channel| !array.as_ptr_range().contains(channel)),
                    }
                }
            }
        }
        for paused in paused {
            if unread.contains(&ptr::from_ref(paused.channel)) {
                paused.channel.abandon();
            }
        }
    }

    /// Doubles the buffers, and gives their writers.
    fn grow(&self, paused: &[Paused]) -> Vec<FrameRef> {
        let kept = paused.iter().filter(|paused| !paused.channel.is_abandoned());
        if let Some(&largest) = kept.max_by_key(|paused| paused.channel.growth()) {
            let mut fullest = lock(&self.network.fullest);
            if fullest.as_ref().is_none_or(|fullest| fullest.growth <= largest.channel.growth()) {
                *fullest = Some(self.describe_fullest(largest));
            }
        }
        let mut writers = Vec::with_capacity(paused.len());
        for paused in paused {
            writers.push(paused.channel.grow());
        }
        writers
    }

    /// For a buffer that is about to double.
    fn describe_fullest(&self, Paused { writer, channel }: Paused) -> Fullest {
        let Reason::Send { name, site, .. } = &self.point(writer).reason else {
            unreachable!("a writer is paused at a send")
        };
        let link_made_by =
            |frame| self.links(frame).find(|(_, link)| self.is_among(channel, frame, link.channels));
        let names = ancestors(writer).find_map(link_made_by).map(|(_, link)| (&*link.input, &*link.output));
        Fullest { growth: channel.growth() + 1, description: fullest_channel(name, names), site: *site }
    }
}
