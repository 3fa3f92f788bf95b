//! A process network: its parameters, and what the runtime must know to make sense of its frames.
//!
//! A running process, or branch of a `//`, is a frame: a header, one word for each argument, its channels and
//! arrays, and the values that it has saved. The header names the [`Point`] at which it is suspended.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::data::Data;
use crate::fault::Fault;

/// The bytes of a frame before its arguments.
pub const HEADER_SIZE: u64 = 16;
/// The bytes that a channel takes in the frame that declares it.
pub const CHANNEL_SIZE: u64 = 72;
/// How much an activation may do before it returns to the scheduler, in units of about a nanosecond.
pub const FUEL: i64 = 1 << 16;

/// A *tally* tells `publish` how to count for `--stats`. It is the point to count for, times this, plus the logarithm of the size of
/// a message.
pub const TALLY_SHIFTS: usize = 64;

/// The numbers in it are indices into its own lists, and a `site` is one into [`crate::Manifest::sites`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Interface {
    pub parameters: Vec<Parameter>,
    /// The first is the main block, which starts at point 0. Its arguments are the parameters, of which only
    /// a scalar [`Role::Argument`] is passed by value, and then the address of its generator.
    pub units: Vec<Unit>,
    pub points: Vec<Point>,
    pub calls: Vec<Call>,
    pub links: Vec<Link>,
    pub faults: Vec<(Fault, u32)>,
    /// The program's tables and strings, one after another.
    #[serde(default)]
    pub constants: Vec<u8>,
    /// The words among them that hold an offset into them, which becomes an address when the program starts.
    #[serde(default)]
    pub relocations: Vec<u64>,
    /// The types that the runtime is asked to allocate or free.
    #[serde(default)]
    pub types: Vec<Data>,
}

/// A compiled function with a frame of its own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    /// What `--stats` calls it: its process or its place, and those of its guests after ` + `.
    #[serde(default)]
    pub name: String,
    /// Of a frame, in bytes.
    pub size: u64,
    /// A branch goes on in the calls that led to its `//`; a process is one call further in.
    pub is_branch: bool,
    /// The ends of channels that it declares or is given.
    pub holds: Vec<(Channels, End)>,
    /// The channels that it reads, links or lends to a reader.
    pub reads: Vec<(Channels, Lifetime)>,
    pub guests: Vec<Guest>,
}

/// The points from which a frame may still come to use a channel: those below `end`, but for the gaps.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Lifetime {
    pub end: u32,
    pub gaps: Vec<Range<u32>>,
}

impl Lifetime {
    pub fn contains(&self, point: u32) -> bool {
        point < self.end && !self.gaps.iter().any(|gap| gap.contains(&point))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum End {
    Read,
    Write,
}

/// Where something is, given a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Address {
    /// At this offset.
    Within(u64),
    /// Where the argument at this offset points.
    Through(u64),
}

/// A channel, or some elements of an array of channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Channels {
    One(Address),
    /// Before the point `since`, the frame has no address for the array yet.
    All {
        array: Address,
        since: u32,
    },
    /// Both bounds are included. They may lie outside the array.
    Between {
        array: Address,
        first: Index,
        last: Index,
    },
}

/// A constant, plus the word of the frame at this offset, if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Index {
    pub word: Option<u64>,
    pub constant: i64,
}

/// A branch that is fused into the one that feeds it. While that one is suspended, it waits or has finished.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Guest {
    /// The offset of a word that is [`Guest::FINISHED`] once it has.
    pub state: u64,
    pub waits: Receive,
    pub call: u32,
    pub writes: Vec<Address>,
    pub site: u32,
}

impl Guest {
    pub const RECEIVING: i64 = 0;
    /// It waits for good, at the end of its stream.
    pub const STARVED: i64 = 1;
    pub const FINISHED: i64 = 2;
}

/// A place at which a frame can be suspended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Point {
    pub unit: u32,
    pub call: u32,
    /// The innermost link that this unit has made and that is still in force.
    pub link: Option<u32>,
    pub reason: Reason,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reason {
    /// It has not started, has used up its fuel, or has closed the last output.
    Ready,
    Receive(Receive),
    Send {
        channel: Address,
        name: String,
        site: u32,
    },
    Call,
    /// With each write end that a branch took, and the site of that branch.
    Join(Vec<(Channels, u32)>),
    /// The branch at this site has finished, but a guest of it waits.
    Guests(u32),
}

/// A receive or an `eof`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receive {
    pub channel: Address,
    /// The array that the source names it as an element of.
    pub array: Option<Address>,
    pub name: String,
    pub label: Option<String>,
    pub site: u32,
}

/// A process that a point is in. Only an inlined call has a `caller`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call {
    pub caller: Option<u32>,
    pub process: String,
    pub label: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Link {
    pub outer: Option<u32>,
    pub channels: Channels,
    /// The names of the `inpch` and the `outch`.
    pub input: String,
    pub output: String,
}

/// What a message about full buffers adds, to name the channel that a send calls `name`, and the two ends of its link.
pub fn fullest_channel(name: &str, link: Option<(&str, &str)>) -> String {
    match link {
        Some((input, output)) => format!("`{name}` has grown most, under `chan {input} <- {output}`"),
        None => format!("`{name}` has grown most, and no `chan` links it yet"),
    }
}

/// A parameter of the program.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    /// Its own type, or that of its messages.
    pub data: Data,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Input,
    Output,
    /// A value that the program cannot change.
    Argument,
    /// A value that it can change.
    Result,
}
