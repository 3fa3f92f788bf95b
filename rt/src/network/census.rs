//! Who waits for whom, read off the frames while no worker runs.
//!
//! The end of a channel belongs first to the frame that declares it, and each call or `//` may hand it down.
//! Its *holder* is the deepest frame that has it. A waiting reader depends on the holder of the write end, and
//! a paused writer on that of the read end. Parks's rule and the [deadlock](super::deadlock) reports both
//! follow those edges.

use std::iter::successors;
use std::ptr;

use nagare_manifest::network::{Address, End, Link, Point, Reason, Receive, Unit, fullest_channel};
use rustc_hash::FxHashSet;

use super::Network;
use super::atlas::Atlas;
use super::channel::Channel;
use super::frame::FrameRef;
use super::sync::lock;

pub struct Census<'a>(pub &'a Network<'a>);

/// The buffer that has doubled most often, which is to blame if memory runs out.
pub struct Fullest {
    growth: u8,
    pub description: String,
    /// Of the send that had filled it.
    pub site: u32,
}

/// A writer, and the full channel that it is paused on.
type Paused<'a> = (FrameRef, &'a Channel);

/// The tables are by the numbers of the atlas, and hold those of frames.
pub struct Family {
    pub atlas: Atlas,
    /// Of each channel's two ends.
    holders: Vec<[u32; 2]>,
    /// One unfinished child of each frame that has any.
    child: Vec<u32>,
    /// Of each frame, counting the main block as 1.
    pub depths: Vec<u32>,
}

impl Family {
    pub fn holder(&self, channel: &Channel, end: End) -> Option<FrameRef> {
        self.atlas.frame(self.holders[self.atlas.channel(channel)?][end as usize])
    }

    pub fn child(&self, frame: FrameRef) -> Option<FrameRef> {
        self.atlas.frame(self.child[self.atlas.number(frame) as usize])
    }
}

pub fn lineage(frame: FrameRef) -> impl Iterator<Item = FrameRef> {
    successors(Some(frame), |frame| frame.parent.get())
}

impl<'a> Census<'a> {
    /// # Safety
    ///
    /// No worker runs while the census is used, and no frame has failed.
    pub unsafe fn new(network: &'a Network<'a>) -> Census<'a> {
        Census(network)
    }

    pub fn each(&self, visit: impl FnMut(FrameRef)) {
        // SAFETY: no worker runs.
        unsafe { self.0.heap.frames(visit) }
    }

    pub fn point(&self, frame: FrameRef) -> &'a Point {
        &self.0.interface.points[frame.point.get() as usize]
    }

    pub fn unit(&self, frame: FrameRef) -> &'a Unit {
        &self.0.interface.units[self.point(frame).unit as usize]
    }

    pub fn channel(&self, frame: FrameRef, address: Address) -> &'a Channel {
        // SAFETY: frames come from `each`, and addresses from their points and units.
        unsafe { frame.channel(address) }
    }

    /// The links that a frame has made and that are in force, with their numbers.
    pub fn links(&self, frame: FrameRef) -> impl Iterator<Item = (u32, &'a Link)> {
        let link = |number: u32| (number, &self.0.interface.links[number as usize]);
        successors(self.point(frame).link.map(link), move |(_, inner)| inner.outer.map(link))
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

    fn paused(&self) -> Vec<Paused<'a>> {
        let mut paused = Vec::new();
        self.each(|frame| {
            if let Some((channel, End::Read)) = self.blocked(frame) {
                paused.push((frame, channel));
            }
        });
        paused
    }

    pub fn family(&self) -> Family {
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

    /// Abandons those of the channels that no frame can read any more.
    fn abandon_unread(&self, paused: &[Paused]) {
        let kept = paused.iter().filter(|(_, channel)| !channel.is_abandoned());
        let mut unread: FxHashSet<_> = kept.map(|&(_, channel)| ptr::from_ref(channel)).collect();
        if unread.is_empty() {
            return;
        }
        self.each(|frame| {
            for (address, lifetime) in &self.unit(frame).reads {
                if lifetime.contains(frame.point.get()) {
                    unread.remove(&ptr::from_ref(self.channel(frame, *address)));
                }
            }
        });
        for &(_, channel) in paused {
            if unread.contains(&ptr::from_ref(channel)) {
                channel.abandon();
            }
        }
    }

    /// Doubles the buffers, and gives their writers.
    fn grow(&self, paused: &[Paused]) -> Vec<FrameRef> {
        let kept = paused.iter().filter(|(_, channel)| !channel.is_abandoned());
        if let Some(&(writer, channel)) = kept.max_by_key(|(_, channel)| channel.growth()) {
            let mut fullest = lock(&self.0.fullest);
            if fullest.as_ref().is_none_or(|fullest| fullest.growth <= channel.growth()) {
                *fullest = Some(self.blame(writer, channel));
            }
        }
        paused.iter().map(|(_, channel)| channel.grow()).collect()
    }

    fn blame(&self, writer: FrameRef, channel: &Channel) -> Fullest {
        let Reason::Send { name, site, .. } = &self.point(writer).reason else {
            unreachable!("a writer is paused at a send")
        };
        let made_by =
            |frame| self.links(frame).find(|(_, link)| ptr::eq(self.channel(frame, link.channel), channel));
        let link = lineage(writer).find_map(made_by).map(|(_, link)| (&*link.input, &*link.output));
        Fullest { growth: channel.growth() + 1, description: fullest_channel(name, link), site: *site }
    }

    /// Parks's rule: grows the smallest of the full buffers, if they have grown fewer than `limit` times. Gives
    /// their writers.
    pub fn grow_smallest(&self, limit: u8) -> Vec<FrameRef> {
        let mut paused = self.paused();
        let least = paused.iter().map(|(_, channel)| channel.growth()).min().filter(|&least| least < limit);
        paused.retain(|(_, channel)| Some(channel.growth()) == least);
        self.abandon_unread(&paused);
        self.grow(&paused)
    }

    /// Parks's rule for a part of the network, while the rest goes on: grows the smallest full buffer on each
    /// cycle of processes that block each other. A writer whose reader has merely finished is on no such cycle. It
    /// goes on only if it holds up a reader of another channel.
    pub fn grow_cycles(&self) -> Vec<FrameRef> {
        let paused = self.paused();
        if paused.is_empty() {
            return Vec::new();
        }
        self.abandon_unread(&paused);
        let family = self.family();
        let next = |&frame: &FrameRef| match self.blocked(frame) {
            Some((channel, end)) => family.holder(channel, end),
            None => family.child(frame),
        };
        let mut seen = vec![false; family.atlas.frames];
        let mut is_new =
            |&frame: &FrameRef| !std::mem::replace(&mut seen[family.atlas.number(frame) as usize], true);
        let mut smallest = Vec::new();
        for &(start, _) in &paused {
            let path: Vec<_> = successors(Some(start), next).take_while(&mut is_new).collect();
            let again = path.last().and_then(next);
            let Some(entry) = path.iter().position(|&frame| Some(frame) == again) else { continue };
            let blocks = || path[entry..].iter().filter_map(|&frame| Some((frame, self.blocked(frame)?)));
            let joins =
                path[entry..].iter().any(|&frame| matches!(self.point(frame).reason, Reason::Join(_)));
            if !joins || blocks().any(|(_, (_, end))| end == End::Write) {
                let full = blocks().filter(|&(_, (_, end))| end == End::Read);
                let full = full.map(|(writer, (channel, _))| (writer, channel));
                smallest.extend(full.min_by_key(|(_, channel)| channel.growth()));
            }
        }

        let mut idle: FxHashSet<_> =
            paused.iter().filter(|(_, channel)| channel.is_abandoned()).map(|&(writer, _)| writer).collect();
        smallest.iter().for_each(|(writer, _)| _ = idle.remove(writer));
        // A reader that is fused into the writer is held up too.
        let hosts = |&&(writer, _): &&Paused| self.waiters(writer).next().is_some() && idle.remove(&writer);
        smallest.extend(paused.iter().filter(hosts));
        if !idle.is_empty() {
            self.each(|frame| {
                if let Some((awaited, End::Write)) = self.blocked(frame)
                    && let Some(writer) = family.holder(awaited, End::Write)
                    && idle.remove(&writer)
                {
                    smallest.extend(self.blocked(writer).map(|(channel, _)| (writer, channel)));
                }
            });
        }
        self.grow(&smallest)
    }
}
