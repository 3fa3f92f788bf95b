//! Who waits for whom, read off the frames while no worker runs.
//!
//! The end of a channel belongs first to the frame that declares it, and each call or `//` may hand it down.
//! Its *holder* is the deepest frame that has it. The graph has three kinds of edge:
//!
//! - a reader that waits depends on the holder of the write end,
//! - a writer that is paused on a full buffer depends on the holder of the read end,
//! - a frame at a call or a `//` depends on its children.
//!
//! ```text
//! chan a <- toA, b <- toB:
//!      (many sends on toA; toB!0)      1, paused on a  ─►  2, which holds the read end of a
//!   // (b?x; many receives on a)       2, waits on b   ─►  1, which holds the write end of b
//! ```
//!
//! This cycle has a full buffer on it, so it is an artefact of bounded buffers, and [`parks`] breaks it by doubling
//! that of `a`. Had branch 1 begun with a receive from branch 2, the cycle would be one of readers alone. That is a
//! true deadlock, which [`deadlock`] reports.
//!
//! The edges are not stored, so sends and receives do no work for them. Each frame says at which point it is suspended,
//! and the manifest says what that point waits for. [`frame_tree`] finds the holders.

mod deadlock;
mod frame_index;
mod frame_tree;
mod parks;

use std::iter::successors;

use nagare_manifest::network::{Address, Channels, Guest, Index, Link, Point, Reason, Receive, Unit};
pub use parks::Fullest;

use super::Network;
use super::channel::Channel;
use super::frame::FrameRef;
use super::sized;

pub struct WaitGraph<'a> {
    network: &'a Network<'a>,
}

/// Why a frame cannot go on until the other end of a channel does.
#[derive(Clone, Copy)]
enum Blocked<'a> {
    /// The channel is empty.
    Reading(&'a Channel),
    /// Its buffer is full.
    Writing(&'a Channel),
}

/// The frame itself, its parent, and so on up to the main block.
fn ancestors(frame: FrameRef) -> impl Iterator<Item = FrameRef> {
    successors(Some(frame), |frame| frame.parent.get())
}

impl<'a> WaitGraph<'a> {
    /// # Safety
    ///
    /// No worker runs while the graph is used, and no frame has failed.
    pub unsafe fn new(network: &'a Network<'a>) -> WaitGraph<'a> {
        WaitGraph { network }
    }

    fn frames(&self) -> impl Iterator<Item = FrameRef> {
        // SAFETY: no worker runs.
        unsafe { self.network.heap.frames() }
    }

    /// Where the frame is suspended.
    fn point(&self, frame: FrameRef) -> &'a Point {
        &self.network.interface.points[frame.point.get() as usize]
    }

    fn unit(&self, frame: FrameRef) -> &'a Unit {
        &self.network.interface.units[self.point(frame).unit as usize]
    }

    fn channel(&self, frame: FrameRef, address: Address) -> &'a Channel {
        // SAFETY: frames come from `frames`, and addresses from their points and units.
        unsafe { Channel::at(frame, address) }
    }

    /// The channels that these are, in this frame.
    fn channels(&self, frame: FrameRef, channels: Channels) -> &'a [Channel] {
        let index = |Index { word, constant }| {
            // SAFETY: the manifest names only words that have been written by the time that they count.
            constant.saturating_add(word.map_or(0, |offset| unsafe { frame.word(offset).read() as i64 }))
        };
        match channels {
            Channels::One(address) => std::slice::from_ref(self.channel(frame, address)),
            Channels::All { since, .. } if frame.point.get() < since => &[],
            Channels::All { array, .. } => self.array(frame, array),
            Channels::Between { array, first, last } => {
                let all = self.array(frame, array);
                let end = index(last).saturating_add(1).clamp(0, all.len() as i64);
                &all[index(first).clamp(0, end) as usize..end as usize]
            }
        }
    }

    fn array(&self, frame: FrameRef, array: Address) -> &'a [Channel] {
        let Address::Through(offset) = array else { unreachable!("an array of channels is in no frame") };
        // SAFETY: the word holds an array that this frame or an ancestor owns, or 0.
        unsafe { sized::channels(frame.word(offset).read() as *const u8) }
    }

    fn is_among(&self, channel: &Channel, frame: FrameRef, channels: Channels) -> bool {
        self.channels(frame, channels).element_offset(channel).is_some()
    }

    /// The links that a frame has made and that are in force, innermost first, with their numbers.
    fn links(&self, frame: FrameRef) -> impl Iterator<Item = (u32, &'a Link)> {
        let link = |number: u32| (number, &self.network.interface.links[number as usize]);
        successors(self.point(frame).link.map(link), move |(_, inner)| inner.outer.map(link))
    }

    /// A frame that has been woken stays at its point until it runs, so the channel's flags decide.
    fn blocked(&self, frame: FrameRef) -> Option<Blocked<'a>> {
        match &self.point(frame).reason {
            Reason::Receive(Receive { channel, .. }) => {
                let channel = self.channel(frame, *channel);
                channel.reader_waits().then_some(Blocked::Reading(channel))
            }
            Reason::Send { channel, .. } => {
                let channel = self.channel(frame, *channel);
                channel.writer_is_paused().then_some(Blocked::Writing(channel))
            }
            _ => None,
        }
    }

    /// A guest is a branch that has been fused into a frame. Until it finishes, it waits at its one receive.
    fn guest_waits(&self, frame: FrameRef, guest: &Guest) -> bool {
        // A frame that could go on may not have started, or may be in the middle of the guest's code.
        if matches!(self.point(frame).reason, Reason::Ready) {
            return false;
        }
        // SAFETY: the word is in the frame, and is set when that starts.
        unsafe { frame.word(guest.state).read() as i64 != Guest::FINISHED }
    }

    /// Who in a frame is at a receive: `None` for the frame itself, and then the index of each such guest.
    fn receivers(&self, frame: FrameRef) -> impl Iterator<Item = Option<u32>> {
        let own = matches!(self.point(frame).reason, Reason::Receive(_)).then_some(None);
        let guests =
            (0..).zip(&self.unit(frame).guests).filter(move |(_, guest)| self.guest_waits(frame, guest));
        own.into_iter().chain(guests.map(|(index, _)| Some(index)))
    }
}
