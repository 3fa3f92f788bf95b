//! Who waits for whom, read off the frames while no worker runs.
//!
//! The end of a channel belongs first to the frame that declares it, and each call or `//` may hand it down.
//! Its *holder* is the deepest frame that has it. A waiting reader depends on the holder of the write end, and
//! a paused writer on that of the read end. Parks's rule and the deadlock report both follow those edges.

use std::iter::successors;

use nagare_manifest::deadlock::{self, Chain, Wait, Waiter, Writer};
use nagare_manifest::network::{Address, End, Guest, Link, Point, Reason, Receive, Unit};

use super::Network;
use super::atlas::Atlas;
use super::channel::Channel;
use super::frame::FrameRef;

pub struct Census<'a>(&'a Network<'a>);

/// A process in the report: the number of a frame, and the index of a guest if it is one of that frame's.
type Process = (u32, Option<u32>);

/// The tables are by the numbers of the atlas, and hold those of frames.
struct Family {
    atlas: Atlas,
    /// Of each channel's two ends.
    holders: Vec<[u32; 2]>,
    /// One unfinished child of each frame that has any.
    child: Vec<u32>,
    /// Of each frame, counting the main block as 1.
    depths: Vec<u32>,
}

impl Family {
    fn holder(&self, channel: &Channel, end: End) -> Option<FrameRef> {
        self.atlas.frame(self.holders[self.atlas.channel(channel)?][end as usize])
    }

    fn child(&self, frame: FrameRef) -> Option<FrameRef> {
        self.atlas.frame(self.child[self.atlas.number(frame) as usize])
    }
}

fn lineage(frame: FrameRef) -> impl Iterator<Item = FrameRef> {
    successors(Some(frame), |frame| frame.parent.get())
}

impl<'a> Census<'a> {
    /// # Safety
    ///
    /// No worker runs while the census is used, and no frame has failed.
    pub unsafe fn new(network: &'a Network<'a>) -> Census<'a> {
        Census(network)
    }

    fn each(&self, visit: impl FnMut(FrameRef)) {
        // SAFETY: no worker runs.
        unsafe { self.0.heap.frames(visit) }
    }

    fn point(&self, frame: FrameRef) -> &'a Point {
        &self.0.interface.points[frame.point.get() as usize]
    }

    fn unit(&self, frame: FrameRef) -> &'a Unit {
        &self.0.interface.units[self.point(frame).unit as usize]
    }

    fn channel(&self, frame: FrameRef, address: Address) -> &'a Channel {
        // SAFETY: frames come from `each`, and addresses from their points and units.
        unsafe { frame.channel(address) }
    }

    /// The channel that a frame is blocked on, and the end whose holder could release it.
    fn blocked(&self, frame: FrameRef) -> Option<(&'a Channel, End)> {
        match &self.point(frame).reason {
            Reason::Receive(Receive { channel, .. }) => Some((self.channel(frame, *channel), End::Write))
                .filter(|(channel, _)| channel.reader_waits()),
            Reason::Send { channel, .. } => Some((self.channel(frame, *channel), End::Read))
                .filter(|(channel, _)| channel.writer_is_paused()),
            _ => None,
        }
    }

    fn paused(&self) -> Vec<(FrameRef, &'a Channel)> {
        let mut paused = Vec::new();
        self.each(|frame| {
            if let Some((channel, End::Read)) = self.blocked(frame) {
                paused.push((frame, channel));
            }
        });
        paused
    }

    fn family(&self) -> Family {
        let atlas = Atlas::new(&self.0.heap, &self.0.interface.units);
        let at = |frame| atlas.number(frame) as usize;
        let (mut holders, mut child) = (vec![[0; 2]; atlas.channels], vec![0; atlas.frames]);
        let mut depths = vec![0u32; atlas.frames];
        self.each(|frame| {
            let unknown = lineage(frame).take_while(|&frame| depths[at(frame)] == 0).count();
            let known = lineage(frame).nth(unknown).map_or(0, |frame| depths[at(frame)]);
            for (height, frame) in (1..=unknown as u32).rev().zip(lineage(frame)) {
                depths[at(frame)] = known + height;
            }

            let number = atlas.number(frame);
            if let Some(parent) = frame.parent.get() {
                child[at(parent)] = number;
            }
            for &(address, end) in &self.unit(frame).holds {
                let Some(channel) = atlas.channel(self.channel(frame, address)) else { continue };
                let holder = &mut holders[channel][end as usize];
                if depths[*holder as usize] < depths[number as usize] {
                    *holder = number;
                }
            }
        });
        Family { atlas, holders, child, depths }
    }

    /// Parks's rule: grows the smallest of the full buffers, if they have grown fewer than `limit` times. Gives
    /// their writers.
    pub fn grow_smallest(&self, limit: u8) -> Vec<FrameRef> {
        let paused = self.paused();
        let least = paused.iter().map(|(_, channel)| channel.growth()).min().filter(|&least| least < limit);
        let smallest = paused.into_iter().filter(|(_, channel)| Some(channel.growth()) == least);
        smallest.map(|(_, channel)| channel.grow()).collect()
    }

    /// Parks's rule for a part of the network, while the rest goes on: grows the smallest full buffer on each
    /// cycle of processes that block each other. A writer whose reader has merely finished is on no such cycle.
    pub fn grow_cycles(&self) -> Vec<FrameRef> {
        let paused = self.paused();
        if paused.is_empty() {
            return Vec::new();
        }
        let family = self.family();
        let next = |&frame: &FrameRef| match self.blocked(frame) {
            Some((channel, end)) => family.holder(channel, end),
            None => family.child(frame),
        };
        let mut seen = vec![false; family.atlas.frames];
        let mut is_new =
            |&frame: &FrameRef| !std::mem::replace(&mut seen[family.atlas.number(frame) as usize], true);
        let mut smallest = Vec::new();
        for (start, _) in paused {
            let path: Vec<_> = successors(Some(start), next).take_while(&mut is_new).collect();
            let again = path.last().and_then(next);
            let Some(entry) = path.iter().position(|&frame| Some(frame) == again) else { continue };
            let blocks = || path[entry..].iter().filter_map(|&frame| self.blocked(frame));
            let joins =
                path[entry..].iter().any(|&frame| matches!(self.point(frame).reason, Reason::Join(_)));
            if !joins || blocks().any(|(_, end)| end == End::Write) {
                let full = blocks().filter(|&(_, end)| end == End::Read).map(|(channel, _)| channel);
                smallest.extend(full.min_by_key(|channel| channel.growth()));
            }
        }
        smallest.into_iter().map(Channel::grow).collect()
    }

    fn guest_waits(&self, frame: FrameRef, guest: &Guest) -> bool {
        // SAFETY: the word is in the frame, and is set before anything can be still.
        unsafe { frame.word(guest.state).read() as i64 != Guest::FINISHED }
    }

    /// The frame itself if it waits to receive, and then its guests that do.
    fn waiters(&self, frame: FrameRef) -> impl Iterator<Item = Option<u32>> {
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
        (!is_at_an_end).then(|| Deadlock::new(self).report())
    }

    fn chain(&self, frame: FrameRef, call: u32) -> Chain {
        let mut chain = Chain::default();
        let mut push = |first: u32| {
            let call = |number: Option<u32>| number.map(|number| &self.0.interface.calls[number as usize]);
            for inner in successors(call(Some(first)), |inner| call(inner.caller)) {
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

/// The waiting processes of a network in which nothing can move.
struct Deadlock<'c, 'a> {
    census: &'c Census<'a>,
    family: Family,
    /// Each with the site of its receive, in the order of [`Deadlock::rank`].
    waiting: Vec<(u32, Process)>,
    /// For each frame, the index of the nearest wait at or under it, which stands for it in the report.
    stand_ins: Vec<u32>,
    /// For each channel, the link that is in force on it.
    links: Vec<u32>,
}

/// In `stand_ins` and `links`.
const NONE: u32 = u32::MAX;

impl<'c, 'a> Deadlock<'c, 'a> {
    fn new(census: &'c Census<'a>) -> Deadlock<'c, 'a> {
        let family = census.family();
        let (atlas, all_links) = (&family.atlas, &census.0.interface.links);
        let (mut waiting, mut links) = (Vec::new(), vec![NONE; atlas.channels]);
        census.each(|frame| {
            let wait = |guest| (census.receive(frame, guest).0.site, (atlas.number(frame), guest));
            waiting.extend(census.waiters(frame).map(wait));
            for link in successors(census.point(frame).link, |&inner| all_links[inner as usize].outer) {
                let channel = atlas.channel(census.channel(frame, all_links[link as usize].channel));
                links[channel.expect("only a local channel is linked")] = link;
            }
        });
        waiting.sort_unstable_by_key(|&wait| Deadlock::rank(census, wait));

        let mut stand_ins = vec![NONE; atlas.frames];
        let mut nearest_first = Vec::from_iter(0..waiting.len() as u32);
        nearest_first
            .sort_unstable_by_key(|&index| (family.depths[waiting[index as usize].1.0 as usize], index));
        for index in nearest_first {
            let (_, (number, guest)) = waiting[index as usize];
            let frame = atlas.frame(number).expect("a process has a frame");
            if family.child(frame).is_none() && census.waiters(frame).next() == Some(guest) {
                for above in lineage(frame) {
                    match &mut stand_ins[atlas.number(above) as usize] {
                        stand_in @ &mut NONE => *stand_in = index,
                        _ => break,
                    }
                }
            }
        }
        Deadlock { census, family, waiting, stand_ins, links }
    }

    fn rank(census: &Census, (site, process): (u32, Process)) -> (u32, u32, Process) {
        let position = &census.0.sites[site as usize];
        (position.line, position.column, process)
    }

    /// The frame of a wait, what it waits at, and the call that it is in.
    fn wait(&self, index: usize) -> (FrameRef, &'a Receive, u32) {
        let (_, (number, guest)) = self.waiting[index];
        let frame = self.family.atlas.frame(number).expect("a process has a frame");
        let (receive, call) = self.census.receive(frame, guest);
        (frame, receive, call)
    }

    fn link(&self, channel: &Channel) -> Option<&'a Link> {
        self.census.0.interface.links.get(self.links[self.family.atlas.channel(channel)?] as usize)
    }

    fn report(&self) -> String {
        let position = |site: u32| self.census.0.sites[site as usize].clone();
        let wait = |index| {
            let (frame, receive, _) = self.wait(index);
            Wait {
                site: receive.site as usize,
                writer: self.writer(self.census.channel(frame, receive.channel)).0,
            }
        };
        deadlock::report(&Vec::from_iter((0..self.waiting.len()).map(wait)), |index| {
            let (frame, receive, call) = self.wait(index);
            let channel = self.census.channel(frame, receive.channel);
            Waiter {
                chain: self.census.chain(frame, call),
                label: receive.label.clone(),
                position: position(receive.site),
                channel: receive.name.clone(),
                linked: self.link(channel).map(|link| link.output.clone()),
                finished: self.writer(channel).1.map(position),
            }
        })
    }

    /// Who should have written to a channel and, if that branch has finished, its site.
    fn writer(&self, channel: &Channel) -> (Writer, Option<u32>) {
        let (census, links) = (self.census, &self.census.0.interface.links);
        let Some(holder) = self.link(channel).and(self.family.holder(channel, End::Write)) else {
            return (Writer::Unlinked, None);
        };
        let number = self.family.atlas.number(holder);
        let is_it = |&address: &Address| std::ptr::eq(census.channel(holder, address), channel);
        let mut guests = (0..).zip(&census.unit(holder).guests);
        if let Some((index, guest)) = guests.find(|(_, guest)| guest.writes.iter().any(is_it)) {
            let rank = Deadlock::rank(census, (guest.waits.site, (number, Some(index))));
            return match self.waiting.binary_search_by_key(&rank, |&wait| Deadlock::rank(census, wait)) {
                Ok(index) => (Writer::Waits(index), None),
                Err(_) => (Writer::Finished, Some(guest.site)),
            };
        }
        let mut made = successors(census.point(holder).link, |&link| links[link as usize].outer);
        match &census.point(holder).reason {
            Reason::Guests(site) => return (Writer::Finished, Some(*site)),
            Reason::Join(taken) => match taken.iter().find(|(address, _)| is_it(address)) {
                Some(&(_, site)) => return (Writer::Finished, Some(site)),
                None if made.any(|link| is_it(&links[link as usize].channel)) => {
                    return (Writer::Nobody, None);
                }
                None => {}
            },
            _ => {}
        }
        match self.stand_ins[number as usize] {
            NONE => (Writer::Nobody, None),
            index => (Writer::Waits(index as usize), None),
        }
    }
}
