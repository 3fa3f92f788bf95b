//! The frames as a tree, and the holder of each end of each channel.
//!
//! A frame knows only its parent. One walk over the heap adds what leads downwards.

use nagare_manifest::network::End;

use super::frame_index::FrameIndex;
use super::{WaitGraph, ancestors};
use crate::network::channel::Channel;
use crate::network::frame::FrameRef;

/// The tables go by the numbers of `index`. Where they hold the number of a frame, 0 means none.
pub struct FrameTree {
    pub index: FrameIndex,
    /// Of each channel's two ends.
    holders: Vec<[u32; 2]>,
    /// One unfinished child of each frame that has any.
    children: Vec<u32>,
    /// Of each frame, counting the main block as 1. It is 0 until it is known.
    depths: Vec<u32>,
}

impl FrameTree {
    pub fn new(graph: &WaitGraph) -> FrameTree {
        let index = FrameIndex::new(&graph.network.heap, &graph.network.interface.units);
        let mut tree = FrameTree {
            holders: vec![[0; 2]; index.channel_limit],
            children: vec![0; index.frame_limit],
            depths: vec![0; index.frame_limit],
            index,
        };
        for frame in graph.frames() {
            tree.find_depths(frame);
            let number = tree.index.number(frame);
            if let Some(parent) = frame.parent.get() {
                tree.children[tree.index.number(parent) as usize] = number;
            }
            for &(channels, end) in &graph.unit(frame).holds {
                for channel in graph.channels(frame, channels) {
                    let Some(channel) = tree.index.channel(channel) else { continue };
                    if tree.depth(tree.holders[channel][end as usize]) < tree.depth(number) {
                        tree.holders[channel][end as usize] = number;
                    }
                }
            }
        }
        tree
    }

    /// Fills in the depths from `frame` up to its first ancestor that has one. So a deep recursion is walked once.
    fn find_depths(&mut self, frame: FrameRef) {
        let mut depth = 0;
        let mut unknown = 0;
        for ancestor in ancestors(frame) {
            let known = self.depth(self.index.number(ancestor));
            if known != 0 {
                depth = known;
                break;
            }
            unknown += 1;
        }
        for (height, ancestor) in (1..=unknown).rev().zip(ancestors(frame)) {
            self.depths[self.index.number(ancestor) as usize] = depth + height;
        }
    }

    /// Of the frame with this number.
    pub fn depth(&self, number: u32) -> u32 {
        self.depths[number as usize]
    }

    pub fn holder(&self, channel: &Channel, end: End) -> Option<FrameRef> {
        self.index.frame(self.holders[self.index.channel(channel)?][end as usize])
    }

    pub fn child(&self, frame: FrameRef) -> Option<FrameRef> {
        self.index.frame(self.children[self.index.number(frame) as usize])
    }
}
