//! Where the values of an output channel go.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::AcqRel;

use nagare_common::values;
use nagare_manifest::data::{Data, Scalar};
use nagare_manifest::network::Parameter;

use crate::fifo::Relay;
use crate::{Budget, Failure, Output};

pub struct Sink {
    data: Data,
    is_raw: bool,
    /// Of the string that is being written: the bytes of its length so far, and then how many of its own are to come.
    length: Vec<u8>,
    remaining: usize,
    pub(super) destination: Destination,
    /// Reused for the text of each write.
    text: Vec<u8>,
    /// For [`Destination::Kept`]. They count against `budget`.
    kept: Vec<u8>,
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
            data: parameter.data.clone(),
            is_raw: parameter.data.is_raw(),
            length: Vec::new(),
            remaining: 0,
            destination: Destination::Kept,
            text: Vec::new(),
            kept: Vec::new(),
            kept_name: format!("the output of `{}`, which is kept for the end,", parameter.name),
            budget,
        }
    }

    /// Takes messages, of which the last may be cut short unless it is a scalar.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let (Destination::StandardOutput { output, .. } | Destination::File { output, .. }) =
            &self.destination
        else {
            self.budget.take(bytes.len(), &self.kept_name)?;
            self.kept.extend_from_slice(bytes);
            return Ok(());
        };
        if self.is_raw {
            return output.write(bytes);
        }
        self.text.clear();
        if let Data::Scalar(scalar) = self.data {
            values::print_stream(scalar, bytes, &mut self.text);
            return output.write(&self.text);
        }
        let mut rest = bytes;
        while !rest.is_empty() {
            if self.remaining == 0 {
                self.length.extend_from_slice(take(&mut rest, size_of::<u64>() - self.length.len()));
                if self.length.len() < size_of::<u64>() {
                    break;
                }
                self.remaining = Scalar::Integer.load(&self.length) as usize;
                self.length.clear();
            }
            let part = take(&mut rest, self.remaining);
            self.text.extend_from_slice(part);
            self.remaining -= part.len();
            if self.remaining == 0 {
                self.text.push(b'\n');
            }
        }
        output.write(&self.text)
    }

    pub(super) fn is_raw_standard_output(&self) -> bool {
        self.is_raw && matches!(self.destination, Destination::StandardOutput { .. })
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
        if self.data == Data::Scalar(Scalar::Char) {
            return output
                .write(format!("{name} = {}\n", values::show_stream(&self.data, &self.kept)).as_bytes());
        }
        output.write(format!("{name} = [").as_bytes())?;
        for (index, message) in values::messages(&self.data, &self.kept).enumerate() {
            let comma = if index == 0 { "" } else { ", " };
            output.write(format!("{comma}{}", values::show(&self.data, message)).as_bytes())?;
        }
        output.write(b"]\n")
    }
}

/// Takes up to `count` bytes off the front.
fn take<'a>(bytes: &mut &'a [u8], count: usize) -> &'a [u8] {
    bytes.split_off(..count.min(bytes.len())).expect("there are that many")
}

impl Drop for Sink {
    fn drop(&mut self) {
        self.budget.give_back(self.kept.len());
    }
}
