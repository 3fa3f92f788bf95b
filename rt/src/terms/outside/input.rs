//! A file of terms, one a line, which a thread parses a little ahead of the program.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use nagare_common::terms::Item;
use nagare_manifest::Position;

use super::parse::{Parser, Vocabulary};
use crate::feed::LineSource;
use crate::input::{Arrival, BatchSource, InputThread, Pace};
use crate::terms::layout::Term;
use crate::{Failure, Output, Run, Status};

const PACE: Pace = Pace::Ahead { limit: 4, resume_at: 2 };
/// How long a program waits for its input before it looks at the interrupt.
const IDLE_WAIT: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Terms,
    /// Terms that may have annotations, and whose lines a message may have to show.
    Queries,
    /// Each character is a term: its code.
    Text,
}

pub struct TermInput {
    thread: InputThread<Source>,
    origin: String,
    batch: Batch,
    /// How many terms of the batch have been taken.
    taken: usize,
    output: Output,
    interrupt: Arc<AtomicBool>,
}

#[derive(Default)]
struct Batch {
    items: Vec<Item>,
    /// Where in `items` each term ends.
    ends: Vec<usize>,
    /// For queries: the number of each one's line, and its bytes in `text`.
    lines: Vec<(u64, Range<usize>)>,
    text: String,
}

impl TermInput {
    /// `origin` names the file in messages.
    pub(super) fn new(
        origin: &str,
        bytes: Box<dyn Read + Send>,
        content: Content,
        vocabulary: Arc<Vocabulary>,
        run: &Run,
    ) -> TermInput {
        let source = Source {
            lines: LineSource::new(bytes, run.options.encoding, content != Content::Text),
            origin: origin.to_owned(),
            content,
            vocabulary,
            parser: Parser::default(),
            line: 0,
            failure: None,
        };
        TermInput {
            thread: InputThread::new(source, PACE),
            origin: origin.to_owned(),
            batch: Batch::default(),
            taken: 0,
            output: run.output.clone(),
            interrupt: run.interrupt.clone(),
        }
    }

    /// Moves on to the next term, waiting for it if need be. Gives `false` at the end of the input.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Failure> {
        if self.taken == self.batch.ends.len() && !self.next_batch()? {
            return Ok(false);
        }
        self.taken += 1;
        Ok(true)
    }

    /// The term that [`TermInput::advance`] has last moved to.
    #[inline]
    pub fn term(&self) -> &[Item] {
        let start = if self.taken > 1 { self.batch.ends[self.taken - 2] } else { 0 };
        &self.batch.items[start..self.batch.ends[self.taken - 1]]
    }

    /// Moves on to the next term and gives it, if it is a small integer that has arrived already.
    #[inline]
    pub fn next_small(&mut self) -> Option<Term> {
        let end = *self.batch.ends.get(self.taken)?;
        // A term's root is its last item.
        let Item::Small(number) = self.batch.items[end - 1] else { return None };
        let term = Term::small(number)?;
        self.taken += 1;
        Some(term)
    }

    /// The line of the last term, if it is a query.
    pub fn position(&self) -> Option<Position> {
        let (number, bytes) = self.batch.lines.get(self.taken.checked_sub(1)?)?;
        let line = &self.batch.text[bytes.clone()];
        Some(position(&self.origin, *number, line, line.len() - line.trim_start().len()))
    }

    #[cold]
    fn next_batch(&mut self) -> Result<bool, Failure> {
        let mut timeout = Duration::ZERO;
        loop {
            match self.thread.take(timeout) {
                Some(Arrival::Batch(batch)) => {
                    (self.batch, self.taken) = (batch, 0);
                    return Ok(true);
                }
                Some(Arrival::End) => return Ok(false),
                Some(Arrival::Error(failure)) => return Err(failure),
                None if self.interrupt.load(Relaxed) => return Err(Failure::interrupted()),
                // Whoever supplies the input may be waiting for an answer first.
                None => self.output.flush()?,
            }
            timeout = IDLE_WAIT;
        }
    }
}

fn position(origin: &str, number: u64, line: &str, offset: usize) -> Position {
    let (before, after) = line.split_at(offset);
    Position::within(origin, number.try_into().unwrap_or(u32::MAX), before.chars().count(), before, after)
}

struct Source {
    lines: LineSource,
    origin: String,
    content: Content,
    vocabulary: Arc<Vocabulary>,
    parser: Parser,
    /// The number of the last line that was read.
    line: u64,
    /// Kept back until the terms before it have been taken.
    failure: Option<Failure>,
}

impl Source {
    fn parse(&mut self, text: String) -> Batch {
        let mut batch = Batch::default();
        if self.content == Content::Text {
            batch.items.extend(text.chars().map(|character| Item::Small(u32::from(character).into())));
            batch.ends.extend(1..=batch.items.len());
            return batch;
        }
        let is_query = self.content == Content::Queries;
        let mut start = 0;
        while start < text.len() {
            let length = text.as_bytes()[start..].iter().position(|&byte| byte == b'\n');
            let bytes = start..length.map_or(text.len(), |length| start + length);
            start = bytes.end + 1;
            self.line += 1;
            let line = &text[bytes.clone()];
            match self.parser.line(line, &self.vocabulary, is_query, &mut batch.items) {
                Ok(false) => continue,
                Ok(true) => batch.ends.push(batch.items.len()),
                Err(problem) => {
                    let position = position(&self.origin, self.line, line, problem.offset);
                    self.failure = Some(Failure::new(Status::Error, problem.message).at(position));
                    break;
                }
            }
            if is_query {
                batch.lines.push((self.line, bytes));
            }
        }
        Batch { text, ..batch }
    }
}

impl BatchSource for Source {
    type Batch = Batch;
    type Error = Failure;

    fn read_batch(&mut self) -> Result<Option<Batch>, Failure> {
        loop {
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            let unreadable = |error: Arc<io::Error>| {
                Failure::io(Status::Error, format_args!("cannot read {}", self.origin), &error)
            };
            let Some(text) = self.lines.read_batch().map_err(unreadable)? else { return Ok(None) };
            let batch = self.parse(text);
            if !batch.ends.is_empty() {
                return Ok(Some(batch));
            }
        }
    }

    fn no_thread(cause: io::Error) -> Failure {
        Failure::io(Status::Limit, "cannot start a thread to read input", &cause)
    }

    fn panicked() -> Failure {
        Failure::new(Status::Error, "cannot read an input: its reader panicked")
    }
}
