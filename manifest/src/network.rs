//! A process network: its parameters, and what the runtime must know to make sense of its frames.
//!
//! A running process, or branch of a `//`, is a frame: a header, one word for each argument, its channels and
//! arrays, and the values that it has saved. The header names the [`Point`] at which it is suspended.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::fault::Fault;

/// The bytes of a frame before its arguments.
pub const HEADER_SIZE: u64 = 16;
/// The bytes that a channel takes in the frame that declares it.
pub const CHANNEL_SIZE: u64 = 72;
/// How much an activation may do before it returns to the scheduler, in units of about a nanosecond.
pub const FUEL: i64 = 1 << 16;

/// The numbers in it are indices into its own lists, and a `site` is one into [`crate::Manifest::sites`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Interface {
    pub parameters: Vec<Parameter>,
    /// The first is the main block, which starts at point 0. Its arguments are the parameters, of which only
    /// a [`Role::Argument`] is passed by value, and then the address of its generator.
    pub units: Vec<Unit>,
    pub points: Vec<Point>,
    pub calls: Vec<Call>,
    pub links: Vec<Link>,
    pub faults: Vec<(Fault, u32)>,
    /// The texts that the program sends, one after another.
    pub string_pool: Vec<char>,
}

/// A compiled function with a frame of its own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    /// Of a frame, in bytes.
    pub size: u64,
    /// A branch goes on in the calls that led to its `//`; a process is one call further in.
    pub is_branch: bool,
    /// The ends of channels that it declares or is given.
    pub holds: Vec<(Address, End)>,
    /// The channels that it reads, links or lends to a reader.
    pub reads: Vec<(Address, Lifetime)>,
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
    Join(Vec<(Address, u32)>),
    /// The branch at this site has finished, but a guest of it waits.
    Guests(u32),
}

/// A receive or an `eof`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receive {
    pub channel: Address,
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
    pub channel: Address,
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
    pub scalar: Scalar,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Input,
    Output,
    /// A scalar that the program cannot change.
    Argument,
    /// A scalar that it can change.
    Result,
}

/// How to read a word: as an `i64`, as 0 or 1, as the bits of an `f64`, or as a Unicode scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scalar {
    Integer,
    Boolean,
    Real,
    Char,
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Scalar::Integer => "integer",
            Scalar::Boolean => "boolean",
            Scalar::Real => "real",
            Scalar::Char => "char",
        })
    }
}
