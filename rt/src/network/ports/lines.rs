//! Splits a text into the lines that a channel of strings carries.

use std::sync::Arc;

use crate::{Budget, Failure};

/// Takes the text in parts that may end anywhere.
pub(super) struct Lines {
    /// What messages call the input.
    channel: String,
    line: u64,
    /// The start of a line that the last text ended in. It counts against the budget.
    unfinished: Vec<u8>,
    budget: Arc<Budget>,
}

impl Lines {
    /// `line` is the number of the first.
    pub(super) fn new(channel: String, line: u64, budget: Arc<Budget>) -> Lines {
        Lines { channel, line, unfinished: Vec::new(), budget }
    }

    pub(super) fn split(&mut self, text: &[u8], messages: &mut Vec<u8>) -> Result<(), Failure> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text) {
            self.end_line(&text[start..end], messages);
            start = end + 1;
        }
        let text = &text[start..];
        if self.budget.take(text.len(), "a line").is_err() {
            return Err(self.budget.exceeded(&format!("line {} of {}", self.line, self.channel)));
        }
        self.unfinished.extend_from_slice(text);
        Ok(())
    }

    /// The last line needs no line break.
    pub(super) fn finish(&mut self, messages: &mut Vec<u8>) {
        if !self.unfinished.is_empty() {
            self.end_line(&[], messages);
        }
    }

    #[inline]
    fn end_line(&mut self, last: &[u8], messages: &mut Vec<u8>) {
        messages.extend_from_slice(&((self.unfinished.len() + last.len()) as u64).to_le_bytes());
        if !self.unfinished.is_empty() {
            self.budget.give_back(self.unfinished.len());
            messages.extend(std::mem::take(&mut self.unfinished));
        }
        messages.extend_from_slice(last);
        self.line = self.line.saturating_add(1);
    }
}

impl Drop for Lines {
    fn drop(&mut self) {
        self.budget.give_back(self.unfinished.len());
    }
}
