//! How an interpreter is stopped, by the program or from outside.

use nagare_frontend::source::Span;

/// Why an interpreter ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// A run-time error in the program.
    Error { message: String, span: Span },
    /// Nothing can move. The report says who waits where and on what.
    Deadlock { report: String },
    /// The [`Host`] asked for the stop, and knows the reason.
    Host,
}

/// The process around an interpreter.
pub trait Host {
    /// Writes to standard output.
    fn print(&mut self, text: &str) -> Result<(), Stop>;

    /// Whether [`Host::trace`] wants to hear of each step.
    fn traces(&self) -> bool {
        false
    }

    /// Reports one step in source terms.
    fn trace(&mut self, _step: &str) {}

    /// Called every thousand steps or so, to let a memory limit or an interrupt end the run.
    fn poll(&mut self) -> Result<(), Stop> {
        Ok(())
    }
}

/// Collects the output and never interrupts.
impl Host for String {
    fn print(&mut self, text: &str) -> Result<(), Stop> {
        self.push_str(text);
        Ok(())
    }
}
