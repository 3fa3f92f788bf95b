//! The runtimes that a program may ask for.

/// What a program runs on, and so which operators it may use. The verifier checks that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runtime {
    /// A heap of terms and a checked stack.
    Rewriting,
    /// Those, and logic variables and a scheduler of goals.
    Goals,
    /// Frames, channels and a scheduler of processes. It has no terms.
    Network,
}

impl Runtime {
    pub fn has_terms(self) -> bool {
        self != Runtime::Network
    }
}
