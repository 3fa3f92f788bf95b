//! The reports of deadlocks: of the whole network, and of a part of it.
//!
//! The wording is shared with the interpreter, in [`nagare_common::deadlock`], and speaks of the source's processes.
//! This file finds those in the frames. A frame may hold several: its own, and each *guest*, a branch fused into it.

use std::iter::successors;

use nagare_common::deadlock::partial::{self, Node};
use nagare_common::deadlock::{self, Chain, Wait, Waiter, Writer};
use nagare_manifest::network::{Address, Call, Channels, End, Link, Reason, Receive};
use rustc_hash::FxHashMap;

use super::frame_tree::FrameTree;
use super::{WaitGraph, ancestors};
use crate::network::channel::Channel;
use crate::network::frame::FrameRef;

/// In tables of indices, which may have millions of entries and so do without `Option`.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Process {
    /// The number of its frame.
    frame: u32,
    /// Its index among the guests of that frame, unless it is the frame's own process.
    guest: Option<u32>,
}

/// Where a process waits to receive.
struct Receiving<'a> {
    frame: FrameRef,
    receive: &'a Receive,
    /// The innermost call that it is in.
    call: u32,
    channel: &'a Channel,
}

/// A waiting process, with the site of its receive.
#[derive(Clone, Copy)]
struct Waiting {
    site: u32,
    process: Process,
}

/// Who should write to a channel.
enum WriteEnd {
    Unlinked,
    /// It was given to the branch at `site`, which has finished.
    Finished {
        site: u32,
    },
    /// The frame that made the link is at a `//`, and has given it to no branch.
    Unused {
        linker: u32,
    },
    HeldBy(Process),
}

impl<'a> WaitGraph<'a> {
    /// With nothing able to move and no writer paused: the report of a deadlock, unless some process waits at
    /// the end of a stream.
    pub fn deadlock(&self) -> Option<String> {
        for frame in self.frames() {
            if self.receivers(frame).any(|guest| self.receiving(frame, guest).channel.is_closed()) {
                return None;
            }
        }
        Some(Reporter::new(self).whole())
    }

    /// The report of the processes that wait for each other, if any do, whatever the others are doing.
    pub fn partial_deadlock(&self) -> Option<String> {
        Reporter::new(self).partial()
    }

    /// `guest` is one of [`WaitGraph::receivers`].
    fn receiving(&self, frame: FrameRef, guest: Option<u32>) -> Receiving<'a> {
        let (receive, call) = if let Some(index) = guest {
            let guest = &self.unit(frame).guests[index as usize];
            (&guest.waits, guest.call)
        } else {
            let point = self.point(frame);
            let Reason::Receive(receive) = &point.reason else { unreachable!("the frame waits to receive") };
            (receive, point.call)
        };
        Receiving { frame, receive, call, channel: self.channel(frame, receive.channel) }
    }

    /// A call, and those that it is inlined in.
    fn calls(&self, innermost: u32) -> impl Iterator<Item = &'a Call> {
        let call = |number: u32| &self.network.interface.calls[number as usize];
        successors(Some(call(innermost)), move |inner| inner.caller.map(call))
    }

    /// All the calls that lead to `call` in `frame`, out to the main block.
    fn call_chain(&self, frame: FrameRef, call: u32) -> Chain {
        let mut chain = Chain::default();
        let mut push_calls = |innermost: u32| {
            for call in self.calls(innermost) {
                chain.push(&call.process, call.label.as_deref());
            }
        };
        push_calls(call);
        for frame in ancestors(frame) {
            // The calls of a branch already include those of its parent's frame.
            if let Some(parent) = frame.parent.get()
                && !self.unit(frame).is_branch
            {
                push_calls(self.point(parent).call);
            }
        }
        chain
    }
}

/// The graph, with the tables that tell who is at the other end of each channel.
struct Reporter<'g, 'a> {
    graph: &'g WaitGraph<'a>,
    tree: FrameTree,
    /// For each channel, the number of the link that is in force on it, and its index if that links arrays.
    links: Vec<(u32, u32)>,
}

impl<'g, 'a> Reporter<'g, 'a> {
    fn new(graph: &'g WaitGraph<'a>) -> Reporter<'g, 'a> {
        let tree = FrameTree::new(graph);
        let mut links = vec![(NONE, 0); tree.index.channel_limit];
        for frame in graph.frames() {
            for (number, link) in graph.links(frame) {
                for (index, channel) in (0..).zip(graph.channels(frame, link.channels)) {
                    links[tree.index.channel(channel).expect("only a local channel is linked")] =
                        (number, index);
                }
            }
        }
        Reporter { graph, tree, links }
    }

    fn process(&self, frame: FrameRef, guest: Option<u32>) -> Process {
        Process { frame: self.tree.index.number(frame), guest }
    }

    fn frame(&self, process: Process) -> FrameRef {
        self.tree.index.frame(process.frame).expect("a process has a frame")
    }

    fn receiving(&self, process: Process) -> Receiving<'a> {
        self.graph.receiving(self.frame(process), process.guest)
    }

    fn link(&self, channel: &Channel) -> Option<&'a Link> {
        let (number, _) = self.links[self.tree.index.channel(channel)?];
        self.graph.network.interface.links.get(number as usize)
    }

    /// What the link that is in force on a channel calls its `outch`.
    fn output_name(&self, channel: &Channel) -> Option<String> {
        let (link, (_, index)) = (self.link(channel)?, self.links[self.tree.index.channel(channel)?]);
        let is_array = !matches!(link.channels, Channels::One(_));
        Some(deadlock::element(&link.output, is_array.then_some(index as usize)))
    }

    fn write_end(&self, channel: &Channel) -> WriteEnd {
        let graph = self.graph;
        let (Some(_), Some(holder)) = (self.link(channel), self.tree.holder(channel, End::Write)) else {
            return WriteEnd::Unlinked;
        };
        let is_channel = |&address: &Address| std::ptr::eq(graph.channel(holder, address), channel);
        let mut guests = (0..).zip(&graph.unit(holder).guests);
        if let Some((index, guest)) = guests.find(|(_, guest)| guest.writes.iter().any(is_channel)) {
            if graph.guest_waits(holder, guest) {
                return WriteEnd::HeldBy(self.process(holder, Some(index)));
            }
            return WriteEnd::Finished { site: guest.site };
        }
        let own = self.process(holder, None);
        match &graph.point(holder).reason {
            Reason::Guests(site) => WriteEnd::Finished { site: *site },
            // A branch that had been given the end and still ran would be the holder.
            Reason::Join(given) => {
                match given.iter().find(|&&(given, _)| graph.is_among(channel, holder, given)) {
                    Some(&(_, site)) => WriteEnd::Finished { site },
                    None if graph
                        .links(holder)
                        .any(|(_, link)| graph.is_among(channel, holder, link.channels)) =>
                    {
                        WriteEnd::Unused { linker: own.frame }
                    }
                    None => WriteEnd::HeldBy(own),
                }
            }
            _ => WriteEnd::HeldBy(own),
        }
    }

    fn describe(&self, process: Process) -> Waiter {
        let position = |site: u32| self.graph.network.sites[site as usize].clone();
        let Receiving { frame, receive, call, channel } = self.receiving(process);
        let index = receive.array.and_then(|array| self.graph.array(frame, array).element_offset(channel));
        let finished = match self.write_end(channel) {
            WriteEnd::Finished { site } => Some(position(site)),
            _ => None,
        };
        Waiter {
            chain: self.graph.call_chain(frame, call),
            label: receive.label.clone(),
            position: position(receive.site),
            channel: deadlock::element(&receive.name, index),
            linked: self.output_name(channel),
            finished,
        }
    }

    /// A number that grows with the position of a site.
    fn source_order(&self, site: u32) -> u64 {
        let position = &self.graph.network.sites[site as usize];
        u64::from(position.line) << 32 | u64::from(position.column)
    }

    /// The report for a network in which nothing can move.
    fn whole(&self) -> String {
        let mut waiting = Vec::new();
        for frame in self.graph.frames() {
            for guest in self.graph.receivers(frame) {
                let site = self.graph.receiving(frame, guest).receive.site;
                waiting.push(Waiting { site, process: self.process(frame, guest) });
            }
        }
        waiting.sort_unstable_by_key(|waiting| self.rank(waiting));

        let representatives = self.representatives(&waiting);
        let wait = |&Waiting { site, process }: &Waiting| Wait {
            site: site as usize,
            writer: self.writer_for(process, &waiting, &representatives),
        };
        let waits: Vec<_> = waiting.iter().map(wait).collect();
        deadlock::report(&waits, |index| self.describe(waiting[index].process))
    }

    /// The order in which waits are listed.
    fn rank(&self, waiting: &Waiting) -> (u64, Process) {
        (self.source_order(waiting.site), waiting.process)
    }

    /// Whom `reader` waits for, as an index into `waiting`, which is sorted by rank.
    fn writer_for(&self, reader: Process, waiting: &[Waiting], representatives: &[u32]) -> Writer {
        match self.write_end(self.receiving(reader).channel) {
            WriteEnd::Unlinked => Writer::Unlinked,
            WriteEnd::Finished { .. } => Writer::Finished,
            WriteEnd::Unused { .. } => Writer::Nobody,
            WriteEnd::HeldBy(process) if process.guest.is_some() => {
                let rank = self.rank(&Waiting { site: self.receiving(process).receive.site, process });
                let index = waiting.binary_search_by_key(&rank, |waiting| self.rank(waiting));
                Writer::Waits(index.expect("a guest that has not finished waits"))
            }
            WriteEnd::HeldBy(process) => match representatives[process.frame as usize] {
                NONE => Writer::Nobody,
                index => Writer::Waits(index as usize),
            },
        }
    }

    /// A frame at a call or a `//` waits at no receive of its own, so the report shows the nearest wait under it. For
    /// each frame, this gives the index of that wait, or of its own.
    fn representatives(&self, waiting: &[Waiting]) -> Vec<u32> {
        let tree = &self.tree;
        let mut representatives = vec![NONE; tree.index.frame_limit];
        let mut shallowest_first = Vec::from_iter(0..waiting.len() as u32);
        shallowest_first
            .sort_unstable_by_key(|&index| (tree.depth(waiting[index as usize].process.frame), index));
        for index in shallowest_first {
            let process = waiting[index as usize].process;
            let frame = self.frame(process);
            let is_first_in_a_leaf =
                tree.child(frame).is_none() && self.graph.receivers(frame).next() == Some(process.guest);
            if !is_first_in_a_leaf {
                continue;
            }
            for ancestor in ancestors(frame) {
                let representative = &mut representatives[tree.index.number(ancestor) as usize];
                if *representative != NONE {
                    break;
                }
                *representative = index;
            }
        }
        representatives
    }

    /// The report of the cycles of waits, if there are any.
    fn partial(&self) -> Option<String> {
        let numbering = NodeNumbering::new(self);
        let locate = |node| {
            let Receiving { receive, channel, .. } = self.receiving(numbering.process(node));
            let link = self.link(channel).expect("a channel with a writer is linked");
            (self.source_order(receive.site), link.output.as_str())
        };
        partial::report(&self.nodes(&numbering), locate, |node| self.describe(numbering.process(node)))
    }

    fn nodes(&self, numbering: &NodeNumbering) -> Vec<Node> {
        let (graph, index) = (self.graph, &self.tree.index);
        let mut nodes = vec![Node::default(); numbering.first_guest + numbering.guests.len()];
        for frame in graph.frames() {
            let number = index.number(frame);
            let parent = frame.parent.get().map(|parent| index.number(parent));
            // A branch starts in a call that its parent has counted.
            let calls = |call| graph.calls(call).count() as u32 - u32::from(graph.unit(frame).is_branch);
            nodes[number as usize] = Node { parent, writer: None, calls: calls(graph.point(frame).call) };
            for guest in graph.receivers(frame) {
                let Receiving { call, channel, .. } = graph.receiving(frame, guest);
                // A reader that has been woken stays at its point until it runs.
                let waits = !channel.is_closed() && (guest.is_some() || channel.reader_waits());
                let writer = match self.write_end(channel) {
                    WriteEnd::Unused { linker } if waits => Some(linker),
                    WriteEnd::HeldBy(process) if waits => Some(numbering.node(process)),
                    _ => None,
                };
                let node = numbering.node(Process { frame: number, guest });
                nodes[node as usize] = Node { parent, writer, calls: calls(call) };
            }
        }
        nodes
    }
}

/// Numbers processes for [`partial::report`]. A frame's own has the frame's number, and the waiting guests follow.
struct NodeNumbering {
    first_guest: usize,
    guests: Vec<Process>,
    guest_nodes: FxHashMap<Process, u32>,
}

impl NodeNumbering {
    fn new(reporter: &Reporter) -> NodeNumbering {
        let first_guest = reporter.tree.index.frame_limit;
        let mut guests = Vec::new();
        let mut guest_nodes = FxHashMap::default();
        for frame in reporter.graph.frames() {
            for index in reporter.graph.receivers(frame).flatten() {
                let guest = reporter.process(frame, Some(index));
                guest_nodes.insert(guest, (first_guest + guests.len()) as u32);
                guests.push(guest);
            }
        }
        NodeNumbering { first_guest, guests, guest_nodes }
    }

    fn node(&self, process: Process) -> u32 {
        if process.guest.is_some() { self.guest_nodes[&process] } else { process.frame }
    }

    fn process(&self, node: usize) -> Process {
        match node.checked_sub(self.first_guest) {
            Some(index) => self.guests[index],
            None => Process { frame: node as u32, guest: None },
        }
    }
}
