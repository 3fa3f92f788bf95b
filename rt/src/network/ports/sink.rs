//! Where the values of an output channel go.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::AcqRel;

use nagare_manifest::network::{Parameter, Scalar};

use crate::fifo::Relay;
use crate::network::values;
use crate::{Budget, Failure, Output};

pub struct Sink {
    scalar: Scalar,
    pub(super) destination: Destination,
    /// Reused for the text of each write.
    text: Vec<u8>,
    /// For [`Destination::Kept`]. They count against `budget`.
    kept: Vec<u64>,
    /// What the kept values are called if they fill the memory.
    kept_name: String,
    budget: Arc<Budget>,
}

pub(super) enum Destination {
    /// The values are printed as one line at the end of the run.
    Kept,
    /// `writers` counts the parameters that may still write there.
    StandardOutput {
        output: Output,
        writers: Arc<AtomicUsize>,
    },
    File {
        output: Output,
        relay: Option<Relay>,
    },
}

impl Sink {
    /// It keeps its values, until it is given another destination.
    pub(super) fn new(parameter: &Parameter, budget: Arc<Budget>) -> Sink {
        Sink {
            scalar: parameter.scalar,
            destination: Destination::Kept,
            text: Vec::new(),
            kept: Vec::new(),
            kept_name: format!("the output of `{}`, which is kept for the end,", parameter.name),
            budget,
        }
    }

    pub fn write(&mut self, words: &[u64]) -> Result<(), Failure> {
        let (Destination::StandardOutput { output, .. } | Destination::File { output, .. }) =
            &self.destination
        else {
            self.budget.take(size_of_val(words), &self.kept_name)?;
            self.kept.extend_from_slice(words);
            return Ok(());
        };
        self.text.clear();
        values::print_stream(self.scalar, words, &mut self.text);
        output.write(&self.text)
    }

    pub fn flush(&self) -> Result<(), Failure> {
        match &self.destination {
            Destination::Kept => Ok(()),
            Destination::StandardOutput { output, .. } | Destination::File { output, .. } => output.flush(),
        }
    }

    /// Lets the reader see the end of the stream, unless more is to be written to it. To be called once at most.
    pub fn close(&self) -> Result<(), Failure> {
        match &self.destination {
            Destination::Kept => Ok(()),
            Destination::StandardOutput { output, writers } => {
                let was_last = writers.fetch_sub(1, AcqRel) == 1;
                if was_last { output.close() } else { Ok(()) }
            }
            Destination::File { output, .. } => output.close(),
        }
    }

    /// At the end of the run, whether or not the channel was closed.
    pub(super) fn finish(&self, name: &str, standard_output: &Output) -> Result<(), Failure> {
        match &self.destination {
            Destination::Kept => self.print_kept(name, standard_output),
            Destination::StandardOutput { output, .. } => output.flush(),
            Destination::File { output, .. } => output.close(),
        }
    }

    /// Whether values are still on their way to a named pipe.
    pub(super) fn is_relaying(&self) -> bool {
        matches!(&self.destination, Destination::File { relay: Some(relay), .. } if !relay.is_finished())
    }

    /// Writes the line `name = [1, 2]`, or `name = "text"`.
    fn print_kept(&self, name: &str, output: &Output) -> Result<(), Failure> {
        if self.scalar == Scalar::Char {
            let text: String = self.kept.iter().map(|&word| values::character(word)).collect();
            return output.write(format!("{name} = {text:?}\n").as_bytes());
        }
        output.write(format!("{name} = [").as_bytes())?;
        for (index, &word) in self.kept.iter().enumerate() {
            let comma = if index == 0 { "" } else { ", " };
            output.write(format!("{comma}{}", values::show(self.scalar, word)).as_bytes())?;
        }
        output.write(b"]\n")
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        self.budget.give_back(size_of_val(&*self.kept));
    }
}
