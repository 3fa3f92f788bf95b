//! Who waits for whom, read off the frames while no worker runs.
//!
//! The end of a channel belongs first to the frame that declares it, and each call or `//` may hand it down.
//! Its *holder* is the deepest frame that has it. A waiting reader depends on the holder of the write end, and
//! a paused writer on that of the read end. Parks's rule and the deadlock report both follow those edges.

use nagare_manifest::deadlock::{self, Chain, Wait, Waiter, Writer};
use nagare_manifest::network::{Address, End, Guest, Point, Reason, Receive, Unit};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Network;
use super::channel::Channel;
use super::frame::FrameRef;

pub struct Census<'a>(&'a Network<'a>);

/// A process in the report: a frame, or the guest of it with this index.
type Process = (FrameRef, Option<usize>);

struct Family {
    holders: FxHashMap<(*const Channel, End), FrameRef>,
    /// One unfinished child of each frame that has any.
    child: FxHashMap<FrameRef, FrameRef>,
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
        let mut family = Family { holders: FxHashMap::default(), child: FxHashMap::default() };
        let ends = |frame| {
            let holds = self.unit(frame).holds.iter();
            holds.map(move |&(address, end)| (std::ptr::from_ref(self.channel(frame, address)), end))
        };
        let mut handed_down = FxHashSet::default();
        self.each(|frame| {
            if let Some(parent) = frame.parent.get() {
                family.child.insert(parent, frame);
                handed_down.extend(ends(frame).map(|end| (parent, end)));
            }
        });
        self.each(|frame| {
            let kept = ends(frame).filter(|&end| !handed_down.contains(&(frame, end)));
            family.holders.extend(kept.map(|end| (end, frame)));
        });
        family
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
        let Family { holders, child } = self.family();
        let next = |&frame: &FrameRef| match self.blocked(frame) {
            Some((channel, end)) => holders.get(&(channel, end)).copied(),
            None => child.get(&frame).copied(),
        };
        let mut seen = FxHashSet::default();
        let mut smallest = Vec::new();
        for (start, _) in paused {
            let path: Vec<_> =
                std::iter::successors(Some(start), next).take_while(|&frame| seen.insert(frame)).collect();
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

    /// With nothing able to move and no writer paused: the report of a deadlock, unless some process waits at
    /// the end of a stream.
    pub fn deadlock(&self) -> Option<String> {
        let mut waiting: Vec<(Process, &Receive, u32)> = Vec::new();
        self.each(|frame| {
            if let Point { reason: Reason::Receive(receive), call, .. } = self.point(frame) {
                waiting.push(((frame, None), receive, *call));
            }
            for (index, guest) in self.unit(frame).guests.iter().enumerate() {
                if self.guest_waits(frame, guest) {
                    waiting.push(((frame, Some(index)), &guest.waits, guest.call));
                }
            }
        });
        let channel = |index: usize, waiting: &[(Process, &Receive, u32)]| {
            self.channel(waiting[index].0.0, waiting[index].1.channel)
        };
        if (0..waiting.len()).any(|index| channel(index, &waiting).is_closed()) {
            return None;
        }
        let position = |site: u32| &self.0.sites[site as usize];
        waiting.sort_by_key(|(_, receive, _)| (position(receive.site).line, position(receive.site).column));

        let (family, links) = (self.family(), self.links());
        let numbers = waiting.iter().enumerate().map(|(number, &(process, ..))| (process, number)).collect();
        let cause = |index: usize| match channel(index, &waiting) {
            channel if links.contains_key(&std::ptr::from_ref(channel)) => {
                self.writer(channel, &family, &numbers)
            }
            _ => (Writer::Unlinked, None),
        };
        let waits: Vec<_> = (waiting.iter().enumerate())
            .map(|(index, (_, receive, _))| Wait { site: receive.site as usize, writer: cause(index).0 })
            .collect();
        Some(deadlock::report(&waits, |index| {
            let ((frame, _), receive, call) = waiting[index];
            Waiter {
                chain: self.chain(frame, call),
                label: receive.label.clone(),
                position: position(receive.site).clone(),
                channel: receive.name.clone(),
                linked: links.get(&std::ptr::from_ref(channel(index, &waiting))).map(|&name| name.to_owned()),
                finished: cause(index).1.map(|site| position(site).clone()),
            }
        }))
    }

    /// The name of the `outch` that each linked channel has.
    fn links(&self) -> FxHashMap<*const Channel, &'a str> {
        let (mut names, links) = (FxHashMap::default(), &self.0.interface.links);
        self.each(|frame| {
            let link = |number: Option<u32>| number.map(|number| &links[number as usize]);
            for link in std::iter::successors(link(self.point(frame).link), |inner| link(inner.outer)) {
                names.insert(std::ptr::from_ref(self.channel(frame, link.channel)), &*link.output);
            }
        });
        names
    }

    /// Who should have written to a linked channel and, if that branch has finished, its site.
    fn writer(
        &self,
        channel: &Channel,
        family: &Family,
        numbers: &FxHashMap<Process, usize>,
    ) -> (Writer, Option<u32>) {
        let holder = family.holders[&(std::ptr::from_ref(channel), End::Write)];
        let is_it = |&address: &Address| std::ptr::eq(self.channel(holder, address), channel);
        let guests = &self.unit(holder).guests;
        if let Some(index) = guests.iter().position(|guest| guest.writes.iter().any(is_it)) {
            return match numbers.get(&(holder, Some(index))) {
                Some(&number) => (Writer::Waits(number), None),
                None => (Writer::Finished, Some(guests[index].site)),
            };
        }
        let made_the_link = |link: u32| is_it(&self.0.interface.links[link as usize].channel);
        let outer = |&link: &u32| self.0.interface.links[link as usize].outer;
        match &self.point(holder).reason {
            Reason::Guests(site) => return (Writer::Finished, Some(*site)),
            Reason::Join(taken) => match taken.iter().find(|(address, _)| is_it(address)) {
                Some(&(_, site)) => return (Writer::Finished, Some(site)),
                None if std::iter::successors(self.point(holder).link, outer).any(made_the_link) => {
                    return (Writer::Nobody, None);
                }
                None => {}
            },
            _ => {}
        }
        // A frame that waits for its children is stood for by a wait among them.
        let descent = std::iter::successors(Some(holder), |frame| family.child.get(frame).copied());
        let last = descent.last().unwrap_or(holder);
        let processes = std::iter::once(None).chain((0..self.unit(last).guests.len()).map(Some));
        let number = processes.filter_map(|guest| numbers.get(&(last, guest))).next();
        (number.map_or(Writer::Nobody, |&number| Writer::Waits(number)), None)
    }

    fn chain(&self, frame: FrameRef, call: u32) -> Chain {
        let mut chain = Chain::default();
        let mut push = |first: u32| {
            let call = |number: Option<u32>| number.map(|number| &self.0.interface.calls[number as usize]);
            for inner in std::iter::successors(call(Some(first)), |inner| call(inner.caller)) {
                chain.push(&inner.process, inner.label.as_deref());
            }
        };
        push(call);
        for frame in std::iter::successors(Some(frame), |frame| frame.parent.get()) {
            if let Some(parent) = frame.parent.get().filter(|_| !self.unit(frame).is_branch) {
                push(self.point(parent).call);
            }
        }
        chain
    }
}
