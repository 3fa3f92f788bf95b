//! The ways in which a run ends badly.

use nagare_manifest::Position;

/// The discriminant is the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The reader of the output has gone, which is no fault.
    Closed = 0,
    Usage = 2,
    Error = 3,
    Deadlock = 4,
    Limit = 5,
    Interrupted = 130,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub status: Status,
    pub message: String,
    pub position: Option<Position>,
}

impl Failure {
    pub fn new(status: Status, message: impl Into<String>) -> Failure {
        Failure { status, message: message.into(), position: None }
    }

    pub fn at(self, position: Position) -> Failure {
        Failure { position: Some(position), ..self }
    }
}
