//! The operators of process networks: on the two ends of a channel, and on frames.
//!
//! All operands and results are `Int`s, but for the `Real` of a `single`. A function that runs a frame takes `(worker, frame, fuel, point)` and
//! gives `(waits, fuel)`. A send is `cursor < limit`, a store and an addition, and a receive likewise:
//!
//! ```text
//! v1 = read_cursor v0
//! v2 = read_limit v0, v1
//! v3 = below v1, v2
//! if v3 -> k2, k3          k2 loads from v1; k3 suspends the frame
//! ```

use serde::Deserialize;

use crate::{Effect, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Op {
    /// `(channel)`: the address of the next value.
    ReadCursor,
    /// `(channel, cursor)`: where the values that follow the cursor in its chunk end.
    ReadLimit,
    /// `(channel, cursor)`.
    SetReadCursor,
    /// `(channel, cursor)`: whether the stream is closed and ends at the cursor.
    HasEnded,
    /// `(channel)`: where the published values end.
    WriteCursor,
    /// `(channel)`: where the room in the writer's chunk ends. A closed channel has none.
    WriteLimit,
    /// `(worker)`: a free frame of this unit, or 0.
    FreeFrame(u32),
    /// `(worker, frame, parent)` takes that free frame.
    Claim(u32),
    /// `(worker, frame)` frees it again.
    Release(u32),
    /// `(frame)`.
    Parent,
    /// `(frame)`: where it is suspended.
    Point,
    /// `(worker, count)`, for `--stats`.
    CountBranches,
    /// `(worker, point)`, likewise, for one of the messages that `publish` cannot count.
    CountMessage,
    /// `(worker)`: the address of the program's constants.
    Constants,
    /// `(address)`: a value of less than a word, which need not be aligned.
    LoadNarrow(Narrow),
    /// `(address, value)`.
    StoreNarrow(Narrow),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Narrow {
    Byte,
    Int16,
    Int32,
    Uint32,
    Single,
}

impl Op {
    pub fn effect(self) -> Effect {
        match self {
            Op::Constants => Effect::Pure,
            _ if self.result().is_some() => Effect::Reads,
            _ => Effect::Writes,
        }
    }

    pub fn result(self) -> Option<Type> {
        match self {
            Op::SetReadCursor | Op::Claim(_) | Op::Release(_) | Op::CountBranches => None,
            Op::CountMessage | Op::StoreNarrow(_) => None,
            Op::LoadNarrow(Narrow::Single) => Some(Type::Real),
            _ => Some(Type::Int),
        }
    }

    pub(crate) fn takes(self, operands: &[Type]) -> bool {
        let count = match self {
            Op::ReadCursor | Op::WriteCursor | Op::WriteLimit | Op::FreeFrame(_) | Op::Parent | Op::Point => {
                1
            }
            Op::ReadLimit | Op::SetReadCursor | Op::HasEnded | Op::Release(_) | Op::CountBranches => 2,
            Op::Constants | Op::LoadNarrow(_) => 1,
            Op::StoreNarrow(Narrow::Single) => return operands == [Type::Int, Type::Real],
            Op::CountMessage | Op::StoreNarrow(_) => 2,
            Op::Claim(_) => 3,
        };
        operands.len() == count && operands.iter().all(|&ty| ty == Type::Int)
    }
}

/// Giving way to other processes. The passes `polls` and `closure_convert` turn these into plain code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Transfer {
    /// `(frame)`: stores the second continuation as this point, and goes to the first. When the second runs, the
    /// parameters of the function are those of the call that has resumed it.
    Suspend(u32),
    /// `(frame, point)`: goes to the continuation stored as that point or, for a point below them all, to the one given.
    Resume,
    /// `(fuel, work, prepaid)` ends a trip round a loop, which does about `work` simple instructions besides its inner
    /// loops. It passes what is left of the fuel to the first continuation, or goes to the second if that is none. A trip
    /// of at most `prepaid` instructions is paid for in some other way. Those two operands are constants.
    Poll,
}
