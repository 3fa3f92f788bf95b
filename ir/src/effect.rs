//! What a pass must know of an operator that it does not handle.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// The same operands give the same result, so it may be shared or dropped.
    Pure,
    /// It reads memory that changes, or makes an object with an identity. It may be dropped but not shared.
    Reads,
    /// It must happen.
    Writes,
}
