//! The reports of deadlocks, from a [`Census`]: of the whole network, and of a part of it.

use std::iter::successors;

use nagare_manifest::deadlock::partial::{self, Node};
use nagare_manifest::deadlock::{self, Chain, Wait, Waiter, Writer};
use nagare_manifest::network::{Address, Call, End, Guest, Link, Point, Reason, Receive};
use rustc_hash::FxHashMap;

use super::census::{Census, Family, lineage};
use super::channel::Channel;
use super::frame::FrameRef;

/// A process in a report: the number of a frame, and the index of a guest if it is one of that frame's.
type Process = (u32, Option<u32>);

impl<'a> Census<'a> {
    fn guest_waits(&self, frame: FrameRef, guest: &Guest) -> bool {
        // A frame that could go on may not have started, or may be in the middle of the guest's code.
        if matches!(self.point(frame).reason, Reason::Ready) {
            return false;
        }
        // SAFETY: the word is in the frame, and is set when that starts.
        unsafe { frame.word(guest.state).read() as i64 != Guest::FINISHED }
    }

    /// The frame itself if it waits to receive, and then its guests that do.
    pub fn waiters(&self, frame: FrameRef) -> impl Iterator<Item = Option<u32>> {
        let own = matches!(self.point(frame).reason, Reason::Receive(_)).then_some(None);
        let guests =
            (0..).zip(&self.unit(frame).guests).filter(move |(_, guest)| self.guest_waits(frame, guest));
        own.into_iter().chain(guests.map(|(index, _)| Some(index)))
    }

    /// What one of [`Census::waiters`] waits at, and the call that it is in.
    fn receive(&self, frame: FrameRef, guest: Option<u32>) -> (&'a Receive, u32) {
        match (guest.map(|index| &self.unit(frame).guests[index as usize]), self.point(frame)) {
            (Some(guest), _) => (&guest.waits, guest.call),
            (None, Point { reason: Reason::Receive(receive), call, .. }) => (receive, *call),
            (None, _) => unreachable!("the frame waits to receive"),
        }
    }

    /// With nothing able to move and no writer paused: the report of a deadlock, unless some process waits at
    /// the end of a stream.
    pub fn deadlock(&self) -> Option<String> {
        let mut is_at_an_end = false;
        self.each(|frame| {
            let channel = |guest| self.channel(frame, self.receive(frame, guest).0.channel);
            is_at_an_end |= self.waiters(frame).any(|guest| channel(guest).is_closed());
        });
        (!is_at_an_end).then(|| Wiring::new(self).whole())
    }

    /// The report of the processes that wait for each other, if any do, whatever the others are doing.
    pub fn partial_deadlock(&self) -> Option<String> {
        Wiring::new(self).partial()
    }

    /// A call, and those that it is inlined in.
    fn calls(&self, first: u32) -> impl Iterator<Item = &'a Call> {
        let call = |number: u32| &self.0.interface.calls[number as usize];
        successors(Some(call(first)), move |inner| inner.caller.map(call))
    }

    fn chain(&self, frame: FrameRef, call: u32) -> Chain {
        let mut chain = Chain::default();
        let mut push = |first: u32| {
            for inner in self.calls(first) {
                chain.push(&inner.process, inner.label.as_deref());
            }
        };
        push(call);
        for frame in lineage(frame) {
            if let Some(parent) = frame.parent.get().filter(|_| !self.unit(frame).is_branch) {
                push(self.point(parent).call);
            }
        }
        chain
    }
}

/// In tables of indices.
const NONE: u32 = u32::MAX;

/// Who is at the other end of each channel.
struct Wiring<'c, 'a> {
    census: &'c Census<'a>,
    family: Family,
    /// For each channel, the link that is in force on it.
    links: Vec<u32>,
}

/// Who should write to a channel.
enum Holder {
    Unlinked,
    /// The branch at this site.
    Finished(u32),
    /// The frame that made the link, which is at a `//` and has given the end to no branch.
    Linker(u32),
    Running(Process),
}

impl<'c, 'a> Wiring<'c, 'a> {
    fn new(census: &'c Census<'a>) -> Wiring<'c, 'a> {
        let family = census.family();
        let mut links = vec![NONE; family.atlas.channels];
        census.each(|frame| {
            for (number, link) in census.links(frame) {
                let channel = family.atlas.channel(census.channel(frame, link.channel));
                links[channel.expect("only a local channel is linked")] = number;
            }
        });
        Wiring { census, family, links }
    }

    /// The frame of a waiting process, what it waits at, and the call that it is in.
    fn wait(&self, (number, guest): Process) -> (FrameRef, &'a Receive, u32) {
        let frame = self.family.atlas.frame(number).expect("a process has a frame");
        let (receive, call) = self.census.receive(frame, guest);
        (frame, receive, call)
    }

    fn awaited(&self, process: Process) -> &'a Channel {
        let (frame, receive, _) = self.wait(process);
        self.census.channel(frame, receive.channel)
    }

    fn link(&self, channel: &Channel) -> Option<&'a Link> {
        self.census.0.interface.links.get(self.links[self.family.atlas.channel(channel)?] as usize)
    }

    fn holder(&self, channel: &Channel) -> Holder {
        let census = self.census;
        let Some(holder) = self.link(channel).and(self.family.holder(channel, End::Write)) else {
            return Holder::Unlinked;
        };
        let number = self.family.atlas.number(holder);
        let is_it = |&address: &Address| std::ptr::eq(census.channel(holder, address), channel);
        let mut guests = (0..).zip(&census.unit(holder).guests);
        if let Some((index, guest)) = guests.find(|(_, guest)| guest.writes.iter().any(is_it)) {
            return match census.guest_waits(holder, guest) {
                true => Holder::Running((number, Some(index))),
                false => Holder::Finished(guest.site),
            };
        }
        match &census.point(holder).reason {
            Reason::Guests(site) => Holder::Finished(*site),
            Reason::Join(taken) => match taken.iter().find(|(address, _)| is_it(address)) {
                Some(&(_, site)) => Holder::Finished(site),
                None if census.links(holder).any(|(_, link)| is_it(&link.channel)) => Holder::Linker(number),
                None => Holder::Running((number, None)),
            },
            _ => Holder::Running((number, None)),
        }
    }

    fn describe(&self, process: Process) -> Waiter {
        let position = |site: u32| self.census.0.sites[site as usize].clone();
        let ((frame, receive, call), channel) = (self.wait(process), self.awaited(process));
        Waiter {
            chain: self.census.chain(frame, call),
            label: receive.label.clone(),
            position: position(receive.site),
            channel: receive.name.clone(),
            linked: self.link(channel).map(|link| link.output.clone()),
            finished: if let Holder::Finished(site) = self.holder(channel) {
                Some(position(site))
            } else {
                None
            },
        }
    }

    /// A number that grows with the position of a site.
    fn order(&self, site: u32) -> u64 {
        let position = &self.census.0.sites[site as usize];
        u64::from(position.line) << 32 | u64::from(position.column)
    }

    /// The report for a network in which nothing can move.
    fn whole(&self) -> String {
        let (census, family) = (self.census, &self.family);
        let mut waiting = Vec::new();
        census.each(|frame| {
            let wait = |guest| (census.receive(frame, guest).0.site, (family.atlas.number(frame), guest));
            waiting.extend(census.waiters(frame).map(wait));
        });
        let rank = |&(site, process): &(u32, Process)| (self.order(site), process);
        waiting.sort_unstable_by_key(rank);

        let stand_ins = self.stand_ins(&waiting);
        let writer = |process| match self.holder(self.awaited(process)) {
            Holder::Unlinked => Writer::Unlinked,
            Holder::Finished(_) => Writer::Finished,
            Holder::Linker(_) => Writer::Nobody,
            Holder::Running(guest @ (_, Some(_))) => {
                let index = waiting.binary_search_by_key(&rank(&(self.wait(guest).1.site, guest)), rank);
                Writer::Waits(index.expect("a guest that has not finished waits"))
            }
            Holder::Running((number, None)) => match stand_ins[number as usize] {
                NONE => Writer::Nobody,
                index => Writer::Waits(index as usize),
            },
        };
        let wait = |&(site, process): &(u32, Process)| Wait { site: site as usize, writer: writer(process) };
        deadlock::report(&Vec::from_iter(waiting.iter().map(wait)), |index| self.describe(waiting[index].1))
    }

    /// For each frame, the index of the nearest wait at or under it, which stands for it in the report.
    fn stand_ins(&self, waiting: &[(u32, Process)]) -> Vec<u32> {
        let (family, atlas) = (&self.family, &self.family.atlas);
        let mut stand_ins = vec![NONE; atlas.frames];
        let mut nearest_first = Vec::from_iter(0..waiting.len() as u32);
        nearest_first
            .sort_unstable_by_key(|&index| (family.depths[waiting[index as usize].1.0 as usize], index));
        for index in nearest_first {
            let (_, (number, guest)) = waiting[index as usize];
            let frame = atlas.frame(number).expect("a process has a frame");
            if family.child(frame).is_none() && self.census.waiters(frame).next() == Some(guest) {
                for above in lineage(frame) {
                    match &mut stand_ins[atlas.number(above) as usize] {
                        stand_in @ &mut NONE => *stand_in = index,
                        _ => break,
                    }
                }
            }
        }
        stand_ins
    }

    /// A frame's node has the frame's number. Those of the guests follow.
    fn partial(&self) -> Option<String> {
        let (census, atlas) = (self.census, &self.family.atlas);
        let (mut guests, mut guest_nodes) = (Vec::new(), FxHashMap::default());
        census.each(|frame| {
            for guest in census.waiters(frame).filter(Option::is_some) {
                guest_nodes.insert((atlas.number(frame), guest), (atlas.frames + guests.len()) as u32);
                guests.push((atlas.number(frame), guest));
            }
        });
        let node = |process: Process| if process.1.is_some() { guest_nodes[&process] } else { process.0 };
        let process =
            |node: usize| node.checked_sub(atlas.frames).map_or((node as u32, None), |at| guests[at]);

        let mut nodes = vec![Node::default(); atlas.frames + guests.len()];
        census.each(|frame| {
            let (number, parent) =
                (atlas.number(frame), frame.parent.get().map(|parent| atlas.number(parent)));
            // A branch starts in a call that its parent has counted.
            let calls = |call| census.calls(call).count() as u32 - u32::from(census.unit(frame).is_branch);
            nodes[number as usize] = Node { parent, writer: None, calls: calls(census.point(frame).call) };
            for guest in census.waiters(frame) {
                let channel = self.awaited((number, guest));
                // A reader that has been woken stays at its point until it runs.
                let waits = !channel.is_closed() && (guest.is_some() || channel.reader_waits());
                let writer = match self.holder(channel) {
                    Holder::Linker(number) if waits => Some(number),
                    Holder::Running(process) if waits => Some(node(process)),
                    _ => None,
                };
                let calls = calls(census.receive(frame, guest).1);
                nodes[node((number, guest)) as usize] = Node { parent, writer, calls };
            }
        });
        let locate = |node| {
            let link = self.link(self.awaited(process(node))).expect("a channel with a writer is linked");
            (self.order(self.wait(process(node)).1.site), link.output.as_str())
        };
        partial::report(&nodes, locate, |node| self.describe(process(node)))
    }
}
